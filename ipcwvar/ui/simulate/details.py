"""What the Simulate page draws below its first figure, for one scenario."""

import pandas as pd
import streamlit as st

from ipcwvar.models.catalogue import label_of
from ipcwvar.report import simulation_sentences as sentences
from ipcwvar.report.simulation_text import patient_phrase, studies
from ipcwvar.report.spreadsheets import measures_table, to_csv
from ipcwvar.simulation.grades import coverage_text
from ipcwvar.simulation.measures import MEASURES, models_in
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.simulation.snapshot import Snapshot
from ipcwvar.simulation.summaries import replicates_table
from ipcwvar.ui.common.link import Link
from ipcwvar.ui.common.measure_tables import measure_table
from ipcwvar.ui.common.widgets import MARGIN_HELP, chart, download, figure_data
from ipcwvar.ui.simulate import shared_figures as figures
from ipcwvar.ui.simulate.controls import INTERVALS_OF
from ipcwvar.ui.simulate.follow_up import FollowUpRequest
from ipcwvar.ui.simulate.run import FEWEST_TO_DRAW
from ipcwvar.wording import joined

_HEAVY_CENSORING = 0.4
_PARTS = ("lasting_variance", "forest_noise", "correction")


def show_details(snapshot: Snapshot, follow_up: FollowUpRequest, link: Link) -> None:
    """Draw the run across patients, why it came out so, its single studies and its tables."""
    if len(snapshot.succeeded) < FEWEST_TO_DRAW:
        return
    second_run = follow_up.results
    panel = snapshot if len(snapshot.truth) > 1 else second_run and second_run.across_patients
    with st.container():
        if panel and len(panel.succeeded) >= FEWEST_TO_DRAW:
            best = snapshot.scoreboard.best or snapshot.scoreboard.estimators[0]
            _show_across_patients(panel, best.method)
        elif follow_up.is_too_costly:
            st.caption(
                "This run is too slow to repeat unasked. To see it across patients, set “Patients"
                " to predict” in the sidebar."
            )
    with st.container():
        split = second_run and second_run.split
        if split and len(split.succeeded) >= FEWEST_TO_DRAW and split.scoreboard.best:
            _show_why(split, snapshot.scoreboard.model["empirical_sd"])
    left, right = st.columns(2, gap="large")
    with left:
        _show_standard_errors(snapshot)
    with right:
        _show_zip_plot(snapshot, link)
    if len(snapshot.succeeded.models) > 1:
        _show_model_comparison(snapshot)
    _show_all_measures(snapshot)


def _show_across_patients(panel: Snapshot, method: str) -> None:
    board = panel.scoreboard
    st.subheader("Does it hold for other patients?", anchor=False)
    st.markdown(f"{studies(panel.n_fitted)}, each predicting {patient_phrase(panel.scenario)}.")
    left, right = st.columns(2, gap="large")
    with left:
        figure = figures.coverage_by_risk(panel, without_bias=False)
        chart(figure, "risk", "How often each patient's interval holds the truth, by true risk")
    with right:
        figure = figures.coverage_by_risk(panel, without_bias=True)
        chart(figure, "risk without bias", "The same if the model had no bias")
    st.markdown(
        f"{sentences.about_coverage(board[method], board.level)}"
        f" {sentences.about_panel_bias(panel)}"
        f" {sentences.about_shortfall(board[method], board.level)}"
    )
    rows = {
        estimator.label: {
            heading: coverage_text(estimator.values[measure], estimator.n_studies)
            for heading, measure in (
                ("Holds the truth", "coverage"),
                ("Would without the bias", "coverage_of_mean"),
            )
        }
        for estimator in board.estimators
    }
    st.dataframe(pd.DataFrame(rows).T.rename_axis("Across patients"), height="content")
    st.caption(
        "Each mark is one patient, and the dashed line is what the intervals promise. A mark that"
        " is low only in the first figure shows bias. One that is low in both shows a wrong"
        " standard error. “Without the bias” asks whether the interval holds the model's own mean"
        " prediction."
    )


