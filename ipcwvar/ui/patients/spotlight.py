"""The Patients page's views of single patients."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from ipcwvar.analysis.spotlight import (
    influential_patients,
    row_of,
    spotlight,
    three_patients,
)
from ipcwvar.data.patients import Patients
from ipcwvar.figures import patients as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.models.estimate import Estimate
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.data.workspace import Workspace
from ipcwvar.ui.patients.results import Extras
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.variance.bootstrap import RESAMPLES

_MOST_IN_A_LIST = 2000


def pick_patient(
    patients: Patients, workspace: Workspace, name: str, placeholder: str
) -> int | None:
    """A list to choose from, or for a large cohort a box to type an ID in."""
    ids = patients.ids
    shared: dict[str, Any] = {
        "placeholder": placeholder,
        "help": "Any patient of the table, by ID.",
        "width": 280,
    }
    if len(ids) > _MOST_IN_A_LIST:
        typed = st.text_input("Patient", **shared, **workspace.choices.bind(f"typed {name}", ""))
        return row_of(patients, typed) if typed.strip() else None
    unique = ids.is_unique
    labels = [text if unique else f"{text} (row {row + 1})" for row, text in enumerate(ids)]
    return st.selectbox(
        "Patient",
        range(len(ids)),
        None,
        labels.__getitem__,
        **shared,
        **workspace.choices.bind(f"picked {name}", among=range(len(ids))),
    )


def typical_row(shown: ShownAnalysis) -> int:
    return shown.workspace.memory.recall(
        "three", shown.key, lambda: three_patients(shown.analysis)
    )["Typical"]


def covariates_line(patients: Patients, row: int) -> str:
    values = patients.covariates.iloc[row].dropna()
    shown = [
        f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in values[:25].items()
    ]
    rest = ", …" if len(values) > 25 else ""
    return plain(f"ID {patients.ids.iloc[row]}: {', '.join(shown)}{rest}")


def three_patient_figure(shown: ShownAnalysis, extras: Extras | None) -> None:
    analysis, figure, choices = shown.analysis, st.container(), shown.workspace.choices
    patients, model = analysis.cohort.patients, analysis.settings.model
    with st.container(horizontal=True, vertical_alignment="bottom"):
        row = pick_patient(patients, shown.workspace, "patient", "Add any patient")
        slow_too = any(method.on_request for method in model.methods.values()) and st.toggle(
            f"Add the full bootstrap ({RESAMPLES} more forests a patient)",
            key=choices.key(f"full {hash(shown.key)}"),
            help="The thesis's reference method. It takes far longer than the others.",
        )
    with figure:
        drawn = dict(extras[0]) if extras else {}
        if slow_too:
            work = partial(spotlight, analysis, three_patients(analysis), slow_too=True)
            drawn |= shown.follow_up_job("full", work, "Running the full bootstrap.") or {}
        if row is not None:
            work = partial(spotlight, analysis, {"Your choice": row}, slow_too=slow_too)
            drawn |= shown.follow_up_job("chosen", work, "Predicting.", row, slow_too) or {}
        if drawn:
            chart(
                figures.patients_under_methods(drawn),
                "three",
                "The lowest-risk, typical and highest-risk patients under each estimator",
            )
            st.markdown(_about_widths(list(extras[0].values())[1]) if extras else "")
            st.caption(
                "The typical patient has the smallest mean Gower distance to all others. A cross"
                " marks a variance that is not positive."
            )
    if model.abilities.influence:
        label = "Which training patients move the estimate most?"
        with st.expander(label, key=choices.key("influence"), on_change="rerun") as box:
            if box.open:
                influence_table(
                    shown, patients, typical_row(shown) if row is None else row, "influence"
                )


def _about_widths(estimates: Mapping[str, Estimate]) -> str:
    widths = {
        name: float((e.upper - e.lower)[0])
        for name, e in estimates.items()
        if np.isfinite(e.lower[0])
    }
    if len(widths) < 2:
        return ""
    narrow, wide = (pick(widths, key=widths.__getitem__) for pick in (min, max))
    return (
        f"The typical patient's interval is {100 * widths[narrow]:.0f} points wide under "
        f"{label_of(narrow)}, and {100 * widths[wide]:.0f} under {label_of(wide)}."
    )


def influence_table(
    shown: ShownAnalysis, patients: Patients, row: int, name: str, *details: Hashable
) -> None:
    """``details`` identify patients who are not those of the analysis, and so are private."""
    st.caption(covariates_line(patients, row))
    table = shown.follow_up_job(
        name,
        lambda: influential_patients(shown.analysis, patients[[row]]),
        "Tracing the influence.",
        row,
        details,
        private=bool(details),
    )
    if table is not None:
        columns: dict[str, Any] = {
            "id": "Training patient",
            "effect": st.column_config.NumberColumn(
                "Effect on survival",
                format="%+.3f",
                help="About how much lower the estimate would be without this patient.",
            ),
            "time": "Follow-up",
            "status": "Status",
            "weight": st.column_config.NumberColumn("Weight", format="%.2f"),
        }
        st.dataframe(table, hide_index=True, column_config=columns, height="content")
