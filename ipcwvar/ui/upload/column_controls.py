"""The sidebar's controls for the roles of a table's columns."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.roles import ROLES, Kind, Role, Stage, roles_needed_for
from ipcwvar.cohort.status import read_status, status_values
from ipcwvar.errors import InputError
from ipcwvar.survival.outcome import EVENT
from ipcwvar.tables.table import Table
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.upload.horizon_controls import HORIZON_OPTIONS
from ipcwvar.ui.upload.workspace import Workspace

# These depend on each other, or stand elsewhere. Every other role gets the control of its kind.
_DRAWN_APART = (
    "time",
    "start",
    "end",
    "event",
    "event_value",
    "competing",
    "time_unit",
    "landmark",
)


def column_controls(
    workspace: Workspace, table: Table, guess: Columns, *, with_covariates: bool = True
) -> Columns:
    """Draw a control for each role, starting from ``guess``, and return what they are set to.

    The time unit and the landmark are left to `ipcwvar.ui.upload.horizon_controls`.
    """
    choices = workspace.choices
    chosen = _follow_up_controls(choices, table, guess)
    chosen |= _status_controls(workspace, table, guess)

    stage = Stage.FITTING if with_covariates else Stage.VALIDATING
    roles = [role for role in roles_needed_for(stage) if role.name not in _DRAWN_APART]
    for role in roles:
        if role.kind is not Kind.COLUMNS:
            chosen[role.name] = _control(choices, role, table, guess)

    taken = Columns(**chosen).roles
    free = [name for name in table.names if name not in taken]
    list_roles = [role for role in roles if role.kind is Kind.COLUMNS]
    for role in sorted(list_roles, key=lambda role: role.name != "exclude"):  # the usual need first
        if names := _list_control(choices, role, free):
            chosen[role.name] = names
    return Columns(**chosen)


def _follow_up_controls(choices: Choices, table: Table, guess: Columns) -> dict[str, Any]:
    from_dates = st.toggle(
        "Follow-up from two dates",
        help="Days between a start and an end date.",
        **choices.bind("dates", bool(guess.start)),
    )
    role_names = ("start", "end") if from_dates else ("time",)
    return {
        name: _column_control(choices, ROLES[name], table, guess, outdates=HORIZON_OPTIONS)
        for name in role_names
    }


def _status_controls(workspace: Workspace, table: Table, guess: Columns) -> dict[str, Any]:
    """Draw the controls for the status column, and for the meaning of its values."""
    choices = workspace.choices
    event = _column_control(
        choices, ROLES["event"], table, guess, outdates=("event_value", "competing")
    )
    if not event:
        return {}
    known = guess if event == guess.event else Columns()
    try:
        values, usual_events = workspace.memory.recall(
            "status",
            (table.options, event),
            lambda: _values_and_events(table, event, known.event_value),
        )
    except InputError:  # reported when the cohort is read, once all the controls are drawn
        return {"event": event}

    event_values = _list_control(choices, ROLES["event_value"], values, usual_events)
    competing = _list_control(choices, ROLES["competing"], values, known.competing)
    # A mere guess is not passed on as a choice, so that reading the cohort may still doubt it.
    is_chosen = known.event_value or "event_value" in choices.values
    return {
        "event": event,
        "event_value": event_values if is_chosen else (),
        "competing": competing,
    }


def _values_and_events(
    table: Table, event: str, known_events: tuple[str, ...]
) -> tuple[list[str], tuple[str, ...]]:
    """Return the values of a status column, and those of them that seem to mean the event."""
    values = list(status_values(table, event).values())
    try:
        return values, read_status(table, event, known_events).spellings(EVENT)
    except InputError:  # no usual coding: the visitor is asked
        return values, ()


def _control(choices: Choices, role: Role, table: Table, guess: Columns) -> object:
    """Draw the control for a role that depends on no other, and return its value."""
    default = getattr(guess, role.name)
    match role.kind:
        case Kind.COLUMN:
            return _column_control(choices, role, table, guess)
        case Kind.CONDITIONS:
            conditions = st.multiselect(
                role.label,
                list(choices.values.get(role.name, default)),
                accept_new_options=True,
                select_all=False,
                placeholder=role.placeholder,
                help=role.control_help,
                **choices.bind(role.name, default),
            )
            return tuple(conditions)
        case Kind.SWITCH:
            return st.toggle(role.label, help=role.control_help, **choices.bind(role.name, default))
    raise NotImplementedError(f"A role of the kind {role.kind.name} must be drawn apart.")


def _column_control(
    choices: Choices, role: Role, table: Table, guess: Columns, outdates: Sequence[str] = ()
) -> str | None:
    """Draw a menu of the columns. A new choice resets the options that it ``outdates``."""

    def reset_outdated() -> None:
        for option in outdates:
            choices.values.pop(option, None)

    default = getattr(guess, role.name)
    return st.selectbox(
        role.label,
        table.names,
        index=None,
        placeholder=role.placeholder,
        help=role.control_help,
        **choices.bind(role.name, default, among=table.names, then=reset_outdated),
    )


def _list_control(
    choices: Choices, role: Role, offered: list[str], default: tuple[str, ...] = ()
) -> tuple[str, ...]:
    selected = st.multiselect(
        role.label,
        offered,
        select_all=False,
        placeholder=role.placeholder or None,  # without one, Streamlit invites a choice
        help=role.control_help,
        **choices.bind(role.name, default, among=offered),
    )
    return tuple(selected)
