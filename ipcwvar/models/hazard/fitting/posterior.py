"""The Gaussian variational approximation to the posterior of one cause's coefficients.

For a Poisson likelihood it differs from the posterior mode in one thing: each expected count is
multiplied by exp(v / 2), where v is the posterior variance of that log hazard (Ormerod and Wand,
2012). With many terms for few events, the mode would overstate the hazard.
"""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.models.hazard.fitting.likelihood import Expectation, PoissonLikelihood
from ipcwvar.models.hazard.fitting.priors import Priors
from ipcwvar.models.hazard.predicting.covariance import Covariance
from ipcwvar.progress import advance

_MOST_SETTLING_STEPS = 30
_SETTLED_GAIN = 0.01  # in log posterior, by one step
_SETTLED_VARIANCE = 0.01  # the root mean square of the change in v, over the expected events
_MOST_HALVINGS = 30
_MOST_LEVERAGE = 0.7  # beyond it, one Newton step would overshoot


@dataclass(frozen=True)
class Posterior:
    """A normal distribution of the coefficients, with the priors that were learned for them."""

    coefficients: FloatArray
    covariance: Covariance
    priors: Priors
    baseline_variances: FloatArray  # of each b, were all other coefficients known
    log_hazard_variances: FloatArray  # v, shape (patients, pieces)
    expected_events: FloatArray  # (patients, pieces), times the weights

    def own_influence(self, events: FloatArray, counts: IntArray | None) -> FloatArray:
        """Return how much lower each patient's log hazard would be in a fit without them.

        It is one Newton step, as for a linear model's leave-one-out residuals. ``events`` are
        weighted. Of a row with a count, one patient is left out.
        """
        residuals = events - self.expected_events.sum(axis=1)
        leverages = np.sum(self.log_hazard_variances * self.expected_events, axis=1)
        if counts is not None:
            residuals, leverages = residuals / counts, leverages / counts
        variances = self.log_hazard_variances.mean(axis=1)
        return np.asarray(variances * residuals / (1 - leverages.clip(max=_MOST_LEVERAGE)))


def fit_posterior(
    likelihood: PoissonLikelihood,
    priors: Priors,
    start: FloatArray,
    start_variances: FloatArray,
    learning_steps: range,
    settle: bool = True,
) -> Posterior:
    """Return the posterior, by Newton steps from ``start``.

    After each of the ``learning_steps`` the priors are learned anew. With ``settle``, further steps
    follow until nothing changes.
    """
    n_pieces = len(likelihood.pieces)
    coefficients = start
    variances = start_variances
    expectation = likelihood.expectation(coefficients, variances)
    variance_change = np.inf
    for step_number in range(learning_steps.stop + (_MOST_SETTLING_STEPS if settle else 0)):
        precisions = np.append(np.zeros(n_pieces), priors.precisions)
        covariance = Covariance.of(likelihood.information(expectation), precisions)
        baseline_variances = 1 / expectation.events.sum(axis=0)
        if variance_change > _SETTLED_VARIANCE or step_number == learning_steps.stop:
            change = likelihood.log_hazard_variances(covariance, expectation) - variances
            variance_change = np.sqrt(np.average(change**2, weights=expectation.events))
        else:
            change = None

        gradient = likelihood.score(expectation) - precisions * coefficients
        step = covariance.times(gradient)
        coefficients, expectation = _line_search(
            likelihood, precisions, variances, coefficients, expectation, step
        )
        if change is not None:
            variances, coefficients, expectation = _with_new_variances(
                likelihood, coefficients, expectation, variances, change
            )

        if step_number in learning_steps:
            priors = priors.updated(coefficients, covariance)
        elif step_number >= learning_steps.stop and gradient @ step / 2 < _SETTLED_GAIN:
            break
        advance(1 / learning_steps.stop if step_number < learning_steps.stop else 0)
    return Posterior(
        coefficients, covariance, priors, baseline_variances, variances, expectation.events
    )


def _with_new_variances(
    likelihood: PoissonLikelihood,
    coefficients: FloatArray,
    expectation: Expectation,
    variances: FloatArray,
    change: FloatArray,
) -> tuple[FloatArray, FloatArray, Expectation]:
    """Return v moved towards its new value, with the baseline that keeps the expected events.

    A patient's larger v raises their expected events, which lowers v again. A step of 1 / (1 + v)
    of the way allows for that, and so does not swing.
    """
    step = change / (1 + np.maximum(variances, variances + change))
    moved_events = expectation.events * np.exp(step / 2)
    coefficients = coefficients.copy()
    coefficients[likelihood.parts[0]] -= np.log(
        moved_events.sum(axis=0) / expectation.events.sum(axis=0)
    )
    variances = variances + step
    return variances, coefficients, likelihood.expectation(coefficients, variances)


def _line_search(
    likelihood: PoissonLikelihood,
    precisions: FloatArray,
    variances: FloatArray,
    coefficients: FloatArray,
    expectation: Expectation,
    step: FloatArray,
) -> tuple[FloatArray, Expectation]:
    """Return the coefficients after the step, halved until it does not lower the posterior."""
    rounding = 1e-3 + 1e-6 * expectation.events.sum()
    log_posterior = expectation.log_likelihood - precisions @ coefficients**2 / 2
    for _ in range(_MOST_HALVINGS):
        trial = coefficients + step
        trial_expectation = likelihood.expectation(trial, variances)
        if trial_expectation.log_likelihood - precisions @ trial**2 / 2 >= log_posterior - rounding:
            return trial, trial_expectation
        step = step / 2
    return coefficients, expectation
