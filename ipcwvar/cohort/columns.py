"""What a user can say about a table's rows, and the roles of its columns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ipcwvar.cohort.vocabulary import unit_named
from ipcwvar.errors import InputError, look_up, quoted
from ipcwvar.findings import Remedy
from ipcwvar.survival.units import DAYS_IN
from ipcwvar.tables.cells import rejoined
from ipcwvar.tables.table import Table

_ROLES = {
    "event": "the status",
    "time": "the follow-up time",
    "start": "the start date",
    "end": "the end date",
    "event_time": "the time of the event",
    "entry": "the entry time",
    "id": "the ID",
}
_LISTS = {"covariates": "a covariate", "exclude": "an exclusion", "categorical": "a category"}


@dataclass(frozen=True)
class Columns:
    event: str | None = None  # without it, a filled `event_time` means the event
    time: str | None = None
    start: str | None = None  # with `end`, in place of `time`
    end: str | None = None
    id: str | None = None
    covariates: tuple[str, ...] | None = None  # None: every column that has no other role
    exclude: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()  # numbers that are codes
    event_value: tuple[str, ...] = ()
    competing: tuple[str, ...] = ()
    event_time: str | None = None  # in place of `time` or `end`, for those who had the event
    entry: str | None = None
    where: tuple[str, ...] = ()
    merge_rows: bool = False
    time_unit: str | None = None

    @property
    def roles(self) -> dict[str, str]:
        """The role of each column that has one of its own."""
        return {name: role for role in _ROLES if (name := getattr(self, role))}

    @property
    def last_seen(self) -> str:
        """The column in which follow-up ends."""
        return str(self.end or self.time)

    def overridden(self, changes: Mapping[str, Any]) -> "Columns":
        """With ``changes``, and without what they outdate."""
        outdated: dict[str, Any] = {}
        if changes.get("time", self.time) != self.time:
            outdated |= {"start": None, "end": None, "event_time": None, "time_unit": None}
        if "start" in changes or "end" in changes:
            outdated |= {"time": None, "time_unit": None} | (
                {"event_time": None} if self.time else {}
            )
        if changes.get("event", self.event) != self.event:
            outdated |= {"event_value": (), "competing": ()}
        return replace(self, **outdated | dict(changes))

    def resolved(self, table: Table) -> "Columns":
        """With the table's own spellings."""
        if bool(self.time) == bool(self.start or self.end) or bool(self.start) != bool(self.end):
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
        singles = {
            role: table.find(name, _ROLES[role]) for role in _ROLES if (name := getattr(self, role))
        }
        lists = {
            key: tuple(
                dict.fromkeys(table.find(name, role) for name in rejoined(names, table.names))
            )
            for key, role in _LISTS.items()
            if (names := getattr(self, key)) is not None
        }
        if singles.get("event", "") == singles.get("event_time"):
            singles["event"] = ""
        taken = [*filter(None, singles.values()), *lists.get("covariates", ())]
        if repeated := [name for name in dict.fromkeys(taken) if taken.count(name) > 1]:
            raise InputError(
                f"{quoted(repeated)} has two roles. The follow-up, the status, the ID and the "
                "covariates must be different columns."
            )
        changes: dict[str, Any] = {role: name or None for role, name in singles.items()} | lists
        if self.time_unit:
            changes["time_unit"] = unit_named(self.time_unit) or look_up(
                "time unit", self.time_unit, DAYS_IN
            )
        return replace(self, **changes)
