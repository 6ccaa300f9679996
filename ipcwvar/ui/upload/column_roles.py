"""The role of each column, as the visitor's choices have it, and how a new choice changes them."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from ipcwvar.cohort.cohort import Cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.inputs.roles import ROLES, Kind, Stage, roles_needed_for, roles_of_kind
from ipcwvar.tables.table import Table
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.upload.horizon_controls import HORIZON_OPTIONS

# What a column's menu offers is named as in `ROLES`, but for a column with two roles.
COVARIATE = "covariates"
CATEGORY = "categorical"
NOT_USED = "exclude"
ID_AND_CLUSTER = "id cluster"
FOLLOW_UP_ROLES = ("time", "start", "end")

# Kept among the choices.
_REASONS = "reasons for setting aside"
_LAST_STATUS = "last status column"


def offered_roles(stage: Stage) -> dict[str, str]:
    """Return the label of each role that a column's menu offers, by the role's name."""
    names = [COVARIATE, CATEGORY, NOT_USED] if stage is Stage.FITTING else [NOT_USED]
    names += [role.name for role in roles_needed_for(stage) if role.kind is Kind.COLUMN]
    return {name: ROLES[name].label for name in names} | {ID_AND_CLUSTER: "ID and cluster"}


def chosen_columns(choices: Choices, table: Table, guess: Columns) -> Columns:
    """Return the ``guess`` with the visitor's choices, but for those of columns that are gone."""
    changes: dict[str, Any] = {}
    for role in ROLES.values():
        if role.name not in choices.values:
            continue
        value = choices.values[role.name]
        if role.kind is Kind.COLUMN and value and value not in table.names:
            continue
        if role.kind is Kind.COLUMNS and value:
            value = [name for name in value if name in table.names]
        changes[role.name] = tuple(value) if isinstance(value, list) else value
    if not changes.get("time_unit"):
        changes.pop("time_unit", None)
    columns = guess.overridden(changes)
    covariates = _without(columns.covariates or (), *columns.roles)
    return replace(columns, covariates=covariates or None, landmark=columns.landmark or None)


def remember_reasons(choices: Choices, columns: Columns, cohort: Cohort | None) -> None:
    """Keep a cohort's reasons for setting columns aside, for as long as no later one gives any.

    A cohort with listed covariates does not say, and a refused table has no cohort.
    """
    if cohort and not columns.covariates:
        choices.values[_REASONS] = cohort.set_aside


def set_aside_reasons(choices: Choices, cohort: Cohort | None) -> dict[str, str]:
    """Return why columns are set aside, by column: the cohort's reasons, and those remembered."""
    return choices.values.get(_REASONS, {}) | (cohort.set_aside if cohort else {})


def role_of(name: str, columns: Columns, cohort: Cohort | None, set_aside: Collection[str]) -> str:
    """Return the role that a column's menu shows."""
    if name == columns.id == columns.cluster:
        return ID_AND_CLUSTER
    if name in columns.roles:
        return columns.roles[name]
    if cohort:
        is_used = name in cohort.encoder.names
    elif columns.covariates:
        is_used = name in columns.covariates and name not in columns.exclude
    else:
        is_used = name not in (*set_aside, *columns.exclude)
    if not is_used:
        return NOT_USED
    return CATEGORY if name in columns.categorical else COVARIATE


def assign_role(
    choices: Choices, name: str, role: str, columns: Columns, covariates: Sequence[str]
) -> None:
    """Give a column its new role. ``covariates`` are those that are in use so far."""
    changes: dict[str, Any] = {
        former.name: None
        for former in roles_of_kind(Kind.COLUMN)
        if getattr(columns, former.name) == name
    }
    if role not in (COVARIATE, CATEGORY, NOT_USED):
        changes |= dict.fromkeys(role.split(), name)
    if role in FOLLOW_UP_ROLES:
        changes |= {"start": None, "end": None} if role == "time" else {"time": None}
        for option in (*HORIZON_OPTIONS, "time_unit"):  # they were for the former follow-up
            choices.values.pop(option, None)
    if columns.event:
        choices.values[_LAST_STATUS] = columns.event
    if role == "event" and name != choices.values.get(_LAST_STATUS):
        changes |= {"event_value": (), "competing": ()}
        if columns.event:  # it dated the former event
            changes["event_time"] = None

    changes[NOT_USED] = _without(columns.exclude, name)
    changes[CATEGORY] = _without(columns.categorical, name)
    if role in (NOT_USED, CATEGORY):
        changes[role] += (name,)

    wanted = _without(tuple(covariates), name) + ((name,) if role in (COVARIATE, CATEGORY) else ())
    # They are listed only while one is wanted that would otherwise be set aside.
    overrules = set(wanted) & set(choices.values.get(_REASONS, ()))
    changes[COVARIATE] = wanted if overrules else None
    choices.values.update(changes)


def _without(names: tuple[str, ...], *unwanted: str) -> tuple[str, ...]:
    return tuple(name for name in names if name not in unwanted)
