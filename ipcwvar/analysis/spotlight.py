"""A closer look at single patients: under every estimator, and who moves their estimate."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ipcwvar.analysis.run import Analysis
from ipcwvar.arrays import FloatArray
from ipcwvar.cohort.cohort import Cohort
from ipcwvar.cohort.status import ROLE_LABELS
from ipcwvar.errors import InputError
from ipcwvar.inputs.encoding import category_keys
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.catalogue import side_by_side
from ipcwvar.models.estimate import Estimate
from ipcwvar.progress import tracked
from ipcwvar.tables.cells import TEXT

MOST_INFLUENTIAL = 10


def mean_gower_distance(covariates: pd.DataFrame) -> FloatArray:
    """Each patient's mean distance to all (Gower, 1971), without the n × n matrix.

    A missing value is as far from the others as can be, so it cannot make a patient typical.
    """
    total, size = np.zeros(len(covariates)), len(covariates)
    for name in covariates:
        present = covariates[name].notna().to_numpy()
        column, sums = covariates[name][present], np.full(size, float(size))
        if column.dtype == TEXT:
            codes = pd.factorize(category_keys(column))[0]
            sums[present] = size - np.bincount(codes)[codes]
        else:
            values = column.to_numpy()
            ordered = np.sort(values)
            running, below = np.append(0, np.cumsum(ordered)), np.searchsorted(ordered, values)
            gaps = values * (2 * below - len(values)) + running[-1] - 2 * running[below]
            sums[present] = gaps / (np.ptp(values) or 1) + size - len(values)
        total += sums / size
    return total / covariates.shape[1]


def typical_patient(cohort: Cohort) -> int:
    """The row of the file, among those that are fitted, that is closest to the others."""
    rows = cohort.fitted_rows
    return int(rows[mean_gower_distance(cohort.patients.covariates.iloc[rows]).argmin()])


def three_patients(analysis: Analysis) -> dict[str, int]:
    """Rows of the file, as in the thesis's Figure 4.1."""
    rows = analysis.cohort.fitted_rows
    survival = analysis.survival
    return {
        "Lowest risk": int(rows[survival.argmax()]),
        "Typical": typical_patient(analysis.cohort),
        "Highest risk": int(rows[survival.argmin()]),
    }


def usual_methods(analysis: Analysis, *, slow_too: bool = False) -> list[str]:
    return [
        name
        for name, method in analysis.settings.model.methods.items()
        if slow_too or not method.on_request or name == analysis.method
    ]


def influential_patients(analysis: Analysis, patient: Patients) -> pd.DataFrame:
    """The training patients with the largest |cᵢ|: about what the estimate loses without them."""
    influence, cohort = analysis.fitted.influence(patient, analysis.tau), analysis.cohort
    top = np.argsort(-np.abs(influence), kind="stable")[:MOST_INFLUENTIAL]
    return pd.DataFrame(
        {
            "id": cohort.patients.ids.iloc[cohort.fitted_rows[top]].to_numpy(object),
            "effect": influence[top],
            "time": cohort.outcome.time[top],
            "status": [ROLE_LABELS[status] for status in cohort.outcome.status[top]],
            "weight": analysis.training.weights.raw[top],
        }
    )


def row_of(patients: Patients, patient_id: str) -> int:
    rows = np.flatnonzero(patients.ids == patient_id.strip())
    if not len(rows):
        raise InputError(
            f"No patient has the ID '{patient_id}'. Copy one from the table of results, "
            f"such as '{patients.ids.iloc[0]}'."
        )
    return int(rows[0])


def titled(patients: Patients, label: str, row: int) -> str:
    return f"{label}\nID {patients.ids.iloc[row]}"


def _side_by_side(analysis: Analysis) -> list[Analysis]:
    """Return the analysis, among the analyses under any models that are shown beside its own."""
    chosen = analysis.settings.model
    return [
        analysis if model is chosen else analysis.with_model(model)
        for model in side_by_side(chosen)
    ]


def has_slow_methods(analysis: Analysis) -> bool:
    return any(
        usual_methods(own) != usual_methods(own, slow_too=True) for own in _side_by_side(analysis)
    )


def spotlight(
    analysis: Analysis, rows: Mapping[str, int], *, slow_too: bool = False
) -> dict[str, dict[str, Estimate]]:
    """The patients in ``rows``, which are by label, under every method. The keys are titles."""
    patients, analyses = analysis.cohort.patients, _side_by_side(analysis)
    chosen = patients[list(rows.values())]
    found = tracked(
        lambda own: own.estimates(chosen, usual_methods(own, slow_too=slow_too)), analyses
    )
    return {
        titled(patients, label, row): {
            name: own.of_patient(position) for each in found for name, own in each.items()
        }
        for position, (label, row) in enumerate(rows.items())
    }
