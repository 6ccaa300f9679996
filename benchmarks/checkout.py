"""Calling the public API of a checkout, this one or a release's, in processes of its own."""

import argparse
import os
import pickle
import subprocess
import sys
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

HERE = Path(__file__).resolve().parent.parent


class Checkout:
    """Runs the functions of `worker.py`. Calls from several threads get a process each."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.name = self.folder.name
        self._idle_workers: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()

    def call(self, function_name: str, *arguments: object) -> Any:
        """Return what that function of the worker returns."""
        try:
            worker = self._idle_workers.get_nowait()
        except Empty:
            worker = self._start_worker()
        pickle.dump((function_name, arguments), worker.stdin)
        worker.stdin.flush()
        answer = pickle.load(worker.stdout)
        self._idle_workers.put(worker)
        return answer

    def _start_worker(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-P", str(HERE / "benchmarks" / "worker.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": str(self.folder)},
        )


def checkouts_from_command_line(description: str | None) -> list[Checkout]:
    """Return this checkout, followed by the one that ``--against`` names, if any."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--against", type=Path, help="A checkout of an earlier release.")
    against = parser.parse_args().against
    checkouts = [Checkout(HERE)]
    if against:
        checkouts.append(Checkout(against))
    return checkouts
