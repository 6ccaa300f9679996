"""Asking what each value of the status column means."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import streamlit as st

from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.status import read_status, status_values
from ipcwvar.errors import InputError, counted
from ipcwvar.inputs.roles import ROLES
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT
from ipcwvar.tables.selection import select_rows
from ipcwvar.tables.table import Table
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.text import plain, plain_label
from ipcwvar.ui.upload.workspace import Workspace

_LABELS = {
    EVENT: ROLES["event_value"].label,
    CENSORED: "Censored",
    COMPETING: ROLES["competing"].label,
}
_HELP = f"{ROLES['event_value'].control_help} {ROLES['competing'].control_help}"
_MENU_WIDTH = 190  # pixels
_FEW_VALUES = 4  # which are quickly answered one by one


@dataclass(frozen=True)
class StatusMeanings:
    """The values of a status column, and what each means, as far as that is known."""

    column: str
    n_rows: dict[str, int]  # by value
    meanings: dict[str, int]  # by value: CENSORED, EVENT or COMPETING
    draft: str  # the option that holds the answers until they are complete

    @property
    def is_open(self) -> bool:
        """Whether the visitor has yet to say what the values mean."""
        return len(self.meanings) < len(self.n_rows) or EVENT not in self.meanings.values()


def status_meanings(workspace: Workspace, table: Table, columns: Columns) -> StatusMeanings | None:
    """Return the status values with their meanings, or None if there is no such column."""
    if not columns.event:
        return None
    reading = (columns.event, columns.where, columns.event_value, columns.competing)
    try:
        n_rows, meanings = workspace.memory.recall(
            "status", (table.options, reading), partial(_read_values, table, columns)
        )
    except InputError:  # reading the cohort says what is wrong
        return None
    if meanings and EVENT not in meanings.values():  # likewise, for a cohort without events
        return None
    draft = f"meanings {reading}"
    answers = workspace.choices.values.get(draft, meanings)
    answers = {value: answers[value] for value in n_rows if value in answers}
    return StatusMeanings(columns.event, n_rows, answers, draft)


def _read_values(table: Table, columns: Columns) -> tuple[dict[str, int], dict[str, int]]:
    """Return the number of rows with each value, and the meanings, which are empty if in doubt."""
    name = str(columns.event)
    if columns.where:
        table = select_rows(table, columns.where)
    every_value = list(status_values(table, name).values())
    n_rows = {
        value.spelling: value.n_rows for value in read_status(table, name, every_value).values
    }
    with suppress(InputError):
        reading = read_status(table, name, columns.event_value, columns.competing)
        return n_rows, {value.spelling: value.status for value in reading.values}
    return n_rows, {}


def ask_about_status(status: StatusMeanings) -> None:
    """Say what the menus for the status values are waiting for."""
    question = (
        f"What does each value of '{status.column}' mean? At least one is the event. A competing"
        " event is one after which the event cannot happen."
    )
    st.info(plain(question), icon=":material/help:")


def meaning_controls(choices: Choices, status: StatusMeanings) -> None:
    """Draw a menu for each status value, labelled with its count."""

    def answer(new_meanings: dict[str, int]) -> None:
        meanings = status.meanings | new_meanings
        if StatusMeanings(status.column, status.n_rows, meanings, status.draft).is_open:
            choices.values[status.draft] = meanings
            return
        choices.values.pop(status.draft, None)
        for option, meaning in (("event_value", EVENT), ("competing", COMPETING)):
            choices.values[option] = tuple(text for text in meanings if meanings[text] == meaning)

    def answer_for(value: str, meaning: int | None) -> None:
        if meaning is not None:
            answer({value: meaning})

    for value, n_rows in status.n_rows.items():
        st.selectbox(
            f"Status '{plain_label(value)}' ({counted(n_rows, 'row')})",
            list(_LABELS),
            index=None,
            format_func=_LABELS.__getitem__,
            placeholder="Choose",
            help=_HELP,
            width=_MENU_WIDTH,
            **choices.mirror(
                f"meaning {status.column} {value}",
                status.meanings.get(value),
                partial(answer_for, value),
            ),
        )
    unanswered = [value for value in status.n_rows if value not in status.meanings]
    if unanswered and len(status.n_rows) > _FEW_VALUES and EVENT in status.meanings.values():
        st.button(
            "The rest are censored", on_click=answer, args=(dict.fromkeys(unanswered, CENSORED),)
        )
