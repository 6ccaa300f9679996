"""How the table was read, and the questions that come before any figure."""

from collections.abc import Iterable

import streamlit as st

from ipcwvar.analysis.run import Analysis
from ipcwvar.cohort.cohort import Cohort
from ipcwvar.cohort.guesses import columns_guessed_from_values
from ipcwvar.errors import counted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.ui.common.controls import CONTROLS
from ipcwvar.ui.common.messages import show_findings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.upload.preview import show_rows
from ipcwvar.ui.upload.selection import CohortSelection
from ipcwvar.ui.upload.workspace import Workspace

_ACCEPTED = "accepted"  # the choice that holds the questions answered with "Go on as it is"


def confirm_reading(selection: CohortSelection, analysis: Analysis) -> bool:
    """Show how the table was read, and ask about any doubt. Return whether results may follow."""
    workspace = selection.workspace
    source = workspace.description
    if not workspace.example:
        _, n_rows_in_file = selection.cohort.follow_up.steps[0]
        source += f", {counted(n_rows_in_file, 'row')}."
    st.markdown(f"**{plain(analysis.summary.sentence)}** :gray[{plain(source)}]")
    if not workspace.example:
        _show_first_rows(selection.cohort)
    findings = [*_questions_about_guesses(selection), *analysis.findings]
    return not ask_open_question(workspace, findings)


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


def _show_first_rows(cohort: Cohort) -> None:
    with st.expander("How the file was read", expanded=True, type="compact"):
        show_rows(cohort.table, cohort.columns, cohort)
        caption = cohort.follow_up.description
        if not cohort.outcome.unit:
            caption += " The file gives no time unit: set it in the sidebar."
        st.caption(plain(caption))


def _questions_about_guesses(selection: CohortSelection) -> list[Finding]:
    """Return a question, if any column's role was guessed from its values and not its name."""
    chosen = selection.workspace.choices.values
    role_of = selection.columns.roles
    guessed_columns = [
        column
        for column in columns_guessed_from_values(selection.guess)
        if column in role_of and role_of[column] not in chosen
    ]
    if selection.workspace.example or not guessed_columns:
        return []
    guesses = " and ".join(
        f"'{column}' as “{CONTROLS[role_of[column]].label}”" for column in guessed_columns
    )
    sentence = (
        f"The names do not tell, so from their values alone this takes {guesses}. Is that right?"
    )
    remedy = Remedy.see(*(role_of[column] for column in guessed_columns))
    return [Finding("blind guess", sentence, (remedy,), Severity.QUESTION, tuple(guessed_columns))]
