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

_MOST_UNACCOUNTED = 0.05  # the share of a stratum that may be left without a known fate


@dataclass(frozen=True)
class CheckingWeights:
    """Censoring weights from a Kaplan-Meier curve in each stratum, for the checkable patients."""

    checked: IntArray  # rows of the cohort; every array below is for these
    outcome: Outcome
    tau: float
    strata: Sequence[tuple[IntArray, ProductLimit]]  # positions in `checked`, and their estimate

    @classmethod
    def of(
        cls, features: FloatArray, outcome: Outcome, tau: float, pattern: CensoringPattern
    ) -> "CheckingWeights":
        """Return the weights of a cohort. Raise InputError if nobody in it can be checked."""
        beyond_follow_up = pattern.beyond_follow_up(features)
        checkable_strata = []
        for rows in censoring_strata(features, outcome, tau, pattern):
            if beyond_follow_up[rows[0]]:  # a stratum lies wholly on one side of the limits
                continue
            product_limit = ProductLimit(outcome[rows], tau)
            if product_limit.unaccounted < _MOST_UNACCOUNTED:
                checkable_strata.append((rows, product_limit))
        if not checkable_strata:
            raise InputError(
                f"No patient is followed to {time_phrase(tau, outcome.unit)} without an event, so"
                " predictions for then cannot be checked. Choose an earlier horizon."
            )
        checked = np.sort(np.concatenate([rows for rows, _ in checkable_strata]))
        strata = [
            (np.searchsorted(checked, rows), product_limit)
            for rows, product_limit in checkable_strata
        ]
        return cls(checked, outcome[checked], tau, strata)

    @lazy
    def sampling_weights(self) -> FloatArray:
        """The sampling weight of each checked patient, with mean 1."""
        return self.outcome.sampling_weights

    @lazy
    def shares(self) -> FloatArray:
        """The weight of each checked patient. They sum to 1, and a stratum counts by its size."""
        weights = np.empty(len(self.checked))
        for rows, product_limit in self.strata:
            weights[rows] = product_limit.shares * self.sampling_weights[rows].sum()
        return weights / weights.sum()

    @lazy
    def has_event(self) -> BoolArray:
        """Which checked patients had the event by the horizon."""
        return self.outcome.event_by(self.tau)

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size of the weights, 1 / Σw²."""
        return float(1 / np.sum(self.shares**2))

    def influence(self, values: FloatArray) -> FloatArray:
        """Return the derivative of the weighted mean of ``values`` in each patient's frequency."""
        centred = values - self.shares @ values
        influence = np.empty(len(values))
        for rows, product_limit in self.strata:
            weights = self.sampling_weights[rows]
            through_stratum_mean = weights.sum() * product_limit.influence(centred[rows])
            through_stratum_size = weights * (product_limit.shares @ centred[rows])
            influence[rows] = through_stratum_mean + through_stratum_size
        return influence / len(values)
