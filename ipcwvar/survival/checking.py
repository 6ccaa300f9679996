"""Weights for checking predictions against what happened, that do not share a model's bias.

Where censoring depends on the covariates they are fitted within strata. Patients in whose stratum
hardly anyone was followed to the horizon cannot be checked, and are left out.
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
from ipcwvar.survival.weights import CensoringCurve

_MOST_UNACCOUNTED = 0.05  # the share of a stratum that may be left without a known fate
_NOTABLE_WEIGHT = 3
_NEARLY_AS_WELL_FOLLOWED = 0.8

_Stratum = tuple[IntArray, ProductLimit]


@dataclass(frozen=True)
class CheckingWeights:
    """Censoring weights from a Kaplan-Meier curve in each stratum, for the checkable patients."""

    checked: IntArray  # rows of the cohort; every array below is for these
    outcome: Outcome
    tau: float
    strata: Sequence[_Stratum]  # positions in `checked`, and their estimate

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
        checkable_strata = _well_followed(checkable_strata, outcome, tau, pattern)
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

    @lazy
    def n_decisive(self) -> float:
        """How many heavy weights decide a measure's variance, by Satterthwaite's rule.

        It is infinite if no patient stands for several others.
        """
        if self.shares.max() * len(self.shares) < _NOTABLE_WEIGHT:
            return np.inf
        return float(np.sum(self.shares**2) ** 2 / np.sum(self.shares**4))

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


def _well_followed(
    strata: list[_Stratum], outcome: Outcome, tau: float, pattern: CensoringPattern
) -> list[_Stratum]:
    """Return the strata whose outcomes do not rest on a remnant, unless that leaves none.

    Where events are reported for longer than survival, any loss before ``tau`` biases a stratum.
    Only the best followed then remain.
    """
    if outcome.entry is not None:  # early on, every stratum has few at risk
        return strata
    supported = [stratum for stratum in strata if stratum[1].unsupported < _MOST_UNACCOUNTED]
    if not supported:
        return strata
    if not pattern.late_reports:
        return supported
    observed = [CensoringCurve(outcome[rows]).before(np.array([tau]))[0] for rows, _ in supported]
    least = _NEARLY_AS_WELL_FOLLOWED * max(observed)
    return [stratum for stratum, share in zip(supported, observed, strict=True) if share >= least]
