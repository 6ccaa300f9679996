"""A Cox regression for each cause, and the chance of the event that follows from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.errors import InputError
from ipcwvar.inputs.training import Feature, Training
from ipcwvar.lazy import lazy
from ipcwvar.models.cox.splines import RestrictedCubicSpline
from ipcwvar.models.regression.design import Design, fit_design
from ipcwvar.models.regression.fitting import Regression, fit_regression
from ipcwvar.survival.incidence import accumulate, competing_share
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, Outcome
from ipcwvar.survival.partial_likelihood import BaselineSteps, PartialLikelihood, RiskSets

# With competing events, the two hazards are taken to keep their ratio within each of these.
_SPANS_WITH_COMPETING_EVENTS = 50
_LARGEST_LOG_RISK = 50  # so that an extreme patient cannot overflow


@dataclass(frozen=True, eq=False)
class CauseRegression:
    """The Cox regression of one cause, with any other counted as censoring."""

    regression: Regression
    risk_sets: RiskSets  # under the estimated coefficients
    outcome: Outcome
    has_event: BoolArray  # of this cause

    @property
    def coefficients(self) -> FloatArray:
        """The log hazard ratio for one SD of each term."""
        return self.regression.maximum.parameters

    @lazy
    def influence(self) -> FloatArray:
        """What each patient adds to the coefficients, shape (patients, terms)."""
        return self.risk_sets.patient_scores() @ self._inverse_information

    @lazy
    def covariance(self) -> FloatArray:
        """Of the coefficients. With weights or clusters it is robust (Lin and Wei, 1989)."""
        if self.outcome.is_simple_sample:
            return self._inverse_information
        by_cluster = self.outcome.sum_by_cluster(self.influence)
        return np.asarray(by_cluster.T @ by_cluster)

    @lazy
    def _inverse_information(self) -> FloatArray:
        return np.asarray(np.linalg.inv(self.regression.maximum.information))


@dataclass(frozen=True, eq=False)
class CoxRegression:
    """The regressions of the event and of any competing one, which all horizons share."""

    training: Training
    design: Design
    causes: tuple[CauseRegression, ...]

    @classmethod
    def fit(cls, training: Training, *, splines: bool) -> "CoxRegression":
        """Return the maximum of each cause's partial likelihood."""
        outcome = training.outcome
        if not (outcome.status == EVENT).any():
            raise InputError("A Cox model needs events, and there are none. Check the status.")
        spline_for = RestrictedCubicSpline.for_values if splines else None
        design = fit_design(training, training.features, spline_for, _references(training.columns))
        matrix = design(training.features)[:, 1:]  # the baseline stands in for an intercept
        causes = []
        for cause in (EVENT, COMPETING) if outcome.has_competing else (EVENT,):
            has_event = outcome.status == cause
            likelihood = PartialLikelihood(matrix, outcome, has_event)
            start = np.zeros(matrix.shape[1])
            regression = fit_regression(design, likelihood, start, has_intercept=False)
            risk_sets = likelihood.at(regression.maximum.parameters)
            causes.append(CauseRegression(regression, risk_sets, outcome, has_event))
        return cls(training, design, tuple(causes))

    def terms_of(self, features: FloatArray) -> FloatArray:
        """Return the patients' standardised terms."""
        return self.design(features)[:, 1:]

    def baseline_to(self, times: FloatArray) -> "Baseline":
        """Return the baseline hazards, in spans of time that end at each of the rising times."""
        ends = times
        if len(self.causes) > 1:
            outcome = self.training.outcome
            event_times = outcome.time[outcome.status != CENSORED]
            shares = np.linspace(0, 1, _SPANS_WITH_COMPETING_EVENTS + 1)[1:]
            cuts = np.quantile(event_times, shares, method="inverted_cdf")
            ends = np.union1d(times, cuts[cuts < times[-1]])
        return Baseline(self, ends, [cause.risk_sets.baseline(ends) for cause in self.causes])


def _references(columns: tuple[Feature, ...]) -> list[int]:
    """Return the first dummy of each category that has one for every level, as R would choose."""
    covariates = [column.covariate for column in columns]
    return [covariates.index(column.covariate) for column in columns if column.implied]


class Outlook(NamedTuple):
    """H = −log survival for some patients, with the gradient of log H in a `Baseline`'s errors."""

    hazard: FloatArray
    gradients: FloatArray


@dataclass(frozen=True, eq=False)
class Baseline:
    """Each cause's baseline hazard in some spans of time.

    Its errors are, for each cause, the relative error of each span at fixed coefficients, and then
    the errors of the coefficients.
    """

    cox: CoxRegression
    ends: FloatArray  # of the spans
    steps: list[BaselineSteps]  # for each cause

    def outlook(self, terms: FloatArray, times: FloatArray) -> Outlook:
        """Return the patients' outlook. ``times`` are among the ends: one for all, or one each."""
        hazard, slopes = accumulate(self._rates(terms), self._spans(times))
        gradients = []
        for steps, of_spans in zip(self.steps, slopes, strict=True):
            through_baseline = (of_spans / _divisors(steps)) @ steps.slopes
            gradients += [of_spans, of_spans.sum(axis=1, keepdims=True) * terms + through_baseline]
        return Outlook(hazard, np.hstack(gradients))

    def competing_share(self, terms: FloatArray) -> FloatArray:
        """Return, of those without the event at the last end, the share with a competing one."""
        return competing_share(self._rates(terms), self._spans(self.ends[-1:]))

    @lazy
    def delta_covariance(self) -> FloatArray:
        """Of the errors, as in R's survfit (Tsiatis, 1981): events count as independent."""
        blocks = []
        for steps, cause in zip(self.steps, self.cox.causes, strict=True):
            blocks += [np.diag(steps.variances / _divisors(steps) ** 2), cause.covariance]
        return np.asarray(block_diag(*blocks))

    @lazy
    def sandwich_covariance(self) -> FloatArray:
        """Of the errors, from each cluster's influence on the baseline as on the coefficients."""
        influences = []
        for steps, cause in zip(self.steps, self.cox.causes, strict=True):
            on_baseline = cause.risk_sets.influence_on_baseline(self.ends)
            influences += [on_baseline / _divisors(steps), cause.influence]
        by_cluster = self.cox.training.outcome.sum_by_cluster(np.hstack(influences))
        n_clusters = len(by_cluster)
        return np.asarray(by_cluster.T @ by_cluster * n_clusters / max(n_clusters - 1, 1))

    def _rates(self, terms: FloatArray) -> list[FloatArray]:
        rates = []
        for steps, cause in zip(self.steps, self.cox.causes, strict=True):
            log_risks = (terms @ cause.coefficients).clip(-_LARGEST_LOG_RISK, _LARGEST_LOG_RISK)
            rates.append(np.outer(np.exp(log_risks), steps.increases))
        return rates

    def _spans(self, times: FloatArray) -> FloatArray:
        return np.asarray(self.ends <= times[:, None], np.float64)


def _divisors(steps: BaselineSteps) -> FloatArray:
    """Return the increases, with 1 for a span without events: it has no error to divide."""
    return np.where(steps.increases > 0, steps.increases, 1)
