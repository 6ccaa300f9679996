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
    """For normalised ``weights`` of all rows; None leaves out single rows."""
    known, count = weights > 0, min(n_groups or len(weights), len(weights))
    labels = np.arange(count) if count == len(weights) else rng.permutation(len(weights)) % count
    group = np.unique(labels[known], return_inverse=True)[1]
    return Deletions(group, np.bincount(group, weights[known]).astype(float), 1 - 1 / count)


class JackknifeVariances(NamedTuple):
    weighted: FloatArray  # Σ (1 − wᵢ)(p − p₋ᵢ)²
    naive: FloatArray  # ((n − 1)/n) Σ (p − p₋ᵢ)²


def jackknife_variances(
    survival: FloatArray, deletions: Deletions, refits: Iterable[tuple[slice, FloatArray]]
) -> JackknifeVariances:
    """``refits`` gives runs of groups, and the predictions without each: (groups, patients)."""
    weighted, plain = np.zeros((2, len(survival)))
    for groups, predictions in refits:
        squares = (predictions - survival) ** 2
        weighted += (1 - deletions.weight[groups]) @ squares
        plain += squares.sum(axis=0)
    return JackknifeVariances(weighted, deletions.kept_share * plain)
