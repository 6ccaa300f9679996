"""The sidebar's controls for the roles of a table's columns."""

from dataclasses import replace
from typing import Any

import streamlit as st

from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.status import read_status, status_values
from ipcwvar.errors import InputError
from ipcwvar.survival.outcome import EVENT
from ipcwvar.tables.table import Table
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.controls import CONTROLS
from ipcwvar.ui.upload.horizon_controls import HORIZON_OPTIONS
from ipcwvar.ui.upload.workspace import Workspace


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
        **workspace.choices.bind(
            "competing", guess.competing if event == guess.event else (), among=values
        ),
    )
    is_known = guess.event_value and event == guess.event
    is_guessed = not (is_known or "event_value" in workspace.choices.values)
    return () if is_guessed else tuple(events), tuple(competing)


def _row_controls(choices: Choices, guess: Columns) -> dict[str, Any]:
    where = st.multiselect(
        CONTROLS["where"].label,
        list(choices.values.get("where", guess.where)),
        accept_new_options=True,
        select_all=False,
        placeholder="Such as endpoint=OS",
        help="Type COLUMN=VALUE to keep rows, or COLUMN!=VALUE to leave them out.",
        **choices.bind("where", guess.where),
    )
    merge = st.toggle(
        CONTROLS["merge_rows"].label,
        help="One row a patient, from the first value of each covariate and the last follow-up.",
        **choices.bind("merge_rows", guess.merge_rows),
    )
    return {"where": tuple(where), "merge_rows": merge}


def column_controls(
    workspace: Workspace, table: Table, guess: Columns, *, with_covariates: bool = True
) -> Columns:
    choices, names = workspace.choices, table.names

    def column(option: str, explanation: str, *outdates: str) -> Any:
        def forget() -> None:
            for other in outdates:
                choices.values.pop(other, None)

        bound = choices.bind(option, getattr(guess, option), among=names, then=forget)
        label = CONTROLS[option].label
        return st.selectbox(label, names, None, placeholder="None", help=explanation, **bound)

    roles: dict[str, Any] = {}
    if st.toggle(
        "Follow-up from two dates",
        help="Days between a start and an end date.",
        **choices.bind("dates", bool(guess.start)),
    ):
        roles["start"] = column("start", "When follow-up began.", *HORIZON_OPTIONS)
        roles["end"] = column("end", "The event, or the last contact.", *HORIZON_OPTIONS)
    else:
        roles["time"] = column("time", "Time to the event or the last contact.", *HORIZON_OPTIONS)
    roles["event"] = column(
        "event", "Whether the follow-up ended in the event.", "event_value", "competing"
    )
    events, competing = (
        _status_controls(workspace, table, roles["event"], guess) if roles["event"] else ((), ())
    )
    roles["event_time"] = column(
        "event_time", "If those who had the event have their time or date in a column of its own."
    )
    roles["entry"] = column("entry", "If patients came under observation only after time zero.")
    roles["id"] = column("id", "Copied to the results as text. By default the row number.")
    free = [name for name in names if name not in roles.values()]
    columns = Columns(
        event_value=events, competing=competing, **roles, **_row_controls(choices, guess)
    )
    if not with_covariates:
        return columns

    def several(option: str, placeholder: str, explanation: str) -> tuple[str, ...]:
        chosen = st.multiselect(
            CONTROLS[option].label,
            free,
            select_all=False,
            placeholder=placeholder,
            help=explanation,
            **choices.bind(option, (), among=free),
        )
        return tuple(chosen)

    return replace(
        columns,
        exclude=several(
            "exclude",
            "None",
            "Whatever is not known at the start of follow-up. Identifiers, dates, constants and"
            " free text are set aside for you.",
        ),
        covariates=several("covariates", "All usable columns", "Those named are never set aside.")
        or None,
        categorical=several(
            "categorical", "None", "Treat these as categories, such as a centre's number."
        ),
    )
