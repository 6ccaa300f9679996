"""The engine beside that of another checkout, whose folder is the argument.

The two take turns, each in a process of its own, so that a drift in the machine's speed hits both.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import print_machine, print_table
from benchmarks.engine_speed import (
    DEEP,
    DEEP_TREES,
    SHALLOW,
    SHALLOW_TREES,
    bagging_options,
    cohorts,
    time_and_status,
)
from ipcwvar.threads import core_count
from tests.processes import ROOT

PAIRS = 60
# A worker reads a task's number from each line of its input, and prints the seconds that it took.
# It uses the public interface alone, which every release has.
_WORKER = """
import pickle, sys, time
from ipcwvar import IPCWBagging

with open(sys.argv[1], "rb") as file:
    tasks = pickle.load(file)
for line in sys.stdin:
    task = tasks[int(line)]
    started = time.perf_counter()
    model = IPCWBagging(**task["options"]).fit(task["X"], task["y"])
    if task["predict_with"]:
        getattr(model, task["predict_with"])(task["new_patients"])
    print(time.perf_counter() - started, flush=True)
"""
Task = dict[str, Any]
"""What a worker times. A plain dict, which any checkout can unpickle."""


def _tasks() -> list[Task]:
    small, new_patients, large = cohorts()
    tasks = []
    for n_threads in sorted({1, core_count()}):
        for label, training, n_trees, tree_options, predict_with in (
            ("n = 1,999: fit, 858 predictions", small, SHALLOW_TREES, SHALLOW, "predict"),
            ("n = 1,999: fit, 858 intervals", small, SHALLOW_TREES, SHALLOW, "predict_interval"),
            ("n = 15,786: fit", large, DEEP_TREES, DEEP, None),
        ):
            tasks.append(
                {
                    "label": label,
                    "options": bagging_options(training, n_trees, n_threads, tree_options),
                    "X": training.features,
                    "y": time_and_status(training),
                    "predict_with": predict_with,
                    "new_patients": new_patients,
                }
            )
    return tasks


def _start_worker(checkout: Path, task_file: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", _WORKER, task_file],
        env=os.environ | {"PYTHONPATH": str(checkout)},
        cwd=task_file.parent,  # in the project's folder, our package would hide the checkout's
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _time_task(worker: subprocess.Popen[str], task_number: int) -> float:
    print(task_number, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def table_rows(other_checkout: Path) -> Iterator[list[object]]:
    """Yield each task's row: the geometric mean of our time over theirs, and its SE."""
    tasks = _tasks()
    with tempfile.TemporaryDirectory() as folder:
        task_file = Path(folder) / "tasks"
        task_file.write_bytes(pickle.dumps(tasks))
        with (
            _start_worker(ROOT, task_file) as our_worker,
            _start_worker(other_checkout, task_file) as their_worker,
        ):
            for number, task in enumerate(tasks):
                ratios = [
                    _time_task(our_worker, number) / _time_task(their_worker, number)
                    for _ in range(PAIRS + 1)
                ]
                log_ratios = np.log(ratios[1:])  # the first pair loads the kernels
                ratio = np.exp(log_ratios.mean())
                se = log_ratios.std(ddof=1) / np.sqrt(PAIRS)
                yield [task["label"], task["options"]["n_jobs"], f"{ratio:.2f} [{se:.2f}]"]


def main() -> None:
    if len(sys.argv) != 2 or not (Path(sys.argv[1]) / "ipcwvar").is_dir():
        sys.exit("Give the folder of another checkout of ipcwvar.")
    other_checkout = Path(sys.argv[1]).resolve()
    print_machine()
    print_table(["Task", "Threads", "Our time over theirs"], table_rows(other_checkout))


if __name__ == "__main__":
    main()
