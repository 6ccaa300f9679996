"""Restricted cubic splines, which are straight beyond their outer knots (Harrell, 2015)."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray

_KNOT_QUANTILES = (0.05, 0.35, 0.65, 0.95)
_FEWEST_KNOTS = 3
_DIGITS_OF_THE_RANGE = 3  # knots are rounded, so that the printed equation has them exactly


@dataclass(frozen=True)
class RestrictedCubicSpline:
    """The terms that let one covariate's effect bend: two fewer than there are knots."""

    knots: FloatArray

    @classmethod
    def for_values(cls, values: FloatArray) -> "RestrictedCubicSpline | None":
        """Return the spline with knots at quantiles, or None if too many of those are tied."""
        quantiles = np.quantile(values, _KNOT_QUANTILES)
        digits = _DIGITS_OF_THE_RANGE - int(np.floor(np.log10(np.ptp(quantiles) or 1)))
        knots = np.unique(quantiles.round(digits))
        return cls(knots) if len(knots) >= _FEWEST_KNOTS else None

    @property
    def combinations(self) -> FloatArray:
        """Each term's factor on (x − knot)₊³, shape (knots, terms)."""
        inner = self.knots[:-2]
        last_but_one, last = self.knots[-2:]
        to_straighten = np.array([inner - last, last_but_one - inner]) / (last - last_but_one)
        return np.vstack([np.eye(len(inner)), to_straighten])

    def transform(self, column: FloatArray, /) -> FloatArray:
        """Return the terms of a column of shape (patients, 1)."""
        return np.asarray((column - self.knots).clip(min=0) ** 3 @ self.combinations)
