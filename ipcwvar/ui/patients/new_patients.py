"""The Patients page's view of new patients, from a form or a second file."""

from functools import partial

import streamlit as st

from ipcwvar.cohort.new_patients import new_patients, read_options, typed_patient
from ipcwvar.data.encoding import Category
from ipcwvar.models.predictions import Predictions
from ipcwvar.report.sentences import about_patients, percent
from ipcwvar.tables.table import read_table
from ipcwvar.ui.common.messages import show_findings, show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.data.source import FILE_TYPES
from ipcwvar.ui.patients.results import Extras, downloads, results_table
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.ui.patients.spotlight import influence_table, pick_patient

_FORM_COLUMNS = 3


def new_patient_view(shown: ShownAnalysis, extras: Extras | None) -> None:
    way = st.segmented_control(
        "Give them as",
        ["A form", "A file"],
        required=True,
        help="Type one patient in, or upload many.",
        **shown.workspace.choices.bind("new patients", "A form"),
    )
    if way == "A form":
        _from_form(shown)
    else:
        _from_file(shown, extras)


def _from_form(shown: ShownAnalysis) -> None:
    analysis, values = shown.analysis, dict[str, object]()
    for position, covariate in enumerate(analysis.fitted.encoder.covariates):
        if position % _FORM_COLUMNS == 0:
            places = st.columns(_FORM_COLUMNS)
        place, name = places[position % _FORM_COLUMNS], str(covariate.name)
        bind = partial(shown.workspace.choices.bind, f"form {name} {type(covariate).__name__}")
        if isinstance(covariate, Category):
            levels = list(covariate.levels.values())
            values[name] = place.selectbox(plain(name), levels, **bind(levels[0], among=levels))
        else:
            explanation = f"In the training data, {covariate.low:g} to {covariate.high:g}."
            values[name] = place.number_input(
                plain(name), step=1.0, format="%g", help=explanation, **bind(covariate.fill)
            )
    patient, details = typed_patient(values, analysis.fitted.encoder), tuple(values.items())
    if found := shown.follow_up_job(
        "entered", lambda: analysis.predict(patient), "Predicting.", details, private=True
    ):
        row = found.table.iloc[0]
        title = f"Survival probability {row.survival:.1%}"
        if row.se > 0:
            title += f", {percent(found.level)} interval {row.lower:.1%} to {row.upper:.1%}"
        st.subheader(title, anchor=False)
        show_warnings([f"Note: {row.note}."] if row.note else [])
        if found.model.abilities.influence:
            influence_table(shown, patient, 0, "entered influence", details)


def _from_file(shown: ShownAnalysis, extras: Extras | None) -> None:
    workspace, analysis = shown.workspace, shown.analysis
    file = workspace.further_files["new"].uploader(
        "New patients",
        FILE_TYPES,
        remove="Remove the new patients",
        help="The same covariates as the training table. No follow-up or status is needed.",
    )
    if file is None:
        return

    def predict() -> Predictions:
        table = read_table(file.content, read_options(analysis.fitted))
        return analysis.predict(new_patients(table, analysis.fitted))

    if found := shown.follow_up_job("new", predict, "Predicting.", file.token, private=True):
        st.markdown(f"{plain(file.name)}: {about_patients(found, analysis.tau)}")
        show_findings([*found.patients.findings, *found.findings], "new")
        results_table(found, workspace.choices.key("search new"))
        downloads(shown.record(found, file.name), extras, "new-patients")
        if found.model.abilities.influence:
            row = pick_patient(found.patients, workspace, "new", "Who moves their estimate?")
            if row is not None:
                influence_table(shown, found.patients, row, "new influence", file.token)
