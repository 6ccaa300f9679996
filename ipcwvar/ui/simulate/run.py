"""A visitor's simulation, from the request to the results so far."""

import functools
from dataclasses import dataclass
from pathlib import Path

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.lazy import lazy
from ipcwvar.paths import store_folder
from ipcwvar.simulation.measures import Measures, measure
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import simulate, stored_replicates
from ipcwvar.simulation.scenario import POPULATIONS, Scenario
from ipcwvar.store import Store
from ipcwvar.ui.jobs import background
from ipcwvar.ui.jobs.queue import Job

SLOT = "simulation"
FEWEST_TO_DRAW = 5
MOST_CORE_MINUTES = 120
_ASK_ABOVE_CORE_SECONDS = 240


@functools.cache
def _store_in(folder: Path) -> Store:
    return Store(folder)


def shared_store() -> Store:
    return _store_in(store_folder())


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
        scenario = self.scenario
        population = POPULATIONS[scenario.population]
        if scenario.population == "thesis":
            population = (
                f"{scenario.censoring:.0%} censored, {scenario.events:.0%} events,"
                f" k = {scenario.shape:g}"
            )
        parts = [population, f"n = {scenario.n:,}", scenario.model.description]
        if scenario.panel:
            parts.append(f"panel of {scenario.panel}")
        return ", ".join([*parts, f"{len(self.results):,} replicates"])


@dataclass(frozen=True)
class Run:
    """``task`` is None if all the replicates were there already."""

    known: Snapshot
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


def request_run(scenario: Scenario, replicates: int) -> Run | None:
    """None while a costly run waits for the visitor's consent."""
    key, task = (scenario.key, replicates), background.current(SLOT)
    known = _known(scenario)
    snapshot = Snapshot(scenario, known.first(replicates))
    if task and task.job.key != key:
        task.retire()
    if len(known) >= replicates:
        return Run(snapshot)
    cost = scenario.cost(replicates - len(known))
    if cost.core_seconds > 60 * MOST_CORE_MINUTES:
        raise InputError(
            f"This run needs {cost}, which is past the dashboard's limit of {MOST_CORE_MINUTES}"
            " minutes on one core. Lower the replicates, n or B, or run it with the command"
            " ipcwvar simulate."
        )
    is_costly = cost.ask_first or cost.core_seconds > _ASK_ABOVE_CORE_SECONDS
    if is_costly and not background.confirmed(key, f"This run needs {cost}."):
        return None

    def work(job: Job) -> None:
        simulate(
            scenario,
            replicates,
            shared_store(),
            done=known,
            on_update=lambda results: job.publish(Snapshot(scenario, results.first(replicates))),
        )

    return Run(snapshot, background.start(SLOT, key, work, megabytes=15 + cost.megabytes))
