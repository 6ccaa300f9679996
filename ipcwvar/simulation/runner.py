"""Running a scenario, reusing and extending what the store holds."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing

from ipcwvar.errors import require_count
from ipcwvar.progress import advance, portion
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.measures import measure, unsettled_methods
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.scenario import MOST_REPLICATES, Scenario
from ipcwvar.store import Store
from ipcwvar.threads import stream_threads

_SECONDS_BETWEEN_UPDATES, _SECONDS_BETWEEN_SAVES = 0.2, 3.0
_PUBLISHED_AT_ONCE = 10  # or a paused run would hold back its first figure for a whole round


def stored_replicates(scenario: Scenario, store: Store) -> Replicates:
    found = map(store.load, (scenario.key, *scenario.former_keys))
    return Replicates(next(filter(None, found), {}))


def simulate(
    scenario: Scenario,
    replicates: int,
    store: Store | None = None,
    *,
    done: Replicates | None = None,
    on_update: Callable[[Replicates], None] = lambda _: None,
) -> Replicates:
    """The first ``replicates`` replicates. Finished ones are stored even if the run is stopped.

    ``done`` are replicates that the caller already holds; ``on_update`` sees the results so far.
    """
    held = [done or Replicates({})]
    return simulate_stages([scenario], replicates, store, held, lambda own: on_update(own[0]))[0]


def simulate_stages(
    scenarios: Sequence[Scenario],
    replicates: int,
    store: Store | None,
    done: Sequence[Replicates],
    on_update: Callable[[list[Replicates]], None],
) -> list[Replicates]:
    """As `simulate`, for scenarios that differ only in their rising numbers of trees.

    The largest forest that still lacks a replicate serves the smaller ones too.
    """
    require_count("The number of replicates", replicates, 2, MOST_REPLICATES)
    stored = [stored_replicates(own, store) if store else Replicates({}) for own in scenarios]
    parts = [[max(pair, key=len)] for pair in zip(stored, done, strict=True)]
    starts, saved = [len(own[0]) for own in parts], [len(own) for own in stored]
    experiments = [Experiment.of(own) for own in scenarios]
    last_update, last_save = 0.0, time.monotonic()

    def run(index: int) -> list[tuple[int, Replicates]]:
        lacking = [at for at, start in enumerate(starts) if start <= index]
        if len(lacking) == 1:
            return [(lacking[0], experiments[lacking[0]].replicate(index))]
        sizes = [scenarios[at].model.option_values["trees"] for at in lacking]
        return list(
            zip(lacking, experiments[lacking[-1]].nested_replicates(index, sizes), strict=True)
        )

    def publish(*, save: bool) -> None:
        nonlocal last_update, last_save
        parts[:] = [[Replicates.joined(own)] for own in parts]
        on_update([own[0] for own in parts])
        last_update = time.monotonic()
        for at, (scenario, (results,)) in enumerate(zip(scenarios, parts, strict=True)):
            if store and save and len(results) > saved[at]:
                # Another run of this scenario may have got further meanwhile.
                if len(results) > len(stored_replicates(scenario, store)):
                    store.save(scenario.key, results.arrays)
                saved[at], last_save = len(results), time.monotonic()

    reused = min(min(starts) / replicates, 1)
    results = stream_threads(run, range(min(starts), replicates))
    try:
        publish(save=False)
        advance(reused)
        with portion(1 - reused), closing(results):
            for count, found in enumerate(results, min(starts) + 1):
                for at, result in found:
                    parts[at].append(result)
                is_due = time.monotonic() - last_update > _SECONDS_BETWEEN_UPDATES
                if is_due or count <= _PUBLISHED_AT_ONCE:
                    publish(save=time.monotonic() - last_save > _SECONDS_BETWEEN_SAVES)
    finally:
        publish(save=True)
    return [own[0].first(replicates) for own in parts]


def settle_grades(
    scenario: Scenario,
    done: Replicates,
    budget: int,
    store: Store | None = None,
    on_update: Callable[[Replicates], None] = lambda _: None,
) -> Replicates:
    """Run on, a quarter more at a time, until every grade is settled or there are ``budget``."""
    start, truth = len(done), scenario.truth()
    while len(done) < budget and unsettled_methods(measure(done, truth)):
        target = min(len(done) + max(len(done) // 4, 50), budget)
        with portion((target - len(done)) / (budget - start)):
            done = simulate(scenario, target, store, done=done)
        on_update(done)
    return done
