"""The fitted hazard of one cause."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.models.hazard.fitting.likelihood import LARGEST_LOG_HAZARD
from ipcwvar.models.hazard.predicting.covariance import Covariance
from ipcwvar.models.hazard.terms.scales import Scaled
from ipcwvar.models.hazard.terms.terms import Terms, as_matrix

_NOTICEABLE_SLOPE = 0.025  # for a yes/no feature, it moves no probability by two points


class Hazards(NamedTuple):
    """Some patients' hazards of one cause, and the terms that they were computed from."""

    rates: FloatArray  # (patients, pieces)
    constant_terms: FloatArray  # not centred
    time_varying_terms: FloatArray


@dataclass(frozen=True)
class CauseHazard:
    """log hazard = b_k + f(x) + g_k h(x) + u, with the posterior of its coefficients."""

    terms: Terms
    centre: FloatArray  # the mean of f's terms over the training patients
    event_progress: FloatArray  # g, for each piece
    coefficients: FloatArray  # b, then those of f and of h, then the rare levels' effects u
    covariance: Covariance
    baseline_variances: FloatArray  # of each b, were all other coefficients known
    level_variances: FloatArray  # for each category: that of a new level's effect

    def hazards(self, x: Scaled, rare_levels: csr_array | None = None) -> Hazards:
        """Return the hazards at the posterior mean of the coefficients."""
        precision = x.z.dtype
        constant_terms = as_matrix(self.terms.constant_terms(x), precision)
        time_varying_terms = as_matrix(self.terms.time_varying_terms(x))
        sizes = [len(self.event_progress), len(self.centre), time_varying_terms.shape[1]]
        b, f, h, u = np.split(self.coefficients, np.cumsum(sizes))
        constant_effect = constant_terms @ f.astype(precision) - self.centre @ f
        if rare_levels is not None and len(u):
            constant_effect += rare_levels @ u
        changing_effect = np.outer(time_varying_terms @ h, self.event_progress)
        log_rates = b + constant_effect[:, None] + changing_effect
        rates = np.exp(log_rates.clip(-LARGEST_LOG_HAZARD, LARGEST_LOG_HAZARD))
        return Hazards(rates, constant_terms, time_varying_terms)

    def may_matter(self, n_features: int) -> BoolArray:
        """Return which features have a slope worth noticing, or a part in further terms."""
        with_slope = self.terms.features_with_a_slope(n_features)
        slopes = self.coefficients[len(self.event_progress) :][: len(with_slope)]
        may_matter = np.asarray(self.terms.waves[:, 1:].any(axis=0))
        may_matter[with_slope] |= np.abs(slopes) > _NOTICEABLE_SLOPE
        return np.asarray(may_matter)

    def gradients(self, hazards: Hazards, slopes: FloatArray) -> FloatArray:
        """Return each patient's gradient in b, f and h, summed over the draws of their gaps.

        ``slopes`` are those in each log hazard, with shape (draws, patients, pieces).
        """
        n_draws, n_patients, _ = slopes.shape

        def weighted_sum(weights: FloatArray, terms: FloatArray) -> FloatArray:
            by_draw = terms.reshape(n_draws, n_patients, terms.shape[1])
            return np.asarray(
                np.einsum("dp,dpt->pt", weights.astype(terms.dtype), by_draw), np.float64
            )

        constant_slopes = slopes.sum(axis=2)
        of_constant = weighted_sum(constant_slopes, hazards.constant_terms)
        of_constant -= np.outer(constant_slopes.sum(axis=0), self.centre)
        of_varying = weighted_sum(slopes @ self.event_progress, hazards.time_varying_terms)
        return np.hstack([slopes.sum(axis=0), of_constant, of_varying])
