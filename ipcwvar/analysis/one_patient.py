"""All that is said about one patient."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.cohort.new_patients import typed_patient
from ipcwvar.inputs.encoding import Category, Encoder
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.cross_fitting import NO_FOLD
from ipcwvar.models.explaining import contributions
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.worth_measuring import EstimateRange, ranges_once_known
from ipcwvar.survival.units import condition_phrase, state_phrase, time_phrase, with_condition


@dataclass(frozen=True, eq=False)
class PatientResult:
    """One patient's estimates, their whole curve, and what each covariate contributes."""

    patient: Patients
    tau: float  # the horizon in view
    table: pd.DataFrame  # by horizon: survival, lower, upper, note
    curve: pd.DataFrame | None  # if the model has one
    contributions: pd.Series  # by covariate, at the horizon in view
    ranges_once_known: list[EstimateRange]  # for each gap, at the horizon in view
    level: float
    unit: str
    has_competing: bool  # whether the model learned from competing events
    landmark: float = 0
    is_cross_fitted: bool = False  # the fit has not seen this training patient's fold
    # At the horizon in view: of those without the event, the share who had a competing one.
    competing_share: float = np.nan

    @property
    def state(self) -> str:
        """What the probability is the chance of being, such as "event-free"."""
        return state_phrase(has_competing=self.has_competing)

    @property
    def three_shares(self) -> tuple[int, int, int] | None:
        """Of 100 such patients: those with the event, a competing one, and neither, if known."""
        if np.isnan(self.competing_share):
            return None
        without_the_event, _, _ = out_of_100(*self.survival_and_limits)
        competing = round(without_the_event * self.competing_share)
        return 100 - without_the_event, competing, without_the_event - competing

    @property
    def condition(self) -> str:
        """The landmark in words, such as "if event-free at 1 year", or "" if there is none."""
        return condition_phrase(self.landmark, self.unit, has_competing=self.has_competing)

    def horizon_phrase(self, tau: float) -> str:
        """Return a horizon in words, with the condition of any landmark."""
        return with_condition(time_phrase(tau, self.unit), self.condition)

    @property
    def survival_and_limits(self) -> tuple[float, float, float]:
        """The survival and its lower and upper limits, at the horizon in view."""
        row = self.table.loc[self.tau]
        return row.survival, row.lower, row.upper

    @property
    def notes(self) -> list[str]:
        """The patient's note at the last horizon, as a list of one text or none."""
        note = self.table.note.iloc[-1]
        return [note] if note else []


def explain_patient(
    fitted: FittedModel, patient: Patients, method: str | None, level: float, tau: float
) -> PatientResult:
    """Return all that the model says of one patient, with the horizon ``tau`` in view.

    After the first call for a patient, other values of their covariates need no refit.
    """
    fitted.fits_for(patient)  # whole fits are kept; `predict` would fit for these values alone
    table = fitted.predict(patient, method, level).table.set_axis(fitted.horizons)
    curve = fitted.curve(patient, level, method=method) if fitted.model.abilities.curves else None
    return PatientResult(
        patient=patient,
        tau=tau,
        table=table,
        curve=curve,
        contributions=contributions(fitted, patient, tau),
        ranges_once_known=ranges_once_known(fitted, patient, tau),
        level=level,
        unit=fitted.unit,
        has_competing=bool(fitted.profile.competing),
        landmark=fitted.landmark,
        competing_share=fitted.competing_share(patient, tau)
        if fitted.profile.competing
        else np.nan,
        is_cross_fitted=fitted.predictor.folds_of(patient.training_rows)[0] != NO_FOLD,
    )


def edit_patient(patient: Patients, changes: Mapping[Any, object], encoder: Encoder) -> Patients:
    """Return the patient with other values, under the same fit as before."""
    values = dict(zip(encoder.names, patient.covariates.iloc[0], strict=True))
    values.update(changes)
    ids = patient.ids.astype(str) + ", edited"
    return replace(typed_patient(values, encoder), ids=ids, training_rows=patient.training_rows)


def usual_patient(encoder: Encoder) -> Patients:
    """Return a patient with each number's median, and each category's commonest level."""
    values: dict[Any, object] = {}
    for covariate in encoder.covariates:
        if isinstance(covariate, Category):
            values[covariate.name] = next(iter(covariate.named_levels), None)
        else:
            values[covariate.name] = covariate.fill
    return typed_patient(values, encoder)


def value_text(value: object) -> str:
    """Return a covariate's value as it is shown: a number to six digits, and a gap as "missing"."""
    if pd.isna(value):
        return "missing"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def out_of_100(survival: float, lower: float, upper: float) -> tuple[int, int, int]:
    """Return how many of 100 such patients stay event-free: the estimate, the fewest and the most.

    A missing limit is taken as the estimate.
    """
    shares = np.nan_to_num([survival, lower, upper], nan=survival).clip(0, 1)
    event_free, fewest, most = shares * 100
    return round(event_free), round(fewest), round(most)
