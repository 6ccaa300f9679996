"""The Patients page's checks: of the data, of the model's quality, and of coverage."""

import pandas as pd
import streamlit as st

from ipcwvar.analysis.coverage_check import PANEL, WHAT_IT_SHOWS, CoverageCheck, check_coverage
from ipcwvar.analysis.quality import Quality
from ipcwvar.analysis.run import Analysis
from ipcwvar.figures import patients as figures
from ipcwvar.figures.simulation import coverage_and_width, coverage_by_risk
from ipcwvar.report.sentences import about_coverage
from ipcwvar.simulation.measures import measure, methods_in
from ipcwvar.ui.common.widgets import chart, facts
from ipcwvar.ui.jobs import background
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.ui.simulate.run import FEWEST_TO_DRAW
from ipcwvar.ui.simulate.views import measure_table, warn_of_failures

_SLOT = "coverage"


def data_summary(analysis: Analysis) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            figures.follow_up_curves(analysis.training),
            "follow-up",
            "The Kaplan-Meier and censoring curves",
        )
        facts(analysis.summary.figures)
    with right:
        chart(
            figures.weight_histogram(analysis.training),
            "weights",
            "Histogram of the censoring weights",
        )
        facts(analysis.summary.reading)
    cohort = analysis.cohort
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


def quality_view(shown: ShownAnalysis, quality: Quality | None) -> None:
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
        facts(shown.record(shown.analysis.predictions).settings)
        if tuning := shown.analysis.fitted.tuning:
            st.caption(tuning.description)


def _ask_for_coverage(shown: ShownAnalysis, count: int) -> None:
    """The slot keeps the cohorts so far, as long as they are of this analysis."""
    asked, task = shown.workspace.choices.values.get("checked"), background.current(_SLOT)
    if not asked or asked[0] != shown.key:
        background.drop(_SLOT)
    elif task and task.stopped:
        task.retire()
    shown.workspace.choices.values["checked"] = shown.key, count


def coverage_view(shown: ShownAnalysis) -> None:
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
            step=50,
            width=200,
            help="Each takes a little less time than the analysis did.",
            **shown.workspace.choices.bind("cohorts", 100),
        )
        if st.button("Check coverage on my data", type="primary", icon=":material/fact_check:"):
            _ask_for_coverage(shown, count)
    asked = shown.workspace.choices.values.get("checked")
    if asked and asked[0] == shown.key:
        analysis, replicates, last = shown.analysis, asked[1], background.current(_SLOT)
        earlier = last.job.partial if last else None
        task = background.start(
            _SLOT,
            ("coverage", asked),
            lambda job: check_coverage(analysis, replicates, job.publish, done=earlier),
            **shown.job_options(),
        )
        background.watch(
            task,
            lambda: (
                f"{len(task.job.partial.results) if task.job.partial else 0} of {replicates}"
                " cohorts."
            ),
            lambda: _coverage_results(analysis, task.job.partial),
        )
    st.caption(WHAT_IT_SHOWS)


def _coverage_results(analysis: Analysis, check: CoverageCheck | None) -> None:
    if check is None:
        return
    fitted, level = check.results.succeeded(analysis.fitted.model.name), analysis.settings.level
    if failed := len(check.results) - len(fitted):
        warn_of_failures(failed, len(check.results))
    if len(fitted) < FEWEST_TO_DRAW:
        return
    measures = measure(fitted, check.truth)
    chart(coverage_and_width(measures, level), "check", "Coverage and width of each method")
    st.markdown(about_coverage(measures, analysis.method, level))
    st.caption(
        f"From {len(fitted):,} cohorts. Bars are ± 1.96 Monte Carlo standard errors, and the table"
        " gives one. With few cohorts, chance alone makes the worst tenth look worse than it is."
    )
    chart(
        coverage_by_risk(fitted, check.truth, level, [analysis.method]),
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
