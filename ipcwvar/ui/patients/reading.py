"""How the table was read, and the questions that come before any figure."""

from collections.abc import Callable, Iterable

import streamlit as st

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.analysis.strength import auc_of_each_covariate
from ipcwvar.findings import Finding, Severity
from ipcwvar.ui.common.messages import show_findings
from ipcwvar.ui.patients.run import plan_analysis
from ipcwvar.ui.upload.column_panel import ColumnPanel
from ipcwvar.ui.upload.confirmation import ask_to_confirm
from ipcwvar.ui.upload.selection import CohortSelection, select_cohort
from ipcwvar.ui.upload.workspace import Workspace

_ACCEPTED = "accepted"  # the choice that holds the questions answered with "Go on as it is"


def confirm_reading(
    workspace: Workspace, draw_controls: Callable[[CohortSelection], Settings]
) -> tuple[CohortSelection, Analysis] | None:
    """Show how the table is read, and return it with its planned analysis, or None while in doubt.

    ``draw_controls`` adds the page's own controls to the sidebar.
    """
    panel = ColumnPanel(workspace)

    def read() -> tuple[CohortSelection, Analysis] | None:
        selection = select_cohort(panel)
        if not (selection and panel.column_table):
            return None
        with st.sidebar:
            settings = draw_controls(selection)
        planned = plan_analysis(selection, settings)
        training = planned.at(selection.tau).training
        panel.column_table.aucs = workspace.memory.recall(
            "strength",
            (selection.key, selection.tau),
            lambda: auc_of_each_covariate(training, selection.cohort.encoder),
        )
        follow_up = selection.cohort.follow_up
        panel.awaits_confirmation = ask_to_confirm(workspace, follow_up, selection.guess.event)
        panel.has_question = ask_open_question(workspace, planned.findings)
        return None if panel.has_question or panel.awaits_confirmation else (selection, planned)

    return panel.draw_after(read)


def ask_open_question(workspace: Workspace, findings: Iterable[Finding]) -> bool:
    """Ask the first open question among the findings, and return whether there was one.

    Only one is asked, since its answer may settle the others.
    """
    questions = _open_questions(workspace, findings)
    if not questions:
        return False
    question = questions[0]
    accepted = workspace.choices.values.setdefault(_ACCEPTED, set())
    show_findings([question], "question")
    st.button(
        "Go on as it is",
        key=workspace.choices.key("go on"),
        type="tertiary",
        icon=":material/arrow_forward:",
        on_click=accepted.add,
        args=((question.kind, question.columns),),
    )
    return True


def _open_questions(workspace: Workspace, findings: Iterable[Finding]) -> list[Finding]:
    accepted = workspace.choices.values.get(_ACCEPTED, ())
    return [
        finding
        for finding in findings
        if finding.severity == Severity.QUESTION and (finding.kind, finding.columns) not in accepted
    ]
