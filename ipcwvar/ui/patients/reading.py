"""How the table was read, and the questions that come before any figure."""

from collections.abc import Iterable

import pandas as pd
import streamlit as st

from ipcwvar.analysis.run import Analysis
from ipcwvar.cohort.guesses import unnamed_roles
from ipcwvar.errors import counted
from ipcwvar.figures import patients as figures
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.profile import covariate_table
from ipcwvar.ui.common.controls import CONTROLS
from ipcwvar.ui.common.messages import show_findings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart, facts
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.ui.upload.preview import show_rows
from ipcwvar.ui.upload.selection import CohortSelection
from ipcwvar.ui.upload.workspace import Workspace

_ACCEPTED = "accepted"


def _guessed_blind(selection: CohortSelection) -> list[Finding]:
    chosen, roles = selection.workspace.choices.values, selection.columns.roles
    names = [
        own for own in unnamed_roles(selection.guess) if own in roles and roles[own] not in chosen
    ]
    if selection.workspace.example or not names:
        return []
    taken = " and ".join(f"'{name}' as “{CONTROLS[roles[name]].label}”" for name in names)
    sentence = (
        f"The names do not tell, so from their values alone this takes {taken}. Is that right?"
    )
    remedy = Remedy.see(*(roles[name] for name in names))
    return [Finding("blind guess", sentence, (remedy,), Severity.QUESTION, tuple(names))]


def _open_questions(workspace: Workspace, findings: Iterable[Finding]) -> list[Finding]:
    accepted = workspace.choices.values.get(_ACCEPTED, ())
    return [
        own
        for own in findings
        if own.severity == Severity.QUESTION and (own.kind, own.columns) not in accepted
    ]


def ask(workspace: Workspace, findings: Iterable[Finding]) -> bool:
    """Put the first open question, if there is one: its answer may settle the others."""
    if not (questions := _open_questions(workspace, findings)):
        return False
    question, accepted = questions[0], workspace.choices.values.setdefault(_ACCEPTED, set())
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


def reading_view(selection: CohortSelection, analysis: Analysis) -> bool:
    """Returns whether results may follow."""
    workspace, cohort = selection.workspace, selection.cohort
    lead = workspace.description
    if not workspace.example:
        lead += f", {counted(cohort.follow_up.steps[0][1], 'row')}."
    st.markdown(f"**{plain(analysis.summary.sentence)}** :gray[{plain(lead)}]")
    if not workspace.example:
        with st.expander("How the file was read", expanded=True, type="compact"):
            show_rows(cohort.table, cohort.columns, cohort)
            hint = (
                ""
                if cohort.outcome.unit
                else " The file gives no time unit: set it in the sidebar."
            )
            st.caption(plain(cohort.follow_up.description + hint))
    return not ask(workspace, [*_guessed_blind(selection), *analysis.findings])


def data_checks(shown: ShownAnalysis) -> None:
    analysis, cohort, training = shown.analysis, shown.analysis.cohort, shown.analysis.training
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            figures.follow_up_curves(training), "follow-up", "The Kaplan-Meier and censoring curves"
        )
        facts(analysis.summary.figures)
    with right:
        chart(figures.weight_histogram(training), "weights", "Histogram of the censoring weights")
        facts(analysis.summary.reading)
    if shown.workspace.example:
        show_rows(cohort.table, cohort.columns, cohort)
    st.dataframe(
        covariate_table(cohort.encoder, {"Cohort": analysis.fitted.profile}), hide_index=True
    )
    if left_out := cohort.follow_up.left_out:
        parts = [
            pd.DataFrame(
                {
                    "ID": cohort.patients.ids.iloc[rows],
                    "Line of the file": cohort.table.lines[rows],
                    "Left out of the fit for a": reason,
                }
            )
            for reason, rows in left_out.items()
        ]
        st.dataframe(pd.concat(parts), hide_index=True)
