"""The weighted and the naive jackknife (Jahn-Eimermacher, Klein and Grieser, 2025).

The censoring curve is held fixed. Leaving out one patient at a time is the case of groups of one.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Deletions:
    """The groups to leave out. Those of weight zero would change nothing, and are skipped."""

    group: IntArray  # of each row with a positive weight, numbered from 0
    weight: FloatArray  # of each group
    kept_share: float  # (n − 1)/n, or (G − 1)/G for G groups

    def __len__(self) -> int:
        return len(self.weight)


def plan_deletions(
    weights: FloatArray, n_groups: int | None, rng: np.random.Generator
) -> Deletions:
    """Return a random split of the rows into ``n_groups`` groups; into single rows for None.

    ``weights`` are those of all rows, and sum to 1.
    """
    n_rows = len(weights)
    n_groups = min(n_groups or n_rows, n_rows)
    group_of_row = np.arange(n_rows) if n_groups == n_rows else rng.permutation(n_rows) % n_groups
    known = weights > 0
    group = np.unique(group_of_row[known], return_inverse=True)[1]
    group_weight = np.bincount(group, weights[known]).astype(float)
    return Deletions(group, group_weight, kept_share=1 - 1 / n_groups)


class JackknifeVariances(NamedTuple):
    """Two variances of each patient's prediction p, from the predictions p₋ᵢ without group i."""

    weighted: FloatArray  # Σ (1 − wᵢ)(p − p₋ᵢ)²
    naive: FloatArray  # ((n − 1)/n) Σ (p − p₋ᵢ)²


def jackknife_variances(
    survival: FloatArray, deletions: Deletions, refits: Iterable[tuple[slice, FloatArray]]
) -> JackknifeVariances:
    """Return the weighted and the naive jackknife variance of each of the predictions ``survival``.

    ``refits`` gives runs of groups, and the predictions without each: shape (groups, patients).
    """
    weighted = np.zeros(len(survival))
    sum_of_squares = np.zeros(len(survival))
    for groups, predictions in refits:
        squares = (predictions - survival) ** 2
        weighted += (1 - deletions.weight[groups]) @ squares
        sum_of_squares += squares.sum(axis=0)
    return JackknifeVariances(weighted, naive=deletions.kept_share * sum_of_squares)
