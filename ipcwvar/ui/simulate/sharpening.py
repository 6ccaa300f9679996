"""Sharpening a visitor's finished simulations, while the server has nothing else to do."""

from collections.abc import Sequence
from dataclasses import dataclass

import streamlit as st

from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import stored_replicates
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.simulation.sharpening import DEFAULT_BUDGET, DEFAULT_MARGIN, Goal, sharpen
from ipcwvar.ui.common.messages import guarded, show_error
from ipcwvar.ui.jobs import background, polling
from ipcwvar.ui.jobs.queue import Job
from ipcwvar.ui.simulate.run import OVERHEAD_MB, shared_store

_SLOT = "sharpening"
_CORE_SECONDS_TO_SPEND = 120
_MOST_PREDICTIONS = 200_000  # replicates times patients, which take about 20 MB
_BUDGET_STEP = 100


@dataclass(frozen=True)
class Sharpening:
    """The lean replicates that a page is drawn from, and any job that is adding to them."""

    scenarios: Sequence[Scenario]
    lean: list[Replicates]  # for each scenario
    goal: Goal
    task: background.Task | None = None
    last_round: list[Replicates] | None = None  # what the job had published by then


def request_sharpening(scenarios: Sequence[Scenario], usual: Sequence[Replicates]) -> Sharpening:
    """Return the lean replicates at hand for these finished runs, and start on any still needed."""
    lean_scenarios = [scenario.made_lean() for scenario in scenarios]
    goal = Goal(DEFAULT_MARGIN, _budget(lean_scenarios), spares_poor_methods=True)
    key = (_SLOT, tuple(scenario.key for scenario in scenarios), len(usual[0]))
    task = background.current(_SLOT)
    last_round = task.job.partial if task and task.job.key == key else None
    lean = last_round or list(map(lean_at_hand, lean_scenarios, usual))
    if list(map(goal.next_count, lean_scenarios, lean)) == list(map(len, lean)):
        if last_round is None:
            stop_sharpening()
        return Sharpening(scenarios, lean, goal)

    def work(job: Job) -> None:
        sharpen(scenarios, lean, goal, shared_store(), job.publish)

    task = background.start(
        _SLOT, key, work, megabytes=OVERHEAD_MB, expected=_CORE_SECONDS_TO_SPEND, optional=True
    )
    return Sharpening(scenarios, lean, goal, task, last_round)


def stop_sharpening() -> None:
    """Stop any sharpening for this visitor. The store keeps its replicates."""
    background.drop(_SLOT)


def show_sharpening(sharpening: Sharpening | None) -> None:
    """Draw a line on any sharpening. Its place is kept, so that the figures below keep theirs."""
    with st.container():
        if sharpening:
            _show_status(sharpening)


def _show_status(sharpening: Sharpening) -> None:
    """Say that sharpening goes on, and rerun the page after each round; or say that it fell short.

    The poll draws no figure, so it costs next to nothing between rounds.
    """
    task = sharpening.task
    if task is None:
        _say_if_the_budget_ended(sharpening)
        return
    if task.job.error:
        show_error(task.job.error, _SLOT)
        return

    @guarded
    def poll() -> None:
        has_new_round = task.job.partial is not sharpening.last_round
        # A whole class may share the job, and their pages are then drawn once, at its end.
        draws_each_round = not polling.many_are_present()
        if task.job.finished.is_set() or task.lost or (has_new_round and draws_each_round):
            st.rerun()
        st.caption(
            ":material/autorenew: Adding more studies, until the quick estimators are known to"
            f" ±{DEFAULT_MARGIN:g} points or are surely poor, or to {sharpening.goal.budget:,}."
            " You need not wait."
        )

    polling.every(polling.optional_refresh_seconds(), poll)


def _budget(lean_scenarios: Sequence[Scenario]) -> int:
    """Return the most replicates that each of the scenarios may reach."""
    seconds_for_one_each = sum(scenario.cost(1).core_seconds for scenario in lean_scenarios)
    affordable = int(_CORE_SECONDS_TO_SPEND / seconds_for_one_each)
    n_patients = max(lean_scenarios[0].panel, 1)
    budget = min(affordable, _MOST_PREDICTIONS // n_patients, DEFAULT_BUDGET)
    return max(budget // _BUDGET_STEP * _BUDGET_STEP, 2)


def lean_at_hand(lean_scenario: Scenario, usual: Replicates) -> Replicates:
    """Return a finished run's replicates, with any lean ones that the store holds."""
    stored = stored_replicates(lean_scenario, shared_store())
    return max(stored, usual.made_lean(lean_scenario.methods), key=len)


def _say_if_the_budget_ended(sharpening: Sharpening) -> None:
    goal = sharpening.goal
    margins: list[float] = []
    for scenario, lean in zip(sharpening.scenarios, sharpening.lean, strict=True):
        if len(lean) >= goal.budget:
            margins += goal.margins(scenario, lean).values()
    if max(margins, default=0) > goal.margin:
        st.caption(
            "The dashboard adds no more studies at this setting. To go on, use the command"
            f" `ipcwvar simulate` with `--margin {goal.margin:g}`."
        )
