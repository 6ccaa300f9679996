"""The shipped atlas beside the thesis's tables. Nothing is simulated here."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from benchmarks.common import print_table
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import MEASURES
from ipcwvar.simulation.study.against_thesis import Comparison, compare, mrb_of_cells
from ipcwvar.simulation.study.atlas import shipped_atlas
from ipcwvar.simulation.study.claims import judge_claims
from ipcwvar.simulation.study.thesis_tables import TITLES

NUMBER_FORMATS = {"mrb": ".0f", "cv": ".2f"}  # by measure; the others have four decimals


def print_comparison(comparisons: list[Comparison]) -> None:
    """Print one of the thesis's tables, with "its value / ours ± its margin" in each cell."""
    varies_trees = len({comparison.published.setting.trees for comparison in comparisons}) > 1
    cells_by_row: dict[str, dict[str, str]] = defaultdict(dict)
    for comparison in comparisons:
        published = comparison.published
        setting = published.setting
        row = f"{setting.shape:g}, {setting.n}, {setting.censoring:g}, {setting.events:g}"
        if varies_trees:
            row += f": {label_of(published.owner)}"
            column = f"B = {setting.trees}"
        else:
            column = f"{label_of(published.owner)}: {MEASURES[published.measure]}"
        digits = NUMBER_FORMATS.get(published.measure, ".4f")
        ours = f"{comparison.ours.estimate:z{digits}} ± {comparison.ours.margin:{digits}}"
        cells_by_row[row][column] = f"{published.value:{digits}} / {ours}"
    columns = next(iter(cells_by_row.values()))
    rows = [[row, *cells.values()] for row, cells in cells_by_row.items()]
    print_table(["k, n, censored, events", *columns], rows)


def print_by_censoring(preset: str, methods: Sequence[str]) -> None:
    """Print each method's median mean relative bias (MRB) and median |MRB|, by share censored."""
    mrb = mrb_of_cells(shipped_atlas(preset), methods)
    rows = []
    for censored_share, mrb_by_method in mrb.groupby(level=0):
        row = [f"{censored_share:.0%}"]
        for _, biases in mrb_by_method.items():
            row.append(f"{biases.median():z.0f} ({biases.abs().median():.1f})")
        rows.append(row)
    print_table([f"Censored, `{preset}`", *mrb], rows)


def main() -> None:
    atlas = shipped_atlas("published")
    finding_rows = [
        [finding.claim, finding.verdict, finding.evidence] for finding in judge_claims(atlas)
    ]
    print_table(["Finding", "Verdict", "Evidence, over the cells"], finding_rows)
    print_by_censoring("published", ["ijk-awb-u", "ijk-stable"])
    print_by_censoring("recommended", ["ijk-awb-u", "ijk-stable", "ijk-calibrated"])
    comparisons = compare(atlas)
    gaps = np.abs([comparison.gap for comparison in comparisons])
    print(f"Of {len(gaps)} values, {sum(gaps < 2)} are within 2 SEs, {sum(gaps < 3)} within 3.\n")
    for table, title in TITLES.items():
        print(f"## Table {table}: {title}\n")
        print_comparison(
            [comparison for comparison in comparisons if comparison.published.table == table]
        )


if __name__ == "__main__":
    main()
