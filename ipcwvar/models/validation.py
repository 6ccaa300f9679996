"""A model's predictions set against outcomes that it has not seen, in its own cohort or another."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import counted, quoted, require_level
from ipcwvar.findings import Finding, Severity, last_of_each_kind
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.groups import split_into_groups
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.models.censoring_guard import late_report_findings
from ipcwvar.models.fitted import FittedModel
from ipcwvar.survival.checking import CheckingWeights
from ipcwvar.survival.landmark import NEGLIGIBLE_DELAY, usable_start
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import time_phrase, with_unit
from ipcwvar.variance import performance
from ipcwvar.variance.discrimination import auc, concordance
from ipcwvar.variance.performance import Calibration, MeasureWithLimits

MEASURE_LABELS = {
    "brier": "Brier score",
    "skill": "Brier skill",
    "auc": "AUC",
    "concordance": "Concordance index",
    "observed_over_expected": "Observed over expected",
    "calibration_slope": "Calibration slope",
}

# Kinds of finding.
FEW_WEIGHTS = "few weights"
STRATIFIED_CHECK = "stratified check"

_THRESHOLDS = np.arange(1, 20) / 20  # of risk, for the decision curve: 5% to 95%
_RISK_DIGITS = 12  # so that rounding error cannot put 1 − 0.8 below a threshold of 0.2
_FURTHER_ROW = "concordance"  # it comes last in a table, where programs count on the others' places
_FEW_EVENTS = 30
_FEW_WEIGHTS = 8
_PARTS_OF_A_NUMBER = 4  # quartiles


@dataclass(frozen=True, eq=False)
class Validation:
    """Predictions at one horizon, and how well they match the patients' outcomes."""

    training: Training  # the patients, their outcomes and the horizon
    survival: FloatArray  # as predicted, shape (patients,)
    level: float
    # Kaplan-Meier's predictions. Without them it is the checked patients' own estimate.
    baseline: FloatArray | None = None
    rivals: dict[str, FloatArray] = field(default_factory=dict)  # other predictions, by label
    folds: IntArray | None = None  # of the patients, if each fold has a fit of its own
    is_in_sample: bool = False  # the model has seen these patients after all

    @lazy
    def weights(self) -> CheckingWeights:
        """The weights of the patients who can be checked."""
        return self.training.checking_weights

    @property
    def unchecked(self) -> int:
        """How many patients cannot be checked, as too few like them reached the horizon."""
        return len(self.training) - len(self.weights.checked)

    @property
    def rests_on_a_few(self) -> bool:
        """Whether a few patients, who each stand for many, decide the measures."""
        return self.weights.n_decisive < _FEW_WEIGHTS

    @lazy
    def measures(self) -> dict[str, MeasureWithLimits]:
        """The model's measures with their intervals, by the names in `MEASURE_LABELS`."""
        return self._measures_of(self.survival)

    @lazy
    def main_measures(self) -> dict[str, MeasureWithLimits]:
        """The Brier score, the skill and the AUC, which take far less time than the others."""
        return self._main_measures_of(self.survival)

    @lazy
    def calibration(self) -> Calibration:
        """The observed risk against the predicted, in groups of similar predictions."""
        return performance.calibration(self.weights, self._checked_risk(self.survival), self.level)

    def groups_along(self, encoder: Encoder, position: int) -> dict[str, BoolArray]:
        """Return which checked patients are in each group of the covariate at this position."""
        values = self.training.matrix(Coding.VALUES)[self.weights.checked, position]
        groups = split_into_groups(encoder.covariates[position], values, _PARTS_OF_A_NUMBER)
        has_known_outcome = self.weights.shares > 0
        return {
            label: members for label, members in groups.items() if has_known_outcome[members].any()
        }

    def by_group(self, encoder: Encoder, name: Hashable) -> pd.DataFrame:
        """Return the predicted and the observed risk in each group of a covariate.

        The columns are group, patients, predicted, observed, lower and upper.
        """
        groups = self.groups_along(encoder, encoder.names.index(name))
        is_member = np.array(list(groups.values()))
        risk = self._checked_risk(self.survival)
        risks = performance.calibration_in_groups(self.weights, risk, is_member, self.level)
        return pd.DataFrame(
            {"group": list(groups), "patients": is_member.sum(axis=1), **asdict(risks)}
        )

    def gain_over(self, rival: str) -> MeasureWithLimits:
        """Return by how much the Brier score is lower than a rival's, on the same patients."""
        own = performance.brier(self.weights, self._checked_risk(self.survival))
        of_rival = performance.brier(self.weights, self._checked_risk(self.rivals[rival]))
        return (of_rival - own).interval(self.level)

    @property
    def checked_folds(self) -> IntArray | None:
        """The folds of the patients who can be checked."""
        return None if self.folds is None else self.folds[self.weights.checked]

    @lazy
    def decision_curve(self) -> pd.DataFrame:
        """Net benefit by threshold: the model's with its limits, and that of acting on everyone."""
        risk = self._checked_risk(self.survival).round(_RISK_DIGITS)
        net_benefits = [
            performance.net_benefit(self.weights, risk >= threshold, threshold).interval(self.level)
            for threshold in _THRESHOLDS
        ]
        incidence = self._observed_risk
        everyone = incidence - (1 - incidence) * _THRESHOLDS / (1 - _THRESHOLDS)
        return pd.DataFrame(net_benefits).assign(threshold=_THRESHOLDS, everyone=everyone)

    @lazy
    def side_by_side(self) -> dict[str, dict[str, MeasureWithLimits]]:
        """The measures of each rival, and of Kaplan-Meier, which has only a Brier score."""
        by_label = {label: self._measures_of(survival) for label, survival in self.rivals.items()}
        if self.baseline is not None:
            brier = performance.brier(self.weights, self._checked_risk(self.baseline))
            by_label["Kaplan-Meier"] = {"brier": brier.interval(self.level, 0, 1)}
        return by_label

    def complete(self) -> "Validation":
        """Work out every measure now, not when it is first read, and return the validation."""
        _ = self.measures, self.calibration, self.decision_curve, self.side_by_side
        return self

    def table(self) -> pd.DataFrame:
        """Return a row for each measure, calibration group and threshold.

        The columns are measure, estimate, lower and upper.
        """
        rows = dict(self.measures)
        groups = self.calibration
        for group, predicted in enumerate(groups.predicted):
            rows[f"predicted_risk_group_{group + 1}"] = MeasureWithLimits(predicted, np.nan, np.nan)
            rows[f"observed_risk_group_{group + 1}"] = MeasureWithLimits(
                groups.observed[group], groups.lower[group], groups.upper[group]
            )
        for row in self.decision_curve.itertuples():
            rows[f"net_benefit_{row.threshold:g}"] = MeasureWithLimits(
                row.estimate, row.lower, row.upper
            )
        rows[_FURTHER_ROW] = rows.pop(_FURTHER_ROW)
        table = pd.DataFrame(list(rows.values()))
        table.insert(0, "measure", list(rows))
        return table

    @property
    def findings(self) -> list[Finding]:
        """What the cohort's censoring did to the check: a few weights, who is left out, strata."""
        depends_on = self.training.covariates_of(self.training.censoring_pattern.depends_on)
        findings = [self._few_weights_finding()] if self.rests_on_a_few else []
        if self.unchecked:
            findings.append(self._unchecked_finding(depends_on))
        if len(self.weights.strata) > 1:
            sentence = (
                f"Censoring depends on {quoted(depends_on)}, so the check is weighted within"
                f" {len(self.weights.strata)} groups that were followed alike."
            )
            findings.append(
                Finding(STRATIFIED_CHECK, sentence, severity=Severity.NOTE, columns=depends_on)
            )
        return findings

    @property
    def _observed_risk(self) -> float:
        return float(self.weights.shares @ self.weights.has_event)

    def _checked_risk(self, survival: FloatArray) -> FloatArray:
        return 1 - survival[self.weights.checked]

    def _main_measures_of(self, survival: FloatArray) -> dict[str, MeasureWithLimits]:
        weights = self.weights
        level = self.level
        risk = self._checked_risk(survival)
        if self.baseline is None:
            baseline_risk = np.full(len(risk), self._observed_risk)
        else:
            baseline_risk = self._checked_risk(self.baseline)
        return {
            "brier": performance.brier(weights, risk).interval(level, 0, 1),
            "skill": performance.skill(weights, risk, baseline_risk).interval(level, high=1),
            "auc": auc(weights, risk, self.checked_folds).interval(level, 0, 1),
        }

    def _measures_of(self, survival: FloatArray) -> dict[str, MeasureWithLimits]:
        weights = self.weights
        level = self.level
        risk = self._checked_risk(survival)
        return self._main_measures_of(survival) | {
            "concordance": concordance(weights, risk, self.checked_folds).interval(level, 0, 1),
            "observed_over_expected": performance.observed_over_expected(weights, risk, level),
            "calibration_slope": performance.calibration_slope(weights, risk).interval(level),
        }

    def _few_weights_finding(self) -> Finding:
        weights = self.weights
        horizon = time_phrase(weights.tau, weights.outcome.unit)
        sentence = (
            f"The check at {horizon} rests on a few patients, of whom one stands for"
            f" {weights.shares.max() * len(weights.shares):,.0f}. Its measures can be far off, and"
            " their intervals are widened for that."
        )
        if weights.outcome.weight is None and weights.outcome.entry is None:
            sentence += " Choose an earlier horizon."
        return Finding(FEW_WEIGHTS, sentence)

    def _unchecked_finding(self, depends_on: tuple[str, ...]) -> Finding:
        training = self.training
        limits = training.censoring_pattern.limits
        limiting = training.covariates_of(limit.feature for limit in limits) or depends_on
        sentence = (
            f"{self.unchecked:,} of {counted(len(training), 'patient')} cannot be checked: too few"
            f" like them in {quoted(limiting)} were followed to"
            f" {time_phrase(training.tau, training.outcome.unit)}. The measures leave them out, and"
            " say nothing about their predictions."
        )
        rows = np.setdiff1d(np.arange(len(training)), self.weights.checked)
        return Finding(
            "unchecked", sentence, (), Severity.NOTE, columns=depends_on, rows=tuple(rows.tolist())
        )


