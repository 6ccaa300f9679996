"""A visitor's simulation, from the request to the results so far."""

import functools
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from pathlib import Path

import streamlit as st

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.lazy import lazy
from ipcwvar.models.cost import Cost
from ipcwvar.paths import store_folder
from ipcwvar.simulation.measures import Measures, measure
from ipcwvar.simulation.populations.dependent_censoring import CENSORING_TYPES
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import settle_grades, simulate, stored_replicates
from ipcwvar.simulation.scenario import POPULATIONS, Scenario
from ipcwvar.store import Store
from ipcwvar.ui.jobs import background
from ipcwvar.ui.jobs.queue import Job
from ipcwvar.ui.simulate.controls import REPLICATES_RANGE, SETTLED_AT

SLOT, SETTLING = "simulation", "settling"
FEWEST_TO_DRAW = 5
MOST_CORE_MINUTES = 120
_ASK_ABOVE_CORE_SECONDS = 240


@functools.cache
def _store_in(folder: Path) -> Store:
    return Store(folder)


def shared_store() -> Store:
    return _store_in(store_folder())


def settings_text(scenario: Scenario, without: Collection[str] = ()) -> str:
    """``without`` names those that vary."""
    parts = {"population": POPULATIONS[scenario.population]}
    if scenario.population == "thesis":
        parts = {
            "censoring": f"{scenario.censoring:.0%} censored",
            "events": f"{scenario.events:.0%} events",
            "shape": f"k = {scenario.shape:g}",
        }
    parts |= {"n": f"n = {scenario.n:,}", "model": scenario.model.description}
    if "trees" in without:
        parts["model"] = scenario.model.label
        if preset := scenario.model.option_values.get("preset"):
            parts["model"] += f" ({preset})"
    if scenario.censoring_type != Scenario.censoring_type:
        parts["censoring_type"] = CENSORING_TYPES[scenario.censoring_type].label.lower()
    if scenario.censoring_model != Scenario.censoring_model:
        parts["censoring_model"] = "Cox weights"
    if scenario.panel:
        parts["panel"] = f"panel of {scenario.panel}"
    return ", ".join(text for name, text in parts.items() if name not in without)


@dataclass(frozen=True)
class Snapshot:
    scenario: Scenario
    results: Replicates

    @lazy
    def truth(self) -> FloatArray:
        return self.scenario.truth()

    @lazy
    def fitted(self) -> Replicates:
        return (
            self.results.succeeded(self.scenario.model.name) if len(self.results) else self.results
        )

    @lazy
    def measures(self) -> Measures:
        return measure(self.results, self.truth)

    def __str__(self) -> str:
        return f"{settings_text(self.scenario)}, {len(self.results):,} replicates"


@dataclass(frozen=True)
class Run:
    """``task`` is None if all the replicates were there already."""

    known: Snapshot
    target: int  # replicates
    task: background.Task | None = None

    @property
    def running(self) -> bool:
        return self.task is not None and self.task.running

    @property
    def latest(self) -> Snapshot:
        partial: Snapshot | None = self.task.job.partial if self.task else None
        return partial if partial and len(partial.results) > len(self.known.results) else self.known


def _known(scenario: Scenario) -> Replicates:
    """The most replicates at hand: from the store, or from this visitor's last run."""
    task = background.current(SLOT)
    own = task.job.partial if task else None
    stored = stored_replicates(scenario, shared_store())
    return (
        own.results
        if own and own.scenario == scenario and len(own.results) > len(stored)
        else stored
    )


def may_run(key: Hashable, cost: Cost) -> bool:
    """False while a costly run waits for the visitor's consent."""
    if cost.core_seconds > 60 * MOST_CORE_MINUTES:
        raise InputError(
            f"This run needs {cost}, which is past the dashboard's limit of {MOST_CORE_MINUTES}"
            " minutes on one core. Lower the replicates, n or B, or run it with the command"
            " ipcwvar simulate."
        )
    is_costly = cost.ask_first or cost.core_seconds > _ASK_ABOVE_CORE_SECONDS
    return not (is_costly and cost.count) or background.confirmed(key, f"This run needs {cost}.")


def _publisher(job: Job, scenario: Scenario, most: int) -> Callable[[Replicates], None]:
    return lambda results: job.publish(
        Snapshot(scenario, results.first(most)), enough=len(results) >= FEWEST_TO_DRAW
    )


def request_run(scenario: Scenario, replicates: int) -> Run | None:
    """None while a costly run waits for the visitor's consent."""
    key, task = (scenario.key, replicates), background.current(SLOT)
    known = _known(scenario)
    snapshot = Snapshot(scenario, known.first(replicates))
    if st.session_state.get(SETTLING) == key:
        return _settle(snapshot, key)
    if task and task.job.key != key:
        task.retire()
    if len(known) >= replicates:
        return Run(snapshot, replicates)
    cost = scenario.cost(replicates - len(known))
    if not may_run(key, cost):
        return None

    def work(job: Job) -> None:
        simulate(
            scenario,
            replicates,
            shared_store(),
            done=known,
            on_update=_publisher(job, scenario, replicates),
        )

    return Run(
        snapshot, replicates, background.start(SLOT, key, work, megabytes=15 + cost.megabytes)
    )


def settling_budget(snapshot: Snapshot) -> int:
    """The most replicates that running on may reach."""
    further = _ASK_ABOVE_CORE_SECONDS / snapshot.scenario.cost(1).core_seconds
    return min(len(snapshot.results) + int(further) // 50 * 50, REPLICATES_RANGE[1])


def _settle(snapshot: Snapshot, key: Hashable) -> Run:
    scenario, budget = snapshot.scenario, settling_budget(snapshot)

    def work(job: Job) -> None:
        settle_grades(
            scenario, snapshot.results, budget, shared_store(), _publisher(job, scenario, budget)
        )

    task = background.start(SLOT, (SETTLING, key), work, megabytes=15 + scenario.cost(1).megabytes)
    run = Run(snapshot, budget, task)
    if not (run.running or task.lost or task.job.error):  # the link then repeats what is shown
        del st.session_state[SETTLING]
        st.session_state[SETTLED_AT] = len(run.latest.results)
        st.rerun()
    return run
