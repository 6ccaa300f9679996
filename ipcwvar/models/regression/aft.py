"""Accelerated failure time (AFT) models: log T = xβ + σε.

They use all of the follow-up and need no weights. The fit is written out here because a simulation
needs thousands; it is tested against lifelines and R.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import expit

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, counted
from ipcwvar.findings import Finding
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.models.model import Abilities, Fit, Model
from ipcwvar.models.regression.design import fit_design
from ipcwvar.models.regression.fitting import DELTA, Regression, fit_regression
from ipcwvar.survival.newton import Likelihood
from ipcwvar.survival.outcome import EVENT
from ipcwvar.survival.units import format_time
from ipcwvar.variance.delta import delta_variance

_LARGEST_EXPONENT = 300  # its exponential can still be squared without overflow


class Derivatives(NamedTuple):
    """A function's value at each standardised log time z, and its two derivatives in z."""

    value: FloatArray
    first: FloatArray
    second: FloatArray


@dataclass(frozen=True)
class Aft(Model):
    """An accelerated failure time model. A subclass gives the distribution of the error ε."""

    methods: ClassVar = {"delta": DELTA}
    abilities = Abilities(any_time=True)
    distribution: ClassVar[str]  # of the times

    @property
    def holds_out(self) -> bool:
        """False: training patients are predicted by the fit to everyone."""
        return False

    @property
    def in_a_paper(self) -> str:
        return f"a {self.distribution} accelerated failure time model"

    @abstractmethod
    def cumulative_hazard(self, z: FloatArray) -> Derivatives:
        """Return the cumulative hazard of the error ε at ``z``."""

    @abstractmethod
    def log_hazard(self, z: FloatArray, cumulative: Derivatives) -> Derivatives:
        """Return the log hazard of the error ε at ``z``, given its cumulative hazard there."""

    def fit(self, training: Training, seed: int, only_for: FloatArray | None = None) -> "AftFit":
        """Return the maximum likelihood fit. It involves no randomness."""
        self.require_suited(training.outcome)
        event = (training.outcome.status == EVENT).astype(np.float64)
        if not event.any():
            raise InputError("An AFT model needs events, and there are none. Check the status.")
        landmark = training.outcome.landmark
        time, time_findings = _positive_times(training.outcome.time - landmark)
        design = fit_design(training, training.features)
        matrix = design(training.features)
        start = np.zeros(matrix.shape[1] + 1)
        start[0] = np.log(time.sum() / event.sum())  # the exponential model
        regression = fit_regression(design, self._likelihood(matrix, np.log(time), event), start)
        findings = time_findings + regression.findings
        return AftFit(self, regression, training.tau, findings, landmark)

    def _likelihood(
        self, matrix: FloatArray, log_time: FloatArray, event: FloatArray
    ) -> Likelihood:
        """Return the log-likelihood as a function of (β, log σ).

        With z = (log t − xβ)/σ, a patient adds event · (log h(z) − log σ) − H(z).
        """
        n_events = event.sum()
        # −∂z/∂(β, log σ) for each patient. Every evaluation reuses this buffer.
        minus_dz = np.empty((len(matrix), matrix.shape[1] + 1), order="F")

        def evaluate(parameters: FloatArray) -> tuple[float, FloatArray, FloatArray]:
            coefficients = parameters[:-1]
            log_scale = parameters[-1]
            scale = np.exp(log_scale)
            z = (log_time - matrix @ coefficients) / scale
            minus_dz[:, :-1] = matrix / scale
            minus_dz[:, -1] = z

            cumulative = self.cumulative_hazard(z)
            log_hazard = self.log_hazard(z, cumulative)
            contributions = event * log_hazard.value - cumulative.value
            first_derivatives = event * log_hazard.first - cumulative.first
            second_derivatives = event * log_hazard.second - cumulative.second

            gradient = -first_derivatives @ minus_dz
            information = -(minus_dz.T * second_derivatives) @ minus_dz
            # z is not linear in log σ: ∂²z/∂θ∂log σ = −∂z/∂θ for every parameter θ.
            information[-1] += gradient
            information[:-1, -1] += gradient[:-1]
            gradient[-1] -= n_events
            return float(contributions.sum() - n_events * log_scale), gradient, information

        return evaluate


def _positive_times(time: FloatArray) -> tuple[FloatArray, tuple[Finding, ...]]:
    """Return the times with any zero made positive, and a finding that says so if one was."""
    n_zeros = int(np.sum(time == 0))
    if not n_zeros:
        return time, ()
    time = np.where(time == 0, time[time > 0].min() / 2, time)
    sentence = (
        "An AFT model takes the logarithm of time, so time zero"
        f" ({counted(n_zeros, 'row')}) counts as {format_time(time.min())}, half the"
        " shortest positive time."
    )
    return time, (Finding("time zero", sentence),)


