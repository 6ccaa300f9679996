"""The Patients page, for a table and for a saved model."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from ipcwvar.models.model_file import read_model
from ipcwvar.report.patient_sentences import about_model
from ipcwvar.ui.common.messages import guarded, show_findings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.patients.comparison import model_comparison
from ipcwvar.ui.patients.controls import analysis_controls, level_control
from ipcwvar.ui.patients.coverage import coverage_view
from ipcwvar.ui.patients.drivers import drivers_view
from ipcwvar.ui.patients.new_patients import new_patient_view
from ipcwvar.ui.patients.one_patient import one_patient_view
from ipcwvar.ui.patients.picker import ONE_PATIENT, VIEW
from ipcwvar.ui.patients.quality import quality_view, validation_view
from ipcwvar.ui.patients.reading import data_checks, reading_view
from ipcwvar.ui.patients.results import cohort_view
from ipcwvar.ui.patients.run import (
    ShownAnalysis,
    ShownModel,
    horizon_in_view,
    plan_analysis,
    request_analysis,
    shown_analysis,
)
from ipcwvar.ui.patients.spotlight import three_patient_view
from ipcwvar.ui.upload.selection import select_cohort
from ipcwvar.ui.upload.workspace import Workspace


def _tabs(shown: ShownModel, option: str, views: Mapping[str, Callable[[Any], None]]) -> None:
    """Only the tab in view is worked out."""
    bound = shown.workspace.choices.bind(option, next(iter(views)), among=list(views))
    for tab, draw in zip(st.tabs(list(views), **bound), views.values(), strict=True):
        if tab.open:
            with tab:
                guarded(partial(draw, shown))()


def _checks(shown: ShownAnalysis) -> None:
    views = {
        "Accuracy": quality_view,
        "Compare models": model_comparison,
        "Coverage on my data": coverage_view,
    }
    _tabs(shown, "check", views)


def table_page(workspace: Workspace) -> None:
    selection, sidebar = select_cohort(workspace)
    with sidebar:
        settings = analysis_controls(selection)
    with st.container():
        planned = plan_analysis(selection, settings)
        if not reading_view(selection, planned):
            return
    doubts = st.container()
    with doubts:
        show_findings(planned.findings)
    with st.container():
        analysis = request_analysis(selection, planned)
    if analysis is None:
        return
    with doubts:
        show_findings(analysis.later_findings, "later")
    with st.container():
        tau = horizon_in_view(workspace, analysis.fitted, selection.tau)
    views: dict[str, Callable[[Any], None]] = {
        "Cohort": cohort_view,
        ONE_PATIENT: one_patient_view,
        "What drives risk": drivers_view,
        "Quality": _checks,
        "Three patients": three_patient_view,
        "Data checks": data_checks,
        "New patients": new_patient_view,
        "Validate": validation_view,
    }
    _tabs(shown_analysis(selection, analysis, tau), VIEW, views)


def saved_model_page(workspace: Workspace) -> None:
    file = workspace.file
    fitted = workspace.result_of(
        "model", None, partial(read_model, file.content), "Opening the model…"
    )
    with st.sidebar:
        level = level_control()
    st.markdown(f"**{plain(about_model(fitted))}** :gray[{plain(file.name)}]")
    tau = horizon_in_view(workspace, fitted, fitted.horizons[-1])
    views = {
        ONE_PATIENT: one_patient_view,
        "New patients": new_patient_view,
        "Validate": validation_view,
    }
    _tabs(ShownModel(workspace, file.token, fitted, None, level, tau), VIEW, views)
