"""`ijk-stable`: an infinitesimal jackknife that is never negative, and an interval that covers.

The symbols are those of `ipcwvar.variance.ijk`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import erfcx, stdtrit

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.intervals import Interval, beta_interval, normal_quantile
from ipcwvar.variance.projection import squared_projections

# Settled by simulation; see "Deeper trees" in docs/methods.md.
DEGREES_OF_FREEDOM = 30  # of the t quantile that widens the interval
LARGEST_SHARE_OF_COHORT = 0.2  # on which one prediction may claim to rest
BIAS_MARGIN = 1.25  # times the estimated bias, by which the interval is stretched
LABEL_SETS = 40  # small forests that measure the bias
TREES_PER_LABEL_SET = 5
_CALIBRATED_ADDED_EVENTS = 0.6
_CALIBRATED_NOISE_FACTOR = 0.6

_LEAST_BINOMIAL_VARIANCE = 1e-9
_LARGEST_EVENT_INFLUENCE = 0.5  # a prediction rests on at least two patients


@dataclass(frozen=True)
class StableVariance:
    """A positive variance for each patient, with what its interval and its warnings need."""

    variance: FloatArray
    noise_share: FloatArray  # of the standard error: what more trees would remove or settle
    largest_size: float  # the most patients that one prediction may claim to rest on


def plain_ijk(bag: Bag, votes: Votes) -> FloatArray:
    """Return each patient's plain infinitesimal jackknife, Σcᵢ², with no correction."""
    return squared_projections(bag.counts, np.ones(len(bag.weights)), votes) / votes.n_trees**2


def plain_ijk_noise(bag: Bag, votes: Votes) -> FloatArray:
    """Return the Monte Carlo bias of `plain_ijk`, v (n/B)(1 − Σw²)."""
    return votes.variance / votes.n_trees * bag.draws * (1 - float(np.sum(bag.weights**2)))


def positive_mean(estimate: FloatArray, noise_sd: FloatArray) -> FloatArray:
    """Return a variance's posterior mean, given a noisy estimate and a flat prior on [0, ∞)."""
    # φ(u)/Φ(u), written so that it neither overflows nor cancels for a very negative u.
    inverse_mills_ratio = np.sqrt(2 / np.pi) / erfcx(-estimate / noise_sd / np.sqrt(2))
    return np.asarray(estimate + noise_sd * inverse_mills_ratio)


def ijk_from_counts(counts: IntArray, votes: Votes) -> FloatArray:
    """Return the variance of `ijk_stable` for any ensemble, whose weights need not be known.

    The noise in cᵢ² is v Var(Nᵢ)/B, and the counts themselves show Var(Nᵢ). The variance is 0
    where all the votes agree.
    """
    n_trees = votes.n_trees
    direct = squared_projections(counts, np.ones(counts.shape[1]), votes) / n_trees**2
    mean_squares = np.einsum("br,br->r", counts, counts, dtype=np.int64) / n_trees
    count_variances = mean_squares - counts.mean(axis=0) ** 2
    monte_carlo_variance = votes.variance / n_trees
    unbiased = direct - monte_carlo_variance * count_variances.sum()
    noise_sd = monte_carlo_variance * np.sqrt(2 * np.sum(count_variances**2))
    has_noise = noise_sd > 0
    assumed_sd = np.where(has_noise, _CALIBRATED_NOISE_FACTOR * noise_sd, 1.0)
    variance = positive_mean(unbiased, assumed_sd) + monte_carlo_variance
    return np.where(has_noise, variance, monte_carlo_variance)


def ijk_stable(
    bag: Bag, votes: Votes, direct: FloatArray | None = None, *, noise_factor: float = 1
) -> StableVariance:
    """Return an infinitesimal jackknife variance that is always positive.

    The unbiased r = Σcᵢ² − v (n/B)(1 − Σw²) is moved to its posterior mean on [0, ∞), and the
    forest's Monte Carlo variance v/B is added. ``direct`` is the costly `plain_ijk`, if that is
    already known. ``noise_factor`` scales the SD that r is taken to have.
    """
    sum_of_squared_weights = float(np.sum(bag.weights**2))
    monte_carlo_variance = votes.variance / votes.n_trees
    if direct is None:
        direct = plain_ijk(bag, votes)
    unbiased = direct - plain_ijk_noise(bag, votes)
    noise_sd = noise_factor * np.sqrt(2 * sum_of_squared_weights) * bag.draws * monte_carlo_variance

    trees_agree = votes.variance <= 0
    noise_sd = np.where(trees_agree, 1.0, noise_sd)  # any divisor, since these are replaced below
    posterior_mean = positive_mean(unbiased, noise_sd)
    noise_share = 1 - np.sqrt(posterior_mean / (posterior_mean + noise_sd + monte_carlo_variance))

    # Trees that all agree show no spread, yet prove little: fall back on a binomial variance.
    largest_size = max(LARGEST_SHARE_OF_COHORT / sum_of_squared_weights, 1.0)
    shrunk_survival = (largest_size * votes.mean + 0.5) / (largest_size + 1)
    binomial_variance = shrunk_survival * (1 - shrunk_survival) / largest_size
    return StableVariance(
        variance=np.where(trees_agree, binomial_variance, posterior_mean + monte_carlo_variance),
        noise_share=np.where(trees_agree, 0.0, noise_share),
        largest_size=largest_size,
    )


def ijk_calibrated(bag: Bag, votes: Votes, direct: FloatArray | None = None) -> StableVariance:
    """Return `ijk_stable`, changed so that the standard error is unbiased rather than its square.

    The variance rests on the few events near the patient, and the root of a small count is too
    low on average. So a fraction of one event's influence is added, as in Anscombe (1948).
    """
    stable = ijk_stable(bag, votes, direct, noise_factor=_CALIBRATED_NOISE_FACTOR)
    binomial_variance = (votes.mean * (1 - votes.mean)).clip(min=_LEAST_BINOMIAL_VARIANCE)
    # A share of m patients has the variance p(1 − p)/m, and one event moves it by 1/m.
    event_influence = (stable.variance / binomial_variance).clip(max=_LARGEST_EVENT_INFLUENCE)
    event_influence = np.where(votes.variance > 0, event_influence, 0)
    return replace(stable, variance=stable.variance + _CALIBRATED_ADDED_EVENTS * event_influence**2)


def stable_interval(
    survival: FloatArray, spread: StableVariance, bias: FloatArray, *, level: float
) -> Interval:
    """Return a beta interval that allows for ``bias``, and for the variance being an estimate."""
    z_over_t = normal_quantile(level) / stdtrit(DEGREES_OF_FREEDOM, 0.5 + level / 2)
    implied_size = survival * (1 - survival) / spread.variance * z_over_t**2
    size = np.where(implied_size > 0, implied_size, np.inf).clip(1, spread.largest_size)
    return allow_for_bias(beta_interval(survival, size, level=level), bias)


def allow_for_bias(interval: Interval, bias: FloatArray) -> Interval:
    """Return the interval, stretched on the side where the estimated ``bias`` puts the truth."""
    allowance = BIAS_MARGIN * bias
    lower = interval.lower - allowance.clip(min=0)
    upper = interval.upper - allowance.clip(max=0)
    return Interval(lower.clip(0, 1), upper.clip(0, 1))
