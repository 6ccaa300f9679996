"""What the Simulate page draws for one scenario."""

import streamlit as st

from ipcwvar.figures import simulation as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.report import sentences
from ipcwvar.report.spreadsheets import measures_table, to_csv
from ipcwvar.simulation.measures import methods_in, models_in, unsettled_methods
from ipcwvar.simulation.summaries import replicates_table
from ipcwvar.ui.common.measure_tables import measure_table, warn_of_failures
from ipcwvar.ui.common.messages import guarded
from ipcwvar.ui.common.widgets import MRB_HELP, chart, download, figure_data
from ipcwvar.ui.jobs import background, polling
from ipcwvar.ui.simulate.run import FEWEST_TO_DRAW, SETTLING, Run, Snapshot, settling_budget

# How many times slower than the lead figure the details are redrawn. Not a whole number, or each
# poll would meet the lead's run and be skipped.
_DETAILS_SLOWER_BY = 4.4


def show_run(run: Run) -> None:
    """Draw a run: the lead figure follows it closely, and the costlier details at leisure."""
    background.watch(
        run.task,
        lambda: f"{len(run.latest.results):,} of {run.target:,} replicates.",
        lambda: _show_lead(run),
    )
    if run.running and polling.is_crowded():
        st.caption("The server is busy, so the other figures follow when the run ends.")
        return
    pace = _DETAILS_SLOWER_BY * polling.refresh_seconds() if run.running else None
    polling.every(pace, guarded(lambda: _show_details(run.latest)))


def _show_lead(run: Run) -> None:
    snapshot = run.latest
    n_failed = len(snapshot.results) - len(snapshot.succeeded)
    if n_failed:
        warn_of_failures(n_failed, len(snapshot.results))
    if len(snapshot.succeeded) < FEWEST_TO_DRAW:
        return

    measures = snapshot.measures
    level = snapshot.scenario.level
    pinned: Snapshot | None = st.session_state.get("pinned")
    chart(
        figures.error_bars(measures, level, pinned.measures if pinned else None),
        "lead",
        "The mean prediction with each method's error bar, beside the empirical spread",
    )
    st.markdown(
        f"{sentences.about_standard_errors(measures)}"
        f" {sentences.about_coverage(measures, snapshot.scenario.methods[0], level)}"
    )
    caption = f"{snapshot}. {MRB_HELP}"
    if pinned:
        caption += f"  \nPinned: {pinned}."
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
        if not run.running:
            _settle_button(snapshot, run.target)


def _settle_button(snapshot: Snapshot, target: int) -> None:
    """Offer to run on, if a finished run leaves a grade unsettled and the budget allows more."""
    budget = settling_budget(snapshot)
    n_done = len(snapshot.results)
    if not unsettled_methods(snapshot.measures) or n_done != target or n_done >= budget:
        return
    label = f"Run on until the grades settle, or to {budget:,} replicates"
    cost = f"At most {snapshot.scenario.cost(budget - n_done)}."
    if st.button(label, icon=":material/fast_forward:", help=cost):
        st.session_state[SETTLING] = (snapshot.scenario.key, target)
        st.rerun()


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
    results = snapshot.succeeded
    st.subheader("Coverage against true risk", anchor=False)
    chart(
        figures.coverage_by_risk(results, snapshot.truth, snapshot.scenario.level, results.methods),
        "risk",
        "Coverage of each patient of the panel against their true risk",
    )
    st.caption("One mark for each patient and method. The dashed line is the nominal level.")


def _show_standard_errors(snapshot: Snapshot) -> None:
    st.subheader("How steady are the standard errors?", anchor=False)
    figure = figures.se_distribution(snapshot.succeeded, snapshot.measures)
    chart(figure, "ses", "Box plots of each method's standard errors")
    st.caption(
        "Boxes hold the middle half of the replicates, whiskers 95%. A negative variance counts"
        " as 0."
    )


def _show_zip_plot(snapshot: Snapshot) -> None:
    results = snapshot.succeeded
    level = snapshot.scenario.level
    st.subheader("Do the intervals hold the truth?", anchor=False)
    figure_area = st.container()
    method = st.selectbox(
        "Intervals of",
        results.methods,
        format_func=label_of,
        help="Whose intervals the zip plot shows.",
    )
    with figure_area:
        figure = figures.zip_plot(results, method, snapshot.truth, level)
        chart(figure, "zip", "Zip plot of the intervals")
    coverage = sentences.about_coverage(snapshot.measures, method, level)
    st.caption(f"{coverage} Misses should start at the dashed line.")


def _show_model_comparison(snapshot: Snapshot) -> None:
    st.subheader(" against ".join(map(label_of, snapshot.succeeded.models)), anchor=False)
    figure = figures.model_comparison(snapshot.measures, snapshot.scenario.level)
    chart(figure, "models", "The models' predictions, spread and Brier scores")
    st.caption(
        sentences.about_models(snapshot.measures)
        + " The Weibull AFT is linear in the covariates, so it misses any curved effect."
    )


def _show_all_measures(snapshot: Snapshot) -> None:
    measures = snapshot.measures
    st.subheader("All measures", anchor=False)
    st.caption("Each with its Monte Carlo standard error.")
    measure_table(measures, methods_in(measures))
    measure_table(measures, models_in(measures))
    figure_data(lambda: measures_table(measures), "measures.csv", "Download the measures (CSV)")
    download(
        "Download every replicate (CSV)",
        lambda: to_csv(replicates_table(snapshot.succeeded, snapshot.truth)),
        "replicates.csv",
    )
