"""Smooth functions of means over replicates, with their Monte Carlo standard errors.

A statistic carries each replicate's influence on it, so one rule gives every standard error.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray

# The normal quantile of a 95% interval, rounded as in the thesis.
Z_95 = 1.96
# With fewer, the noise of the regression's slopes would undo what the control variates gain.
_REPLICATES_PER_CONTROL = 25


class Value(NamedTuple):
    """A measure's estimate, with its Monte Carlo standard error."""

    estimate: float
    mcse: float = np.nan

    @property
    def margin(self) -> float:
        """How far the long-run value may be from the estimate, with 95% confidence."""
        return Z_95 * self.mcse


@dataclass(frozen=True)
class SmoothStatistic:
    """A smooth function of means, with each replicate's influence on it, up to a constant."""

    estimate: float
    influence: FloatArray

    def value(self, scale: float = 1, shift: float = 0) -> Value:
        """Return ``scale`` times the statistic plus ``shift``, with its Monte Carlo SE."""
        n_replicates = len(self.influence)
        mcse = self.influence.std(ddof=1) / np.sqrt(n_replicates) if n_replicates > 1 else np.nan
        return Value(scale * self.estimate + shift, scale * float(mcse))

    def divided_by(self, denominator: "SmoothStatistic") -> "SmoothStatistic":
        """Return the ratio, which is NaN unless the denominator is positive."""
        if not denominator.estimate > 0:
            return SmoothStatistic(np.nan, self.influence * np.nan)
        ratio = self.estimate / denominator.estimate
        influence = (self.influence - ratio * denominator.influence) / denominator.estimate
        return SmoothStatistic(ratio, influence)

    def square_root(self) -> "SmoothStatistic":
        """Return the square root of the statistic."""
        root = float(np.sqrt(self.estimate))
        return SmoothStatistic(root, self.influence / (2 * root or 1))


def mean_of(values: FloatArray) -> SmoothStatistic:
    """Return the mean of ``values``, a row a replicate, without the rows that are not finite."""
    by_replicate = values.reshape(len(values), -1).mean(axis=1)
    by_replicate = by_replicate[np.isfinite(by_replicate)]
    estimate = float(by_replicate.mean()) if len(by_replicate) else np.nan
    return SmoothStatistic(estimate, by_replicate)


def share_of(flags: BoolArray) -> SmoothStatistic:
    """Return the share of ``flags`` that are set, a row a replicate."""
    return mean_of(flags.astype(np.float64))


def sd_of(values: FloatArray) -> SmoothStatistic:
    """Return the patients' mean SD over the replicates, for shape (replicates, patients)."""
    sd = values.std(axis=0, ddof=1)
    influence = (values - values.mean(axis=0)) ** 2 / np.where(sd > 0, 2 * sd, 1)
    return SmoothStatistic(float(sd.mean()), influence.mean(axis=1))


def mean_with_controls(values: FloatArray, controls: FloatArray) -> SmoothStatistic:
    """Return the mean of a quantity that only the first replicates have, helped by the rest.

    ``values`` has shape (first replicates,), and ``controls`` (all replicates, control variates).
    The values are regressed on the controls, and predicted at the controls' mean over all
    replicates: the regression estimator of two-phase sampling (Cochran, 1977).
    """
    n_first = len(values)
    n_all = len(controls)
    controls = controls[:, : n_first // _REPLICATES_PER_CONTROL]
    design = np.column_stack([np.ones(n_all), controls - controls.mean(axis=0)])
    first_design = design[:n_first]
    inverse = np.linalg.pinv(first_design)
    coefficients = inverse @ values
    predictions = design @ coefficients
    estimate = float(coefficients[0])  # the prediction at the controls' mean

    # A replicate pulls the fit towards itself, so its residual is taken as if it were left out.
    leverage = np.einsum("rc,cr->r", first_design, inverse)
    residuals = (values - predictions[:n_first]) / (1 - leverage).clip(min=1 / n_first)
    share_in_estimate = inverse[0]
    influence = predictions - estimate
    influence[:n_first] += n_all * share_in_estimate * residuals
    return SmoothStatistic(estimate, influence)
