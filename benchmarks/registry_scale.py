"""Intervals for a whole registry: time and peak memory, each job in a process of its own."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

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
# The unit of ru_maxrss is a byte on macOS, and a kilobyte on Linux.
_BYTES_IN_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def prepare_analysis(
    n_rows: int, model: Model, make_table: Callable[[int], pd.DataFrame] = synthetic_registry
) -> Callable[[], Analysis]:
    """Prepare a registry, and return the job that takes its CSV's bytes to all the intervals."""
    content = make_table(n_rows).to_csv(index=False).encode()
    compile_kernels()

    def analyse() -> Analysis:
        cohort = read_cohort(read_table(content), Columns("event", "time"))
        return Analysis.of(cohort, Settings(HORIZON, model)).run()

    return analyse


def prepare_forestci(n_rows: int, model: Model) -> Callable[[], object]:
    """Prepare a registry, and return the job that gets its variances from scikit-learn's forest.

    The trees are always like the published preset's, whatever the ``model``.
    """
    # Imported here, so that forestci adds nothing to the memory of our jobs.
    from benchmarks.engine_speed import DEEP, forestci_variance, registry_training, sklearn_forest

    training = registry_training(n_rows)

    def analyse() -> object:
        forest = sklearn_forest(training, TREES, core_count(), DEEP)
        return forestci_variance(forest, training, training.features)

    return analyse


def measure_job(
    prepare: Callable[[int, Model], Callable[[], object]], n_rows: int, model: Model
) -> tuple[float, float]:
    """Return a job's seconds, without its preparation, and this process's peak memory in GB."""
    job = prepare(n_rows, model)
    started = time.perf_counter()
    job()
    seconds = time.perf_counter() - started
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _BYTES_IN_RSS_UNIT
    return seconds, peak_bytes / 1e9


def table_rows() -> Iterator[list[str]]:
    """Yield each analysis's row as soon as it is done."""
    published = BaggedTrees("published", TREES)
    first_seconds = None
    for label, prepare, n_rows, model in (
        ("ipcwvar, published, 8,000 trees of depth 10", prepare_analysis, ROWS, published),
        ("scikit-learn's forest with forestci, the same trees", prepare_forestci, ROWS, published),
        ("ipcwvar, the same trees", prepare_analysis, 10 * ROWS, published),
        ("ipcwvar, recommended, 5 folds of 4,000 trees", prepare_analysis, ROWS, BaggedTrees()),
    ):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, gigabytes = pool.submit(measure_job, prepare, n_rows, model).result()
        if first_seconds is None:
            first_seconds = seconds
        ratio = seconds / first_seconds
        yield [label, f"{n_rows:,}", f"{seconds:.0f}", f"{ratio:.1f}×", f"{gigabytes:.1f}"]


def main() -> None:
    print_machine()
    print_table(["Analysis", "Rows", "Seconds", "Time against the first", "Peak GB"], table_rows())


if __name__ == "__main__":
    main()