def _show_why(split: Snapshot, real_sd: Value) -> None:
    """Draw the split variances against the real one, which the first run knows best."""
    real_variance = real_sd.estimate**2
    board = split.scoreboard
    st.subheader("Why are some too wide?", anchor=False)
    st.markdown(
        "A forest has only so many trees, and their chance differences add noise to every variance."
        " A good estimator takes off just that noise, and is then left with the real variance."
    )
    chart(
        figures.variance_parts(split, real_variance),
        "parts",
        "Each estimator's variance, split into its parts",
    )
    is_heavy = split.scenario.censoring >= _HEAVY_CENSORING
    st.markdown(" ".join(sentences.about_parts(board, real_variance, has_heavy_censoring=is_heavy)))
    rows = {
        estimator.label: {
            MEASURES[part]: f"{estimator.values[part].estimate / real_variance:z.2f}"
            for part in _PARTS
        }
        for estimator in board.estimators
    }
    st.dataframe(pd.DataFrame(rows).T.rename_axis("Times the real variance"), height="content")
    st.caption(
        f"Means over the first {studies(split.n_fitted)}. The real variance has a margin of"
        f" {200 * real_sd.margin / real_sd.estimate:.0f}%. A variance that is 4 times too large"
        " gives a bar that is about twice as wide. One that varies much between studies gives a"
        " narrower bar than that, since the mean of its root is below the root of its mean."
    )


def _show_standard_errors(snapshot: Snapshot) -> None:
    st.subheader("How steady are the standard errors?", anchor=False)
    figure = figures.se_distribution(snapshot)
    chart(figure, "ses", "Box plots of each estimator's standard errors")
    st.caption(
        "Boxes hold the middle half of the studies, whiskers 95%. A negative variance counts as 0."
    )


def _show_zip_plot(snapshot: Snapshot, link: Link) -> None:
    board = snapshot.scoreboard
    st.subheader("Which intervals miss?", anchor=False)
    figure_area = st.container()
    labels = {estimator.method: estimator.label for estimator in board.estimators}
    if link.text_of(INTERVALS_OF) not in labels:  # it was chosen among other estimators
        link.set(INTERVALS_OF, "")
    explanation = "Whose intervals the figure shows, from the best to the worst."
    method = link.choice("Intervals of", INTERVALS_OF, labels, next(iter(labels)), help=explanation)
    link.publish()
    with figure_area:
        chart(
            figures.zip_plot(snapshot, method),
            "zip",
            "The intervals, ranked by how nearly they miss",
        )
    about_coverage = sentences.about_coverage(board[method], board.level)
    st.caption(f"{about_coverage} Misses should start at the dashed line.")


def _show_model_comparison(snapshot: Snapshot) -> None:
    st.subheader(" against ".join(map(label_of, snapshot.succeeded.models)), anchor=False)
    figure = figures.model_comparison(snapshot)
    chart(figure, "models", "The models' errors and Brier scores")
    st.caption(
        sentences.about_models(snapshot.measures, of_a_panel=len(snapshot.truth) > 1)
        + " The Weibull AFT is linear in the covariates, so it misses any curved effect."
    )


def _show_all_measures(snapshot: Snapshot) -> None:
    measures = snapshot.measures
    st.subheader("All measures", anchor=False)
    st.caption(MARGIN_HELP)
    results_by_method = snapshot.results_by_method
    measure_table(measures, {method: len(results) for method, results in results_by_method.items()})
    replicates_by_model = dict.fromkeys(models_in(measures), len(snapshot.results))
    replicates_by_model[snapshot.scenario.model.name] = len(snapshot.attempts)
    measure_table(measures, replicates_by_model)
    st.caption(" ".join(_remarks_on_the_tables(snapshot)))
    figure_data(lambda: measures_table(measures), "measures.csv", "Download the measures (CSV)")
    download(
        "Download every study (CSV)", lambda: to_csv(replicates_table(snapshot)), "replicates.csv"
    )


def _remarks_on_the_tables(snapshot: Snapshot) -> list[str]:
    remarks = []
    if len(snapshot.truth) > 1:
        remarks.append(
            "In “Bias”, the patients' biases cancel. Their mean size is"
            f" {snapshot.absolute_bias:.4f}."
        )
    if len(snapshot.attempts) > len(snapshot.results):
        remarks.append(f"Brier scores are from the first {studies(len(snapshot.results))}.")
    plain_means = [
        f"{results.standard_errors(method).mean():.4f} for {label_of(method)}"
        for method, results in snapshot.results_by_method.items()
        if len(results) < snapshot.n_fitted
    ]
    if plain_means:
        remarks.append(
            f"The download gives a mean standard error of {joined(plain_means)}. The table adjusts"
            " that, by regression, for how the first studies differ from them all in the quick"
            " estimators and the prediction. It then sets it against the spread over all studies."
        )
    return remarks
