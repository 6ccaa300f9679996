"""A covariate's values as a few groups of patients, each with a label."""

from itertools import pairwise

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.inputs.encoding import Category, Number

MOST_GROUPS = 6  # beside those of the other values and of the gaps


def split_into_groups(
    covariate: Number | Category, values: FloatArray, n_parts: int
) -> dict[str, BoolArray]:
    """Return who is in each group, by label. ``values`` are the covariate's, as `Coding.VALUES`.

    A number with many values is cut into ``n_parts`` at its quantiles. Gaps make a group too.
    """
    is_missing = np.isnan(values)
    distinct, counts = np.unique(values[~is_missing], return_counts=True)
    if isinstance(covariate, Number) and len(distinct) > MOST_GROUPS:
        groups = _between_quantiles(values, n_parts, second_largest=distinct[-2])
    else:
        commonest = distinct[np.argsort(-counts, kind="stable")[:MOST_GROUPS]]
        groups = {label: values == value for label, value in _labelled(covariate, commonest)}
        groups["(other)"] = ~np.any([is_missing, *groups.values()], axis=0)
    groups["(missing)"] = is_missing
    return {label: members for label, members in groups.items() if members.any()}


def _between_quantiles(
    values: FloatArray, n_parts: int, second_largest: float
) -> dict[str, BoolArray]:
    quantiles = np.nanquantile(values, np.arange(1, n_parts) / n_parts)
    cuts = np.unique(quantiles.clip(max=second_largest))
    groups = {f"up to {cuts[0]:g}": values <= cuts[0]}
    for low, high in pairwise(cuts):
        groups[f"above {low:g}, up to {high:g}"] = (values > low) & (values <= high)
    groups[f"above {cuts[-1]:g}"] = values > cuts[-1]
    return groups


def _labelled(covariate: Number | Category, values: FloatArray) -> list[tuple[str, float]]:
    """Return the values that have a name, each after it, in their natural order."""
    values = np.sort(values)
    if isinstance(covariate, Number):
        return [(f"{value:g}", value) for value in values]
    spellings = zip(covariate.column_of(values), values.tolist(), strict=True)
    named = [(label, value) for label, value in spellings if label in covariate.named_levels]
    return named if covariate.order else sorted(named, key=lambda level: level[0].lower())
