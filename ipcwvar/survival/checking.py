"""Weights for checking predictions against what happened, that do not share a model's bias.

Where censoring depends on the covariates they are fitted within strata. Patients in whose stratum
nobody was followed to the horizon cannot be checked, and are left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError
from ipcwvar.lazy import lazy
from ipcwvar.survival.censoring_pattern import CensoringPattern, censoring_strata
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.product_limit import ProductLimit
from ipcwvar.survival.units import time_phrase

_NEGLIGIBLE = 0.05  # of a stratum, left without a known fate


@dataclass(frozen=True)
class CheckingWeights:
    checked: IntArray  # rows of the cohort; every array below is for these
    outcome: Outcome
    tau: float
    strata: Sequence[tuple[IntArray, ProductLimit]]

    @classmethod
    def of(
        cls, features: FloatArray, outcome: Outcome, tau: float, pattern: CensoringPattern
    ) -> "CheckingWeights":
        beyond = pattern.beyond_follow_up(features)
        groups = [
            rows
            for rows in censoring_strata(features, outcome, tau, pattern)
            if not beyond[rows[0]]
        ]
        fits = [(rows, ProductLimit(outcome[rows], tau)) for rows in groups]
        if not (fits := [(rows, fit) for rows, fit in fits if fit.unaccounted < _NEGLIGIBLE]):
            raise InputError(
                f"No patient is followed to {time_phrase(tau, outcome.unit)} without an event, so"
                " predictions for then cannot be checked. Choose an earlier horizon."
            )
        checked = np.sort(np.concatenate([rows for rows, _ in fits]))
        strata = [(np.searchsorted(checked, rows), fit) for rows, fit in fits]
        return cls(checked, outcome[checked], tau, strata)

    @lazy
    def shares(self) -> FloatArray:
        """They sum to 1."""
        shares = np.empty(len(self.checked))
        for rows, fit in self.strata:
            shares[rows] = fit.shares * len(rows)
        return shares / shares.sum()

    @lazy
    def has_event(self) -> BoolArray:
        return self.outcome.event_by(self.tau)

    @property
    def effective_size(self) -> float:
        return float(1 / np.sum(self.shares**2))

    def influence(self, values: FloatArray) -> FloatArray:
        """The slope of the weighted mean of ``values`` in each patient's frequency."""
        centred, slopes = values - self.shares @ values, np.empty(len(values))
        for rows, fit in self.strata:
            slopes[rows] = len(rows) * fit.influence(centred[rows]) + fit.shares @ centred[rows]
        return slopes / len(values)
