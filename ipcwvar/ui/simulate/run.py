"""A visitor's simulation, from the request to the results so far."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from pathlib import Path

from ipcwvar.errors import InputError
from ipcwvar.models.cost import Cost
from ipcwvar.paths import store_folder
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import simulate, stored_replicates
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.simulation.snapshot import Snapshot
from ipcwvar.store import Store
from ipcwvar.ui.jobs import background
from ipcwvar.ui.jobs.queue import Job

SLOT = "simulation"
PINNED_SLOT = "pinned simulation"
FEWEST_TO_DRAW = 5  # replicates
MOST_CORE_MINUTES = 120
OVERHEAD_MB = 15  # added to a simulation's estimate of its memory
_ASK_ABOVE_CORE_SECONDS = 240


@functools.cache
def _store_in(folder: Path) -> Store:
    return Store(folder)


def shared_store() -> Store:
    """Return the disk cache of replicates, which all visitors share."""
    return _store_in(store_folder())


@dataclass(frozen=True)
class Run:
    """A simulation as the page follows it, from the replicates at hand towards a target."""

    known: Snapshot  # before the task adds any
    target: int  # replicates
    task: background.Task | None = None  # None if all the replicates were there already

    @property
    def running(self) -> bool:
        """Whether more replicates are on their way."""
        return self.task is not None and self.task.running

    @property
    def is_complete(self) -> bool:
        """Whether all the replicates that were asked for are there."""
        return not self.running and len(self.latest.results) >= self.target

    @property
    def latest(self) -> Snapshot:
        """The snapshot with the most replicates so far."""
        published: Snapshot | None = self.task.job.partial if self.task else None
        if published and len(published.results) > len(self.known.results):
            return published
        return self.known


def _replicates_at_hand(scenario: Scenario, slot: str) -> Replicates:
    """Return the stored replicates, or those of this visitor's last run if it has more."""
    task = background.current(slot)
    last_run = task.job.partial if task else None
    stored = stored_replicates(scenario, shared_store())
    if last_run and last_run.scenario == scenario and len(last_run.results) > len(stored):
        return last_run.results
    return stored


def may_run(key: Hashable, cost: Cost) -> bool:
    """Return whether a run may start: a costly one needs consent, and one too costly is refused."""
    if cost.core_seconds > 60 * MOST_CORE_MINUTES:
        limit = replace(cost, core_seconds=60 * MOST_CORE_MINUTES).duration
        raise InputError(
            f"This run needs {cost}, which is past the dashboard's limit of {limit}. Lower the"
            " number of studies, n or B, or use the command line."
        )
    is_costly = cost.ask_first or cost.core_seconds > _ASK_ABOVE_CORE_SECONDS
    if is_costly and cost.count:
        return background.confirmed(key, f"This run needs {cost}.")
    return True


def _publisher(job: Job, scenario: Scenario, target: int) -> Callable[[Replicates], None]:
    """Return the callback that hands the replicates so far, up to ``target``, to the page."""

    def publish(results: Replicates) -> None:
        snapshot = Snapshot(scenario, results.first(target))
        job.publish(snapshot, enough=len(results) >= FEWEST_TO_DRAW)

    return publish


def request_run(scenario: Scenario, replicates: int, slot: str = SLOT) -> Run | None:
    """Start or follow a scenario's run, and return it. None while a costly one awaits consent."""
    key = (scenario.key, replicates)
    last_task = background.current(slot)
    known = _replicates_at_hand(scenario, slot)
    snapshot = Snapshot(scenario, known.first(replicates))
    if last_task and last_task.job.key != key:
        last_task.retire()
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

    task = background.start(slot, key, work, megabytes=OVERHEAD_MB + cost.megabytes)
    return Run(snapshot, replicates, task)
