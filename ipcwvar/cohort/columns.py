"""What a user has said about a table's columns and rows, checked against the table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ipcwvar.errors import InputError, look_up, quoted
from ipcwvar.findings import Remedy
from ipcwvar.inputs.roles import Kind, RoleChoices, roles_of_kind
from ipcwvar.inputs.vocabulary import unit_named
from ipcwvar.survival.landmark import require_landmark
from ipcwvar.survival.units import DAYS_IN
from ipcwvar.tables.cells import rejoin_known_names
from ipcwvar.tables.table import Table


@dataclass(frozen=True)
class Columns(RoleChoices):
    """The choice for each role of `ipcwvar.inputs.roles`, and what follows from those choices."""

    @property
    def roles(self) -> dict[str, str]:
        """The name of the role, by column, for the columns that have a role to themselves."""
        columns = {role.name: getattr(self, role.name) for role in roles_of_kind(Kind.COLUMN)}
        return {column: role_name for role_name, column in columns.items() if column}

    @property
    def last_seen(self) -> str:
        """The column in which follow-up ends."""
        return str(self.end or self.time)

    @property
    def status_column(self) -> str:
        """The column that tells who had the event: the status, or else the time of the event."""
        return self.event or str(self.event_time)

    def overridden(self, changes: Mapping[str, Any]) -> "Columns":
        """Return these choices with ``changes``, and without the choices that those outdate."""
        outdated: dict[str, Any] = {}
        if changes.get("time", self.time) != self.time:
            outdated |= {"start": None, "end": None, "event_time": None, "time_unit": None}
        if "start" in changes or "end" in changes:
            outdated |= {"time": None, "time_unit": None}
            if self.time:
                outdated["event_time"] = None
        if changes.get("event", self.event) != self.event:
            outdated |= {"event_value": (), "competing": ()}
        return replace(self, **outdated | dict(changes))

    def resolved(self, table: Table) -> "Columns":
        """Return these choices in the table's spellings. Raises if they do not make an outcome."""
        self._require_an_outcome()
        single_columns = self._single_columns_in(table)
        column_lists = self._column_lists_in(table)
        used = [*filter(None, single_columns.values()), *column_lists.get("covariates", ())]
        if self.id and single_columns["id"] == single_columns.get("cluster"):
            used.remove(str(single_columns["id"]))  # a patient's two eyes share the ID
        _require_one_role_a_column(used)
        require_landmark(self.landmark)
        changes: dict[str, Any] = {**single_columns, **column_lists}
        if self.time_unit:
            unit = unit_named(self.time_unit)
            changes["time_unit"] = unit or look_up("time unit", self.time_unit, DAYS_IN)
        return replace(self, **changes)

    def _require_an_outcome(self) -> None:
        has_one_form = bool(self.time) != bool(self.start or self.end)
        if not has_one_form or bool(self.start) != bool(self.end):
            raise InputError(
                "Give the follow-up either as one column of numbers, or as two columns of dates.",
                Remedy.see("time"),
                Remedy.see("start", "end"),
            )
        if not (self.event or self.event_time):
            raise InputError(
                "Name the column that says whether the event happened, or one that dates it.",
                Remedy.see("event", "event_time"),
            )

    def _single_columns_in(self, table: Table) -> dict[str, str | None]:
        columns: dict[str, str | None] = {}
        for role in roles_of_kind(Kind.COLUMN):
            if name := getattr(self, role.name):
                columns[role.name] = table.find(name, role.phrase)
        if columns.get("event", "") == columns.get("event_time"):
            columns["event"] = None  # one column cannot be both, and a time implies the status
        return columns

    def _column_lists_in(self, table: Table) -> dict[str, tuple[str, ...]]:
        lists = {}
        for role in roles_of_kind(Kind.COLUMNS):
            names = getattr(self, role.name)
            if names is not None:
                columns = [
                    table.find(name, role.phrase) for name in rejoin_known_names(names, table.names)
                ]
                lists[role.name] = tuple(dict.fromkeys(columns))
        return lists


def _require_one_role_a_column(columns: list[str]) -> None:
    repeated = [name for name in dict.fromkeys(columns) if columns.count(name) > 1]
    if repeated:
        raise InputError(
            f"{quoted(repeated)} has two roles. Give each role, and each covariate, a column of its"
            " own."
        )
