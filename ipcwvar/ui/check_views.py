"""The Patients page's checks: of the data, of the model's quality, and of coverage."""

import pandas as pd
import streamlit as st

from ipcwvar.figures import patients as figures
from ipcwvar.figures.simulation import coverage_and_width, coverage_by_risk
from ipcwvar.registry.analysis import Plan
from ipcwvar.registry.coverage_check import PANEL, WHAT_IT_SHOWS, CoverageCheck, check_coverage
from ipcwvar.registry.quality import Quality
from ipcwvar.report.sentences import about_coverage
from ipcwvar.simulation.measures import measure, methods_in
from ipcwvar.ui import background
from ipcwvar.ui.analysis_run import Done
from ipcwvar.ui.simulation_run import FEWEST_TO_DRAW
from ipcwvar.ui.simulation_views import measure_table, warn_of_failures
from ipcwvar.ui.widgets import chart, facts

_SLOT = "data further coverage"


def data_summary(plan: Plan) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            figures.follow_up_curves(plan.training),
            "follow-up",
            "The Kaplan-Meier and censoring curves",
        )
        facts(plan.summary.figures)
    with right:
        chart(
            figures.weight_histogram(plan.training), "weights", "Histogram of the censoring weights"
        )
        facts(plan.summary.reading)
    cohort = plan.cohort
    if cohort.left_out:
        parts = [
            pd.DataFrame(
                {
                    "ID": cohort.patients.ids.iloc[rows],
                    "Line of the file": cohort.table.lines[rows],
                    "Left out of the fit for a": reason,
                }
            )
            for reason, rows in cohort.left_out.items()
        ]
        st.dataframe(pd.concat(parts), hide_index=True)


def quality_view(done: Done, quality: Quality | None) -> None:
    if quality is None:
        st.caption("This appears when the figure above is ready.")
        return
    left, right = st.columns([3, 2], gap="large")
    with left:
        chart(
            figures.calibration_plot(quality.calibration),
            "calibration",
            "Observed against predicted survival",
        )
        st.markdown(str(quality))
        st.caption(
            "A lower Brier score is better; Kaplan-Meier gives every patient the same estimate. An"
            " AUC of 0.5 is chance."
        )
    with right:
        facts(done.record(done.analysis.results).settings)
        if tuning := done.analysis.tuning:
            st.caption(
                f"Of {len(tuning.grid)} settings, the best had a cross-validated Brier score of"
                f" {tuning.brier.min():.4f} and the worst {tuning.brier.max():.4f}."
            )


def _ask_for_coverage(done: Done, count: int) -> None:
    """The slot keeps the cohorts so far, as long as they are of this analysis."""
    asked, task = st.session_state.get("data checked"), background.current(_SLOT)
    if not asked or asked[0] != done.key:
        background.forget(_SLOT)
    elif task and task.stopped:
        task.retire()
    st.session_state["data checked"] = done.key, count


def coverage_view(done: Done) -> None:
    st.markdown(
        "Takes a flexible model fitted to your table as the truth, simulates cohorts of the same"
        f" size, covariates and censoring, and reruns this analysis on each for {PANEL} of the"
        " patients."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        count = st.number_input(
            "Simulated cohorts",
            10,
            1000,
            100,
            50,
            width=200,
            help="Each takes a little less time than the analysis did.",
            key="data cohorts",
            persist_state="session",
        )
        if st.button("Check coverage on my data", type="primary", icon=":material/fact_check:"):
            _ask_for_coverage(done, count)
    asked = st.session_state.get("data checked")
    if asked and asked[0] == done.key:
        plan, replicates, last = done.plan, asked[1], background.current(_SLOT)
        earlier = last.job.partial if last else None
        task = background.start(
            _SLOT,
            ("coverage", asked),
            lambda job: check_coverage(plan, replicates, job.publish, done=earlier),
            **done.job_options(),
        )
        background.watch(
            task,
            lambda: (
                f"{len(task.job.partial.results) if task.job.partial else 0} of {replicates}"
                " cohorts."
            ),
            lambda: _coverage_results(plan, task.job.partial),
        )
    st.caption(WHAT_IT_SHOWS)


def _coverage_results(plan: Plan, check: CoverageCheck | None) -> None:
    if check is None:
        return
    fitted, level = check.results.succeeded(plan.model.name), plan.settings.level
    if failed := len(check.results) - len(fitted):
        warn_of_failures(failed, len(check.results))
    if len(fitted) < FEWEST_TO_DRAW:
        return
    measures = measure(fitted, check.truth)
    chart(coverage_and_width(measures, level), "check", "Coverage and width of each method")
    st.markdown(about_coverage(measures, plan.method, level))
    st.caption(
        f"From {len(fitted):,} cohorts. Bars are ± 1.96 Monte Carlo standard errors, and the table"
        " gives one. With few cohorts, chance alone makes the worst tenth look worse than it is."
    )
    chart(
        coverage_by_risk(fitted, check.truth, level, [plan.method]),
        "check by risk",
        "Coverage against true risk",
    )
    shown = ("coverage", "coverage_p10", "width", "negative_share")
    measure_table(
        {
            name: {key: values[key] for key in shown if key in values}
            for name, values in measures.items()
        },
        methods_in(measures),
    )
