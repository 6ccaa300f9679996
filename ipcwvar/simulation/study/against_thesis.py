"""A study's numbers beside the thesis's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.models.catalogue import all_methods, label_of
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.simulation.study.atlas import Cell, Study
from ipcwvar.simulation.study.thesis_tables import PUBLISHED, PublishedValue

THESIS_REPLICATES = 1000


@dataclass(frozen=True)
class Comparison:
    """A figure of the thesis, and a study's value for the same setting and measure."""

    published: PublishedValue
    ours: Value
    replicates: int  # behind our value

    @property
    def gap(self) -> float:
        """Our value minus the thesis's, in SEs of that difference, if its noise is like ours."""
        se = self.ours.mcse * np.sqrt(1 + self.replicates / THESIS_REPLICATES)
        if not se > 0:
            return np.nan
        return float((self.ours.estimate - self.published.value) / se)


def compare(study: Study) -> list[Comparison]:
    """Return a comparison for each figure of the thesis whose setting the study has run."""
    comparisons = []
    for published in PUBLISHED:
        cell = study.by_setting.get(published.setting)
        if cell:
            ours = cell.value(published.owner, published.measure)
            comparisons.append(Comparison(published, ours, _replicates_behind(published, cell)))
    return comparisons


def _replicates_behind(published: PublishedValue, cell: Cell) -> int:
    """Return how many of a cell's replicates decide the error of its value for this figure."""
    method = all_methods().get(published.owner)
    is_sharpened = (
        published.measure == "mrb"  # whose error is mostly that of the empirical SD
        or (published.owner, published.measure) == ("trees", "empirical_sd")
        or (method is not None and method.is_cheap)
    )
    return cell.total_replicates if is_sharpened else cell.replicates


def mrb_of_cells(study: Study, methods: Sequence[str]) -> pd.DataFrame:
    """Return the MRBs, with a column for each method and a row for each cell that has them all.

    The index is the cell's censoring proportion.
    """
    columns = {label_of(method): study.estimates(method, "mrb") for method in methods}
    return (
        pd.DataFrame(columns)
        .droplevel(["shape", "n", "trees", "events"])
        .dropna()
        .rename_axis("Censored")
    )
