"""Choosing one patient of the table."""

from typing import Any

import streamlit as st

from ipcwvar.analysis.spotlight import row_of, typical_patient
from ipcwvar.inputs.patients import Patients
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.ui.upload.selection import CohortSelection
from ipcwvar.ui.upload.workspace import Workspace

VIEW, ONE_PATIENT = "view", "One patient"
_MOST_IN_A_LIST = 2000


def pick_patient(patients: Patients, workspace: Workspace, placeholder: str) -> int | None:
    """A list to choose from, or for a large cohort a box to type an ID in. All views share it."""
    ids, choices = patients.ids, workspace.choices
    shared: dict[str, Any] = {
        "placeholder": placeholder,
        "help": "Any patient of the table, by ID.",
        "width": 280,
    }
    if len(ids) > _MOST_IN_A_LIST:
        typed = st.text_input("Patient", **shared, **choices.bind("typed ID", "")).strip()
        clicked = choices.values.get("patient")
        if clicked is not None and clicked < len(ids) and ids.iloc[clicked] == typed:
            return int(clicked)  # which an ID that is repeated would not tell
        return row_of(patients, typed) if typed else None
    unique = ids.is_unique
    labels = [text if unique else f"{text} (row {row + 1})" for row, text in enumerate(ids)]
    bound = choices.bind("patient", among=range(len(ids)))
    return st.selectbox("Patient", range(len(ids)), None, labels.__getitem__, **shared, **bound)


def open_patient(shown: ShownAnalysis, row: int) -> None:
    typed = shown.analysis.cohort.patients.ids.iloc[row]
    shown.workspace.choices.values |= {"patient": row, "typed ID": typed, VIEW: ONE_PATIENT}


def typical_row(selection: CohortSelection) -> int:
    return selection.workspace.memory.recall(
        "typical", selection.key, lambda: typical_patient(selection.cohort)
    )