@dataclass(frozen=True)
class Weibull(Aft):
    """The AFT model with Weibull times: ε has the extreme value distribution."""

    name = "weibull"
    label = "Weibull AFT"
    distribution = "Weibull"
    sources = "Kalbfleisch and Prentice, 2002"
    explanation = "An accelerated failure time model whose hazard only rises or only falls."

    def cumulative_hazard(self, z: FloatArray) -> Derivatives:
        """Return H(z) = exp(z), with its derivatives."""
        exp_z = np.exp(np.minimum(z, _LARGEST_EXPONENT))
        return Derivatives(exp_z, exp_z, exp_z)

    def log_hazard(self, z: FloatArray, cumulative: Derivatives) -> Derivatives:
        """Return log h(z) = z, with its derivatives."""
        return Derivatives(z, np.ones_like(z), np.zeros_like(z))


@dataclass(frozen=True)
class LogLogistic(Aft):
    """The AFT model with log-logistic times: ε has the logistic distribution."""

    name = "loglogistic"
    label = "Log-logistic AFT"
    distribution = "log-logistic"
    sources = "Kalbfleisch and Prentice, 2002"
    explanation = "An accelerated failure time model whose hazard may rise and then fall."

    def cumulative_hazard(self, z: FloatArray) -> Derivatives:
        """Return H(z) = log(1 + exp(z)), with its derivatives."""
        hazard = expit(z)
        return Derivatives(np.logaddexp(0, z), hazard, hazard * (1 - hazard))

    def log_hazard(self, z: FloatArray, cumulative: Derivatives) -> Derivatives:
        """Return log h(z) = z − H(z), with its derivatives."""
        return Derivatives(z - cumulative.value, 1 - cumulative.first, -cumulative.second)


@dataclass(frozen=True)
class AftFit(Fit):
    """A fitted AFT model. The parameters of its regression are (β, log σ)."""

    model: Aft
    regression: Regression
    tau: float
    workarounds: tuple[Finding, ...]
    landmark: float = 0  # from which T counts

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What fitting had to work around: times of zero, collinear columns or separation."""
        return self.workarounds

    @property
    def coefficients(self) -> FloatArray:
        """β, for the columns of the design matrix."""
        return self.regression.maximum.parameters[:-1]

    @property
    def log_scale(self) -> np.floating:
        """The logarithm of the error's scale, log σ."""
        return self.regression.maximum.parameters[-1]

    @property
    def settings(self) -> dict[str, object]:
        """The estimated shape of the time distribution, by its label."""
        return {"Shape (1/σ)": round(float(np.exp(-self.log_scale)), 3)}

    @lazy
    def covariance(self) -> FloatArray:
        """The covariance of (β, log σ): the inverse of the observed information."""
        return np.asarray(np.linalg.inv(self.regression.maximum.information))

    def predict(self, features: FloatArray) -> "AftPrediction":
        """Return the model's prediction for the patients in ``features``."""
        return AftPrediction(self, self.regression.design(features))


@dataclass(frozen=True)
class AftPrediction:
    """What a fitted AFT model predicts for the patients whose design matrix is ``matrix``."""

    fit: AftFit
    matrix: FloatArray

    def survival_at(self, times: FloatArray) -> FloatArray:
        """Return the patients' survival curves, shape (patients, times)."""
        z = self._standardised_log_times(times)
        return np.exp(-self.fit.model.cumulative_hazard(z).value)

    @lazy
    def survival(self) -> FloatArray:
        """Each patient's probability of being event-free at the horizon."""
        return self.survival_at(np.array([self.fit.tau]))[:, 0]

    def delta_variance(self) -> FloatArray:
        """Return the variance of each patient's survival at the horizon, by the delta method."""
        z = self._standardised_log_times(np.array([self.fit.tau]))[:, 0]
        hazard = self.fit.model.cumulative_hazard(z).first
        density = self.survival * hazard
        minus_dz = np.column_stack([self.matrix / np.exp(self.fit.log_scale), z])
        gradients = density[:, None] * minus_dz
        return delta_variance(gradients, self.fit.covariance)

    def _standardised_log_times(self, times: FloatArray) -> FloatArray:
        """Return z = (log t − xβ)/σ, shape (patients, times)."""
        location = self.matrix @ self.fit.coefficients
        log_times = np.log(times - self.fit.landmark)
        return np.asarray((log_times - location[:, None]) / np.exp(self.fit.log_scale))
