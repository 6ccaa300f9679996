"""How often the stated 95% margin of an MRB holds its long-run value, over 200 seeds.

It runs the default setting, for about half an hour, and resumes if stopped.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import WORK, print_table
from ipcwvar.models.catalogue import label_of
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
DEFAULT = Scenario()


def long_run_measures(usual: list[Replicates], lean: list[Replicates]) -> Measures:
    """Return the measures of all seeds together, from equally many replicates of each."""
    further = [
        Replicates({name: values[DEFAULT_REPLICATES:] for name, values in run.arrays.items()})
        for run in lean
    ]
    all_usual = Replicates.joined(usual)
    all_lean = Replicates.joined([all_usual.made_lean(lean[0].methods), *further])
    return measure(all_usual, DEFAULT.truth(), all_lean)


def row(
    label: str, usual: list[Replicates], lean: list[Replicates], long_run: Measures
) -> list[str]:
    """Return the median count of replicates, and each method's coverage % (median margin)."""
    runs = [measure(first, DEFAULT.truth(), more) for first, more in zip(usual, lean, strict=True)]
    cells = [label, f"{np.median(list(map(len, lean))):,.0f}"]
    for method in DEFAULT.methods:
        errors = [run[method]["mrb"].estimate - long_run[method]["mrb"].estimate for run in runs]
        margins = [run[method]["mrb"].margin for run in runs]
        coverage = np.mean(np.abs(errors) <= margins)
        cells.append(f"{100 * coverage:.1f} (±{np.median(margins):.1f})")
    return cells


def main() -> None:
    store = Store(WORK)
    scenarios = [Scenario(seed=seed) for seed in SEEDS]
    usual = [simulate(scenario, DEFAULT_REPLICATES, store) for scenario in scenarios]
    fixed = sharpen(scenarios, usual, Goal(UNREACHABLE_MARGIN, FIXED_COUNT), store)
    long_run = long_run_measures(usual, fixed)
    for method in DEFAULT.methods:
        mrb = long_run[method]["mrb"]
        print(f"Long-run MRB of {label_of(method)}: {mrb.estimate:.1f} ± {mrb.margin:.1f}")

    def rows() -> Iterator[list[str]]:
        yield row("The usual replicates", usual, usual, long_run)
        yield row("A fixed number of lean ones", usual, fixed, long_run)
        for margin in MARGINS:
            stopped = sharpen(scenarios, usual, Goal(margin, spares_poor_methods=True), store)
            yield row(f"Stopped at ±{margin}", usual, stopped, long_run)

    print_table(["Run", "Replicates", *map(label_of, DEFAULT.methods)], rows())


if __name__ == "__main__":
    main()
