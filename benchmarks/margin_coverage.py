"""How often the stated 95% margin of an MRB holds its long-run value, over 200 seeds.

A coverage over 200 seeds is itself uncertain by 3 points. So further runs are put together from
replicates drawn at random from all seeds. It runs the default setting, for about half an hour, and
resumes if stopped.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from benchmarks.common import WORK, print_table
from ipcwvar.models.catalogue import label_of
from ipcwvar.seeds import generator
from ipcwvar.simulation.measures import Measures, measure
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from ipcwvar.simulation.sharpening import Goal, sharpen
from ipcwvar.store import Store

SEEDS = range(1, 201)
FIXED_COUNT = 2000
UNREACHABLE_MARGIN = 0.1  # so that a run ends at its budget
MARGINS = (10, 5, 3)
RESAMPLED_RUNS = 2500
DEFAULT = Scenario()
LEAN = DEFAULT.made_lean()

Run = tuple[Replicates, Replicates]
"""A run's usual replicates, and its lean ones."""


class Pool:
    """The replicates of all seeds together, equally many of each."""

    def __init__(self, usual: list[Replicates], lean: list[Replicates]) -> None:
        further = [run.chosen(slice(DEFAULT_REPLICATES, None)) for run in lean]
        self.usual = Replicates.joined(usual)
        self.lean = Replicates.joined([self.usual.made_lean(LEAN.methods), *further])
        self.long_run = measure(self.usual, DEFAULT.truth(), self.lean)

    def resampled_run(self, number: int, goal: Goal | None) -> Run:
        """Return a run of replicates that are drawn from the pool until any ``goal`` is met."""
        rng = generator(number, "resampled run")
        usual = self.usual.chosen(rng.integers(len(self.usual), size=DEFAULT_REPLICATES))
        lean = usual.made_lean(LEAN.methods)
        while goal and (n_further := goal.next_count(LEAN, lean) - len(lean)):
            further = self.lean.chosen(rng.integers(len(self.lean), size=n_further))
            lean = Replicates.joined([lean, further])
        return usual, lean


def row(label: str, runs: Iterable[Run], long_run: Measures) -> list[str]:
    """Return the median count of replicates, and each method's coverage % (median margin)."""
    counts = []
    measures_by_run = []
    for usual, lean in runs:
        counts.append(len(lean))
        measures_by_run.append(measure(usual, DEFAULT.truth(), lean))
    cells = [label, f"{np.median(counts):,.0f}"]
    for method in DEFAULT.methods:
        mrbs = [measures[method]["mrb"] for measures in measures_by_run]
        errors = [mrb.estimate - long_run[method]["mrb"].estimate for mrb in mrbs]
        margins = [mrb.margin for mrb in mrbs]
        coverage = np.mean(np.abs(errors) <= margins)
        cells.append(f"{100 * coverage:.1f} (±{np.median(margins):.1f})")
    return cells


def main() -> None:
    store = Store(WORK)
    scenarios = [Scenario(seed=seed) for seed in SEEDS]
    usual = [simulate(scenario, DEFAULT_REPLICATES, store) for scenario in scenarios]
    fixed = sharpen(scenarios, usual, Goal(UNREACHABLE_MARGIN, FIXED_COUNT), store)
    pool = Pool(usual, fixed)
    for method in DEFAULT.methods:
        mrb = pool.long_run[method]["mrb"]
        print(f"Long-run MRB of {label_of(method)}: {mrb.estimate:.1f} ± {mrb.margin:.1f}")
    goals = {f"Stopped at ±{margin}": Goal(margin, spares_poor_methods=True) for margin in MARGINS}

    def rows_of_seeds() -> Iterator[list[str]]:
        yield row("Not sharpened", zip(usual, usual, strict=True), pool.long_run)
        yield row("A fixed number", zip(usual, fixed, strict=True), pool.long_run)
        for label, goal in goals.items():
            stopped = sharpen(scenarios, usual, goal, store)
            yield row(label, zip(usual, stopped, strict=True), pool.long_run)

    def resampled_rows() -> Iterator[list[str]]:
        for label, goal in {"Not sharpened": None, **goals}.items():
            runs = (pool.resampled_run(number, goal) for number in range(RESAMPLED_RUNS))
            yield row(label, runs, pool.long_run)

    columns = ["Replicates", *map(label_of, DEFAULT.methods)]
    print_table([f"{len(SEEDS)} seeds", *columns], rows_of_seeds())
    print_table([f"{RESAMPLED_RUNS:,} resampled runs", *columns], resampled_rows())


if __name__ == "__main__":
    main()
