"""The engine beside that of another checkout, whose folder is the argument.

The two take turns, each in a process of its own, so that a drift in the machine's speed hits both.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.common import print_machine, print_table
from benchmarks.engine_speed import DEEP, SHALLOW, cohorts
from ipcwvar.threads import core_count
from tests.processes import ROOT

PAIRS = 60
# It uses the public interface alone, which every release has.
_WORKER = """
import pickle, sys, time
from ipcwvar import IPCWBagging
tasks = pickle.load(open(sys.argv[1], "rb"))
for line in sys.stdin:
    X, y, options, ask, new = tasks[int(line)]
    started = time.perf_counter()
    model = IPCWBagging(**options).fit(X, y)
    ask and getattr(model, ask)(new)
    print(time.perf_counter() - started, flush=True)
"""


def _tasks() -> Iterator[tuple[tuple[str, int], tuple]]:
    small, new, large = cohorts()
    for threads in sorted({1, core_count()}):
        for label, training, trees, shape, ask in (
            ("n = 1,999: fit, 858 predictions", small, 2000, SHALLOW, "predict"),
            ("n = 1,999: fit, 858 intervals", small, 2000, SHALLOW, "predict_interval"),
            ("n = 15,786: fit", large, 1000, DEEP, ""),
        ):
            y = np.column_stack([training.outcome.time, training.outcome.status])
            options = {"tau": training.tau, "preset": "published", "n_estimators": trees}
            options |= {"n_jobs": threads, "shared_feature_draws": False, "random_state": 0}
            yield (label, threads), (training.features, y, options | shape, ask, new)


def _seconds(worker: subprocess.Popen, task: int) -> float:
    print(task, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def rows(other: Path) -> Iterator[list[object]]:
    tasks = dict(_tasks())
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        (file := Path(folder) / "tasks").write_bytes(pickle.dumps(list(tasks.values())))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": folder}
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _WORKER, file],
                    env=os.environ | {"PYTHONPATH": str(checkout)},
                    **pipes,
                )
            )
            for checkout in (ROOT, other)
        ]
        for task, labels in enumerate(tasks):
            times = np.array([[_seconds(own, task) for own in workers] for _ in range(PAIRS + 1)])
            logs = np.log(times[1:, 0] / times[1:, 1])  # the first pair loads the kernels
            error = logs.std(ddof=1) / np.sqrt(PAIRS)
            yield [*labels, f"{np.exp(logs.mean()):.2f} ± {error:.2f}"]


if __name__ == "__main__":
    if len(sys.argv) != 2 or not (Path(sys.argv[1]) / "ipcwvar").is_dir():
        sys.exit("Give the folder of another checkout of ipcwvar.")
    print_machine()
    print_table(["Task", "Threads", "Our time over theirs"], rows(Path(sys.argv[1]).resolve()))
