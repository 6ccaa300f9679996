"""The Patients page, for a table and for a saved model."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

import streamlit as st

from ipcwvar.findings import Severity
from ipcwvar.models.model_file import read_model
from ipcwvar.report.patient_sentences import about_model
from ipcwvar.ui.common.messages import guarded, show_findings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.patients.comparison import comparison_view
from ipcwvar.ui.patients.controls import analysis_controls, level_control
from ipcwvar.ui.patients.data_checks import data_checks_view
from ipcwvar.ui.patients.drivers import drivers_view
from ipcwvar.ui.patients.new_patients import new_patients_view
from ipcwvar.ui.patients.one_patient import one_patient_view
from ipcwvar.ui.patients.picker import ONE_PATIENT, VIEW
from ipcwvar.ui.patients.quality import accuracy_view, link_to_like_my_table
from ipcwvar.ui.patients.reading import confirm_reading
from ipcwvar.ui.patients.results import cohort_view
from ipcwvar.ui.patients.run import (
    ShownAnalysis,
    ShownModel,
    horizon_in_view,
    request_analysis,
    shown_analysis,
)
from ipcwvar.ui.patients.spotlight import three_patients_view
from ipcwvar.ui.upload.workspace import Workspace

Shown = TypeVar("Shown", bound=ShownModel)


def table_page(workspace: Workspace) -> None:
    """Draw the Patients page for a table: how it was read, any doubts, then the results."""
    confirmed = confirm_reading(workspace, analysis_controls)
    if confirmed is None:
        workspace.like_it = None
        return
    selection, planned = confirmed

    notes = [finding for finding in planned.findings if finding.severity == Severity.NOTE]
    doubts_area = st.container()
    with doubts_area:
        show_findings(finding for finding in planned.findings if finding not in notes)
    with st.container():
        analysis = request_analysis(selection, planned)
    if analysis is None:
        return
    with doubts_area:
        show_findings([*notes, *analysis.findings_after_fitting], "later")

    with st.container():
        tau = horizon_in_view(workspace, analysis.fitted, selection.tau)
    views: dict[str, Callable[[ShownAnalysis], None]] = {
        "Cohort": cohort_view,
        ONE_PATIENT: one_patient_view,
        "What drives risk": drivers_view,
        "Quality": _quality_tabs,
        "Three patients": three_patients_view,
        "Data checks": data_checks_view,
        "New patients": new_patients_view,
    }
    shown = shown_analysis(selection, analysis, tau)
    workspace.offer_to_simulate(shown.analysis)
    _draw_tabs(shown, VIEW, views)


def saved_model_page(workspace: Workspace) -> None:
    """Draw the Patients page for a saved model, with the tabs that need no training cohort."""
    file = workspace.file
    open_model = partial(read_model, file.content)
    fitted = workspace.result_of("model", None, open_model, "Opening the model…")
    with st.sidebar:
        level = level_control()
    st.markdown(f"**{plain(about_model(fitted))}** :gray[{plain(file.name)}]")
    tau = horizon_in_view(workspace, fitted, fitted.horizons[-1])
    shown = ShownModel(workspace, key=file.token, fitted=fitted, method=None, level=level, tau=tau)
    views = {
        ONE_PATIENT: one_patient_view,
        "New patients": new_patients_view,
    }
    _draw_tabs(shown, VIEW, views)


def _quality_tabs(shown: ShownAnalysis) -> None:
    views = {
        "Accuracy": accuracy_view,
        "Compare models": comparison_view,
    }
    _draw_tabs(shown, "check", views)
    link_to_like_my_table(shown)


def _draw_tabs(shown: Shown, option: str, views: Mapping[str, Callable[[Shown], None]]) -> None:
    """Draw a tab for each view, but work out only the open one, which ``option`` remembers."""
    titles = list(views)
    tabs = st.tabs(titles, **shown.workspace.choices.bind(option, titles[0], among=titles))
    for tab, draw_view in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab:
                guarded(partial(draw_view, shown))()
