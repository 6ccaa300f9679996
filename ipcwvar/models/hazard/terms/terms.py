"""The columns of the smooth hazard: the constant terms f(x), and the time-varying terms h(x)."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.lazy import lazy
from ipcwvar.models.hazard.terms.scales import Scaled

# The shapes of the terms are part of the saved formats. To tune a term, change its prior SD.
_BEND_FREQUENCIES = np.arange(1, 7)
_RIPPLE_FREQUENCIES = np.arange(7, 21)
# Amplitudes fall with the frequency, so that smooth shapes are the likelier. Their factors give a
# group of cosines a variance of about 1 over the patients.
_BEND_AMPLITUDES = 1.2 / _BEND_FREQUENCIES**1.5
_RIPPLE_AMPLITUDES = 4.5 / _RIPPLE_FREQUENCIES
_STEP_STEEPNESS = 4  # tanh(4 z) is half way up a step at a seventh of an SD

_NO_FEATURES = np.empty((1, 0), np.int64)


class Block(NamedTuple):
    """Terms of one kind, in groups that share a prior variance."""

    kind: str
    columns: FloatArray  # (patients, groups, terms in a group)
    features: IntArray  # (groups, features that a group is about)


def _no_rows(*row_shape: int) -> Callable[[], IntArray]:
    return lambda: np.empty((0, *row_shape), np.int64)


@dataclass(frozen=True)
class Terms:
    """Which features get which terms. Each field lists features by their position in `Scales`."""

    bent: IntArray
    # A dummy, and the covariate whose levels share a variance with it. Other features get a slope.
    levels: IntArray = field(default_factory=_no_rows(2))
    ordered_levels: IntArray = field(default_factory=_no_rows(2))
    rippled: IntArray = field(default_factory=_no_rows())
    pairs: IntArray = field(default_factory=_no_rows(2))
    bent_pairs: IntArray = field(default_factory=_no_rows(2))
    triples: IntArray = field(default_factory=_no_rows(3))
    changing: IntArray = field(default_factory=_no_rows())
    changing_pairs: IntArray = field(default_factory=_no_rows(2))
    # Random Fourier features (Rahimi and Recht, 2007): a phase, then a frequency for each feature.
    waves: FloatArray = field(default_factory=partial(np.empty, (0, 1)))

    def constant_terms(self, x: Scaled) -> Iterator[Block]:
        """Yield the blocks of f(x). Those of single features come first."""
        yield from self._slopes_and_levels(x)
        bends = _cosines(x.rank[:, self.bent], _BEND_FREQUENCIES)
        bends *= _BEND_AMPLITUDES
        yield Block("bend", bends, self.bent[:, None])
        tails = (x.z[:, self.bent, None] ** 2 - 1) / math.sqrt(2)
        yield Block("tail", tails, self.bent[:, None])
        ripples = _cosines(x.rank[:, self.rippled], _RIPPLE_FREQUENCIES)
        ripples *= _RIPPLE_AMPLITUDES
        yield Block("ripple", ripples, self.rippled[:, None])
        yield from self._products(x.rank_z)
        if len(self.waves):
            waves = self.waves.astype(x.rank_z.dtype)
            angles = x.rank_z @ waves[:, 1:].T
            angles += waves[:, 0]
            remainder = np.cos(angles, out=angles)
            remainder *= math.sqrt(2 / len(waves))
            yield Block("remainder", remainder[:, None], _NO_FEATURES)

    def time_varying_terms(self, x: Scaled) -> Iterator[Block]:
        """Yield the blocks of h(x)."""
        yield Block("change", x.rank_z[:, self.changing, None], self.changing[:, None])
        if len(self.changing_pairs):
            first, second = self.changing_pairs.T
            products = x.rank_z[:, first] * x.rank_z[:, second] - (first == second)
            yield Block("bent change", products[:, None], _NO_FEATURES)

    def count(self, n_features: int) -> tuple[int, int]:
        """Return the numbers of constant and of time-varying terms."""
        nobody = Scaled(*np.empty((3, 0, n_features)))
        n_constant = as_matrix(self.constant_terms(nobody)).shape[1]
        n_varying = as_matrix(self.time_varying_terms(nobody)).shape[1]
        return n_constant, n_varying

    def features_with_a_slope(self, n_features: int) -> IntArray:
        """Return the features that are not among the dummies which share a variance."""
        has_slope = np.ones(n_features, bool)
        has_slope[self.levels[:, 0]] = False
        has_slope[self.ordered_levels[:, 0]] = False
        return np.flatnonzero(has_slope)

    @lazy
    def dummies_by_category(self) -> dict[int, tuple[str, IntArray]]:
        """For each category whose dummies share a variance: the kind of term, and the dummies."""
        groups = {}
        for kind, pairs in (("level", self.levels), ("ordered level", self.ordered_levels)):
            dummies, covariates = pairs.T
            for covariate in dict.fromkeys(covariates.tolist()):
                groups[covariate] = (kind, dummies[covariates == covariate])
        return groups

    def _slopes_and_levels(self, x: Scaled) -> Iterator[Block]:
        with_slope = self.features_with_a_slope(x.z.shape[1])
        yield Block("slope", x.z[:, with_slope, None], with_slope[:, None])
        for kind, dummies in self.dummies_by_category.values():
            # A dummy's z steps by 2. Halved, its coefficient is the level's effect.
            yield Block(kind, x.z[:, None, dummies] / 2, dummies[None])

    def _products(self, rank_z: FloatArray) -> Iterator[Block]:
        first, second = self.pairs.T
        yield Block("pair", (rank_z[:, first] * rank_z[:, second])[..., None], self.pairs)
        pairs = rank_z[:, self.bent_pairs]
        yield Block("bent pair", (pairs**2 - 1) * pairs[..., ::-1], self.bent_pairs)
        slopes = rank_z[:, self.triples]
        steps = np.tanh(_STEP_STEEPNESS * slopes)
        for factors in (slopes, steps):
            yield Block("triple", factors.prod(axis=2, keepdims=True), self.triples)


def _cosines(ranks: FloatArray, frequencies: IntArray) -> FloatArray:
    """Return cos(π f rank) by Chebyshev's recurrence, which is several times as quick as np.cos."""
    first = np.cos(np.pi * ranks)
    cosines = [np.ones_like(first), first]
    for _ in range(frequencies[-1] - 1):
        cosines.append(2 * first * cosines[-1] - cosines[-2])
    return np.stack(cosines[frequencies[0] :], axis=-1)


def as_matrix(blocks: Iterable[Block], dtype: Any = np.float64) -> FloatArray:
    """Return the blocks' columns side by side, shape (patients, terms)."""
    matrices = []
    for block in blocks:
        n_patients, n_groups, group_size = block.columns.shape
        matrices.append(block.columns.reshape(n_patients, n_groups * group_size))
    return np.concatenate(matrices, axis=1, dtype=dtype)
