"""A closer look at single patients: under every estimator, and who moves their estimate."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from ipcwvar.analysis.run import Analysis
from ipcwvar.arrays import FloatArray
from ipcwvar.cohort.cohort import Cohort
from ipcwvar.cohort.status import STATUS_LABELS
from ipcwvar.errors import InputError
from ipcwvar.inputs.encoding import category_keys
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.catalogue import side_by_side
from ipcwvar.models.estimate import Estimate
from ipcwvar.progress import tracked
from ipcwvar.tables.cells import TEXT

_MOST_INFLUENTIAL = 10


def mean_gower_distance(covariates: pd.DataFrame) -> FloatArray:
    """Return each patient's mean distance to all (Gower, 1971), without the n × n matrix.

    A missing value is as far from the others as can be, so it cannot make a patient typical.
    """
    n_patients = len(covariates)
    total = np.zeros(n_patients)
    for name in covariates:
        is_present = covariates[name].notna().to_numpy()
        present = covariates[name][is_present]
        summed_distances = np.full(n_patients, float(n_patients))
        if present.dtype == TEXT:
            codes, _ = pd.factorize(category_keys(present))
            summed_distances[is_present] = n_patients - np.bincount(codes)[codes]
        else:
            values = present.to_numpy()
            to_the_present = _summed_differences(values) / (np.ptp(values) or 1)
            summed_distances[is_present] = to_the_present + n_patients - len(values)
        total += summed_distances / n_patients
    return total / covariates.shape[1]


def _summed_differences(values: FloatArray) -> FloatArray:
    """Return Σⱼ |xᵢ − xⱼ| for each value xᵢ.

    If k of the n values lie below xᵢ and sum to s, that is (k xᵢ − s) + (Σx − s − (n − k) xᵢ).
    """
    ordered = np.sort(values)
    running_sums = np.append(0, np.cumsum(ordered))
    n_below = np.searchsorted(ordered, values)
    return values * (2 * n_below - len(values)) + running_sums[-1] - 2 * running_sums[n_below]


def typical_patient(cohort: Cohort) -> int:
    """Return the row of the file, among those that are fitted, that is closest to the others."""
    rows = cohort.fitted_rows
    distances = mean_gower_distance(cohort.patients.covariates.iloc[rows])
    return int(rows[distances.argmin()])


def three_patients(analysis: Analysis) -> dict[str, int]:
    """Return, by label, the file's rows of the three patients of the thesis's Figure 4.1."""
    rows = analysis.cohort.fitted_rows
    survival = analysis.survival
    return {
        "Lowest risk": int(rows[survival.argmax()]),
        "Typical": typical_patient(analysis.cohort),
        "Highest risk": int(rows[survival.argmin()]),
    }


def usual_methods(analysis: Analysis, *, slow_too: bool = False) -> list[str]:
    """Return the names of the model's methods. A slow one needs ``slow_too``, or to be chosen."""
    return [
        name
        for name, method in analysis.settings.model.methods.items()
        if slow_too or not method.on_request or name == analysis.method
    ]


def influential_patients(analysis: Analysis, patient: Patients) -> pd.DataFrame:
    """Return the training patients who move one patient's estimate most, either way.

    The columns are id, effect, time, status and weight. The effect is about what the estimate
    would lose without them.
    """
    cohort = analysis.cohort
    influence = analysis.fitted.influence(patient, analysis.tau)
    largest = np.argsort(-np.abs(influence), kind="stable")[:_MOST_INFLUENTIAL]
    return pd.DataFrame(
        {
            "id": cohort.patients.ids.iloc[cohort.fitted_rows[largest]].to_numpy(object),
            "effect": influence[largest],
            "time": cohort.outcome.time[largest],
            "status": [STATUS_LABELS[status] for status in cohort.outcome.status[largest]],
            "weight": analysis.training.weights.raw[largest],
        }
    )


def row_of(patients: Patients, patient_id: str) -> int:
    """Return the first row with this ID, or raise an `InputError` that shows a real one."""
    rows = np.flatnonzero(patients.ids == patient_id.strip())
    if not len(rows):
        raise InputError(
            f"No patient has the ID '{patient_id}'. Copy one from the table of results, "
            f"such as '{patients.ids.iloc[0]}'."
        )
    return int(rows[0])


def has_slow_methods(analysis: Analysis) -> bool:
    """Return whether ``slow_too`` would add a method to the `spotlight`."""
    return any(
        usual_methods(shown) != usual_methods(shown, slow_too=True)
        for shown in _shown_analyses(analysis)
    )


def spotlight(
    analysis: Analysis, rows: Mapping[str, int], *, slow_too: bool = False
) -> dict[str, dict[str, Estimate]]:
    """Return some patients' estimates under every method: by a title, then by the method's name.

    ``rows`` gives each patient's row of the file, by the label that starts their title.
    """
    patients = analysis.cohort.patients[list(rows.values())]

    def estimates_under(shown: Analysis) -> dict[str, Estimate]:
        return shown.estimates(patients, usual_methods(shown, slow_too=slow_too))

    by_method: dict[str, Estimate] = {}
    for estimates in tracked(estimates_under, _shown_analyses(analysis)):
        by_method.update(estimates)
    by_title = {}
    for position, label in enumerate(rows):
        title = f"{label}: ID {patients.ids.iloc[position]}"
        by_title[title] = {
            method: estimate.of_patient(position) for method, estimate in by_method.items()
        }
    return by_title


def _shown_analyses(analysis: Analysis) -> list[Analysis]:
    """Return the analysis, among those under any models that are shown beside the chosen one."""
    chosen = analysis.settings.model
    shown = []
    for model in side_by_side(chosen):
        with suppress(InputError):  # one that cannot allow for the design has no place here
            shown.append(analysis if model is chosen else analysis.with_model(model))
    return shown
