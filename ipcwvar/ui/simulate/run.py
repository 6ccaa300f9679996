"""A visitor's simulation, from the request to the results so far."""

import functools
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from pathlib import Path

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.lazy import lazy
from ipcwvar.models.cost import Cost
from ipcwvar.paths import store_folder
from ipcwvar.report.sentences import replicates_phrase
from ipcwvar.simulation.measures import Measures, measure
from ipcwvar.simulation.populations.dependent_censoring import CENSORING_TYPES
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import simulate, stored_replicates
from ipcwvar.simulation.scenario import POPULATIONS, Scenario
from ipcwvar.store import Store
from ipcwvar.ui.jobs import background
from ipcwvar.ui.jobs.queue import Job

SLOT = "simulation"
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


def settings_text(scenario: Scenario, without: Collection[str] = ()) -> str:
    """Return a scenario's settings in words, ``without`` those that are named because they vary."""
    phrases = {"population": POPULATIONS[scenario.population]}
    if scenario.population == "thesis":
        phrases = {
            "censoring": f"{scenario.censoring:.0%} censored",
            "events": f"{scenario.events:.0%} events",
            "shape": f"k = {scenario.shape:g}",
        }
    phrases |= {"n": f"n = {scenario.n:,}", "model": scenario.model.description}
    if "trees" in without:
        phrases["model"] = scenario.model.label
        preset = scenario.model.option_values.get("preset")
        if preset:
            phrases["model"] += f" ({preset})"
    if scenario.censoring_type != Scenario.censoring_type:
        phrases["censoring_type"] = CENSORING_TYPES[scenario.censoring_type].label.lower()
    if scenario.censoring_model != Scenario.censoring_model:
        phrases["censoring_model"] = "Cox weights"
    if scenario.panel:
        phrases["panel"] = f"panel of {scenario.panel}"
    return ", ".join(phrase for name, phrase in phrases.items() if name not in without)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A scenario's replicates at one moment of a run. Any two that are as far along are equal."""

    scenario: Scenario
    results: Replicates
    lean: Replicates | None = None  # these begin with the same cohorts, and may go further

    @lazy
    def truth(self) -> FloatArray:
        """The true survival probability of each patient who is predicted."""
        return self.scenario.truth()

    @lazy
    def succeeded(self) -> Replicates:
        """The replicates in which the model could be fitted."""
        if not len(self.results):
            return self.results
        return self.results.succeeded(self.scenario.model.name)

    @lazy
    def measures(self) -> Measures:
        """The performance of each model and method over these replicates."""
        return measure(self.results, self.truth, self.lean)

    @lazy
    def results_by_method(self) -> dict[str, Replicates]:
        """For each method, all the replicates that have it and in which the model was fitted."""
        results = dict.fromkeys(self.succeeded.methods, self.succeeded)
        if self.lean:
            lean = self.lean.succeeded(self.scenario.model.name)
            results |= dict.fromkeys(lean.methods, lean)
        return results

    @property
    def n_fitted(self) -> int:
        """The number of replicates, lean ones included, in which the model could be fitted."""
        return max(map(len, self.results_by_method.values()), default=0)

    @property
    def counts(self) -> tuple[int, int]:
        """The numbers of usual replicates, and of further lean ones."""
        n_usual = len(self.results)
        return n_usual, len(self.lean) - n_usual if self.lean else 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Snapshot):
            return NotImplemented
        return (self.scenario, self.counts) == (other.scenario, other.counts)

    def __hash__(self) -> int:
        return hash((self.scenario, self.counts))

    def __str__(self) -> str:
        return f"{settings_text(self.scenario)}, {replicates_phrase(*self.counts)}"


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


def _replicates_at_hand(scenario: Scenario) -> Replicates:
    """Return the stored replicates, or those of this visitor's last run if it has more."""
    task = background.current(SLOT)
    last_run = task.job.partial if task else None
    stored = stored_replicates(scenario, shared_store())
    if last_run and last_run.scenario == scenario and len(last_run.results) > len(stored):
        return last_run.results
    return stored


def may_run(key: Hashable, cost: Cost) -> bool:
    """Return whether a run may start: a costly one needs consent, and one too costly is refused."""
    if cost.core_seconds > 60 * MOST_CORE_MINUTES:
        raise InputError(
            f"This run needs {cost}, which is past the dashboard's limit of {MOST_CORE_MINUTES}"
            " minutes on one core. Lower the replicates, n or B, or run it with the command"
            " ipcwvar simulate."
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


def request_run(scenario: Scenario, replicates: int) -> Run | None:
    """Start or follow a scenario's run, and return it. None while a costly one awaits consent."""
    key = (scenario.key, replicates)
    last_task = background.current(SLOT)
    known = _replicates_at_hand(scenario)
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

    task = background.start(SLOT, key, work, megabytes=OVERHEAD_MB + cost.megabytes)
    return Run(snapshot, replicates, task)
