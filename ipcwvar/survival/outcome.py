"""Follow-up times and how each one ended."""

from collections.abc import Collection
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.survival.units import format_time, with_unit

CENSORED, EVENT, COMPETING = 0, 1, 2
MOST_HORIZONS = 10


@dataclass(frozen=True)
class Outcome:
    time: FloatArray
    status: IntArray  # CENSORED, EVENT or COMPETING
    entry: FloatArray | None = None  # when observation began, if not always at time zero
    unit: str = ""  # one of `DAYS_IN`, if it is known

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: IntArray | BoolArray | slice) -> "Outcome":
        entry = None if self.entry is None else self.entry[rows]
        return Outcome(self.time[rows], self.status[rows], entry, self.unit)

    def steps_at_risk(self, steps: FloatArray) -> tuple[IntArray, IntArray]:
        """Each patient is at risk at ``steps[first:stop]``: after their entry, up to their time."""
        stop = np.searchsorted(steps, self.time, side="right")
        if self.entry is None:
            return np.zeros_like(stop), stop
        return np.searchsorted(steps, self.entry, side="right") * (self.entry > 0), stop

    def at_risk(self, steps: FloatArray) -> IntArray:
        first, stop = (
            np.bincount(own, minlength=len(steps) + 1) for own in self.steps_at_risk(steps)
        )
        return np.cumsum(first - stop)[:-1]

    @property
    def has_competing(self) -> bool:
        return bool((self.status == COMPETING).any())

    def event_by(self, tau: float) -> BoolArray:
        return (self.status == EVENT) & (self.time <= tau)

    def censored_before(self, tau: float) -> BoolArray:
        return (self.status == CENSORED) & (self.time < tau)

    def require_horizon(self, tau: object) -> float:
        """``tau`` as a float, if some patient is followed that long."""
        if not isinstance(tau, Real) or not 0 < float(tau) < np.inf:
            shown = f"the text {tau!r}" if isinstance(tau, str) else tau
            raise InputError(f"The horizon must be a positive number, not {shown}.")
        longest = float(self.time.max())
        if float(tau) > longest:
            raise InputError(
                f"No patient is followed to {with_unit(float(tau), self.unit)}; the longest"
                f" follow-up is {format_time(longest)}. Choose a horizon of at most"
                f" {format_time(longest)}."
            )
        return float(tau)

    def require_horizons(self, tau: Any) -> tuple[float, ...]:
        """One horizon or several, rising."""
        several = isinstance(tau, list | tuple) or np.ndim(tau) == 1
        if several and not 0 < len(tau) <= MOST_HORIZONS:
            raise InputError(f"Give from 1 to {MOST_HORIZONS} horizons, not {len(tau)}.")
        return tuple(sorted({self.require_horizon(own) for own in (tau if several else [tau])}))


def as_outcome(y: Any, competing: Collection[float] = ()) -> Outcome:
    """Read columns (time, event) or a scikit-survival record array.

    The event column holds 0 for censored, 1 for the event, and the ``competing`` values.
    """
    time, event = (_numbers(name, column) for name, column in outcome_columns(y).items())
    if not len(time):
        raise InputError("y has no rows. Give one row for each patient.")
    unusable = ~(np.isfinite(time) & (time >= 0))
    if unusable.any():
        raise InputError(
            f"The time is negative or missing in {counted(int(unusable.sum()), 'row')}, first at "
            f"position {unusable.argmax()}. Correct or remove those rows."
        )
    if not isinstance(competing, Collection):
        raise InputError("competing_events lists values of the event column, such as [2].")
    competes = np.isin(event, list(competing))
    unknown = ~(np.isin(event, (CENSORED, EVENT)) | competes)
    if unknown.any():
        raise InputError(
            "y must hold the time first and then the event, as 0 (censored) or 1 (event), but the "
            f"event column also holds {quoted(f'{v:g}' for v in np.unique(event[unknown]))}. "
            "Recode it, or name the values that are competing events in competing_events."
        )
    return Outcome(time, np.where(competes, COMPETING, event).astype(np.int8))


def outcome_columns(y: Any) -> dict[str, Any]:
    fields = getattr(getattr(y, "dtype", None), "names", None)
    if fields and len(fields) == 2:
        time, event = fields[::-1] if y.dtype[0] == np.bool_ else fields
        return {"time": y[time], "event": y[event]}
    if set(getattr(y, "columns", ())) == {"time", "event"}:
        return {"time": y["time"], "event": y["event"]}
    if hasattr(y, "iloc") and y.shape[1:] == (2,) and y.dtypes.iloc[0] == np.bool_:
        return {"time": y.iloc[:, 1], "event": y.iloc[:, 0]}
    table = np.asarray(y)
    if table.ndim != 2 or table.shape[1] != 2:
        raise InputError(
            f"y has shape {table.shape}. Give two columns, time and event, "
            "or a scikit-survival record array."
        )
    return {"time": table[:, 0], "event": table[:, 1]}


def _numbers(name: str, column: Any) -> FloatArray:
    if np.asarray(column).dtype.kind in "mM":
        raise InputError(f"The {name} column of y holds dates or durations. Turn it into a number.")
    try:
        return np.array(column, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The {name} column of y must hold numbers only. Recode it.") from None
