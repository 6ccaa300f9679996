"""Whether the intervals would hold on cohorts like the visitor's."""

from collections.abc import Hashable

import streamlit as st

from ipcwvar.analysis.coverage_check import PANEL, WHAT_IT_SHOWS, CoverageCheck, check_coverage
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.spotlight import usual_methods
from ipcwvar.figures.simulation import coverage_and_width, coverage_by_risk
from ipcwvar.report.sentences import about_coverage
from ipcwvar.simulation.measures import measure, methods_in
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.jobs import background
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.ui.simulate.run import FEWEST_TO_DRAW
from ipcwvar.ui.simulate.views import measure_table, warn_of_failures

_SLOT = "coverage"


def _key(shown: ShownAnalysis) -> Hashable:
    """One check scores all the usual methods."""
    return shown.for_any_method.job_key(_SLOT, *usual_methods(shown.analysis))


def _ask_for_coverage(shown: ShownAnalysis, count: int) -> None:
    """The slot keeps the cohorts so far, as long as they are of this analysis."""
    asked, task = shown.workspace.choices.values.get("checked"), background.current(_SLOT)
    if not asked or asked[0] != _key(shown):
        background.drop(_SLOT)
    elif task and task.stopped:
        task.retire()
    shown.workspace.choices.values["checked"] = _key(shown), count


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
    if asked and asked[0] == _key(shown):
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
    if (beyond := check.beyond_follow_up).any():
        share = fitted.covers(analysis.method, check.truth)[:, beyond].mean()
        st.markdown(
            f"For the {beyond.sum()} of the {len(beyond)} patients who could not have been"
            " followed to the"
            f" horizon, it does so **{share:.0%}** of the time. Their truth here is assumed to"
            " follow"
            " earlier patients' later follow-up, which your data cannot check."
        )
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
