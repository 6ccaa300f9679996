"""IPCW logistic regression."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.findings import Finding
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.models.cost import Cost
from ipcwvar.models.estimate import logit_method
from ipcwvar.models.jackknifed import GROUPS, JACKKNIVES, JackknifedModel, require_both_labels
from ipcwvar.models.model import Abilities, Fit
from ipcwvar.models.options import Option
from ipcwvar.models.regression.design import DELTA, Regression, fit_design, fit_regression
from ipcwvar.models.regression.logistic_refits import coefficients_without
from ipcwvar.progress import portion
from ipcwvar.survival.newton import logistic_likelihood
from ipcwvar.threads import stream_threads
from ipcwvar.variance.delta import allow_for_estimated_weights, delta_variance, sandwich
from ipcwvar.variance.jackknife import Deletions, JackknifeVariances, jackknife_variances

_PREDICTIONS_AT_ONCE = 500_000
_NAIVE_DELTA = logit_method(
    "Delta method (naive)",
    "The delta method, treating the weights as known.",
    lambda prediction: prediction.delta(adjusted=False),
)
_KNOWN_WEIGHTS = Finding(
    "weights as known", "With Cox weights, the delta method treats the weights as known."
)


@dataclass(frozen=True)
class Logistic(JackknifedModel):
    name = "logistic"
    label = "Logistic regression"
    sources = "Blanche et al., 2023"
    explanation = "Unpenalised logistic regression with the censoring weights."
    methods = {"delta": DELTA, "delta-naive": _NAIVE_DELTA} | JACKKNIVES
    options = (Option("splines", "Splines", "Let each continuous covariate's effect bend."), GROUPS)
    abilities = Abilities(weights=True, competing_events=True)
    quick_refits = 20_000
    splines: bool = False

    @property
    def holds_out(self) -> bool:
        return False

    def replicate_cost(self, n: int, methods: Sequence[str], panel: int) -> Cost:
        fits = self.fits_for(n, methods)
        return Cost(fits, "fits", 0.005 + 2e-8 * fits * n)

    def fit(
        self, training: Training, seed: int, only_for: FloatArray | None = None
    ) -> "LogisticFit":
        require_both_labels(training)
        weights = training.weights
        features = training.features[weights.known]
        design = fit_design(training, features, splines=self.splines)
        matrix = design(features)
        likelihood = logistic_likelihood(matrix, weights.known_labels, weights.raw[weights.known])
        regression = fit_regression(design, likelihood, np.zeros(matrix.shape[1]))
        return LogisticFit(training, regression, self.deletions(training, seed), self.splines)


@dataclass(frozen=True)
class LogisticFit(Fit):
    training: Training
    regression: Regression
    deletions: Deletions
    splines: bool

    @property
    def findings(self) -> tuple[Finding, ...]:
        if self.training.censoring_model == "cox":
            return *self.regression.findings, _KNOWN_WEIGHTS
        return self.regression.findings

    @property
    def settings(self) -> dict[str, object]:
        count = len(self.regression.maximum.parameters)
        return {"Splines": "yes" if self.splines else "no", "Coefficients": count}

    def covariance(self, *, adjusted: bool) -> FloatArray:
        training, maximum = self.training, self.regression.maximum
        matrix = self.regression.design(training.features)
        residuals = training.weights.event_free - expit(matrix @ maximum.parameters)
        scores = matrix * (training.weights.raw * residuals)[:, None]
        if adjusted and training.censoring_model == "kaplan-meier":
            scores = allow_for_estimated_weights(scores, training.outcome, training.tau)
        # Under separation the residuals vanish, so the penalty must count as a source of doubt.
        prior = np.diag(np.sqrt(self.regression.penalty))
        return sandwich(np.vstack([scores, prior]), maximum.information)

    @lazy
    def refitted_coefficients(self) -> FloatArray:
        return coefficients_without(self.training, self.regression, self.deletions)

    def predict(self, features: FloatArray) -> "LogisticPrediction":
        return LogisticPrediction(self, self.regression.design(features))


@dataclass(frozen=True)
class LogisticPrediction:
    fit: LogisticFit
    matrix: FloatArray

    @lazy
    def survival(self) -> FloatArray:
        return np.asarray(expit(self.matrix @ self.fit.regression.maximum.parameters))

    def delta(self, *, adjusted: bool = True) -> FloatArray:
        gradients = self.matrix * (self.survival * (1 - self.survival))[:, None]
        return delta_variance(gradients, self.fit.covariance(adjusted=adjusted))

    @lazy
    def jackknife(self) -> JackknifeVariances:
        with portion(0.7):
            coefficients = self.fit.refitted_coefficients
        runs = blocks(len(coefficients), _PREDICTIONS_AT_ONCE // len(self.matrix))
        with portion(0.3):
            refits = stream_threads(
                lambda run: (run, expit(coefficients[run] @ self.matrix.T)), runs
            )
            return jackknife_variances(self.survival, self.fit.deletions, refits)