def validate(
    fitted: FittedModel, patients: Patients, outcome: Outcome, level: float
) -> dict[float, Validation]:
    """Return the model's validation on patients it has not seen, at each horizon they reach."""
    first_horizon = fitted.horizons[0]
    outcome.require_horizon(first_horizon)
    cohort = Training(
        patients.features,
        outcome,
        first_horizon,
        columns=fitted.encoder.features,
        values=patients.values,
    )
    return {
        tau: Validation(cohort.at(tau), survival, require_level(level))
        for tau, survival in zip(fitted.horizons, fitted.survival(patients), strict=True)
        if tau <= outcome.time.max()
    }


def validation_findings(
    fitted: FittedModel, validations: Mapping[float, Validation]
) -> list[Finding]:
    """Return what limits the validations: censoring, horizons not reached, and few events."""
    findings = []
    for validation in validations.values():
        findings += [*late_report_findings(validation.training), *validation.findings]
    findings = last_of_each_kind(findings)

    not_reached = [fitted.phrase(tau) for tau in fitted.horizons if tau not in validations]
    if not_reached:
        sentence = f"No patient is followed to {' or '.join(not_reached)}, so that is not checked."
        findings.append(Finding("late", sentence))

    first_horizon = min(validations)
    findings += _about_late_entrants(validations[first_horizon].training.outcome, first_horizon)
    n_events = int(validations[first_horizon].weights.has_event.sum())
    if n_events < _FEW_EVENTS:
        events = f"Only {counted(n_events, 'event')}" if n_events else "No event"
        sentence = f"{events} by {fitted.phrase(first_horizon)}, so the measures are rough."
        findings.append(Finding("few events", sentence))
    return findings


def _about_late_entrants(outcome: Outcome, tau: float) -> list[Finding]:
    """Return a warning if a cohort is observed only from well after the model's start."""
    start, _ = usable_start(outcome, outcome.landmark)
    if start - outcome.landmark < NEGLIGIBLE_DELAY * (tau - outcome.landmark):
        return []
    sentence = (
        f"Few of these patients are under observation before {with_unit(start, outcome.unit)}, so"
        " earlier events go unseen, and the model will seem to predict too many."
    )
    return [Finding("late entrants", sentence)]


def validation_table(fitted: FittedModel, validations: Mapping[float, Validation]) -> pd.DataFrame:
    """Return the validations' tables as one. With several horizons, a last column says which."""
    if len(fitted.horizons) == 1:
        return validations[fitted.horizons[0]].table()
    tables = [validation.table().assign(horizon=tau) for tau, validation in validations.items()]
    table = pd.concat(tables, ignore_index=True)
    is_further = table.measure == _FURTHER_ROW
    return pd.concat([table[~is_further], table[is_further]], ignore_index=True)
