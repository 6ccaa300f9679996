"""A group's Kaplan-Meier curve and restricted mean survival time (RMST), with their limits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import require_level
from ipcwvar.seeds import generator
from ipcwvar.survival.influence import Influence, curve_influence
from ipcwvar.survival.outcome import EVENT, Outcome
from ipcwvar.variance.bands import ks_band
from ipcwvar.variance.intervals import Interval, beta_interval, normal_quantile, student_quantile
from ipcwvar.variance.perturbation import perturbed_deviations

# How many event times a curve keeps: as many as the memory for its influences allows, within these.
_FEWEST_TIMES = 20
_MOST_TIMES = 300
_MOST_INFLUENCE_VALUES = 5_000_000

_ZERO_SE = 1e-12  # a standard error below this is only rounding error


@dataclass(frozen=True)
class CohortCurve:
    """The result of `ipcwvar.cohort_curve`.

    Attributes
    ----------
    curve : frame with a row for each time
        time, survival, se, the pointwise lower and upper, and band_lower and band_upper.
    summary : frame of shape (2, 4)
        The rows "survival" and "rmst", at the horizon: estimate, se, lower and upper. The
        restricted mean counts from time zero, also after a landmark.

    Examples
    --------
    >>> from ipcwvar import cohort_curve
    >>> cohort_curve([[1, 1], [2, 0], [3, 1], [4, 0]], tau=3).curve.survival.tolist()
    [1.0, 0.75, 0.375]
    """

    curve: pd.DataFrame
    summary: pd.DataFrame


def step_times(outcome: Outcome, tau: float) -> FloatArray:
    """Return the start, ``tau`` and the event times between, thinned evenly if there are many."""
    times = np.unique(outcome.time[(outcome.status == EVENT) & (outcome.time <= tau)])
    # Roughly how many distinct influences there are.
    patients_share_them = outcome.entry is None and outcome.is_simple_sample
    n_kinds = len(times) if patients_share_them else len(outcome)
    n_affordable = _MOST_INFLUENCE_VALUES // max(n_kinds, 1)
    most_times = int(np.clip(n_affordable, _FEWEST_TIMES, _MOST_TIMES))
    if len(times) > most_times:
        times = times[np.linspace(0, len(times) - 1, most_times).astype(int)]
    return np.unique(np.concatenate([[float(outcome.landmark)], times, [tau]]))


def estimate_cohort_curve(outcome: Outcome, tau: float, level: float, seed: int) -> CohortCurve:
    """Return the cohort's curve and RMST up to ``tau``, with limits from perturbation."""
    tau = outcome.require_horizon(tau)
    require_level(level)
    times = step_times(outcome, tau)
    # The targets are the survival at each time and, last, the RMST.
    influence = curve_influence(outcome, times, tau)
    deviations = perturbed_deviations(influence, generator(seed, "perturbation"))
    if outcome.cluster is not None:  # they may be few, and then their spread is itself unsure
        deviations *= student_quantile(level, outcome.n_clusters) / normal_quantile(level)
    lower, upper = _pointwise_limits(outcome, times, influence, deviations, level)
    targets = pd.DataFrame(
        {"estimate": influence.estimates, "se": influence.se, "lower": lower, "upper": upper}
    )

    survival = influence.estimates[:-1]
    band = ks_band(survival, np.zeros(len(times)), deviations[:, :-1], level=level)
    band = band.joined(Interval(lower[:-1], upper[:-1]))
    curve = targets[:-1].rename(columns={"estimate": "survival"})
    curve = curve.assign(band_lower=band.lower, band_upper=band.upper)
    curve.insert(0, "time", times)
    summary = targets[-2:].set_axis(["survival", "rmst"])
    return CohortCurve(curve, summary)


def _pointwise_limits(
    outcome: Outcome, times: FloatArray, influence: Influence, deviations: FloatArray, level: float
) -> Interval:
    """Return the limits of the survival at each of ``times``, then of the RMST to the last."""
    tail = (1 - float(level)) / 2
    largest_possible = np.append(np.ones(len(times)), times[-1])
    quantiles = np.quantile(deviations, [tail, 1 - tail], axis=0)
    lower, upper = (influence.estimates + quantiles).clip(0, largest_possible)

    # A curve still at 1, or already at 0, has no influence to perturb, yet it is not certain.
    has_no_influence = influence.se < _ZERO_SE
    n_at_risk = outcome.at_risk(np.append(times, times[-1])).clip(max=outcome.n_clusters)
    exact = beta_interval(
        influence.estimates / largest_possible, n_at_risk.clip(min=1).astype(float), level=level
    )
    return Interval(
        np.where(has_no_influence, exact.lower * largest_possible, lower),
        np.where(has_no_influence, exact.upper * largest_possible, upper),
    )
