"""The Patients page's view of the whole cohort."""

from functools import partial

import plotly.graph_objects as go
import streamlit as st

from ipcwvar.analysis.drivers import sides_of, usual_threshold
from ipcwvar.figures.patients import MOST_CATERPILLAR_LEGS, caterpillar, threshold_plot
from ipcwvar.findings import Severity
from ipcwvar.report import patient_sentences as sentences
from ipcwvar.report.shell import shell_name
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.patients.downloads import download_buttons
from ipcwvar.ui.patients.picker import open_patient
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.ui.patients.table import results_table


def cohort_view(shown: ShownAnalysis) -> None:
    """Draw the Cohort tab: every patient's interval, as a figure and a table, and the downloads."""
    predictions = shown.analysis.predictions
    table = predictions.patients_at(shown.tau)
    figure_area = st.container()
    controls_area = st.container(horizontal=True, vertical_alignment="bottom")
    with controls_area:
        threshold = _threshold_control(shown)

    if threshold:
        sides = sides_of(predictions.table_at(shown.tau), threshold)
        figure = threshold_plot(table, threshold, shown.horizon_phrase)
        sentence = sentences.about_threshold(sides[table.index], threshold, shown.horizon_phrase)
    else:
        sides = None
        figure = caterpillar(table, shown.analysis.cohort_survival, shown.probability_label)
        sentence = sentences.about_patients(predictions, shown.tau, shown.fitted)
    with figure_area:
        _show_figure(shown, figure, sentence, n_patients=len(table))

    open_row = partial(open_patient, shown)
    results_table(predictions, shown, "cohort", controls_area, sides=sides, on_click=open_row)
    record = shown.record(predictions)
    download_buttons(shown, record, "intervals")
    if not shown.analysis.fitted.is_cross_fitted:
        st.caption(
            "The download is not for judging the model, since the fit has seen these outcomes."
            " The Quality tab judges it out of sample."
        )
    _offer_more_trees(shown)
    st.caption("This command repeats the analysis:")
    st.code(record.command, shell_name(), wrap_lines=True)


def _threshold_control(shown: ShownAnalysis) -> float | None:
    """Return the risk threshold as a probability, or None if the visitor has typed none."""
    percentage = st.number_input(
        "Risk threshold (%)",
        min_value=0.1,
        max_value=99.9,
        value=None,
        step=5.0,
        format="%g",
        placeholder=f"Such as {100 * usual_threshold(shown.analysis):.0f}",
        help=(
            f"See whose whole interval of risk by {shown.horizon_phrase} is above it, or below it."
        ),
        width=200,
        **shown.workspace.choices.bind("threshold"),
    )
    return percentage / 100 if percentage else None


def _show_figure(shown: ShownAnalysis, figure: go.Figure, sentence: str, n_patients: int) -> None:
    def open_clicked_patient() -> None:
        points = st.session_state["chart caterpillar"].selection.points
        rows = [point["customdata"] for point in points if "customdata" in point]
        if rows:
            open_patient(shown, int(rows[0]))

    alt = "Each patient's probability and interval, in order of risk"
    chart(figure, "caterpillar", alt, on_select=open_clicked_patient, selection_mode="points")
    caveat = sentences.WITH_COMPETING_EVENTS if shown.analysis.cohort.outcome.has_competing else ""
    st.markdown(plain(f"{sentence} {caveat}"))
    scoring = sentences.about_scoring(shown.analysis.fitted)
    caption = f"{sentences.WHAT_AN_INTERVAL_IS_FOR} {scoring}"
    if n_patients > MOST_CATERPILLAR_LEGS:
        caption = f"The figure shows {MOST_CATERPILLAR_LEGS:,} evenly spaced patients. {caption}"
    st.caption(f"Click a point or a row to open that patient. {caption}")


def _offer_more_trees(shown: ShownAnalysis) -> None:
    """Say how much noise comes from having finitely many trees, and offer to lower it."""
    analysis = shown.analysis
    with st.container(horizontal=True, vertical_alignment="center"):
        noise = sentences.about_noise(analysis.predictions)
        if not noise:
            return
        st.caption(noise.sentence, width="content")
        remedy = analysis.fitted.model.less_noise(analysis.training)
        if remedy:
            st.button(
                remedy.label,
                icon=":material/forest:",
                type="secondary" if noise.severity == Severity.NOTE else "primary",
                on_click=shown.workspace.apply,
                args=(remedy,),
            )
