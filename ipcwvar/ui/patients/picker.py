"""Choosing one patient of the table."""

from typing import Any

import streamlit as st

from ipcwvar.analysis.spotlight import row_of, typical_patient
from ipcwvar.inputs.patients import Patients
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.ui.upload.selection import CohortSelection
from ipcwvar.ui.upload.workspace import Workspace

VIEW = "view"  # the choice that holds the open tab
ONE_PATIENT = "One patient"  # that tab's title
_MOST_IN_A_LIST = 2000


def pick_patient(patients: Patients, workspace: Workspace, placeholder: str) -> int | None:
    """Return the row of the patient whom the visitor picks, or None. All views share the choice.

    The control is a list, or for a large cohort a box to type an ID in.
    """
    ids = patients.ids
    choices = workspace.choices
    appearance: dict[str, Any] = {
        "placeholder": placeholder,
        "help": "Any patient of the table, by ID.",
        "width": 280,
    }
    if len(ids) > _MOST_IN_A_LIST:
        st.text_input("Patient", **appearance, **choices.bind("typed ID", ""))
        return picked_row(patients, choices)

    if ids.is_unique:
        labels = list(ids)
    else:
        labels = [f"{patient_id} (row {row + 1})" for row, patient_id in enumerate(ids)]
    rows = range(len(ids))
    return st.selectbox(
        "Patient",
        rows,
        index=None,
        format_func=labels.__getitem__,
        **appearance,
        **choices.bind("patient", among=rows),
    )


def picked_row(patients: Patients, choices: Choices) -> int | None:
    """Return the row of the patient whom the visitor has picked in any view, or None."""
    row: int | None = choices.values.get("patient")
    if row is not None and row >= len(patients):
        row = None
    if len(patients) <= _MOST_IN_A_LIST:
        return row
    typed_id = choices.values.get("typed ID", "").strip()
    if row is not None and patients.ids.iloc[row] == typed_id:
        return row  # a repeated ID would not tell which row was clicked
    return row_of(patients, typed_id) if typed_id else None


def pick_patient_or_typical(selection: CohortSelection) -> int:
    """Return the row of the patient whom the visitor picks, or else of the typical patient."""
    cohort = selection.cohort
    workspace = selection.workspace
    row = pick_patient(cohort.patients, workspace, "The typical patient")
    if row is not None:
        return row
    return workspace.memory.recall("typical", selection.key, lambda: typical_patient(cohort))


def open_patient(shown: ShownAnalysis, row: int) -> None:
    """Pick the patient in this row, and switch to the One patient tab."""
    patient_id = shown.analysis.cohort.patients.ids.iloc[row]
    shown.workspace.choices.values |= {"patient": row, "typed ID": patient_id, VIEW: ONE_PATIENT}
