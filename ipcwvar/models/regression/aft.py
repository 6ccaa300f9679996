"""Accelerated failure time models: log T = xβ + σε.

They use all of the follow-up and need no weights. The fit is written out here because a simulation
needs thousands; it is tested against lifelines and R.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import expit

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, counted
from ipcwvar.findings import Finding
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.models.model import Fit, Model
from ipcwvar.models.regression.design import DELTA, Regression, fit_design, fit_regression
from ipcwvar.survival.newton import Likelihood
from ipcwvar.survival.outcome import EVENT
from ipcwvar.survival.units import format_time
from ipcwvar.variance.delta import delta_variance

Derivatives = tuple[FloatArray, FloatArray, FloatArray]
"""A function of z, with its first and second derivatives."""


@dataclass(frozen=True)
class Aft(Model):
    methods: ClassVar = {"delta": DELTA}

    @property
    def holds_out(self) -> bool:
        return False

    @abstractmethod
    def cumulative_hazard(self, z: FloatArray) -> Derivatives:
        """The cumulative hazard of the error ε at ``z``."""

    @abstractmethod
    def log_hazard(self, z: FloatArray, cumulative: Derivatives) -> Derivatives:
        """The log hazard of the error ε at ``z``, given its cumulative hazard there."""

    def fit(self, training: Training, seed: int, only_for: FloatArray | None = None) -> "AftFit":
        time, event = training.outcome.time, (training.outcome.status == EVENT).astype(np.float64)
        self.require_suited(training.outcome)
        if not event.any():
            raise InputError("An AFT model needs events, and there are none. Check the status.")
        findings: tuple[Finding, ...] = ()
        if at_zero := int(np.sum(time == 0)):
            time = np.where(time == 0, time[time > 0].min() / 2, time)
            sentence = (
                "An AFT model takes the logarithm of time, so time zero"
                f" ({counted(at_zero, 'row')}) counts as {format_time(time.min())}, half the"
                " shortest positive time."
            )
            findings = (Finding("time zero", sentence),)
        design = fit_design(training, training.features)
        matrix = design(training.features)
        start = np.zeros(matrix.shape[1] + 1)
        start[0] = np.log(time.sum() / event.sum())  # the exponential model
        regression = fit_regression(design, self._likelihood(matrix, np.log(time), event), start)
        return AftFit(self, regression, training.tau, findings + regression.findings)

    def _likelihood(
        self, matrix: FloatArray, log_time: FloatArray, event: FloatArray
    ) -> Likelihood:
        """The log-likelihood as a function of (β, log σ)."""

        events, fall = event.sum(), np.empty((len(matrix), matrix.shape[1] + 1), order="F")

        def evaluate(parameters: FloatArray) -> tuple[float, FloatArray, FloatArray]:
            scale = np.exp(parameters[-1])
            z = (log_time - matrix @ parameters[:-1]) / scale
            cumulative = self.cumulative_hazard(z)
            value, slope, bend = (
                event * own - accrued
                for own, accrued in zip(self.log_hazard(z, cumulative), cumulative, strict=True)
            )
            fall[:, :-1], fall[:, -1] = matrix / scale, z  # of z, as each parameter rises
            gradient = -slope @ fall
            information = -(fall.T * bend) @ fall
            information[-1] += gradient
            information[:-1, -1] += gradient[:-1]
            gradient[-1] -= events
            return float(value.sum() - events * parameters[-1]), gradient, information

        return evaluate


@dataclass(frozen=True)
class Weibull(Aft):
    name = "weibull"
    label = "Weibull AFT"
    sources = "Kalbfleisch and Prentice, 2002"
    explanation = "An accelerated failure time model whose hazard only rises or only falls."

    def cumulative_hazard(self, z: FloatArray) -> Derivatives:
        grown = np.exp(np.minimum(z, 300))
        return grown, grown, grown

    def log_hazard(self, z: FloatArray, cumulative: Derivatives) -> Derivatives:
        return z, np.ones_like(z), np.zeros_like(z)


@dataclass(frozen=True)
class LogLogistic(Aft):
    name = "loglogistic"
    label = "Log-logistic AFT"
    sources = "Kalbfleisch and Prentice, 2002"
    explanation = "An accelerated failure time model whose hazard may rise and then fall."

    def cumulative_hazard(self, z: FloatArray) -> Derivatives:
        hazard = expit(z)
        return np.logaddexp(0, z), hazard, hazard * (1 - hazard)

    def log_hazard(self, z: FloatArray, cumulative: Derivatives) -> Derivatives:
        return z - cumulative[0], 1 - cumulative[1], -cumulative[2]


@dataclass(frozen=True)
class AftFit(Fit):
    model: Aft
    regression: Regression
    tau: float
    workarounds: tuple[Finding, ...]

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.workarounds

    @property
    def settings(self) -> dict[str, object]:
        return {"Shape (1/σ)": round(float(np.exp(-self.regression.maximum.parameters[-1])), 3)}

    @lazy
    def covariance(self) -> FloatArray:
        return np.asarray(np.linalg.inv(self.regression.maximum.information))

    def predict(self, features: FloatArray) -> "AftPrediction":
        return AftPrediction(self, self.regression.design(features))


@dataclass(frozen=True)
class AftPrediction:
    fit: AftFit
    matrix: FloatArray

    def _standardise(self, times: FloatArray) -> FloatArray:
        parameters = self.fit.regression.maximum.parameters
        location = self.matrix @ parameters[:-1]
        return np.asarray((np.log(times) - location[:, None]) / np.exp(parameters[-1]))

    def survival_at(self, times: FloatArray) -> FloatArray:
        """Shape (patients, times)."""
        return np.exp(-self.fit.model.cumulative_hazard(self._standardise(times))[0])

    @lazy
    def survival(self) -> FloatArray:
        return self.survival_at(np.array([self.fit.tau]))[:, 0]

    def delta(self) -> FloatArray:
        z = self._standardise(np.array([self.fit.tau]))[:, 0]
        density = self.survival * self.fit.model.cumulative_hazard(z)[1]
        scale = np.exp(self.fit.regression.maximum.parameters[-1])
        gradients = density[:, None] * np.column_stack([self.matrix / scale, z])
        return delta_variance(gradients, self.fit.covariance)
