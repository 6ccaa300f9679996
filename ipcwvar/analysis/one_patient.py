"""All that is said about one patient."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.cohort.new_patients import typed_patient
from ipcwvar.inputs.encoding import Category, Encoder
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.explaining import contributions
from ipcwvar.models.fitted import FittedModel


@dataclass(frozen=True, eq=False)
class PatientResult:
    patient: Patients
    tau: float  # the horizon in view
    table: pd.DataFrame  # by horizon: survival, lower, upper, note
    curve: pd.DataFrame | None  # if the model has one
    contributions: pd.Series
    level: float
    unit: str
    has_competing: bool

    @property
    def in_view(self) -> tuple[float, float, float]:
        """Survival and its limits at the horizon in view."""
        row = self.table.loc[self.tau]
        return row.survival, row.lower, row.upper

    @property
    def notes(self) -> list[str]:
        return [self.table.note.iloc[-1]] if self.table.note.iloc[-1] else []


def look_at(
    fitted: FittedModel, patient: Patients, method: str | None, level: float, tau: float
) -> PatientResult:
    """After the first call for a patient, other values of their covariates need no refit."""
    fitted.fits_for(patient)
    table = fitted.predict(patient, method, level).table.set_axis(fitted.horizons)
    curve = fitted.curve(patient, level) if fitted.model.abilities.curves else None
    return PatientResult(
        patient,
        tau,
        table,
        curve,
        contributions(fitted, patient, tau),
        level,
        fitted.unit,
        bool(fitted.profile.competing),
    )


def edited(patient: Patients, changes: Mapping[Any, object], encoder: Encoder) -> Patients:
    """With other values, but still under the fit that has not seen their outcome."""
    values = dict(zip(encoder.names, patient.covariates.iloc[0], strict=True)) | dict(changes)
    ids = patient.ids.astype(str) + ", edited"
    return replace(typed_patient(values, encoder), ids=ids, training_rows=patient.training_rows)


def usual_patient(encoder: Encoder) -> Patients:
    """With each number's median, and each category's commonest level."""
    values: dict[Any, object] = {
        own.name: next(iter(own.levels.values())) if isinstance(own, Category) else own.fill
        for own in encoder.covariates
    }
    return typed_patient(values, encoder)


def value_text(value: object) -> str:
    if pd.isna(value):
        return "missing"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def out_of_100(survival: float, lower: float, upper: float) -> tuple[int, int, int]:
    free, fewest, most = np.nan_to_num([survival, lower, upper], nan=survival).clip(0, 1) * 100
    return round(free), round(fewest), round(most)
