"""A model's predictions set against outcomes that it has not seen, in its own cohort or another."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import counted, quoted, require_level
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.models.fitted import FittedModel
from ipcwvar.survival.censoring_pattern import CensoringPattern
from ipcwvar.survival.checking import CheckingWeights
from ipcwvar.survival.outcome import Outcome
from ipcwvar.variance import performance
from ipcwvar.variance.performance import Calibration, Measured

MEASURE_LABELS = {
    "brier": "Brier score",
    "skill": "Brier skill",
    "auc": "AUC",
    "observed_over_expected": "Observed over expected",
    "calibration_slope": "Calibration slope",
}
THRESHOLDS = np.arange(1, 20) / 20
SUSPICIOUS_AUC, _FEW_EVENTS = 0.9, 30


@dataclass(frozen=True, eq=False)
class Validation:
    training: Training  # the patients, their outcomes and the horizon
    survival: FloatArray
    level: float
    # Kaplan-Meier's predictions. Without them it is the checked patients' own estimate.
    baseline: FloatArray | None = None
    rivals: dict[str, FloatArray] = field(default_factory=dict)  # other predictions, by label

    @lazy
    def weights(self) -> CheckingWeights:
        return self.training.checking_weights

    @property
    def unchecked(self) -> int:
        return len(self.training) - len(self.weights.checked)

    def _risk(self, survival: FloatArray) -> FloatArray:
        return 1 - survival[self.weights.checked]

    def measures_of(self, survival: FloatArray) -> dict[str, Measured]:
        weights, risk, level = self.weights, self._risk(survival), self.level
        flat = np.full(len(risk), weights.shares @ weights.has_event)
        baseline = flat if self.baseline is None else self._risk(self.baseline)
        return {
            "brier": performance.brier(weights, risk).interval(level, 0, 1),
            "skill": performance.skill(weights, risk, baseline).interval(level, high=1),
            "auc": performance.auc(weights, risk).interval(level, 0, 1),
            "observed_over_expected": performance.observed_over_expected(weights, risk, level),
            "calibration_slope": performance.calibration_slope(weights, risk).interval(level),
        }

    @lazy
    def measures(self) -> dict[str, Measured]:
        return self.measures_of(self.survival)

    @lazy
    def calibration(self) -> Calibration:
        return performance.calibration(self.weights, self._risk(self.survival), self.level)

    @lazy
    def decision_curve(self) -> pd.DataFrame:
        """Net benefit by threshold: the model's with its limits, and that of acting on everyone."""
        risk, weights = self._risk(self.survival), self.weights
        rows = [
            performance.net_benefit(weights, risk.round(12) >= own, own).interval(self.level)
            for own in THRESHOLDS
        ]
        prevalence = weights.shares @ weights.has_event
        everyone = prevalence - (1 - prevalence) * THRESHOLDS / (1 - THRESHOLDS)
        return pd.DataFrame(rows).assign(threshold=THRESHOLDS, everyone=everyone)

    @lazy
    def side_by_side(self) -> dict[str, dict[str, Measured]]:
        """The measures of each rival, and of Kaplan-Meier, which has only a Brier score."""
        others = {label: self.measures_of(own) for label, own in self.rivals.items()}
        if self.baseline is not None:
            others["Kaplan-Meier"] = {"brier": self.measures_of(self.baseline)["brier"]}
        return others

    def complete(self) -> "Validation":
        """Do the work now."""
        _ = self.measures, self.calibration, self.decision_curve, self.side_by_side
        return self

    def table(self) -> pd.DataFrame:
        rows, groups = dict(self.measures), self.calibration
        for number, predicted in enumerate(groups.predicted):
            rows[f"predicted_risk_group_{number + 1}"] = Measured(predicted, np.nan, np.nan)
            rows[f"observed_risk_group_{number + 1}"] = Measured(
                groups.observed[number], groups.lower[number], groups.upper[number]
            )
        for row in self.decision_curve.itertuples():
            rows[f"net_benefit_{row.threshold:g}"] = Measured(row.estimate, row.lower, row.upper)
        table = pd.DataFrame(list(rows.values()))
        table.insert(0, "measure", list(rows))
        return table

    @property
    def findings(self) -> list[Finding]:
        training, found = self.training, []
        pattern = training.censoring_pattern
        names = training.covariates_of(pattern.depends_on)
        if self.unchecked:
            limited = training.covariates_of(own.feature for own in pattern.limits) or names
            sentence = (
                f"{self.unchecked:,} of {counted(len(training), 'patient')} cannot be checked:"
                f" nobody like them in {quoted(limited)}"
                " was followed to the horizon. The measures leave them out, and say nothing about"
                " their predictions."
            )
            rows = np.setdiff1d(np.arange(len(training)), self.weights.checked)
            found.append(Finding("unchecked", sentence, columns=names, rows=tuple(rows.tolist())))
        if len(self.weights.strata) > 1:
            sentence = (
                f"Censoring depends on {quoted(names)}, so the check is weighted within"
                f" {len(self.weights.strata)} groups that were followed alike."
            )
            found.append(
                Finding("stratified check", sentence, severity=Severity.NOTE, columns=names)
            )
        return found

    @property
    def suspicions(self) -> list[Finding]:
        found = []
        # Over everyone: a leaking column often foretells censoring too, and strata would hide it.
        training, alike = self.training, CensoringPattern((), ())
        weights = CheckingWeights.of(training.features, training.outcome, training.tau, alike)
        area = performance.auc(weights, 1 - self.survival).interval(0.95)
        if area.estimate > SUSPICIOUS_AUC and area.lower > SUSPICIOUS_AUC - 0.03:
            sentence = (
                f"An AUC of {area.estimate:.2f} is suspiciously high for what is known at the start"
                " of follow-up. Check that no covariate was recorded later."
            )
            found.append(Finding("high AUC", sentence, (Remedy.see("exclude"),)))
        return found


def validate(
    fitted: FittedModel, patients: Patients, outcome: Outcome, level: float
) -> dict[float, Validation]:
    """On patients that the model has not seen, at each horizon that they reach."""
    outcome.require_horizon(fitted.horizons[0])
    training = Training(
        patients.features, outcome, fitted.horizons[0], columns=fitted.encoder.features
    )
    return {
        tau: Validation(training.at(tau), survival, require_level(level))
        for tau, survival in zip(fitted.horizons, fitted.survival(patients), strict=True)
        if tau <= outcome.time.max()
    }


def validation_findings(
    fitted: FittedModel, validations: Mapping[float, Validation]
) -> list[Finding]:
    found = {own.kind: own for validation in validations.values() for own in validation.findings}
    if late := [fitted.phrase(tau) for tau in fitted.horizons if tau not in validations]:
        found["late"] = Finding(
            "late", f"No patient is followed to {' or '.join(late)}, so that is not checked."
        )
    tau, first = next(iter(validations.items()))
    if (events := int(first.weights.has_event.sum())) < _FEW_EVENTS:
        sentence = (
            f"Only {counted(events, 'event')} by {fitted.phrase(tau)}, so the measures are rough."
        )
        found["few"] = Finding("few events", sentence)
    return list(found.values())


def validation_table(fitted: FittedModel, validations: Mapping[float, Validation]) -> pd.DataFrame:
    """With several horizons, a last column says which."""
    if len(fitted.horizons) == 1:
        return validations[fitted.horizons[0]].table()
    return pd.concat(
        [own.table().assign(horizon=tau) for tau, own in validations.items()], ignore_index=True
    )
