"""`ijk-stable`: an infinitesimal jackknife that is never negative, and an interval that covers."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import erfcx, stdtrit

from ipcwvar.arrays import FloatArray
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.intervals import Interval, beta_interval, normal_quantile
from ipcwvar.variance.projection import squared_projections

# Settled by simulation; see "The recommended preset" in docs/methods.md.
DEGREES_OF_FREEDOM = 30
LARGEST_SHARE_OF_COHORT = 0.2
BIAS_MARGIN = 1.25
_ADDED_EVENTS, _CALIBRATED_NOISE_FACTOR = 0.6, 0.6
LABEL_SETS, TREES_A_SET = 40, 5  # the small forests that measure the bias


@dataclass(frozen=True)
class StableVariance:
    variance: FloatArray
    noise_share: FloatArray  # of the standard error: what more trees would remove or settle
    largest_size: float  # the most patients that one prediction may claim to rest on


def plain_ijk(bag: Bag, votes: Votes) -> FloatArray:
    """Σcᵢ², the costly part of the two estimators below, which may be passed in."""
    return squared_projections(bag.counts, np.ones(len(bag.weights)), votes) / votes.n_trees**2


def ijk_stable(
    bag: Bag, votes: Votes, direct: FloatArray | None = None, *, noise_factor: float = 1
) -> StableVariance:
    """r = Σcᵢ² − v (n/B)(1 − Σw²), moved to its posterior mean on [0, ∞), plus v/B."""
    sum_of_squares = float(np.sum(bag.weights**2))
    mean_noise = votes.variance / votes.n_trees
    direct = plain_ijk(bag, votes) if direct is None else direct
    unbiased = direct - mean_noise * bag.draws * (1 - sum_of_squares)
    noise_sd = noise_factor * np.sqrt(2 * sum_of_squares) * bag.draws * mean_noise
    largest_size = max(LARGEST_SHARE_OF_COHORT / sum_of_squares, 1.0)

    agree = votes.variance <= 0
    noise_sd = np.where(agree, 1.0, noise_sd)
    # φ(u)/Φ(u), written so that it neither overflows nor cancels for a very negative u.
    mills = np.sqrt(2 / np.pi) / erfcx(-unbiased / noise_sd / np.sqrt(2))
    sampling = unbiased + noise_sd * mills
    noise_share = 1 - np.sqrt(sampling / (sampling + noise_sd + mean_noise))
    # Trees that all agree show no spread, yet prove little: fall back on a binomial variance.
    shrunk = (largest_size * votes.mean + 0.5) / (largest_size + 1)
    variance = np.where(agree, shrunk * (1 - shrunk) / largest_size, sampling + mean_noise)
    return StableVariance(variance, np.where(agree, 0.0, noise_share), largest_size)


def ijk_calibrated(bag: Bag, votes: Votes, direct: FloatArray | None = None) -> StableVariance:
    """`ijk_stable`, changed so that the standard error is unbiased rather than its square.

    The variance rests on the few events near the patient, and the root of a small count is too
    low on average. So a fraction of one event's influence is added, as in Anscombe (1948).
    """
    stable = ijk_stable(bag, votes, direct, noise_factor=_CALIBRATED_NOISE_FACTOR)
    binomial = (votes.mean * (1 - votes.mean)).clip(min=1e-9)
    one_event = np.where(votes.variance > 0, (stable.variance / binomial).clip(max=0.5), 0)
    return replace(stable, variance=stable.variance + _ADDED_EVENTS * one_event**2)


def stable_interval(
    survival: FloatArray, spread: StableVariance, bias: FloatArray, *, level: float
) -> Interval:
    """A beta interval, widened because the variance is itself an estimate, that allows for bias."""
    widening = normal_quantile(level) / stdtrit(DEGREES_OF_FREEDOM, 0.5 + level / 2)
    implied = survival * (1 - survival) / spread.variance * widening**2
    size = np.where(implied > 0, implied, np.inf).clip(1, spread.largest_size)
    return allow_for_bias(beta_interval(survival, size, level=level), bias)


def allow_for_bias(interval: Interval, bias: FloatArray) -> Interval:
    """Stretch the side on which the estimated ``bias`` puts the truth."""
    allowance = BIAS_MARGIN * bias
    lower, upper = interval.lower - allowance.clip(min=0), interval.upper - allowance.clip(max=0)
    return Interval(lower.clip(0, 1), upper.clip(0, 1))
