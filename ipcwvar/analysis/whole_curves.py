"""Whole curves for a cohort, its groups and one of its patients."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray
from ipcwvar.cohort.cohort import Cohort
from ipcwvar.curves.cohort_curve import CohortCurve, estimate_cohort_curve
from ipcwvar.curves.ensemble_bootstrap import ensemble_bootstrap
from ipcwvar.curves.learners import CURVE_MODELS
from ipcwvar.errors import look_up, quoted
from ipcwvar.findings import Finding
from ipcwvar.inputs.encoding import category_keys, extrapolated_covariates
from ipcwvar.inputs.training import Training
from ipcwvar.progress import tracked
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import format_time
from ipcwvar.tables.cells import TEXT

MOST_GROUPS = 6
EVERYONE = "All patients"


def split_into_groups(column: pd.Series) -> dict[str, BoolArray]:
    """Categories, with the rarest pooled; a number with many values is cut at its median."""
    present = column.dropna()
    if column.dtype != TEXT and present.nunique() > MOST_GROUPS:
        cut = min(present.median(), present[present < present.max()].max())
        masks = {f"up to {cut:g}": column <= cut, f"above {cut:g}": column > cut}
    else:
        keys = category_keys(column) if column.dtype == TEXT else column
        common = sorted(keys.value_counts().index[:MOST_GROUPS])
        spelled = {key: column[keys.isin([key])].iloc[0] for key in common}
        masks = {
            (s if isinstance(s, str) else f"{s:g}"): keys.isin([key]) for key, s in spelled.items()
        }
        masks["(other)"] = column.notna() & ~keys.isin(common)
    masks["(missing)"] = column.isna()
    return {name: mask.to_numpy(bool) for name, mask in masks.items() if mask.any()}


@dataclass(frozen=True)
class GroupCurves:
    curves: dict[str, CohortCurve]
    sizes: dict[str, int]
    findings: list[Finding]
    outcomes: dict[str, Outcome]  # for the numbers at risk

    def summary(self) -> pd.DataFrame:
        rows = [
            {"group": name, "patients": self.sizes[name]}
            | {
                f"{target}_{part}".removesuffix("_estimate"): value
                for target, parts in curve.summary.iterrows()
                for part, value in parts.items()
            }
            for name, curve in self.curves.items()
        ]
        return pd.DataFrame(rows)

    def table(self) -> pd.DataFrame:
        frames = {name: curve.curve for name, curve in self.curves.items()}
        return pd.concat(frames, names=["group"]).reset_index("group")


def group_curves(
    cohort: Cohort, by: str | None, tau: float, level: float, seed: int
) -> GroupCurves:
    outcome, tau = cohort.outcome, cohort.outcome.require_horizon(tau)
    groups = {EVERYONE: np.ones(len(outcome), bool)}
    if by is not None:
        groups = split_into_groups(cohort.patients.covariates[by].iloc[cohort.fitted_rows])
    longest = {name: float(outcome.time[rows].max()) for name, rows in groups.items()}
    drawn = [name for name in groups if longest[name] >= tau]
    curves = tracked(
        lambda name: estimate_cohort_curve(outcome[groups[name]], tau, level, seed), drawn
    )
    findings = [
        Finding(
            "short group",
            f"The group '{name}' is not shown: its longest follow-up is"
            f" {format_time(longest[name])}. Choose an earlier horizon to include it.",
        )
        for name in groups
        if name not in drawn
    ]
    sizes = {name: int(rows.sum()) for name, rows in groups.items()}
    return GroupCurves(
        dict(zip(drawn, curves, strict=True)),
        sizes,
        findings,
        {name: outcome[groups[name]] for name in drawn},
    )


def _extrapolation_note(patient: pd.DataFrame, others: pd.DataFrame) -> str:
    if not (names := extrapolated_covariates(patient, others)):
        return ""
    return (
        f"This patient lies beyond all the others in {quoted(names)}, so the curve is an"
        " extrapolation. Trust it less."
    )


def patient_curve(
    cohort: Cohort, training: Training, row: int, model: str, level: float, seed: int
) -> pd.DataFrame:
    """The curve of one row of the file, up to the horizon, from a fit without that patient."""
    entry = look_up("model", model, CURVE_MODELS)
    ids = cohort.patients.ids
    same_person = (ids.iloc[cohort.fitted_rows] == ids.iloc[row]).to_numpy(bool) & bool(
        ids.iloc[row]
    )
    is_other = ~(same_person | (cohort.fitted_rows == row))
    others, covariates = training[is_other], cohort.patients.covariates
    times = np.linspace(0, min(training.tau, others.outcome.time.max()), entry.n_times + 1)[1:]
    ensemble = ensemble_bootstrap(
        entry.learner, others, cohort.patients.features[[row]], times, seed=seed
    )
    note = _extrapolation_note(
        covariates.iloc[[row]], covariates.iloc[cohort.fitted_rows[is_other]]
    )
    return ensemble.frame(level).assign(
        patient=ids.iloc[row], model=model, level=level, seed=seed, note=note
    )
