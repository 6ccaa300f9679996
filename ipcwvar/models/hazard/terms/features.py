"""From covariate values to the features and rare levels that the smooth hazard is built on.

A number is a feature, and so are the trend of an ordered category, the dummy of a common level, and
the indicator of a covariate that is often missing. A rare level has an effect but no feature.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.inputs.coding import UNSEEN_LEVEL, CovariateKind
from ipcwvar.inputs.encoding import FEWEST_MISSING_FOR_AN_INDICATOR
from ipcwvar.lazy import lazy

# What a feature holds, where it is not the dummy of a level.
VALUE = -1
INDICATOR = -2

_MOST_DUMMIES = 30  # with more levels than this, only the common ones get a dummy
_COMMON_SHARE = 0.1
# The effects of one category's rare levels cost time in proportion to their number, and those of
# further categories in proportion to its cube. Levels past these limits count as new.
_MOST_RARE_LEVELS = 10_000
_MOST_FURTHER_RARE_LEVELS = 2_000


class Levels(NamedTuple):
    """Where some patients stand in the categories."""

    rare: csr_array  # (patients, rare levels): 1 at each level that a patient has
    is_new: BoolArray  # (patients, categories)
    # (patients, categories): the chance that a missing level is a rare one, and else 0
    chance_of_rare: FloatArray


@dataclass(frozen=True)
class FeatureMap:
    """Which covariate and level each feature, and each rare level's effect, stands for."""

    features: IntArray  # (features, 2): a covariate, and a level or VALUE or INDICATOR
    rare_levels: IntArray  # (rare levels, 2): a covariate and a level; the largest category last
    seen_levels: IntArray  # (levels, 2): likewise, for every level that has an effect
    categories: IntArray  # the covariates that are categories
    is_ordered: BoolArray  # for each category
    rare_shares: FloatArray  # for each category: of its patients, those at a rare level

    @classmethod
    def fit(
        cls, values: FloatArray, kinds: Sequence[CovariateKind], covariates: IntArray
    ) -> "FeatureMap":
        """Return the map for training patients with these values, using ``covariates`` alone."""
        features: list[tuple[int, int]] = []
        seen_levels: list[tuple[int, int]] = []
        rare_levels_of: dict[int, IntArray] = {}
        rare_shares = []
        for covariate in covariates.tolist():
            column = values[:, covariate]
            observed = column[~np.isnan(column)]
            if len(observed) and len(column) - len(observed) >= FEWEST_MISSING_FOR_AN_INDICATOR:
                features.append((covariate, INDICATOR))
            if kinds[covariate] == CovariateKind.NUMBER:
                if len(observed) and np.ptp(observed) > 0:
                    features.append((covariate, VALUE))
                continue

            levels, shares = _levels_by_share(observed)
            n_common = _n_common(shares)
            if len(levels) == 2 or (len(levels) > 2 and kinds[covariate] == CovariateKind.ORDERED):
                features.append((covariate, VALUE))
            if len(levels) > 2:
                features.extend((covariate, level) for level in levels[:n_common])
            seen_levels.extend((covariate, level) for level in levels[:n_common])
            rare_levels_of[covariate] = levels[n_common:]
            rare_shares.append(min(shares[n_common:].sum(), 1))

        rare_levels = _within_limits(rare_levels_of)
        return cls(
            features=_as_pairs(features),
            rare_levels=_as_pairs(rare_levels),
            seen_levels=_as_pairs(seen_levels + rare_levels),
            categories=np.array(list(rare_levels_of), np.int64),
            is_ordered=np.array(
                [kinds[covariate] == CovariateKind.ORDERED for covariate in rare_levels_of], bool
            ),
            rare_shares=np.array(rare_shares, np.float64),
        )

    def features_of(self, values: FloatArray, is_missing: BoolArray) -> FloatArray:
        """Return the features, shape (patients, features).

        ``is_missing`` marks the gaps that the values had before any was filled.
        """
        covariates, holds = self.features.T
        features = values[:, covariates]
        is_dummy = holds >= 0
        if is_dummy.any():
            codes = features[:, is_dummy]
            features[:, is_dummy] = np.where(np.isnan(codes), np.nan, codes == holds[is_dummy])
        features[:, holds == INDICATOR] = is_missing[:, covariates[holds == INDICATOR]]
        return features

    def with_unplaced_levels_missing(self, values: FloatArray) -> FloatArray:
        """Return the values, with a gap for each new level that has no place on its scale.

        The scale is an ordered category's trend, or the step between a category's two levels.
        """
        if not len(self.categories):
            return values
        values = values.copy()
        on_a_scale = self.features[self.features[:, 1] == VALUE, 0]
        for covariate, is_ordered in zip(self.categories, self.is_ordered, strict=True):
            if covariate in on_a_scale:
                codes = values[:, covariate]
                is_seen = np.isin(codes, self._seen[covariate])
                is_placed = codes != UNSEEN_LEVEL if is_ordered else is_seen
                codes[~is_placed] = np.nan
        return values

    def levels_of(self, values: FloatArray) -> Levels:
        """Return which rare levels these patients have, and which of their levels are new."""
        codes = values[:, self.categories]
        is_missing = np.isnan(codes)
        is_new = ~is_missing
        for position, covariate in enumerate(self.categories):
            is_new[:, position] &= ~np.isin(codes[:, position], self._seen[covariate])
        return Levels(self._rare_design(values), is_new, is_missing * self.rare_shares)

    @lazy
    def rare_categories(self) -> dict[int, int]:
        """The number of rare levels of each category that has any, in the order of the effects."""
        return dict(Counter(self.rare_levels[:, 0].tolist()))

    @property
    def n_levels_of_largest_category(self) -> int:
        """The number of rare levels of the category that has the most."""
        return list(self.rare_categories.values())[-1] if self.rare_categories else 0

    @property
    def copula_variables(self) -> IntArray:
        """The features from which all others follow, but for the indicators.

        Those on a scale come first, and so get the best balanced of the copula's draws.
        """
        covariates, holds = self.features.T
        on_a_scale = holds == VALUE
        is_free_dummy = (holds >= 0) & ~np.isin(covariates, covariates[on_a_scale])
        return np.vstack([self.features[on_a_scale], self.features[is_free_dummy]])

    @lazy
    def _seen(self) -> dict[int, IntArray]:
        covariates, levels = self.seen_levels.T
        return {covariate: levels[covariates == covariate] for covariate in self.categories}

    def _rare_design(self, values: FloatArray) -> csr_array:
        patients = [np.empty(0, np.int64)]
        columns = [np.empty(0, np.int64)]
        for covariate in self.rare_categories:
            effects = np.flatnonzero(self.rare_levels[:, 0] == covariate)
            levels = self.rare_levels[effects, 1]  # rising
            has_rare_level = np.flatnonzero(np.isin(values[:, covariate], levels))
            patients.append(has_rare_level)
            columns.append(effects[np.searchsorted(levels, values[has_rare_level, covariate])])
        cells = (np.concatenate(patients), np.concatenate(columns))
        shape = (len(values), len(self.rare_levels))
        return csr_array((np.ones(len(cells[0])), cells), shape=shape)


