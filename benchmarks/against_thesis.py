"""The shipped atlas beside the thesis's tables. Nothing is simulated here."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from benchmarks.common import print_table
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import MEASURES
from ipcwvar.simulation.study.against_thesis import Comparison, compare, findings, mrb_of_cells
from ipcwvar.simulation.study.atlas import shipped_atlas
from ipcwvar.simulation.study.thesis_tables import TITLES


def print_comparison(comparisons: list[Comparison]) -> None:
    by_trees = len({own.published.setting.trees for own in comparisons}) > 1
    rows: dict[str, dict[str, str]] = defaultdict(dict)
    for own in comparisons:
        theirs, setting = own.published, own.published.setting
        row = f"{setting.shape:g}, {setting.n}, {setting.censoring:g}, {setting.events:g}"
        column = f"{label_of(theirs.owner)}: {MEASURES[theirs.measure]}"
        if by_trees:
            row, column = f"{row}: {label_of(theirs.owner)}", f"B = {setting.trees}"
        form = {"mrb": ".0f", "cv": ".2f"}.get(theirs.measure, ".4f")
        ours = f"{own.ours.estimate:z{form}} ± {own.ours.mcse:{form}}"
        rows[row][column] = f"{theirs.value:{form}} / {ours}"
    header = ["k, n, censored, events", *next(iter(rows.values()))]
    print_table(header, ([name, *cells.values()] for name, cells in rows.items()))


def print_by_censoring(preset: str, methods: Sequence[str]) -> None:
    mrb = mrb_of_cells(shipped_atlas(preset), methods)
    print_table(
        [f"Censored, `{preset}`", *mrb],
        (
            [
                f"{share:.0%}",
                *(f"{own.median():z.0f} ({own.abs().median():.1f})" for _, own in rows.items()),
            ]
            for share, rows in mrb.groupby(level=0)
        ),
    )


def main() -> None:
    atlas = shipped_atlas("published")
    print_table(
        ["Finding", "Holds", "Evidence, over the cells"],
        ([f.claim, "yes" if f.holds else "not throughout", f.evidence] for f in findings(atlas)),
    )
    print_by_censoring("published", ["ijk-awb-u", "ijk-stable"])
    print_by_censoring("recommended", ["ijk-awb-u", "ijk-stable", "ijk-calibrated"])
    comparisons = compare(atlas)
    gaps = np.abs([own.gap for own in comparisons])
    print(f"Of {len(gaps)} values, {sum(gaps < 2)} are within 2 SEs, {sum(gaps < 3)} within 3.\n")
    for table, title in TITLES.items():
        print(f"### Table {table}: {title}\n")
        print_comparison([own for own in comparisons if own.published.table == table])


if __name__ == "__main__":
    main()
