"""The time to a margin of ±3 at the default setting, beside a checkout without lean replicates.

Both run as commands, with an empty store. The other checkout is told how many replicates it needs.
The run that comes with the package has further methods, and so is of no help here.
"""

import argparse
import io
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.checkout import HERE
from benchmarks.common import print_machine, print_table

SEEDS = (0, 1, 2, 3)
METHODS = ("ijk-awb-u", "bootstrap-fast")


class Run(NamedTuple):
    seconds: float
    margins: list[float]  # of the MRB, for each of METHODS
    messages: str


def simulate_in(checkout: Path, flags: str) -> Run:
    """Run a checkout's `ipcwvar simulate`, and return how long it took and what it wrote."""
    command = [sys.executable, "-P", "-m", "ipcwvar", "simulate", "--methods", ",".join(METHODS)]
    with tempfile.TemporaryDirectory() as store:
        env = os.environ | {"PYTHONPATH": str(checkout), "IPCWVAR_CACHE_DIR": store}
        started = time.perf_counter()
        output = subprocess.run(
            command + flags.split(), env=env, capture_output=True, text=True, check=True
        )
        seconds = time.perf_counter() - started
    mcse = pd.read_csv(io.StringIO(output.stdout)).set_index(["method", "measure"]).mcse
    return Run(seconds, [1.96 * mcse[method, "mrb"] for method in METHODS], output.stderr)


def rows(other_checkout: Path) -> Iterator[list[object]]:
    for checkout in (HERE, other_checkout):
        simulate_in(checkout, "--replicates 2")  # compiles the kernels
    for seed in SEEDS:
        ours = simulate_in(HERE, f"--seed {seed} --margin 3")
        count = re.search(r"reached with ([\d,]+) replicates", ours.messages)[1]
        theirs = simulate_in(other_checkout, f"--seed {seed} --replicates {count.replace(',', '')}")
        margins = [f"±{margin:.1f}" for margin in ours.margins]
        times = [f"{ours.seconds:.1f}", f"{theirs.seconds:.1f}"]
        yield [seed, count, *margins, *times, f"{ours.seconds / theirs.seconds:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="A checkout of release 1.1.0.")
    other_checkout = parser.parse_args().checkout.resolve()
    print_machine()
    header = ["Seed", "Replicates", "IJK-AWB-U", "Bootstrap", "Seconds", "Its seconds", "Ratio"]
    print_table(header, rows(other_checkout))


if __name__ == "__main__":
    main()
