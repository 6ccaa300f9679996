"""What each variance estimator costs: python -m benchmarks.method_cost [--against CHECKOUT]

Also what a user's function adds to a simulation, and a simulation's time beside another checkout's.
"""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.checkout import Checkout, checkouts_from_command_line
from benchmarks.common import best_in_turns, print_machine, print_table
from ipcwvar import simulate
from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.threads import thread_limit

SCENARIO = Scenario(n=1999, model=BaggedTrees("published", 1000))
PATIENT = [[50, 0, 25, 0, 245]]  # given, so that no run is cached
COMMANDS = [
    "simulate --replicates 100",
    "simulate --n 1999 --trees 1000 --replicates 30 --panel 20",
    "simulate --model blend --replicates 20",
]


def method_rows() -> Iterator[list[str]]:
    """Yield the trees and the time of one fit with each method's interval, on one thread."""
    experiment = Experiment.from_scenario(SCENARIO)
    model = experiment.model
    training, _ = experiment.cohort(0)

    def fit_and_estimate(method: str) -> None:
        prediction = model.fit(training, 0).predict(experiment.patients.features)
        model.estimate(prediction, [method], 0.95)

    with thread_limit(1):
        timings = best_in_turns([partial(fit_and_estimate, name) for name in model.methods], 5)
    seconds_by_method = dict(zip(model.methods, timings, strict=True))
    for name, seconds in sorted(seconds_by_method.items(), key=lambda item: item[1]):
        n_trees = model.replicate_cost(SCENARIO.n, [name], 0).count
        ratio = seconds / seconds_by_method["ijk-awb-u"]
        yield [model.methods[name].label, f"{n_trees:,}", f"{seconds:.3f} s", f"{ratio:.1f}"]


def overhead_of_a_function() -> float:
    """Return a run's time with a user's function, less the function's own, over one without."""
    own_seconds = []

    def mine(counts: IntArray, votes: FloatArray, weights: FloatArray) -> FloatArray:
        started = time.perf_counter()
        variance = np.sum((counts.T @ (votes - votes.mean(axis=0))) ** 2, axis=0)
        own_seconds.append(time.perf_counter() - started)
        return np.asarray(variance)

    usual = list(Scenario().methods)
    run = partial(simulate, patients=PATIENT, replicates=50, n_jobs=1, progress=False)
    repeats = 7
    without, with_mine = best_in_turns(
        [partial(run, methods=usual), partial(run, methods=[*usual, mine])], repeats
    )
    return (with_mine - sum(own_seconds) / repeats) / without


def command_row(command: str, checkouts: list[Checkout]) -> list[str]:
    """Return this checkout's time for a command, over the other's."""
    rivals = [partial(checkout.call, "run_uncached", command) for checkout in checkouts]
    ours, theirs = best_in_turns(rivals, 7)
    return [f"`{command}`", f"{ours:.2f} s", f"{ours / theirs:.2f}"]


if __name__ == "__main__":
    checkouts = checkouts_from_command_line(__doc__)
    print_machine()
    print_table(["Method", "Trees", "Time", "Over IJK-AWB-U's"], method_rows())
    print(f"With a user's function, beyond its own time: {overhead_of_a_function():.2f} times.\n")
    if len(checkouts) > 1:
        rows = (command_row(command, checkouts) for command in COMMANDS)
        print_table(["Command", "Time", f"Over {checkouts[1].name}'s"], rows)
