"""Whether the conclusions of Butt (2024), section 3.2, hold in a study."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.smooth_statistics import Z_95
from ipcwvar.simulation.study.atlas import Study

_SHARE_TO_HOLD = 0.8  # of the comparisons that a claim is about
_SHARE_TO_HOLD_IN_PART = 0.6  # a coin would get a half
_NEARLY_UNBIASED = 10  # percent; the thesis grades up to this as good
_LIGHT_CENSORING = 0.3
_HEAVY_CENSORING = 0.7
_NEARLY_THE_SAME = 0.05  # between two standard errors
_SIMILAR_EVENTS = 0.025  # between two proportions
_MRB = "bias in percent"


@dataclass(frozen=True)
class Claim:
    """A conclusion of the thesis, how often a study bears it out, and the evidence in words."""

    claim: str
    share_agreeing: float
    evidence: str

    @property
    def verdict(self) -> str:
        """Whether the claim holds, holds in part or does not hold, in words."""
        if self.share_agreeing >= _SHARE_TO_HOLD:
            return "Holds"
        return "Holds in part" if self.share_agreeing >= _SHARE_TO_HOLD_IN_PART else "Does not hold"


def judge_claims(study: Study) -> list[Claim]:
    """Return the thesis's conclusions that the study can test, each with its verdict."""
    claims = [*_of_ijk_awb_u(study), *_of_its_rivals(study), *_of_the_models(study)]
    return [claim for claim in claims if claim is not None]


def _of_ijk_awb_u(study: Study) -> Iterator[Claim | None]:
    mrb = study.estimates("ijk-awb-u", "mrb")
    censoring = mrb.index.get_level_values("censoring")
    light = mrb[censoring <= _LIGHT_CENSORING]
    heavy = mrb[censoring >= _HEAVY_CENSORING]
    claim = "IJK-AWB-U is nearly unbiased up to 30% censoring"
    yield _judge(claim, "Within 10%", light.abs() <= _NEARLY_UNBIASED, light, _MRB)
    claim = "IJK-AWB-U is too wide at 70% censoring"
    yield _judge(claim, "Over 10% too wide", heavy > _NEARLY_UNBIASED, heavy, _MRB)

    change = _change(mrb.abs(), "n")
    rule = "Smaller at the largest n than at the smallest"
    yield _judge("Its bias falls with n", rule, change < 0, change, "change in points")
    change = _change(mrb, "shape")
    claim = "It is narrower, against the real spread, if the hazard rises"
    yield _judge(claim, "Lower at the larger k", change < 0, change, "change in points")
    change = _change(mrb, "trees")
    rule = "Wider with the most trees than with the fewest"
    yield _judge("It widens slightly with B", rule, change > 0, change, "change in points")
    ratios = _at_half_of_n(study.estimates("ijk-awb-u", "mean_se"))
    rule = "The mean standard error is within 5% of that with the most trees"
    yield _judge("B = n/2 is enough", rule, abs(ratios - 1) <= _NEARLY_THE_SAME, ratios, "ratio")

    cv = study.estimates("ijk-awb-u", "cv")
    change = _change(cv, "events")
    rule = "Steadier with the most events than with the fewest"
    yield _judge("More events make it steadier", rule, change < 0, change, "change in SD over mean")
    change = _change_with_censoring(cv)
    claim = "More censoring makes it less steady"
    yield _judge(
        claim, "So at a similar share of events", change > 0, change, "change in SD over mean"
    )


def _of_its_rivals(study: Study) -> Iterator[Claim | None]:
    for method in ("ijk-awb", "jab-u"):
        mrb = study.estimates(method, "mrb")
        label = label_of(method)
        yield _judge(f"{label} is too wide", "Over 10% too wide", mrb > _NEARLY_UNBIASED, mrb, _MRB)
        by_trees = (100 + mrb).unstack("trees")
        if by_trees.shape[1] > 1:
            falls = by_trees.diff(axis="columns").max(axis="columns") < 0
            ratios = by_trees.iloc[:, -1] / by_trees.iloc[:, 0]
            name = "ratio of the last width to the first"
            yield _judge(f"{label} narrows with B", "At every step", falls, ratios, name)
    ratios = study.estimates("bootstrap-fast", "cv") / study.estimates("ijk-awb-u", "cv")
    claim = "The bootstrap is steadier than IJK-AWB-U"
    yield _judge(claim, "A lower SD over mean", ratios < 1, ratios, "ratio")


def _of_the_models(study: Study) -> Iterator[Claim | None]:
    spread = study.estimates("trees", "empirical_sd")
    ratios = spread / study.estimates("weibull", "empirical_sd")
    claim = "The trees' predictions vary more than the Weibull model's"
    yield _judge(claim, "A larger SD", ratios > 1, ratios, "ratio")
    ratios = np.exp(_change(np.log(spread), "n"))
    yield _judge("The trees' spread falls with n", "A smaller SD", ratios < 1, ratios, "ratio")
    bias = study.estimates("trees", "bias")
    distance = bias.abs() / spread
    claim = "The truth lies within the trees' spread"
    yield _judge(claim, "Within 1.96 SDs", distance <= Z_95, distance, "distance in SDs")
    claim = "The trees underestimate survival"
    yield _judge(claim, "Too low on average", bias < 0, 100 * bias, "bias in points")


def _change(values: pd.Series, axis: str) -> pd.Series:
    """Return the value at the end of an axis less that at its start, for all other settings."""
    others = [name for name in values.index.names if name != axis]
    along = values.sort_index(level=axis).groupby(others)
    return (along.last() - along.first())[along.count() > 1]


def _change_with_censoring(values: pd.Series) -> pd.Series:
    """Return the changes between cells that have similar events, but more censoring."""
    cells = values.rename("value").reset_index()
    pairs = cells.merge(cells, on=["shape", "n", "trees"], suffixes=("", "_after"))
    is_similar = (pairs.events_after - pairs.events).abs() <= _SIMILAR_EVENTS
    pairs = pairs[is_similar & (pairs.censoring_after > pairs.censoring)]
    return pairs.value_after - pairs.value


def _at_half_of_n(values: pd.Series) -> pd.Series:
    """Return the values at B = n/2 over those with the most trees, where a study has both."""
    by_trees = values.unstack("trees")
    half_of_n = np.ceil(by_trees.index.get_level_values("n") / 2)
    ratios = [
        (by_trees[n_trees] / by_trees.iloc[:, -1])[half_of_n == n_trees]
        for n_trees in by_trees.columns[:-1]
    ]
    return pd.concat(ratios) if ratios else pd.Series(dtype=float)


def _judge(
    claim: str, rule: str, agrees: pd.Series, values: pd.Series, values_name: str
) -> Claim | None:
    """Return the verdict on a claim from its comparisons, or None if none of them has a value."""
    agrees = agrees[values.notna()]
    if agrees.empty:
        return None
    low, median, high = values.quantile([0.1, 0.5, 0.9])
    decimals = 0 if values_name in (_MRB, "change in points") else 2
    evidence = (
        f"{rule} in {agrees.sum()} of {len(agrees)}. Median {values_name} {median:z.{decimals}f};"
        f" tenth to ninetieth percentile {low:z.{decimals}f} to {high:z.{decimals}f}."
    )
    return Claim(claim, float(agrees.mean()), evidence)
