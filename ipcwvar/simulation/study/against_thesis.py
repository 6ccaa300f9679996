"""A study's numbers beside the thesis's, and whether its findings hold in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.models.catalogue import all_methods, label_of
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.simulation.study.atlas import Cell, Study
from ipcwvar.simulation.study.thesis_tables import PUBLISHED, PublishedValue

THESIS_REPLICATES = 1000
_SHARE_THAT_MUST_AGREE = 0.8  # of the cells that a claim is about
_NEARLY_UNBIASED_MRB = 10  # percent; the thesis grades up to this as good
_LIGHT_CENSORING = 0.3
_HEAVY_CENSORING = 0.7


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


@dataclass(frozen=True)
class Claim:
    """A conclusion of the thesis, whether it holds in a study, and the evidence in words."""

    claim: str
    holds: bool
    evidence: str


def judge_claims(study: Study) -> list[Claim]:
    """Return the thesis's conclusions that the study can test, each with its verdict.

    A claim holds if it does in at least four fifths of the cells that it is about.
    """
    claims = [
        _unbiased_under_light_censoring(study),
        _too_high_under_heavy_censoring(study),
        _too_high(study, "ijk-awb"),
        _falls_with_more_trees(study, "ijk-awb"),
        _too_high(study, "jab-u"),
        _falls_with_more_trees(study, "jab-u"),
        _bootstrap_is_steadier(study),
    ]
    return [claim for claim in claims if claim is not None]


def mrb_of_cells(study: Study, methods: Sequence[str]) -> pd.DataFrame:
    """Return the MRBs, with a column for each method and a row for each cell that has them all.

    The index is the cell's censoring proportion.
    """
    columns = {label_of(method): _estimates(study, method, "mrb") for method in methods}
    return pd.DataFrame(columns, pd.Index(_censoring(study), name="Censored")).dropna()


def _estimates(study: Study, method: str, measure: str) -> FloatArray:
    """Return a method's measure in each cell, or NaN where it is missing."""
    return np.array([cell.value(method, measure).estimate for cell in study.cells])


def _censoring(study: Study) -> FloatArray:
    return np.array([cell.setting.censoring for cell in study.cells])


def _unbiased_under_light_censoring(study: Study) -> Claim | None:
    mrb = _estimates(study, "ijk-awb-u", "mrb")[_censoring(study) <= _LIGHT_CENSORING]
    return _judge(
        "IJK-AWB-U is nearly unbiased up to 30% censoring",
        rule="MRB between -10 and 10",
        meets_rule=np.abs(mrb) <= _NEARLY_UNBIASED_MRB,
        values=mrb,
    )


def _too_high_under_heavy_censoring(study: Study) -> Claim | None:
    mrb = _estimates(study, "ijk-awb-u", "mrb")[_censoring(study) >= _HEAVY_CENSORING]
    return _judge(
        "IJK-AWB-U is too high at 70% censoring",
        rule="MRB above 10",
        meets_rule=mrb > _NEARLY_UNBIASED_MRB,
        values=mrb,
    )


def _too_high(study: Study, method: str) -> Claim | None:
    mrb = _estimates(study, method, "mrb")
    return _judge(
        f"{label_of(method)} is too high",
        rule="MRB above 10",
        meets_rule=mrb > _NEARLY_UNBIASED_MRB,
        values=mrb,
    )


def _falls_with_more_trees(study: Study, method: str) -> Claim | None:
    mrb = _estimates(study, method, "mrb")
    n_trees = np.array([cell.setting.trees for cell in study.cells])
    # Shape (forest sizes, scenarios).
    mrb_by_size = np.array([mrb[n_trees == size] for size in np.unique(n_trees)])
    if len(mrb_by_size) < 2:
        return None
    return _judge(
        f"{label_of(method)} falls with B",
        rule="MRB falls at every step",
        meets_rule=np.diff(mrb_by_size, axis=0).max(axis=0) < 0,
        values=(100 + mrb_by_size[-1]) / (100 + mrb_by_size[0]),
        values_name="ratio of the last SE to the first",
        decimals=2,
    )


def _bootstrap_is_steadier(study: Study) -> Claim | None:
    cv_ratio = _estimates(study, "bootstrap-fast", "cv") / _estimates(study, "ijk-awb-u", "cv")
    return _judge(
        "The bootstrap is steadier than IJK-AWB-U",
        rule="A lower CV",
        meets_rule=cv_ratio < 1,
        values=cv_ratio,
        values_name="ratio of CVs",
        decimals=2,
    )


def _judge(
    claim: str,
    *,
    rule: str,
    meets_rule: BoolArray,
    values: FloatArray,
    values_name: str = "MRB",
    decimals: int = 0,
) -> Claim | None:
    """Return the verdict on a claim from its cells, or None if none of them has a value."""
    if not np.isfinite(values).any():
        return None
    low, median, high = np.nanquantile(values, [0.1, 0.5, 0.9])
    evidence = (
        f"{rule} in {meets_rule.sum()} of {len(meets_rule)}. "
        f"Median {values_name} {median:z.{decimals}f}; "
        f"tenth to ninetieth percentile {low:.{decimals}f} to {high:.{decimals}f}."
    )
    return Claim(claim, bool(meets_rule.mean() >= _SHARE_THAT_MUST_AGREE), evidence)
