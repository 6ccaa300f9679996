"""Each feature on the scales that the smooth hazard's terms are built from."""

import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray

_KNOTS, _REACH_IN_SDS, _LEAST_RANK_SD = 33, 4, 0.2


class Scaled(NamedTuple):
    """Arrays of shape (patients, features)."""

    z: FloatArray  # standardised and clipped
    rank: FloatArray  # the mid-rank, from 0 to 1
    r: FloatArray  # that rank standardised; for a yes/no feature, z


@dataclass(frozen=True)
class Scales:
    columns: IntArray  # the features in use, in an order that their values decide
    binary: BoolArray
    centre: FloatArray
    spread: FloatArray  # negative for a yes/no feature whose lower value is the rarer
    knots: FloatArray  # (features, knots): rounded quantiles
    ranks: FloatArray  # at the knots
    rank_spread: FloatArray

    @classmethod
    def fit(cls, features: FloatArray, columns: IntArray) -> "Scales":
        described = sorted((_describe(features[:, own]), own) for own in columns)
        parts = [np.array([own[at] for own, _ in described]) for at in range(1, 7)]
        binary, centre, spread, knots, ranks, rank_spread = parts
        return cls(
            np.array([own for _, own in described], np.int64),
            binary.astype(bool),
            centre,
            spread,
            knots.reshape(-1, _KNOTS),
            ranks.reshape(-1, _KNOTS),
            rank_spread,
        )

    def __len__(self) -> int:
        return len(self.columns)

    def __call__(self, features: FloatArray) -> Scaled:
        values = features[:, self.columns]
        z = ((values - self.centre) / self.spread).clip(-_REACH_IN_SDS, _REACH_IN_SDS)
        rank = (z > 0).astype(np.float64)
        for own in np.flatnonzero(~self.binary):
            rank[:, own] = np.interp(values[:, own], self.knots[own], self.ranks[own])
        return Scaled(z, rank, np.where(self.binary, z, (rank - 0.5) / self.rank_spread))


def _describe(
    values: FloatArray,
) -> tuple[int, bool, float, float, list[float], list[float], float]:
    """A key to sort by, so that the order of a table's columns changes nothing; then the scales."""
    ordered = np.sort(values)
    low, high, centre = ordered[0], ordered[-1], float(values.mean())
    if ((values == low) | (values == high)).all():
        share = np.mean(values == high)
        is_rare = values == (high if share < 0.5 or (share == 0.5 and values[0] == low) else low)
        spread = (values[is_rare][0] - values[~is_rare][0]) / 2
        return zlib.crc32(is_rare.tobytes()), True, centre, spread, [0] * _KNOTS, [0] * _KNOTS, 1
    quantiles = ordered[np.linspace(0, len(values) - 1, _KNOTS).astype(int)]
    # Rounded, so that a saved model does not hold any patient's exact value.
    digits = 2 - int(np.floor(np.log10(quantiles[-4] - quantiles[3] or high - low)))
    knots, ordered = quantiles.round(digits), ordered.round(digits)
    ranks = (
        (np.searchsorted(ordered, knots) + np.searchsorted(ordered, knots, "right"))
        / 2
        / len(values)
    )
    rank_spread = max(float(np.interp(values, knots, ranks).std()), _LEAST_RANK_SD)
    key = zlib.crc32((values / max(-low, high)).astype(np.float32).tobytes())
    return key, False, centre, float(values.std()), knots.tolist(), ranks.tolist(), rank_spread
