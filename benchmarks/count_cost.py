"""What counts cost: 5,000 rows that stand for 500,000 patients, beside those rows alone."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import print_machine, print_table
from ipcwvar.examples.synthetic import HORIZON, synthetic_registry

ROWS = 5000
PATIENTS = 500_000
ROUNDS = 3


def seconds_and_gigabytes(folder: Path, *flags: str) -> tuple[float, float]:
    """Return the time and the peak memory of one `ipcwvar predict`. It needs Linux."""
    roles = ["--time", "time", "--event", "event", "--tau", str(HORIZON), "--out", "out.csv"]
    command = [sys.executable, "-m", "ipcwvar", "predict", "a.csv", *roles, *flags]
    started = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - started, usage.ru_maxrss / 2**20


def main() -> None:
    print_machine()
    counts = 1 + np.random.default_rng(0).multinomial(PATIENTS - ROWS, np.full(ROWS, 1 / ROWS))
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        synthetic_registry(ROWS).assign(n=counts).to_csv(folder / "a.csv", index=False)
        for label, flags in (("Held out", []), ("The fit to everyone", ["--in-sample"])):
            rounds = [
                [
                    seconds_and_gigabytes(folder, *flags, use, "n")
                    for use in ("--count", "--exclude")
                ]
                for _ in range(ROUNDS)
            ]
            counted, alone = np.min(rounds, axis=0)
            cells = [
                f"{one:.2f} ({one / other:.2f}×)" for one, other in zip(counted, alone, strict=True)
            ]
            rows.append([label, *cells])
    print_table(["Predictions", "Seconds", "Peak GB"], rows)


if __name__ == "__main__":
    main()
