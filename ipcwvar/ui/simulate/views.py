"""What the Simulate page draws."""

import numpy as np
import pandas as pd
import streamlit as st

from ipcwvar.figures import simulation as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.report import sentences
from ipcwvar.report.spreadsheets import measures_table, to_csv
from ipcwvar.simulation.measures import (
    MEASURES,
    Measures,
    Value,
    methods_in,
    models_in,
    unsettled_methods,
)
from ipcwvar.simulation.summaries import replicates_table
from ipcwvar.ui.common.messages import guarded, show_warnings
from ipcwvar.ui.common.widgets import MRB_HELP, chart, download, figure_data
from ipcwvar.ui.jobs import background, polling
from ipcwvar.ui.simulate.run import FEWEST_TO_DRAW, SETTLING, Run, Snapshot, settling_budget


def format_value(measure: str, value: Value) -> str:
    if not np.isfinite(value.estimate):
        return ""
    digits = {"mrb": 1, "trees": 0, "cv": 2}.get(
        measure, 3 if "coverage" in measure or "share" in measure else 4
    )
    text = f"{value.estimate:,.{digits}f}"
    return f"{text} ± {value.mcse:.{digits}f}" if np.isfinite(value.mcse) else text


def measure_table(measures: Measures, owners: list[str]) -> None:
    columns = {
        label_of(owner): {
            MEASURES[name]: format_value(name, measures[owner][name])
            for name in MEASURES
            if name in measures[owner]
        }
        for owner in owners
    }
    table = pd.DataFrame(columns).fillna("").rename_axis("Measure")
    if len(owners) > len(table):  # the longer side goes down the page, where there is room
        table = table.T.rename_axis("Method")
    st.dataframe(table, height="content")


def warn_of_failures(failed: int, total: int) -> None:
    text = f"The model could not be fitted in {failed:,} of {total:,} replicates, for lack of"
    show_warnings([f"{text} patients or events. The figures leave those out."])


def _lead(run: Run) -> None:
    snapshot = run.latest
    failed = len(snapshot.results) - len(snapshot.fitted)
    if failed:
        warn_of_failures(failed, len(snapshot.results))
    if len(snapshot.fitted) < FEWEST_TO_DRAW:
        return
    measures, level = snapshot.measures, snapshot.scenario.level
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
    st.caption(f"{snapshot}. {MRB_HELP}" + (f"  \nPinned: {pinned}." if pinned else ""))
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


def _settle_button(snapshot: Snapshot, replicates: int) -> None:
    budget, done = settling_budget(snapshot), len(snapshot.results)
    if not (unsettled_methods(snapshot.measures) and replicates == done < budget):
        return
    label = f"Run on until the grades settle, or to {budget:,} replicates"
    cost = f"At most {snapshot.scenario.cost(budget - done)}."
    if st.button(label, icon=":material/fast_forward:", help=cost):
        st.session_state[SETTLING] = snapshot.scenario.key, replicates
        st.rerun()


def _details(snapshot: Snapshot) -> None:
    if len(snapshot.fitted) < FEWEST_TO_DRAW:
        return
    results, measures, scenario = snapshot.fitted, snapshot.measures, snapshot.scenario
    with st.container():
        if scenario.panel > 1:
            st.subheader("Coverage against true risk", anchor=False)
            chart(
                figures.coverage_by_risk(results, snapshot.truth, scenario.level, results.methods),
                "risk",
                "Coverage of each patient of the panel against their true risk",
            )
            st.caption(
                "One mark for each patient and method. The dashed line is the nominal level."
            )
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("How steady are the standard errors?", anchor=False)
        chart(
            figures.se_distribution(results, measures),
            "ses",
            "Box plots of each method's standard errors",
        )
        st.caption(
            "Boxes hold the middle half of the replicates, whiskers 95%. A negative variance counts"
            " as 0."
        )
    with right:
        st.subheader("Do the intervals hold the truth?", anchor=False)
        figure = st.container()
        method = st.selectbox(
            "Intervals of",
            results.methods,
            format_func=label_of,
            help="Whose intervals the zip plot shows.",
        )
        with figure:
            chart(
                figures.zip_plot(results, method, snapshot.truth, scenario.level),
                "zip",
                "Zip plot of the intervals",
            )
        st.caption(
            sentences.about_coverage(measures, method, scenario.level)
            + " Misses should start at the dashed line."
        )
    if len(results.models) > 1:
        st.subheader(" against ".join(map(label_of, results.models)), anchor=False)
        chart(
            figures.model_comparison(measures, scenario.level),
            "models",
            "The models' predictions, spread and Brier scores",
        )
        st.caption(
            sentences.about_models(measures)
            + " The Weibull AFT is linear in the covariates, so it misses any curved effect."
        )
    st.subheader("All measures", anchor=False)
    st.caption("Each with its Monte Carlo standard error.")
    measure_table(measures, methods_in(measures))
    measure_table(measures, models_in(measures))
    figure_data(lambda: measures_table(measures), "measures.csv", "Download the measures (CSV)")
    download(
        "Download every replicate (CSV)",
        lambda: to_csv(replicates_table(results, snapshot.truth)),
        "replicates.csv",
    )


def show_run(run: Run) -> None:
    """The lead figure follows the run closely; the rest, which costs more to draw, at leisure."""
    background.watch(
        run.task,
        lambda: f"{len(run.latest.results):,} of {run.target:,} replicates.",
        lambda: _lead(run),
    )
    if run.running and polling.is_crowded():
        st.caption("The server is busy, so the other figures follow when the run ends.")
        return
    # Not a multiple of the lead's pace, or each poll would meet the lead's run and be skipped.
    pace = 4.4 * polling.refresh_seconds() if run.running else None
    polling.every(pace, guarded(lambda: _details(run.latest)))
