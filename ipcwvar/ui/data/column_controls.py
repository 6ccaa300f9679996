"""The sidebar's controls for the roles of a table's columns."""

from typing import Any

import streamlit as st

from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.status import read_status, status_values
from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy
from ipcwvar.survival.outcome import EVENT
from ipcwvar.tables.table import Table
from ipcwvar.ui.common.controls import CONTROLS
from ipcwvar.ui.data.workspace import Workspace


def _status_controls(
    workspace: Workspace, table: Table, event: str, guess: Columns
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    def look() -> tuple[list[str], tuple[str, ...]]:
        values = list(status_values(table, event).values())
        try:
            known = guess.event_value if event == guess.event else ()
            return values, read_status(table, event, known).spellings(EVENT)
        except InputError:  # no usual coding: the visitor is asked
            return values, ()

    try:
        values, usual = workspace.memory.recall("status", (table.options, event), look)
    except InputError:  # reported when the cohort is read, once all the controls are drawn
        return (), ()
    events = st.multiselect(
        CONTROLS["event_value"].label,
        values,
        select_all=False,
        help="All other values count as censored, unless they are competing events.",
        **workspace.choices.bind("event_value", usual, among=values),
    )
    competing = st.multiselect(
        CONTROLS["competing"].label,
        values,
        select_all=False,
        placeholder="None",
        help="Other events after which this one cannot happen, such as death from another cause.",
        **workspace.choices.bind("competing", (), among=values),
    )
    is_guessed = not (competing or workspace.example or "event_value" in workspace.choices.values)
    return () if is_guessed else tuple(events), tuple(competing)


def column_controls(workspace: Workspace, table: Table, guess: Columns) -> Columns:
    choices, names = workspace.choices, table.names

    def column(option: str, explanation: str, *outdates: str) -> Any:
        def forget() -> None:
            for other in outdates:
                choices.values.pop(other, None)

        bound = choices.bind(option, getattr(guess, option), among=names, then=forget)
        return st.selectbox(CONTROLS[option].label, names, None, help=explanation, **bound)

    time = start = end = None
    if st.toggle(
        "Follow-up from two dates",
        help="Days between a start and an end date.",
        **choices.bind("dates", bool(guess.start)),
    ):
        start = column("start", "When follow-up began.", "tau")
        end = column("end", "The event, or the last contact.", "tau")
    else:
        time = column("time", "Time to the event or the last contact.", "tau")
    event = column("event", "Whether the follow-up ended in the event.", "event_value", "competing")
    if event is None:
        raise InputError("Choose the column that holds the status.", Remedy.see("event"))
    events, competing = _status_controls(workspace, table, event, guess)
    id_column = column("id", "Copied to the results as text. By default the row number.")
    free = [name for name in names if name not in (time, start, end, event, id_column)]

    def several(option: str, explanation: str) -> tuple[str, ...]:
        chosen = st.multiselect(
            CONTROLS[option].label,
            free,
            select_all=False,
            placeholder="None",
            help=explanation,
            **choices.bind(option, (), among=free),
        )
        return tuple(chosen)

    return Columns(
        event=event,
        time=time,
        start=start,
        end=end,
        id=id_column,
        exclude=several(
            "exclude",
            "Whatever is not known at the start of follow-up. Identifiers, dates, constants and"
            " free text are set aside for you.",
        ),
        categorical=several("categorical", "Treat these as categories, such as a centre's number."),
        event_value=events,
        competing=competing,
    )
