"""What the Simulate page draws for one scenario."""

from dataclasses import replace

import streamlit as st

from ipcwvar.models.catalogue import label_of
from ipcwvar.report import sentences
from ipcwvar.report.simulation_text import run_text
from ipcwvar.report.spreadsheets import measures_table, to_csv
from ipcwvar.simulation.grades import is_settled
from ipcwvar.simulation.measures import models_in
from ipcwvar.simulation.snapshot import Snapshot
from ipcwvar.simulation.summaries import replicates_table
from ipcwvar.ui.common.measure_tables import measure_table, warn_of_failures
from ipcwvar.ui.common.messages import guarded
from ipcwvar.ui.common.widgets import MARGIN_HELP, MRB_HELP, chart, download, figure_data
from ipcwvar.ui.jobs import background, polling
from ipcwvar.ui.jobs.drawing import DRAWING
from ipcwvar.ui.simulate import shared_figures as figures
from ipcwvar.ui.simulate.run import FEWEST_TO_DRAW, Run
from ipcwvar.ui.simulate.sharpening import request_sharpening, show_sharpening, stop_sharpening

# How many times slower than the lead figure the details are redrawn. Not a whole number, or each
# poll would meet the lead's run and be skipped.
_DETAILS_SLOWER_BY = 8.4


def show_run(run: Run, *, sharpens: bool) -> None:
    """Draw a run: the lead figure follows it closely, and the costlier details at leisure."""
    was_complete = run.is_complete
    sharpening = None
    if sharpens and was_complete and len(run.latest.succeeded) >= FEWEST_TO_DRAW:
        sharpening = request_sharpening([run.latest.scenario], [run.latest.results])
        run = Run(replace(run.latest, lean=sharpening.lean[0]), run.target)
    else:
        stop_sharpening()

    show_sharpening(sharpening)
    background.watch(
        run.task,
        lambda: f"{len(run.latest.results):,} of {run.target:,} replicates.",
        lambda: _show_lead(run),
    )
    if run.is_complete and not was_complete:  # just now, so perhaps no timer was set
        st.rerun()
    if run.running and polling.is_crowded():
        st.caption("The server is busy, so the other figures follow when the run ends.")
        return
    DRAWING.let_others_draw()
    pace = None
    if run.task and run.running:
        pace = _DETAILS_SLOWER_BY * polling.redraw_seconds(run.task.age)
    polling.every(pace, guarded(lambda: _show_details(run.latest)))


def _show_lead(run: Run) -> None:
    snapshot = run.latest
    attempts = snapshot.attempts
    n_failed = len(attempts) - snapshot.n_fitted
    if n_failed:
        warn_of_failures(n_failed, len(attempts))
    if len(snapshot.succeeded) < FEWEST_TO_DRAW:
        if run.is_complete:
            st.info(
                f"A figure takes at least {FEWEST_TO_DRAW} fits. Raise n, the event proportion or"
                " the replicates."
            )
        return

    measures = snapshot.measures
    pinned: Snapshot | None = st.session_state.get("pinned")
    chart(
        figures.error_bars(snapshot, pinned),
        "lead",
        "The mean prediction with each method's error bar, beside the empirical spread",
    )
    st.markdown(sentences.about_standard_errors(measures))
    st.markdown(
        f"{sentences.about_truth(measures)}"
        f" {_about_coverage(snapshot, snapshot.scenario.methods[0])}"
    )
    caption = f"{run_text(snapshot)}. {MRB_HELP}{_about_costly_methods(snapshot)}"
    if pinned:
        caption += f"  \nPinned: {run_text(pinned)}."
    st.caption(caption)

    with st.container(horizontal=True):
        st.button(
            "Pin this run",
            icon=":material/push_pin:",
            help="Keep it in the figure, to compare with the next run.",
            on_click=st.session_state.update,
            args=({"pinned": snapshot},),
        )
        if pinned:
            st.button("Unpin", on_click=st.session_state.pop, args=("pinned", None))


