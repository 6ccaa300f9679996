"""The Patients page's view of new patients, from a form or a second file."""

import uuid

import streamlit as st

from ipcwvar.models.encoding import Category
from ipcwvar.registry.analysis import score_new
from ipcwvar.registry.table import read_table
from ipcwvar.report.sentences import about_patients, percent
from ipcwvar.ui.analysis_run import Done
from ipcwvar.ui.data_source import FILE_TYPES, Source, remembered, take_upload
from ipcwvar.ui.patient_views import influence_table, pick_patient
from ipcwvar.ui.result_views import Extras, downloads, results_table
from ipcwvar.ui.text import plain, show_warnings

_FORM_COLUMNS = 3


def new_patients(done: Done, extras: Extras | None) -> None:
    way = st.segmented_control(
        "Give them as",
        ["A form", "A file"],
        default="A form",
        required=True,
        key="data new way",
        persist_state="session",
        help="Type one patient in, or upload many.",
    )
    if way == "A form":
        _from_form(done)
    else:
        _from_file(done, extras)


def _from_form(done: Done) -> None:
    cohort, values = done.plan.cohort, dict[str, object]()
    with st.form("new patient"):
        for position, covariate in enumerate(cohort.encoder.covariates):
            if position % _FORM_COLUMNS == 0:
                places = st.columns(_FORM_COLUMNS)
            place, name = places[position % _FORM_COLUMNS], str(covariate.name)
            options = done.data.source.control(f"form {name} {type(covariate).__name__}")
            if isinstance(covariate, Category):
                values[name] = place.selectbox(
                    plain(name), list(covariate.levels.values()), accept_new_options=True, **options
                )
            else:
                explanation = f"In the training data, {covariate.low:g} to {covariate.high:g}."
                values[name] = place.number_input(
                    plain(name),
                    value=covariate.fill,
                    step=1.0,
                    format="%g",
                    help=explanation,
                    **options,
                )
        st.form_submit_button("Predict", type="primary")
    # The session's own token keeps what a visitor types out of any shared job.
    details = (
        st.session_state.setdefault("data form token", uuid.uuid4().hex),
        tuple(values.items()),
    )
    patient = cohort.entered_patient(values)
    if results := done.further(
        "entered",
        lambda: score_new(done.plan, patient),
        "Scoring the patient.",
        details,
        private=True,
    ):
        row = results.table.iloc[0]
        interval = (
            f", {percent(done.plan.settings.level)} interval {row.lower:.1%} to {row.upper:.1%}"
            * bool(row.se > 0)
        )
        st.subheader(f"Survival probability {row.survival:.1%}{interval}", anchor=False)
        show_warnings([f"Note: {row.note}."] * bool(row.note))
        if done.plan.model.name == "trees":
            influence_table(done, patient, 0, "entered influence", details)


def _from_file(done: Done, extras: Extras | None) -> None:
    key, cohort = "data new uploader", done.plan.cohort
    st.file_uploader(
        "New patients",
        FILE_TYPES,
        key=key,
        on_change=take_upload,
        args=(key, "data new file"),
        help="The same covariates as the training table. No follow-up or status is needed.",
    )
    source: Source | None = st.session_state.get("data new file")
    if source is None:
        return
    patients = remembered(
        "new",
        (done.data.key, source.token),
        lambda: cohort.new_patients(
            read_table(source.content, cohort.table.options.for_another_file())
        ),
    )
    if results := done.further(
        "new",
        lambda: score_new(done.plan, patients),
        "Scoring the new patients.",
        source.token,
        private=True,
    ):
        st.markdown(f"{plain(source.file_name)}: {about_patients(done.plan, results)}")
        show_warnings(results.warnings)
        results_table(results, "new")
        downloads(done.record(results, source.file_name), extras, "new-patients")
        if (
            done.plan.model.name == "trees"
            and (row := pick_patient(patients, source, "new", "Who moves their estimate?"))
            is not None
        ):
            influence_table(done, patients, row, "new influence", source.token)