def count_features(column: FloatArray, kind: CovariateKind) -> int:
    """Return about how many features a covariate with these values gets."""
    if kind == CovariateKind.NUMBER:
        return 1
    _, shares = _levels_by_share(column[~np.isnan(column)])
    return 1 if len(shares) <= 2 else max(_n_common(shares), 1)


def _levels_by_share(codes: FloatArray) -> tuple[IntArray, FloatArray]:
    """Return the levels among these codes and their shares, the most common first."""
    levels, counts = np.unique(codes.astype(np.int64), return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return levels[order], counts[order] / max(len(codes), 1)


def _n_common(shares: FloatArray) -> int:
    if len(shares) <= _MOST_DUMMIES:
        return len(shares)
    return int(np.sum(shares >= _COMMON_SHARE))


def _within_limits(rare_levels_of: dict[int, IntArray]) -> list[tuple[int, int]]:
    """Return the rare levels that get an effect, by category, with the largest category last."""
    by_size = sorted(rare_levels_of, key=lambda covariate: len(rare_levels_of[covariate]))
    by_size = [covariate for covariate in by_size if len(rare_levels_of[covariate])]
    pairs: list[tuple[int, int]] = []
    for position, covariate in enumerate(by_size):
        n_further_left = len(by_size) - 1 - position
        if n_further_left:
            limit = (_MOST_FURTHER_RARE_LEVELS - len(pairs)) // n_further_left
        else:
            limit = _MOST_RARE_LEVELS
        pairs.extend((covariate, level) for level in np.sort(rare_levels_of[covariate][:limit]))
    return pairs


def _as_pairs(pairs: list[tuple[int, int]]) -> IntArray:
    return np.array(pairs, np.int64).reshape(-1, 2)
