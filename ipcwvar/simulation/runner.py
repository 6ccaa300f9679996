"""Running a scenario, reusing and extending what the store holds."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from ipcwvar.errors import require_count
from ipcwvar.progress import advance, portion
from ipcwvar.simulation.experiment import Experiment, JointRun, run_separately
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.scenario import MOST_REPLICATES, Scenario
from ipcwvar.simulation.shipped_run import shipped_replicates
from ipcwvar.store import Store
from ipcwvar.threads import stream_threads

_SECONDS_BETWEEN_UPDATES = 0.2
_SECONDS_BETWEEN_SAVES = 3.0
# The first replicates are shown at once, or a paused run would hold back its first figure for a
# whole round.
_PUBLISHED_AT_ONCE = 10


def stored_replicates(scenario: Scenario, store: Store) -> Replicates:
    """Return the replicates of ``scenario`` that ``store`` or the package holds, if any."""
    if scenario.is_private:
        return Replicates({})
    shipped = shipped_replicates(scenario)
    for key in (scenario.key, *scenario.former_keys):
        arrays = store.load(key)
        if arrays:
            return max(Replicates(arrays), shipped, key=len)
    # The usual replicates hold all that plain lean ones do.
    if scenario.is_lean and not (len(shipped) or scenario.splits_variance):
        usual = stored_replicates(replace(scenario, is_lean=False), store)
        return usual.made_lean(scenario.methods)
    return shipped


def simulate(
    scenario: Scenario,
    replicates: int,
    store: Store | None = None,
    *,
    done: Replicates | None = None,
    on_update: Callable[[Replicates], None] = lambda _: None,
) -> Replicates:
    """Return a scenario's first ``replicates`` replicates, running those that are not yet known.

    Finished ones are stored even if the run is stopped. ``done`` are replicates that the caller
    already holds; ``on_update`` sees the results so far.
    """
    (results,) = simulate_together(
        [scenario],
        replicates,
        store,
        done=[done or Replicates({})],
        on_update=lambda results_by_scenario: on_update(results_by_scenario[0]),
    )
    return results


def simulate_together(
    scenarios: Sequence[Scenario],
    replicates: int,
    store: Store | None,
    done: Sequence[Replicates],
    on_update: Callable[[list[Replicates]], None],
    run_jointly: JointRun = run_separately,
) -> list[Replicates]:
    """Return what `simulate` does for each of ``scenarios``, which fill in evenly."""
    require_count("The number of replicates", replicates, 2, MOST_REPLICATES)
    runs = [
        _ScenarioRun(scenario, store, held) for scenario, held in zip(scenarios, done, strict=True)
    ]
    last_update = 0.0
    last_save = time.monotonic()

    def publish(*, save: bool) -> None:
        nonlocal last_update, last_save
        on_update([run.results() for run in runs])
        last_update = time.monotonic()
        for run in runs:
            if save and run.has_unsaved_results():
                run.save()
                last_save = time.monotonic()

    n_reused = min(run.n_reused for run in runs)
    share_reused = min(n_reused / replicates, 1)
    run_replicate = partial(_run_replicate, runs, run_jointly)
    stream = stream_threads(run_replicate, range(n_reused, replicates))
    try:
        publish(save=False)
        advance(share_reused)
        with portion(1 - share_reused), closing(stream):
            for n_finished, new_replicates in enumerate(stream, n_reused + 1):
                for run, replicate in new_replicates:
                    run.add(replicate)
                is_update_due = time.monotonic() - last_update > _SECONDS_BETWEEN_UPDATES
                if is_update_due or n_finished <= _PUBLISHED_AT_ONCE:
                    publish(save=time.monotonic() - last_save > _SECONDS_BETWEEN_SAVES)
    finally:
        publish(save=True)
    return [run.results().first(replicates) for run in runs]


class _ScenarioRun:
    """One scenario's replicates during a run, which extends the stored or the held ones."""

    def __init__(self, scenario: Scenario, store: Store | None, held: Replicates) -> None:
        stored = stored_replicates(scenario, store) if store else Replicates({})
        reused = max(stored, held, key=len)
        self.scenario = scenario
        self.experiment = Experiment.from_scenario(scenario)
        self.n_reused = len(reused)
        self._store = None if scenario.is_private else store
        self._n_saved = len(stored)
        self._batches = [reused]

    def add(self, replicate: Replicates) -> None:
        self._batches.append(replicate)

    def results(self) -> Replicates:
        """Return all the replicates so far."""
        if len(self._batches) > 1:
            self._batches = [Replicates.joined(self._batches)]
        return self._batches[0]

    def has_unsaved_results(self) -> bool:
        return len(self.results()) > self._n_saved

    def save(self) -> None:
        """Store the replicates, unless another run of this scenario has got further meanwhile."""
        results = self.results()
        if self._store and len(results) > len(stored_replicates(self.scenario, self._store)):
            self._store.save(self.scenario.key, results.arrays)
        self._n_saved = len(results)


def _run_replicate(
    runs: Sequence[_ScenarioRun], run_jointly: JointRun, index: int
) -> list[tuple[_ScenarioRun, Replicates]]:
    """Return each run that lacks the replicate with this number, and its results for that run."""
    lacking = [run for run in runs if run.n_reused <= index]
    results = run_jointly([run.experiment for run in lacking], index)
    return list(zip(lacking, results, strict=True))
