"""Each feature on the scales that the smooth hazard's terms are built from."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.models.hazard.terms.fingerprints import fingerprint_order

_N_KNOTS = 33
_LARGEST_Z = 4  # so that one wild value cannot decide a slope
_LEAST_RANK_SD = 0.2


class Scaled(NamedTuple):
    """Some patients' features on three scales, each of shape (patients, features)."""

    z: FloatArray  # standardised and clipped
    rank: FloatArray  # the mid-rank, from 0 to 1
    rank_z: FloatArray  # that rank standardised; for a yes/no feature, z

    def astype(self, dtype: Any) -> "Scaled":
        """Return the same features in another precision."""
        return Scaled(*(scale.astype(dtype) for scale in self))


class _FeatureScale(NamedTuple):
    binary: bool
    centre: float
    spread: float
    knots: FloatArray
    ranks: FloatArray
    rank_spread: float


@dataclass(frozen=True)
class Scales:
    """How each feature is standardised and ranked. Calling it on features returns them `Scaled`."""

    columns: IntArray  # the features in use, in an order that their values decide
    binary: BoolArray
    centre: FloatArray
    spread: FloatArray  # negative for a yes/no feature whose lower value is the rarer
    knots: FloatArray  # (features, knots): rounded quantiles
    ranks: FloatArray  # at the knots
    rank_spread: FloatArray

    @classmethod
    def fit(cls, features: FloatArray) -> "Scales":
        """Return the scales of the observed values of features that all vary."""
        columns = fingerprint_order(features)
        scales = [_scale_of(features[:, column]) for column in columns]
        return cls(
            columns=columns.astype(np.int64),
            binary=np.array([scale.binary for scale in scales], bool),
            centre=np.array([scale.centre for scale in scales]),
            spread=np.array([scale.spread for scale in scales]),
            knots=np.array([scale.knots for scale in scales]).reshape(-1, _N_KNOTS),
            ranks=np.array([scale.ranks for scale in scales]).reshape(-1, _N_KNOTS),
            rank_spread=np.array([scale.rank_spread for scale in scales]),
        )

    def __len__(self) -> int:
        return len(self.columns)

    def __call__(self, features: FloatArray) -> Scaled:
        in_use = features[:, self.columns]
        z = ((in_use - self.centre) / self.spread).clip(-_LARGEST_Z, _LARGEST_Z)
        rank = (z > 0).astype(np.float64)
        for feature in np.flatnonzero(~self.binary):
            rank[:, feature] = np.interp(
                in_use[:, feature], self.knots[feature], self.ranks[feature]
            )
        rank_z = np.where(self.binary, z, (rank - 0.5) / self.rank_spread)
        return Scaled(z, rank, rank_z)


def digits_to_keep(ordered: FloatArray) -> int:
    """Return the decimals that give three digits to the middle 80% of these sorted values.

    Stored quantiles are rounded to them, so that they are not patients' exact values.
    """
    tenth = len(ordered) // 10
    middle_range = ordered[-1 - tenth] - ordered[tenth]
    return 2 - int(np.floor(np.log10(middle_range or ordered[-1] - ordered[0])))


def _scale_of(column: FloatArray) -> _FeatureScale:
    observed = column[~np.isnan(column)]
    ordered = np.sort(observed)
    if ((observed == ordered[0]) | (observed == ordered[-1])).all():
        return _binary_scale(observed, ordered[0], ordered[-1])

    digits = digits_to_keep(ordered)
    rounded = ordered.round(digits)
    knots = rounded[np.linspace(0, len(rounded) - 1, _N_KNOTS).astype(int)]
    n_below = np.searchsorted(rounded, knots)
    n_up_to = np.searchsorted(rounded, knots, "right")
    ranks = (n_below + n_up_to) / 2 / len(rounded)
    rank_spread = max(float(np.interp(ordered, knots, ranks).std()), _LEAST_RANK_SD)
    return _FeatureScale(False, observed.mean(), observed.std(), knots, ranks, rank_spread)


def _binary_scale(observed: FloatArray, low: float, high: float) -> _FeatureScale:
    """Return a scale on which the rarer value lies 2 above the other, however they are coded."""
    high_share = np.mean(observed == high)
    high_is_rarer = high_share < 0.5 or (high_share == 0.5 and observed[0] == low)
    spread = (high - low) / 2 if high_is_rarer else (low - high) / 2
    no_knots = np.zeros(_N_KNOTS)
    return _FeatureScale(True, observed.mean(), spread, no_knots, no_knots, 1.0)
