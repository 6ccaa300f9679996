"""IPCW logistic regression."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.lazy import lazy
from ipcwvar.models.design import Regression, fit_design, fit_regression
from ipcwvar.models.logistic_refits import coefficients_without
from ipcwvar.models.model import RefittedModel, require_both_labels
from ipcwvar.models.newton import logistic_likelihood
from ipcwvar.models.training import Training
from ipcwvar.progress import portion
from ipcwvar.threads import stream_threads
from ipcwvar.variance.delta import allow_for_estimated_weights, delta_variance, sandwich
from ipcwvar.variance.jackknife import Deletions, JackknifeVariances, jackknife_variances

_PREDICTIONS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Logistic(RefittedModel):
    name = "logistic"
    splines: bool = False

    @property
    def default_method(self) -> str:
        return "delta"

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
class LogisticFit:
    training: Training
    regression: Regression
    deletions: Deletions
    splines: bool

    @property
    def notes(self) -> tuple[str, ...]:
        known_weights = ("With Cox weights, the delta method treats the weights as known.",)
        return self.regression.notes + known_weights * (self.training.censoring_model == "cox")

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

    def score(self, features: FloatArray) -> "LogisticScores":
        return LogisticScores(self, self.regression.design(features))


@dataclass(frozen=True)
class LogisticScores:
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
