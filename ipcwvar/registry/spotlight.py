"""A closer look at single patients: under every estimator, and who moves their estimate."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.models.bagging import BaggedScores
from ipcwvar.models.encoding import category_keys
from ipcwvar.models.held_out import Part, map_parts
from ipcwvar.models.methods import estimate, methods_of
from ipcwvar.models.model import Estimate
from ipcwvar.progress import portion
from ipcwvar.registry.analysis import Analysis, Plan
from ipcwvar.registry.cells import TEXT
from ipcwvar.registry.cohort import Cohort, Patients
from ipcwvar.registry.status import ROLE_LABELS

T = TypeVar("T")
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
    rows = analysis.plan.cohort.fitted_rows
    survival = analysis.results.estimate.survival[rows]
    return {
        "Lowest risk": int(rows[survival.argmax()]),
        "Typical": typical_patient(analysis.plan.cohort),
        "Highest risk": int(rows[survival.argmin()]),
    }


def usual_methods(plan: Plan, *, full_bootstrap: bool = False) -> list[str]:
    wanted = full_bootstrap or plan.method == "bootstrap"
    return [name for name in methods_of(plan.model.name) if name != "bootstrap" or wanted]


def scoring(plan: Plan, patients: Patients, row: int, read: Callable[[Part], T]) -> T:
    """Apply ``read`` to the very fit that scores this row in the table of results."""
    position = np.flatnonzero(plan.cohort.fitted_rows == row)
    if patients.features is plan.cohort.patients.features and len(position):
        return map_parts(read, plan.model, plan.training, plan.settings.seed, plan.folds, position)[
            0
        ][1]
    features = patients.features[[row]]
    with portion(0.35):
        fit = plan.model.fit(plan.training, plan.settings.seed, features)
    with portion(0.65):
        return read(Part(fit, fit.score(features), np.arange(len(plan.training))))


def under_methods(
    plan: Plan, patients: Patients, row: int, methods: list[str]
) -> dict[str, Estimate]:
    return scoring(
        plan, patients, row, lambda part: estimate(part.scores, methods, plan.settings.level)
    )


def require_trees(plan: Plan) -> None:
    if plan.model.name != "trees":
        raise InputError("Influential patients are shown for bagged trees. Choose that model.")


def influential_patients(plan: Plan, patients: Patients, row: int) -> pd.DataFrame:
    """The training patients with the largest |cᵢ|: about what the estimate loses without them."""
    require_trees(plan)

    def pull(part: Part) -> FloatArray:
        assert isinstance(part.scores, BaggedScores)
        everyone = np.zeros(len(plan.training))
        everyone[part.learned_from] = part.scores.influence()[0]
        return everyone

    influence, cohort = scoring(plan, patients, row, pull), plan.cohort
    top = np.argsort(-np.abs(influence), kind="stable")[:MOST_INFLUENTIAL]
    return pd.DataFrame(
        {
            "id": cohort.patients.ids.iloc[cohort.fitted_rows[top]].to_numpy(object),
            "effect": influence[top],
            "time": cohort.outcome.time[top],
            "status": [ROLE_LABELS[status] for status in cohort.outcome.status[top]],
            "weight": plan.training.weights.raw[top],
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


def spotlight(
    analysis: Analysis, *, full_bootstrap: bool = False
) -> dict[str, dict[str, Estimate]]:
    """The three patients under every estimator, by title."""
    plan, patients, rows = analysis.plan, analysis.results.patients, three_patients(analysis)
    methods = usual_methods(plan, full_bootstrap=full_bootstrap)
    found = plan.estimates(np.searchsorted(plan.cohort.fitted_rows, list(rows.values())), methods)
    return {
        titled(patients, label, row): {name: found[name].of_patient(position) for name in methods}
        for position, (label, row) in enumerate(rows.items())
    }
