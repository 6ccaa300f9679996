"""A group's Kaplan-Meier curve and RMST, with intervals and a band by perturbation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import require_level
from ipcwvar.seeds import generator
from ipcwvar.survival.influence import curve_influence
from ipcwvar.survival.outcome import EVENT, Outcome
from ipcwvar.variance.bands import ks_band
from ipcwvar.variance.intervals import beta_interval
from ipcwvar.variance.perturbation import perturbed_deviations

_MOST_TIMES = 300
_MOST_INFLUENCE_VALUES = 5_000_000


@dataclass(frozen=True)
class CohortCurve:
    """The result of `ipcwvar.cohort_curve`.

    Attributes
    ----------
    curve : frame with a row for each time
        time, survival, se, the pointwise lower and upper, and band_lower and band_upper.
    summary : frame of shape (2, 4)
        The rows "survival" and "rmst", at the horizon: estimate, se, lower and upper.

    Examples
    --------
    >>> from ipcwvar import cohort_curve
    >>> cohort_curve([[1, 1], [2, 0], [3, 1], [4, 0]], tau=3).curve.survival.tolist()
    [1.0, 0.75, 0.375]
    """

    curve: pd.DataFrame
    summary: pd.DataFrame


def step_times(outcome: Outcome, tau: float) -> FloatArray:
    """0, τ and the event times between them, thinned evenly if there are many."""
    times = np.unique(outcome.time[(outcome.status == EVENT) & (outcome.time <= tau)])
    kinds = len(times) if outcome.entry is None else len(outcome)
    most = int(np.clip(_MOST_INFLUENCE_VALUES // max(kinds, 1), 20, _MOST_TIMES))
    if len(times) > most:
        times = times[np.linspace(0, len(times) - 1, most).astype(int)]
    return np.unique(np.concatenate([[0.0], times, [tau]]))


def estimate_cohort_curve(outcome: Outcome, tau: float, level: float, seed: int) -> CohortCurve:
    tau, tail = outcome.require_horizon(tau), (1 - require_level(level)) / 2
    times = step_times(outcome, tau)
    influence = curve_influence(outcome, times, tau)
    deviations = perturbed_deviations(influence, generator(seed, "perturbation"))
    ceiling = np.append(np.ones(len(times)), tau)
    lower, upper = (influence.estimates + np.quantile(deviations, [tail, 1 - tail], axis=0)).clip(
        0, ceiling
    )
    survival = influence.estimates[:-1]
    band = ks_band(survival, np.zeros(len(times)), deviations[:, :-1], level=level)

    # A curve still at 1, or already at 0, has no influence to perturb, yet it is not certain.
    flat = influence.se < 1e-12
    at_risk = (
        np.append(outcome.at_risk(times), outcome.at_risk(times[-1:])).clip(min=1).astype(float)
    )
    exact = beta_interval(influence.estimates / ceiling, at_risk, level=level)
    lower, upper = (
        np.where(flat, exact.lower * ceiling, lower),
        np.where(flat, exact.upper * ceiling, upper),
    )

    columns = {"estimate": influence.estimates, "se": influence.se, "lower": lower, "upper": upper}
    targets = pd.DataFrame(columns)
    curve = targets[:-1].rename(columns={"estimate": "survival"})
    curve = curve.assign(
        band_lower=np.minimum(band.lower, lower[:-1]), band_upper=np.maximum(band.upper, upper[:-1])
    )
    curve.insert(0, "time", times)
    return CohortCurve(curve, targets[-2:].set_axis(["survival", "rmst"]))
