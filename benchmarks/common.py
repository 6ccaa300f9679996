"""What the benchmarks share: timing, resumable work and Markdown tables."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from ipcwvar.store import Arrays, Store
from ipcwvar.threads import core_count

WORK = Path(os.environ.get("IPCWVAR_BENCHMARK_DIR", Path(__file__).parent / ".work"))


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the shortest time of several runs."""
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        timings.append(time.perf_counter() - started)
    return min(timings)


def best_in_turns(rivals: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """Return each rival's best time. They take turns, so that a drift in speed hits them all."""
    rounds = [[best_seconds(rival, 1) for rival in rivals] for _ in range(repeats)]
    return [min(timings) for timings in zip(*rounds, strict=True)]


def resumable(key: str, compute: Callable[[], Arrays]) -> Arrays:
    """Return what ``compute`` gives, or gave before under this key.

    Results are kept in benchmarks/.work. Delete it after a change to the methods.
    """
    store = Store(WORK)
    arrays = store.load(key)
    if arrays is None:
        arrays = compute()
        store.save(key, arrays)
    return arrays


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(row) + " |")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def print_machine() -> None:
    """Print what the figures were measured on."""
    print(f"{core_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
