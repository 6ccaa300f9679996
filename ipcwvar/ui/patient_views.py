"""The Patients page's views of single patients."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import streamlit as st

from ipcwvar.figures import patients as figures
from ipcwvar.figures.style import label_of
from ipcwvar.models.model import Estimate
from ipcwvar.registry import comparison
from ipcwvar.registry.cohort import Patients
from ipcwvar.registry.quality import FOLDS
from ipcwvar.registry.spotlight import (
    influential_patients,
    row_of,
    spotlight,
    three_patients,
    titled,
    under_methods,
    usual_methods,
)
from ipcwvar.report.sentences import percent
from ipcwvar.survival.outcome import format_time
from ipcwvar.ui.analysis_run import Done
from ipcwvar.ui.data_source import Source, remembered
from ipcwvar.ui.result_views import Extras
from ipcwvar.ui.text import plain, show_warnings
from ipcwvar.ui.widgets import chart
from ipcwvar.variance.bootstrap import RESAMPLES

_MOST_IN_A_LIST = 2000


def pick_patient(patients: Patients, source: Source, name: str, placeholder: str) -> int | None:
    """A list to choose from, or for a large cohort a box to type an ID in."""
    ids = patients.ids
    shared: dict[str, Any] = {
        "placeholder": placeholder,
        "help": "Any patient of the table, by ID.",
        "width": 280,
    }
    if len(ids) > _MOST_IN_A_LIST:
        typed = st.text_input("Patient", **shared, **source.control(f"typed {name}"))
        return row_of(patients, typed) if typed.strip() else None
    unique = ids.is_unique
    labels = [text if unique else f"{text} (row {row + 1})" for row, text in enumerate(ids)]
    return st.selectbox(
        "Patient",
        range(len(ids)),
        None,
        labels.__getitem__,
        **shared,
        **source.control(f"picked {name}"),
    )


def typical_row(done: Done) -> int:
    return remembered("three", done.key, lambda: three_patients(done.analysis))["Typical"]


def covariates_line(patients: Patients, row: int) -> str:
    values = patients.covariates.iloc[row].dropna()
    shown = [
        f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in values[:25].items()
    ]
    return plain(f"ID {patients.ids.iloc[row]}: " + ", ".join(shown) + ", …" * (len(values) > 25))


def three_patient_figure(done: Done, extras: Extras | None) -> None:
    plan, patients, figure = done.plan, done.plan.cohort.patients, st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        row = pick_patient(patients, done.data.source, "patient", "Add any patient")
        cost = f"Add the full bootstrap ({RESAMPLES} more forests a patient)"
        full = plan.model.name == "trees" and st.toggle(
            cost,
            key=f"data full {hash(done.key)}",
            help="The thesis's reference method. It takes far longer than the others.",
        )
    with figure:
        shown = dict(extras[0]) if extras else {}
        if full:
            shown = dict(
                done.further(
                    "full",
                    lambda: spotlight(done.analysis, full_bootstrap=True),
                    "Running the full bootstrap.",
                )
                or shown
            )
        if row is not None:
            methods = usual_methods(plan, full_bootstrap=full)
            if chosen := done.further(
                "chosen",
                lambda: under_methods(plan, patients, row, methods),
                "Scoring the patient.",
                row,
                full,
            ):
                shown[titled(patients, "Your choice", row)] = chosen
        if shown:
            chart(
                figures.patients_under_methods(shown),
                "three",
                "The lowest-risk, typical and highest-risk patients under each estimator",
            )
            st.markdown(_about_widths(list(extras[0].values())[1]) if extras else "")
            st.caption(
                "The typical patient has the smallest mean Gower distance to all others. A cross"
                " marks a variance that is not positive."
            )
    if plan.model.name == "trees":
        with st.expander(
            "Which training patients move the estimate most?",
            key="data influence",
            on_change="rerun",
        ) as box:
            if box.open:
                influence_table(
                    done, patients, typical_row(done) if row is None else row, "influence"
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
    done: Done, patients: Patients, row: int, name: str, *details: Hashable
) -> None:
    """``details`` identify patients who are not those of the analysis, and so are private."""
    st.caption(covariates_line(patients, row))
    table = done.further(
        name,
        lambda: influential_patients(done.plan, patients, row),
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


def model_comparison(done: Done) -> None:
    plan, patients = done.plan, done.plan.cohort.patients
    picked = pick_patient(patients, done.data.source, "compared", "The typical patient")
    row = typical_row(done) if picked is None else picked
    brier = done.further(
        "brier", lambda: comparison.brier_by_model(plan), "Cross-validating every model."
    )
    opinions = brier and done.further(
        "opinions", lambda: comparison.opinions(plan, row), "Asking every model.", row
    )
    if not opinions:
        return
    chart(
        figures.model_opinions(opinions, brier),
        "opinions",
        "One patient's interval and the Brier score under each model",
    )
    survival = [float(opinion.estimate.survival[0]) for opinion in opinions if opinion.estimate]
    scored = {name: score for name, score in brier.items() if score is not None}
    best = (
        f" {label_of(min(scored, key=scored.__getitem__))} has the lowest Brier score; small"
        " differences are within chance."
        if scored
        else ""
    )
    st.markdown(
        f"The models' estimates of this patient's survival at {format_time(plan.training.tau)}"
        f" run from {min(survival):.0%} to {max(survival):.0%}.{best}"
    )
    groups = (
        plan.settings.model.groups if plan.model.name == "boosting" else comparison.BOOSTING_GROUPS
    )
    in_sample = [label_of(opinion.model) for opinion in opinions if opinion.in_sample]
    st.caption(
        f"{covariates_line(patients, row)}  \nBars are {percent(plan.settings.level)} intervals."
        " A regression's is narrow because it assumes that its form is right. Brier scores are"
        f" cross-validated on {FOLDS} shared folds, so they can differ from the one under Quality."
        + f" Fitted with this patient's own outcome: {', '.join(in_sample)}." * bool(in_sample)
        + f" Boosting uses a grouped jackknife, {groups} groups." * bool(groups)
    )
    show_warnings(
        f"{label_of(opinion.model)}: {opinion.problem}" for opinion in opinions if opinion.problem
    )
