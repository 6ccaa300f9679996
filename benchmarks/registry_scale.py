"""Intervals for a whole registry: time and peak memory, each job in a process of its own."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor

from benchmarks.common import print_machine, print_table
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.cohort.cohort import read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.examples.synthetic import HORIZON, ROWS, synthetic_registry
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.model import Model
from ipcwvar.simulation.warm_up import compile_kernels
from ipcwvar.tables.reading import read_table
from ipcwvar.threads import core_count

TREES = 8000


def ours(rows: int, choice: Model) -> Callable[[], Analysis]:
    """From the file's bytes to the table of intervals."""
    content = synthetic_registry(rows).to_csv(index=False).encode()
    compile_kernels()
    return lambda: Analysis.of(
        read_cohort(read_table(content), Columns("event", "time")), Settings(HORIZON, choice)
    ).run()


def theirs(rows: int, choice: Model) -> Callable[[], object]:
    from benchmarks.engine_speed import DEEP, forestci_variance, registry_training, sklearn_forest

    training = registry_training(rows)
    return lambda: forestci_variance(
        sklearn_forest(training, TREES, core_count(), DEEP), training, training.features
    )


def measure_job(
    prepare: Callable[..., Callable[[], object]], rows: int, choice: Model
) -> tuple[float, float]:
    work, started = prepare(rows, choice), time.perf_counter()
    work()
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - started, resource.getrusage(
        resource.RUSAGE_SELF
    ).ru_maxrss * unit / 1e9


def table() -> Iterator[list[str]]:
    published, base = BaggedTrees("published", TREES), 0.0
    for label, prepare, rows, choice in (
        ("ipcwvar, published, 8,000 trees of depth 10", ours, ROWS, published),
        ("scikit-learn's forest with forestci, the same trees", theirs, ROWS, published),
        ("ipcwvar, the same trees", ours, 10 * ROWS, published),
        ("ipcwvar, recommended, 5 folds of 4,000 trees", ours, ROWS, BaggedTrees()),
    ):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, gigabytes = pool.submit(measure_job, prepare, rows, choice).result()
        base = base or seconds
        yield [label, f"{rows:,}", f"{seconds:.0f}", f"{seconds / base:.1f}×", f"{gigabytes:.1f}"]


if __name__ == "__main__":
    print_machine()
    print_table(["Analysis", "Rows", "Seconds", "Time against the first", "Peak GB"], table())
