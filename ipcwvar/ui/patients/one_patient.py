"""One patient, from the table or typed in: what is predicted, and why."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from ipcwvar.analysis.one_patient import PatientResult, edited, look_at, usual_patient
from ipcwvar.analysis.spotlight import influential_patients
from ipcwvar.figures import explaining
from ipcwvar.figures.survival_curves import curve_with_band
from ipcwvar.inputs.encoding import Category, Number, category_keys
from ipcwvar.inputs.patients import Patients
from ipcwvar.report import patient_sentences as say
from ipcwvar.report.html_report import patient_page
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart, download
from ipcwvar.ui.patients.picker import pick_patient, typical_row
from ipcwvar.ui.patients.run import ShownAnalysis, ShownModel

_IN_VIEW = 12  # fields of the form


def _field(covariate: Number | Category, value: Any, bind: Callable[..., dict[str, Any]]) -> object:
    label, value = plain(covariate.name), None if pd.isna(value) else value
    if isinstance(covariate, Category):
        levels = list(covariate.levels.values())
        if value is not None:
            value = covariate.levels.get(category_keys(pd.Series([value]))[0], value)
            levels = list(dict.fromkeys([*levels, value]))
        return st.selectbox(label, levels, None, placeholder="Missing", **bind(value, among=levels))
    explanation = f"In the training data, about {covariate.low:g} to {covariate.high:g}."
    options: dict[str, Any] = {"format": "%g", "placeholder": "Missing", "help": explanation}
    return st.number_input(
        label, value=None, step=1.0, **options, **bind(value if value is None else float(value))
    )


def _form(shown: ShownModel, patient: Patients) -> dict[Hashable, object]:
    """Returns the values that differ from the patient's own."""
    choices, covariates = shown.workspace.choices, shown.fitted.encoder.covariates
    own = dict(zip(shown.fitted.encoder.names, patient.covariates.iloc[0], strict=True))
    prefix = f"form {patient.ids.index[0]} {patient.ids.iloc[0]} "
    options = {each.name: f"{prefix}{each.name} {type(each).__name__}" for each in covariates}

    def draw(some: Sequence[Number | Category]) -> None:
        for each in some:
            _field(each, own[each.name], partial(choices.bind, options[each.name]))

    def undo() -> None:
        for option in options.values():
            choices.values.pop(option, None)

    draw(covariates[:_IN_VIEW])
    if rest := covariates[_IN_VIEW:]:
        with st.expander(
            f"{len(rest)} more", key=choices.key("more fields"), on_change="rerun"
        ) as box:
            if box.open:
                draw(rest)
    changes = {
        name: choices.values[option] for name, option in options.items() if option in choices.values
    }
    if changes:
        st.button("Undo the changes", icon=":material/undo:", on_click=undo)
    return changes


def _starting_patient(shown: ShownModel) -> Patients:
    if isinstance(shown, ShownAnalysis):
        patients, controls = (
            shown.analysis.cohort.patients,
            st.container(horizontal=True, vertical_alignment="bottom"),
        )
        place = controls.container(width="content")
        if not controls.toggle(
            "A new patient",
            help="Type in someone who is not in the table.",
            **shown.workspace.choices.bind("new patient", False),
        ):
            with place:
                row = pick_patient(patients, shown.workspace, "The typical patient")
            return patients[[typical_row(shown.selection) if row is None else row]]
    return usual_patient(shown.fitted.encoder)


def one_patient_view(shown: ShownModel) -> None:
    patient = _starting_patient(shown)
    results, form = st.columns([3, 1], gap="large")
    with form:
        changes = _form(shown, patient)
    details = patient.ids.index[0], patient.ids.iloc[0], tuple(changes.items())

    def work() -> PatientResult:
        own = edited(patient, changes, shown.fitted.encoder) if changes else patient
        return look_at(shown.fitted, own, shown.method, shown.level, shown.tau)

    with results:
        if result := shown.follow_up_job(
            "patient", work, "Predicting.", details, private=bool(changes)
        ):
            _outlook(shown, result)
            if isinstance(shown, ShownAnalysis) and shown.fitted.model.abilities.influence:
                _influence(shown, result.patient, details)


def _outlook(shown: ShownModel, result: PatientResult) -> None:
    with st.container():
        show_warnings(f"Note: {note}." for note in result.notes)
    st.markdown("  \n".join(f"**{plain(own)}**" for own in say.about_one_patient(result)))
    st.caption(plain(say.covariates_text(result.patient)))
    people, curve = st.columns([2, 3])
    with people:
        chart(explaining.hundred_people(*result.in_view), "people", "100 such patients")
    with curve:
        if result.curve is None:
            st.caption("This model has no whole curve. The Curves page draws one.")
        else:
            figure = curve_with_band(result.curve, shown.fitted.horizons, result.unit)
            chart(figure, "outlook", "The patient's survival curve with its band")
    st.markdown(plain(say.about_100_people(result)))
    st.caption(f"{say.ABOUT_100_PEOPLE} {say.WHAT_AN_INTERVAL_IS_FOR}")
    st.subheader("What raises and lowers it", anchor=False)
    bars = explaining.contribution_bars(result.contributions, result.patient.covariates.iloc[0])
    chart(bars, "contributions", "How each covariate moves this patient's probability")
    st.markdown(plain(say.about_contributions(result.contributions)))
    st.caption(f"{say.ABOUT_CONTRIBUTIONS} {say.ONLY_ASSOCIATIONS}")
    page = partial(patient_page, shown.fitted, result)
    download("Download a page to print", page, "patient.html")


def _influence(shown: ShownAnalysis, patient: Patients, details: Hashable) -> None:
    label, key = (
        "Which training patients move the estimate most?",
        shown.workspace.choices.key("influence"),
    )
    with st.expander(label, key=key, on_change="rerun") as box:
        work = partial(influential_patients, shown.analysis, patient)
        table = (
            shown.follow_up_job("influence", work, "Tracing the influence.", details, private=True)
            if box.open
            else None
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
