"""Whole curves for a cohort, its groups and one of its patients."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray
from ipcwvar.cohort.cohort import Cohort
from ipcwvar.curves.cohort_curve import CohortCurve, estimate_cohort_curve
from ipcwvar.curves.ensemble_bootstrap import ensemble_bootstrap
from ipcwvar.curves.learners import curve_learners
from ipcwvar.errors import InputError, counted, look_up, quoted
from ipcwvar.findings import Finding, Severity
from ipcwvar.inputs.encoding import extrapolated_covariates
from ipcwvar.inputs.groups import split_into_groups
from ipcwvar.inputs.training import Training
from ipcwvar.progress import tracked
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import format_time
from ipcwvar.variance.performance import MeasureWithLimits

_FEWEST_IN_A_GROUP = 10
_EVERYONE = "All patients"


@dataclass(frozen=True)
class GroupCurves:
    """The curves of a cohort's groups, by label, but for small ones and those that end before τ."""

    curves: dict[str, CohortCurve]
    sizes: dict[str, int]  # of every group
    findings: list[Finding]  # on the groups without a curve
    outcomes: dict[str, Outcome]  # for the numbers at risk

    def summary(self) -> pd.DataFrame:
        """Return a row for each curve: its size, and its survival and restricted mean at τ."""
        rows = []
        for group, curve in self.curves.items():
            row: dict[str, object] = {"group": group, "patients": self.sizes[group]}
            for target, statistics in curve.summary.iterrows():
                for statistic, value in statistics.items():
                    column = target if statistic == "estimate" else f"{target}_{statistic}"
                    row[column] = value
            rows.append(row)
        return pd.DataFrame(rows)

    def difference(self, target: str) -> MeasureWithLimits:
        """Return the second of two groups' "survival" or "rmst", less the first's.

        The limits combine those of the two groups (Newcombe, 1998), taken as independent.
        """
        first, second = (curve.summary.loc[target] for curve in self.curves.values())
        difference = second.estimate - first.estimate
        below = np.hypot(second.estimate - second.lower, first.upper - first.estimate)
        above = np.hypot(second.upper - second.estimate, first.estimate - first.lower)
        return MeasureWithLimits(difference, difference - below, difference + above)

    def table(self) -> pd.DataFrame:
        """Return all the curves in one table, with the group in its first column."""
        frames = {group: curve.curve for group, curve in self.curves.items()}
        return pd.concat(frames, names=["group"]).reset_index("group")


def group_curves(
    cohort: Cohort, by: str | None, tau: float, level: float, seed: int
) -> GroupCurves:
    """Return the curves up to ``tau`` of the groups of the covariate ``by``, or of everyone."""
    outcome = cohort.outcome
    tau = outcome.require_horizon(tau)
    if by is None:
        groups = {_EVERYONE: np.ones(len(outcome), bool)}
    else:
        position = cohort.encoder.names.index(by)
        values = cohort.patients.values[cohort.fitted_rows, position]
        groups = split_into_groups(cohort.encoder.covariates[position], values, n_parts=2)
    # In a tiny cohort, a group is small only beside the others.
    fewest = min(_FEWEST_IN_A_GROUP, max(is_member.sum() for is_member in groups.values()) / 2)
    small_groups = [group for group, is_member in groups.items() if is_member.sum() < fewest]
    outcomes = {}
    findings = [_about_small_groups(small_groups, groups)] if small_groups else []
    for group, is_member in groups.items():
        if group in small_groups:
            continue
        longest_follow_up = float(outcome.time[is_member].max())
        if longest_follow_up >= tau:
            outcomes[group] = outcome[is_member]
        else:
            sentence = (
                f"The group '{group}' is not shown: its longest follow-up is"
                f" {format_time(longest_follow_up)}. Choose an earlier horizon to include it."
            )
            findings.append(Finding("short group", sentence))
    if not outcomes:
        raise InputError(
            f"No group of '{by}' is both large enough and followed to the horizon. Choose an"
            " earlier horizon, or other groups."
        )
    curves = tracked(
        lambda group: estimate_cohort_curve(outcomes[group], tau, level, seed), list(outcomes)
    )
    return GroupCurves(
        curves=dict(zip(outcomes, curves, strict=True)),
        sizes={group: int(is_member.sum()) for group, is_member in groups.items()},
        findings=findings,
        outcomes=outcomes,
    )


def _about_small_groups(small_groups: list[str], groups: dict[str, BoolArray]) -> Finding:
    sizes = [
        f"'{group}' ({counted(int(groups[group].sum()), 'patient')})" for group in small_groups
    ]
    sentence = f"Not shown, as too small for a curve: {', '.join(sizes)}."
    return Finding("small group", sentence, severity=Severity.NOTE)


def patient_curve(
    cohort: Cohort, training: Training, row: int, model: str, level: float, seed: int
) -> pd.DataFrame:
    """Return the curve and bands of one row of the file, from fits without that patient."""
    learner = look_up("model", model, curve_learners())
    patients = cohort.patients
    is_someone_else = ~_training_rows_of_person(cohort, row)
    others = training[is_someone_else]
    last_time = min(training.tau, others.outcome.time.max())
    # The learners count time from zero, so a landmark becomes their zero.
    landmark = others.outcome.landmark
    since_landmark = replace(others.outcome, time=others.outcome.time - landmark, landmark=0)
    others = replace(others, outcome=since_landmark, tau=others.tau - landmark)
    times = np.linspace(0, last_time - landmark, learner.n_times + 1)[1:]
    ensemble = ensemble_bootstrap(learner, others, patients.features[[row]], times, seed=seed)
    others_covariates = patients.covariates.iloc[cohort.fitted_rows[is_someone_else]]
    note = _extrapolation_note(patients.covariates.iloc[[row]], others_covariates)
    curve = ensemble.frame(level)
    return curve.assign(
        time=curve.time + landmark,
        patient=patients.ids.iloc[row],
        model=model,
        level=level,
        seed=seed,
        note=note,
    )


def _training_rows_of_person(cohort: Cohort, row: int) -> BoolArray:
    """Return which training rows are this row of the file, or share its ID."""
    ids = cohort.patients.ids
    is_the_row = cohort.fitted_rows == row
    if cohort.sample.counts is not None:  # the others that the row counts are other patients
        return is_the_row & (np.cumsum(is_the_row) == 1)
    if not ids.iloc[row]:  # blank IDs do not make one person
        return is_the_row
    return is_the_row | (ids.iloc[cohort.fitted_rows] == ids.iloc[row]).to_numpy(bool)


def _extrapolation_note(patient: pd.DataFrame, others: pd.DataFrame) -> str:
    names = extrapolated_covariates(patient, others)
    if not names:
        return ""
    return (
        f"This patient lies beyond all the others in {quoted(names)}, so the curve is an"
        " extrapolation. Trust it less."
    )
