"""What a user can say about the roles of a table's columns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Columns:
    event: str
    time: str | None = None
    start: str | None = None  # with `end`, in place of `time`
    end: str | None = None
    id: str | None = None
    covariates: tuple[str, ...] | None = None  # None: every column that has no other role
    exclude: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()  # numbers that are codes
    event_value: tuple[str, ...] = ()
    competing: tuple[str, ...] = ()
