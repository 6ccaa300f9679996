"""Whether the intervals would hold on cohorts like the visitor's."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import streamlit as st

from ipcwvar.analysis.coverage_check import scenario_like
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.analysis.spotlight import usual_methods
from ipcwvar.errors import InputError
from ipcwvar.figures.simulation import coverage_and_width, coverage_by_risk
from ipcwvar.report.sentences import about_coverage, percent
from ipcwvar.simulation.measures import measure, methods_in
from ipcwvar.simulation.populations.like_table import (
    WHAT_IT_SHOWS,
    TablePopulation,
    require_simulable,
)
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import OWN_PANEL
from ipcwvar.simulation.snapshot import Snapshot
from ipcwvar.ui.common.measure_tables import measure_table, warn_of_failures
from ipcwvar.ui.common.widgets import MARGIN_HELP, chart
from ipcwvar.ui.jobs import background
from ipcwvar.ui.jobs.queue import Job
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.ui.simulate.run import FEWEST_TO_DRAW

_SLOT = "coverage"
_REQUEST = "checked"  # the choice that holds the last `_Request`
_MEASURES_IN_TABLE = ("coverage", "coverage_p10", "width", "negative_share")


class _Request(NamedTuple):
    """A check that the visitor has asked for. It stays in view if they change the level."""

    key: Hashable  # of the analysis, at any level
    analysis: Analysis  # at the level of that time
    n_cohorts: int

    @property
    def level(self) -> float:
        """The level of the intervals that are checked."""
        return self.analysis.settings.level


def coverage_view(shown: ShownAnalysis) -> None:
    """Draw the tab "Coverage on my data", whose simulation starts only on a click."""
    try:
        require_simulable(shown.analysis.training.outcome)
    except InputError as error:
        st.info(str(error), icon=":material/info:")
        return
    st.markdown(
        "Takes a flexible model fitted to your table as the truth, simulates cohorts of the same"
        f" size, covariates, gaps and censoring, and reruns this analysis on each for {OWN_PANEL}"
        " of the patients."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        n_cohorts = st.number_input(
            "Simulated cohorts",
            min_value=10,
            max_value=1000,
            step=50,
            width=200,
            help="Each takes a little less time than the analysis did.",
            **shown.workspace.choices.bind("cohorts", 100),
        )
        if st.button("Check coverage on my data", type="primary", icon=":material/fact_check:"):
            _request_check(shown, n_cohorts)
    request = _request_in_view(shown)
    if request:
        if request.level != shown.level:
            st.info(
                f"This check is of the {percent(request.level)} intervals. Check again for those"
                f" at {percent(shown.level)}.",
                icon=":material/info:",
            )
        _run_check(shown, request)
    st.caption(WHAT_IT_SHOWS)


def _analysis_key(shown: ShownAnalysis) -> Hashable:
    """Return a key without the level, or the method, since one check scores all the usual ones."""
    settings = replace(shown.analysis.settings, method=None, level=Settings.level)
    return shown.selection.key, settings, shown.tau, tuple(usual_methods(shown.analysis))


def _request_in_view(shown: ShownAnalysis) -> _Request | None:
    """Return the last check that was asked for, or None if that was not of this analysis."""
    request: _Request | None = shown.workspace.choices.values.get(_REQUEST)
    return request if request and request.key == _analysis_key(shown) else None


def _request_check(shown: ShownAnalysis, n_cohorts: int) -> None:
    """Note the request. The slot keeps the cohorts so far, if they are of the same intervals."""
    task = background.current(_SLOT)
    last_request = _request_in_view(shown)
    if last_request is None or last_request.level != shown.level:
        background.drop(_SLOT)
    elif task and task.stopped:
        task.retire()
    request = _Request(_analysis_key(shown), shown.analysis, n_cohorts)
    shown.workspace.choices.values[_REQUEST] = request


def _run_check(shown: ShownAnalysis, request: _Request) -> None:
    _, analysis, n_cohorts = request
    last_task = background.current(_SLOT)
    earlier_check = last_task.job.partial if last_task else None

    def work(job: Job) -> None:
        scenario = earlier_check.scenario if earlier_check else scenario_like(analysis)
        simulate(
            scenario,
            n_cohorts,
            done=earlier_check.results if earlier_check else None,
            on_update=lambda results: job.publish(Snapshot(scenario, results.first(n_cohorts))),
        )

    task = background.start(
        _SLOT,
        (_SLOT, request.key, request.level, n_cohorts),
        work,
        **shown.job_options(),
    )

    def progress_label() -> str:
        check = task.job.partial
        n_done = len(check.results) if check else 0
        return f"{n_done} of {n_cohorts} cohorts."

    background.watch(
        task, progress_label, lambda: _show_check(shown.analysis, request.level, task.job.partial)
    )


def _show_check(analysis: Analysis, level: float, check: Snapshot | None) -> None:
    if check is None or not len(check.results):
        return
    succeeded = check.results.succeeded(analysis.fitted.model.name)
    n_failed = len(check.results) - len(succeeded)
    if n_failed:
        warn_of_failures(n_failed, len(check.results))
    if len(succeeded) < FEWEST_TO_DRAW:
        return

    measures = measure(succeeded, check.truth)
    figure = coverage_and_width(measures, level, len(succeeded))
    chart(figure, "check", "Coverage and width of each method")
    st.markdown(about_coverage(measures, analysis.method, level, len(succeeded)))
    population = check.scenario.population
    assert isinstance(population, TablePopulation)
    has_gap = population.has_gap(check.scenario.patients)
    if has_gap.any():
        coverage = succeeded.covers(analysis.method, check.truth)[:, has_gap].mean()
        st.markdown(
            f"For the {has_gap.sum()} of the {len(has_gap)} patients who lack a value,"
            f" it does so **{coverage:.0%}** of the time. Their truth is the probability given what"
            " is known."
        )
    is_beyond = population.is_beyond_follow_up(check.scenario.patients)
    if is_beyond.any():
        coverage = succeeded.covers(analysis.method, check.truth)[:, is_beyond].mean()
        st.markdown(
            f"For the {is_beyond.sum()} of the {len(is_beyond)} patients who could not have been"
            f" followed to the horizon, it does so **{coverage:.0%}** of the time. Their truth here"
            " is assumed to follow earlier patients' later follow-up, which your data cannot check."
        )
    st.caption(
        f"From {len(succeeded):,} cohorts. {MARGIN_HELP} The bars show it. With few cohorts,"
        " chance alone makes the worst tenth look worse than it is."
    )
    chart(
        coverage_by_risk({analysis.method: succeeded}, check.truth, level),
        "check by risk",
        "Coverage against true risk",
    )
    tabulated = {}
    for owner, values in measures.items():
        tabulated[owner] = {name: values[name] for name in _MEASURES_IN_TABLE if name in values}
    measure_table(tabulated, dict.fromkeys(methods_in(measures), len(succeeded)))
