"""Running a scenario, reusing and extending what the store holds."""

import time
from collections.abc import Callable
from contextlib import closing

from ipcwvar.errors import require_count
from ipcwvar.progress import advance, portion
from ipcwvar.simulation.experiment import Experiment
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
    require_count("The number of replicates", replicates, 2, MOST_REPLICATES)
    stored = stored_replicates(scenario, store) if store else Replicates({})
    parts = [done if done is not None and len(done) > len(stored) else stored]
    start, saved = len(parts[0]), len(stored)
    last_update, last_save = 0.0, time.monotonic()

    def publish(*, save: bool) -> None:
        nonlocal saved, last_update, last_save
        parts[:] = [Replicates.joined(parts)]
        on_update(parts[0])
        last_update = time.monotonic()
        if store and save and len(parts[0]) > saved:
            # Another run of this scenario may have got further meanwhile.
            if len(parts[0]) > len(stored_replicates(scenario, store)):
                store.save(scenario.key, parts[0].arrays)
            saved, last_save = len(parts[0]), time.monotonic()

    reused = min(start / replicates, 1)
    results = stream_threads(Experiment.of(scenario).replicate, range(start, replicates))
    try:
        publish(save=False)
        advance(reused)
        with portion(1 - reused), closing(results):
            for result in results:
                parts.append(result)
                is_due = time.monotonic() - last_update > _SECONDS_BETWEEN_UPDATES
                if is_due or len(parts[0]) < _PUBLISHED_AT_ONCE:
                    publish(save=time.monotonic() - last_save > _SECONDS_BETWEEN_SAVES)
    finally:
        publish(save=True)
    return parts[0].first(replicates)
