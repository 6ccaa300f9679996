"""Logistic regression with inverse probability of censoring weights (IPCW)."""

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
from ipcwvar.models.regression.design import SPLINES, b_spline_for, fit_design
from ipcwvar.models.regression.fitting import DELTA, Regression, fit_regression
from ipcwvar.models.regression.logistic_refits import jackknife_coefficients
from ipcwvar.progress import portion
from ipcwvar.survival.newton import logistic_likelihood
from ipcwvar.threads import stream_threads
from ipcwvar.variance.delta import allow_for_estimated_weights, delta_variance, sandwich
from ipcwvar.variance.jackknife import Deletions, JackknifeVariances, jackknife_variances

_PREDICTIONS_AT_ONCE = 500_000
# The shares of a jackknife's progress.
_REFITTING_SHARE = 0.7
_PREDICTING_SHARE = 0.3
# A rough model of running time.
_SECONDS_PER_REPLICATE = 0.005
_SECONDS_PER_FIT_AND_ROW = 2e-8

_NAIVE_DELTA = logit_method(
    "Delta method (naive)",
    "The delta method, treating the weights as known.",
    lambda prediction: prediction.delta_variance(adjusted=False),
)
_KNOWN_WEIGHTS = Finding(
    "weights as known", "With Cox weights, the delta method treats the weights as known."
)


@dataclass(frozen=True)
class Logistic(JackknifedModel):
    """The logistic regression of being event-free at the horizon, with censoring weights."""

    name = "logistic"
    label = "Logistic regression"
    sources = "Blanche et al., 2023"
    explanation = "Unpenalised logistic regression with the censoring weights."
    methods = {"delta": DELTA, "delta-naive": _NAIVE_DELTA} | JACKKNIVES
    options = (SPLINES, GROUPS)
    abilities = Abilities(weights=True, competing_events=True)
    most_refits_unasked = 20_000

    splines: bool = False

    @property
    def holds_out(self) -> bool:
        """False: training patients are predicted by the fit to everyone."""
        return False

    @property
    def in_a_paper(self) -> str:
        splines = ", with cubic splines for continuous covariates" if self.splines else ""
        return f"a logistic regression of the status at the horizon{splines}"

    def replicate_cost(self, n: int, methods: Sequence[str], panel: int) -> Cost:
        """Return the rough cost of one simulated cohort of ``n`` patients, counted in fits."""
        n_fits = self.count_fits(n, methods)
        seconds = _SECONDS_PER_REPLICATE + _SECONDS_PER_FIT_AND_ROW * n_fits * n
        return Cost(n_fits, "fits", seconds)

    def fit(
        self, training: Training, seed: int, only_for: FloatArray | None = None
    ) -> "LogisticFit":
        """Return the weighted fit to the rows with a known label. ``seed`` draws any groups."""
        require_both_labels(training)
        weights = training.weights
        features = training.features[weights.known]
        design = fit_design(training, features, b_spline_for if self.splines else None)
        matrix = design(features)
        likelihood = logistic_likelihood(matrix, weights.known_labels, weights.raw[weights.known])
        regression = fit_regression(design, likelihood, np.zeros(matrix.shape[1]))
        return LogisticFit(training, regression, self.deletions(training, seed), self.splines)


@dataclass(frozen=True)
class LogisticFit(Fit):
    """A fitted logistic regression, with the training set that its variances need."""

    training: Training
    regression: Regression
    deletions: Deletions
    splines: bool

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What fitting had to work around, and a caveat on the delta method under Cox weights."""
        if self.training.censoring_model == "cox":
            return (*self.regression.findings, _KNOWN_WEIGHTS)
        return self.regression.findings

    @property
    def coefficients(self) -> FloatArray:
        """The coefficient of each column of the design matrix, on the log-odds scale."""
        return self.regression.maximum.parameters

    @property
    def settings(self) -> dict[str, object]:
        """Whether there are splines, and the number of coefficients, by label."""
        return {"Splines": "yes" if self.splines else "no", "Coefficients": len(self.coefficients)}

    def covariance(self, *, adjusted: bool) -> FloatArray:
        """Return the sandwich covariance of the coefficients.

        If ``adjusted``, it allows for Kaplan-Meier weights being estimates.
        """
        training = self.training
        matrix = self.regression.design(training.features)
        residuals = training.weights.event_free - expit(matrix @ self.coefficients)
        scores = matrix * (training.weights.raw * residuals)[:, None]
        if adjusted and training.censoring_model == "kaplan-meier":
            scores = allow_for_estimated_weights(scores, training.outcome, training.tau)
        # Under separation the residuals vanish, so the penalty must count as a source of doubt.
        prior_scores = np.diag(np.sqrt(self.regression.penalty))
        return sandwich(np.vstack([scores, prior_scores]), self.regression.maximum.information)

    @lazy
    def refitted_coefficients(self) -> FloatArray:
        """The coefficients of the jackknife's refits, shape (refits, coefficients)."""
        return jackknife_coefficients(self.training, self.regression, self.deletions)

    def predict(self, features: FloatArray) -> "LogisticPrediction":
        """Return the regression's prediction for the patients in ``features``."""
        return LogisticPrediction(self, self.regression.design(features))


@dataclass(frozen=True)
class LogisticPrediction:
    """What a logistic regression predicts for the patients whose design matrix is ``matrix``."""

    fit: LogisticFit
    matrix: FloatArray

    @lazy
    def survival(self) -> FloatArray:
        """Each patient's probability of being event-free at the horizon."""
        return np.asarray(expit(self.matrix @ self.fit.coefficients))

    def delta_variance(self, *, adjusted: bool = True) -> FloatArray:
        """Return the variance of each patient's survival, by the delta method.

        If ``adjusted``, it allows for Kaplan-Meier weights being estimates.
        """
        gradients = self.matrix * (self.survival * (1 - self.survival))[:, None]
        return delta_variance(gradients, self.fit.covariance(adjusted=adjusted))

    @lazy
    def jackknife(self) -> JackknifeVariances:
        """Each patient's jackknife variances, from refitting without each training row or group."""
        with portion(_REFITTING_SHARE):
            coefficients = self.fit.refitted_coefficients

        def survival_under(refits: slice) -> tuple[slice, FloatArray]:
            return refits, expit(coefficients[refits] @ self.matrix.T)

        refit_blocks = blocks(len(coefficients), _PREDICTIONS_AT_ONCE // len(self.matrix))
        with portion(_PREDICTING_SHARE):
            refitted_survival = stream_threads(survival_under, refit_blocks)
            return jackknife_variances(self.survival, self.fit.deletions, refitted_survival)
