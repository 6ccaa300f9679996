"""One patient, from the table or typed in: what is predicted, and why."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import streamlit as st

from ipcwvar.analysis.one_patient import PatientResult, edit_patient, explain_patient, usual_patient
from ipcwvar.analysis.spotlight import influential_patients
from ipcwvar.figures import explaining as figures
from ipcwvar.figures.survival_curves import curve_with_band
from ipcwvar.inputs.patients import Patients
from ipcwvar.report import patient_sentences as sentences
from ipcwvar.report.html_report import patient_page
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart, download
from ipcwvar.ui.patients.patient_form import patient_form
from ipcwvar.ui.patients.picker import pick_patient_or_typical
from ipcwvar.ui.patients.run import ShownAnalysis, ShownModel


def one_patient_view(shown: ShownModel) -> None:
    """Draw the One patient tab: the prediction and its reasons, beside a form of covariates."""
    encoder = shown.fitted.encoder
    patient = _starting_patient(shown)
    # The form comes first, so that on a phone the result follows right below it.
    form_column, outlook_column = st.columns([1, 3], gap="large")
    with form_column:
        changes = patient_form(patient, shown.fitted, shown.workspace.choices)
    patient_key = (patient.ids.index[0], patient.ids.iloc[0], tuple(changes.items()))

    def predict() -> PatientResult:
        as_in_form = edit_patient(patient, changes, encoder) if changes else patient
        return explain_patient(shown.fitted, as_in_form, shown.method, shown.level, shown.tau)

    with outlook_column:
        outlook = shown.job_result(
            "patient", predict, "Predicting.", patient_key, private=bool(changes)
        )
        if outlook is None:
            return
        _show_outlook(shown, outlook)
        if isinstance(shown, ShownAnalysis) and shown.fitted.model.abilities.influence:
            _show_influence(shown, outlook.patient, patient_key)


def _starting_patient(shown: ShownModel) -> Patients:
    """Return the patient who fills the form: one of the table, or else one with usual values."""
    if not isinstance(shown, ShownAnalysis):
        return usual_patient(shown.fitted.encoder)
    controls_area = st.container(horizontal=True, vertical_alignment="bottom")
    picker_area = controls_area.container(width="content")
    is_new = controls_area.toggle(
        "A new patient",
        help="Type in someone who is not in the table.",
        **shown.workspace.choices.bind("new patient", False),
    )
    if is_new:
        return usual_patient(shown.fitted.encoder)
    with picker_area:
        row = pick_patient_or_typical(shown.selection)
    return shown.analysis.cohort.patients[[row]]


def _show_outlook(shown: ShownModel, outlook: PatientResult) -> None:
    with st.container():
        show_warnings(f"Note: {note}." for note in outlook.notes)
    headlines = [f"**{plain(sentence)}**" for sentence in sentences.about_one_patient(outlook)]
    st.markdown("  \n".join(headlines))
    st.caption(plain(sentences.covariates_text(outlook.patient)))
    if outlook.is_cross_fitted:
        st.caption(sentences.CROSS_FITTED_PATIENT)

    people_column, curve_column = st.columns([2, 3])
    with people_column:
        people = figures.hundred_people(*outlook.survival_and_limits, outlook.three_shares)
        chart(people, "people", "100 such patients")
    with curve_column:
        if outlook.curve is None:
            st.caption("This model has no whole curve. The Curves page draws one.")
        else:
            figure = curve_with_band(outlook)
            chart(figure, "outlook", "The patient's survival curve with its band")
    st.markdown(plain(sentences.about_100_people(outlook)))
    st.caption(f"{sentences.ABOUT_100_PEOPLE} {sentences.WHAT_AN_INTERVAL_IS_FOR}")

    if outlook.ranges_once_known:
        _show_ranges_once_known(outlook, shown.probability_label)

    st.subheader("What raises and lowers it", anchor=False)
    bars = figures.contribution_bars(outlook.contributions, outlook.patient.covariates.iloc[0])
    chart(bars, "contributions", "How each covariate moves this patient's probability")
    st.markdown(plain(sentences.about_contributions(outlook.contributions)))
    st.caption(f"{sentences.ABOUT_CONTRIBUTIONS} {sentences.ONLY_ASSOCIATIONS}")
    write_page = partial(patient_page, shown.fitted, outlook)
    download("Download a page to print", write_page, "patient.html", shown.times_in_a_name)


def _show_ranges_once_known(outlook: PatientResult, label: str) -> None:
    st.subheader("Is a missing value worth measuring?", anchor=False)
    survival, _, _ = outlook.survival_and_limits
    figure = figures.ranges_once_known(outlook.ranges_once_known, survival, label)
    chart(figure, "once known", "Where the estimate could go once a missing value is known")
    st.markdown(plain(sentences.about_ranges_once_known(outlook.ranges_once_known)))
    st.caption(sentences.ABOUT_RANGES_ONCE_KNOWN)


def _show_influence(shown: ShownAnalysis, patient: Patients, patient_key: Hashable) -> None:
    """Draw a folded table of the most influential training patients, worked out when opened."""
    with st.expander(
        "Which training patients move the estimate most?",
        key=shown.workspace.choices.key("influence"),
        on_change="rerun",
    ) as expander:
        if not expander.open:
            return
        trace = partial(influential_patients, shown.analysis, patient)
        table = shown.job_result(
            "influence", trace, "Tracing the influence.", patient_key, private=True
        )
        if table is None:
            return
        column_config: dict[str, Any] = {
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
        st.dataframe(table, hide_index=True, column_config=column_config, height="content")
