"""The Patients page's view of the whole cohort."""

from functools import partial

import streamlit as st

from ipcwvar.analysis.drivers import sides_of, usual_threshold
from ipcwvar.figures.patients import MOST_CATERPILLAR_LEGS, caterpillar, threshold_plot
from ipcwvar.findings import Severity
from ipcwvar.report import patient_sentences as say
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.patients.downloads import downloads
from ipcwvar.ui.patients.picker import open_patient
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.ui.patients.table import results_table


def cohort_view(shown: ShownAnalysis) -> None:
    analysis, predictions, place = shown.analysis, shown.analysis.predictions, st.container()
    table, sides, choices = predictions.table_at(shown.tau), None, shown.workspace.choices
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    threshold = controls.number_input(
        "Risk threshold (%)",
        0.1,
        99.9,
        None,
        step=5.0,
        format="%g",
        placeholder=f"Such as {100 * usual_threshold(analysis):.0f}",
        help=f"See whose whole interval of risk by {shown.phrase} is above it, or below it.",
        width=200,
        **choices.bind("threshold"),
    )
    if threshold:
        sides, figure = (
            sides_of(table, threshold / 100),
            threshold_plot(table, threshold / 100, shown.phrase),
        )
        sentence = say.about_threshold(sides, threshold / 100, shown.phrase)
    else:
        figure = caterpillar(table, analysis.cohort_survival, shown.phrase)
        sentence = say.about_patients(predictions, shown.tau, shown.fitted.unit)

    def clicked() -> None:
        points = st.session_state["chart caterpillar"].selection.points
        if rows := [own["customdata"] for own in points if "customdata" in own]:
            open_patient(shown, int(rows[0]))

    with place:
        alt = "Each patient's probability and interval, in order of risk"
        chart(figure, "caterpillar", alt, on_select=clicked, selection_mode="points")
        caveat = say.WITH_COMPETING_EVENTS if shown.analysis.cohort.outcome.has_competing else ""
        st.markdown(plain(f"{sentence} {caveat}"))
        caption = f"{say.WHAT_AN_INTERVAL_IS_FOR} {say.about_scoring(shown.fitted)}"
        if len(table) > MOST_CATERPILLAR_LEGS:
            caption = (
                f"The figure shows {MOST_CATERPILLAR_LEGS:,} evenly spaced patients. {caption}"
            )
        st.caption(f"Click a point or a row to open that patient. {caption}")
    results_table(
        predictions, shown, "cohort", controls, sides=sides, on_click=partial(open_patient, shown)
    )
    record = shown.record(predictions)
    downloads(shown, record, "intervals")
    _enough_trees(shown)
    st.caption("This command repeats the analysis:")
    st.code(record.command, "bash", wrap_lines=True)


def _enough_trees(shown: ShownAnalysis) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if noise := say.about_noise(shown.analysis.predictions):
            st.caption(noise.sentence, width="content")
            if more := shown.analysis.fitted.model.less_noise(shown.analysis.training):
                st.button(
                    more.label,
                    icon=":material/forest:",
                    type="secondary" if noise.severity == Severity.NOTE else "primary",
                    on_click=shown.workspace.apply,
                    args=(more,),
                )
