"""Coverage and interval score of the blend, on 33 real-cohort truths and 44 made-up ones.

It takes about 15 minutes for each checkout.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.checkout import Checkout, checkouts_from_command_line
from benchmarks.common import print_machine, print_table
from benchmarks.interval_coverage import Case
from benchmarks.scenarios import (
    THREE_WAY,
    Judgement,
    blend_intervals,
    judge,
    panel_truth,
    real_cases,
    synthetic_cases,
)


def judgements(case: Case, checkouts: list[Checkout]) -> list[Judgement]:
    """Return how good each checkout's intervals are in one scenario."""
    truth = panel_truth(case)
    return [judge(blend_intervals(case, checkout), truth) for checkout in checkouts]


def scenario_rows(cases: list[Case], checkouts: list[Checkout]) -> Iterator[list[object]]:
    """Yield a row for each scenario. A cell has one figure for each checkout."""
    for case in cases:
        by_checkout = judgements(case, checkouts)
        yield [
            f"{case.label} †" if case.seen else case.label,
            case.n,
            " / ".join(judged.coverage_text for judged in by_checkout),
            " / ".join(f"{judged.width:.3f}" for judged in by_checkout),
            " / ".join(f"{judged.rmse:.3f}" for judged in by_checkout),
            " / ".join(f"{judged.score:.3f}" for judged in by_checkout),
        ]


def pooled_row(label: str, cases: list[Case], checkouts: list[Checkout]) -> list[object]:
    """Return the means over some scenarios, and the least coverage."""
    by_case = np.array([judgements(case, checkouts) for case in cases])
    means = [Judgement(*figures) for figures in by_case.mean(axis=0)]
    least = [Judgement(*figures).coverage for figures in by_case.min(axis=0)]
    return [
        label,
        len(cases),
        " / ".join(f"{mean.coverage:.1f}" for mean in means),
        " / ".join(f"{coverage:.1f}" for coverage in least),
        " / ".join(f"{mean.width:.3f}" for mean in means),
        " / ".join(f"{mean.score:.3f}" for mean in means),
    ]


def main() -> None:
    checkouts = checkouts_from_command_line(__doc__)
    print_machine()
    real = real_cases()
    synthetic = [case for cases in synthetic_cases().values() for case in cases]
    for cases in (real, synthetic):
        header = ["Population", "n", "Coverage %", "Width", "RMSE", "Interval score"]
        print_table(header, scenario_rows(cases, checkouts))
    groups = {
        "Real cohorts' covariates": real,
        "Real: not used to settle constants": [case for case in real if not case.seen],
        "Made-up populations": synthetic,
        "Made-up: all but the three-way interaction": [
            case for case in synthetic if case.label != THREE_WAY
        ],
        "Made-up: not used to settle constants": [case for case in synthetic if not case.seen],
    }
    print_table(
        ["Scenarios", "Count", "Mean coverage %", "Least", "Width", "Interval score"],
        (pooled_row(label, cases, checkouts) for label, cases in groups.items()),
    )


if __name__ == "__main__":
    main()