def _about_coverage(snapshot: Snapshot, method: str) -> str:
    n_replicates = len(snapshot.results_by_method[method])
    return sentences.about_coverage(
        snapshot.measures, method, snapshot.scenario.level, n_replicates
    )


def _about_costly_methods(snapshot: Snapshot) -> str:
    """Return advice on any unsettled grade that lean replicates can do little for, or else ""."""
    if not snapshot.lean:
        return ""
    unsettled = [
        label_of(method)
        for method in snapshot.results.methods
        if method not in snapshot.lean.methods and not is_settled(snapshot.measures[method]["mrb"])
    ]
    if not unsettled:
        return ""
    return f" Lean replicates skip {sentences.joined(unsettled)}: to settle that, raise Replicates."


def _show_details(snapshot: Snapshot) -> None:
    if len(snapshot.succeeded) < FEWEST_TO_DRAW:
        return
    with st.container():
        if snapshot.scenario.panel > 1:
            _show_coverage_by_risk(snapshot)
    left, right = st.columns(2, gap="large")
    with left:
        _show_standard_errors(snapshot)
    with right:
        _show_zip_plot(snapshot)
    if len(snapshot.succeeded.models) > 1:
        _show_model_comparison(snapshot)
    _show_all_measures(snapshot)


def _show_coverage_by_risk(snapshot: Snapshot) -> None:
    st.subheader("Coverage against true risk", anchor=False)
    chart(
        figures.coverage_by_risk(snapshot),
        "risk",
        "Coverage of each patient of the panel against their true risk",
    )
    st.caption("One mark for each patient and method. The dashed line is the nominal level.")


def _show_standard_errors(snapshot: Snapshot) -> None:
    st.subheader("How steady are the standard errors?", anchor=False)
    figure = figures.se_distribution(snapshot)
    chart(figure, "ses", "Box plots of each method's standard errors")
    st.caption(
        "Boxes hold the middle half of the replicates, whiskers 95%. A negative variance counts"
        " as 0."
    )


def _show_zip_plot(snapshot: Snapshot) -> None:
    results = snapshot.succeeded
    st.subheader("Do the intervals hold the truth?", anchor=False)
    figure_area = st.container()
    method = st.selectbox(
        "Intervals of",
        results.methods,
        format_func=label_of,
        help="Whose intervals the zip plot shows.",
    )
    with figure_area:
        figure = figures.zip_plot(snapshot, method)
        chart(figure, "zip", "Zip plot of the intervals")
    st.caption(f"{_about_coverage(snapshot, method)} Misses should start at the dashed line.")


def _show_model_comparison(snapshot: Snapshot) -> None:
    st.subheader(" against ".join(map(label_of, snapshot.succeeded.models)), anchor=False)
    figure = figures.model_comparison(snapshot)
    chart(figure, "models", "The models' predictions, spread and Brier scores")
    st.caption(
        sentences.about_models(snapshot.measures)
        + " The Weibull AFT is linear in the covariates, so it misses any curved effect."
    )


def _show_all_measures(snapshot: Snapshot) -> None:
    measures = snapshot.measures
    st.subheader("All measures", anchor=False)
    st.caption(MARGIN_HELP)
    results_by_method = snapshot.results_by_method
    measure_table(measures, {method: len(results) for method, results in results_by_method.items()})
    replicates_by_model = dict.fromkeys(models_in(measures), len(snapshot.results))
    replicates_by_model[snapshot.scenario.model.name] = sum(snapshot.counts)
    measure_table(measures, replicates_by_model)
    if snapshot.counts[1]:
        st.caption(f"Brier scores are from the {len(snapshot.results):,} usual replicates.")
    figure_data(lambda: measures_table(measures), "measures.csv", "Download the measures (CSV)")
    download(
        "Download every replicate (CSV)",
        lambda: to_csv(replicates_table(snapshot)),
        "replicates.csv",
    )
