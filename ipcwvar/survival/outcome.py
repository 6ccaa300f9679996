"""Follow-up times and how each one ended."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.survival.units import (
    condition_phrase,
    format_time,
    state_phrase,
    time_phrase,
    with_condition,
    with_unit,
)

# How follow-up ended.
CENSORED = 0
EVENT = 1
COMPETING = 2

MOST_HORIZONS = 10


@dataclass(frozen=True)
class Outcome:
    """The follow-up of a cohort. Every array has shape (patients,); indexing selects patients."""

    time: FloatArray
    status: IntArray  # CENSORED, EVENT or COMPETING
    entry: FloatArray | None = None  # when observation began; 0 for those seen from the start
    unit: str = ""  # one of `DAYS_IN`, if it is known
    weight: FloatArray | None = None  # positive sampling weights, on any scale, if they differ
    cluster: IntArray | None = None  # patients who share a number are not independent
    landmark: float = 0  # all were event-free at this time, and follow-up counts from then
    # How many patients each stands for, who are all alike. `weight` then includes that factor.
    count: IntArray | None = None

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: IntArray | BoolArray | slice) -> "Outcome":
        return replace(
            self,
            time=self.time[rows],
            status=self.status[rows],
            entry=None if self.entry is None else self.entry[rows],
            weight=None if self.weight is None else self.weight[rows],
            cluster=None if self.cluster is None else self.cluster[rows],
            count=None if self.count is None else self.count[rows],
        )

    @property
    def counts(self) -> IntArray:
        """How many patients each row stands for."""
        return np.ones(len(self), np.int64) if self.count is None else self.count

    def one_by_one(self) -> "Outcome":
        """Return the outcome with a row for each patient that a count stands for."""
        if self.count is None:
            return self
        of_one = replace(self, weight=self.sampling_weights / self.count, count=None)
        return of_one[np.repeat(np.arange(len(self)), self.count)]

    @property
    def sampling_weights(self) -> FloatArray:
        """Each patient's sampling weight, on a scale with mean 1."""
        if self.weight is None:
            return np.ones(len(self))
        return self.weight / self.weight.mean()

    @property
    def is_simple_sample(self) -> bool:
        """Whether the patients are independent, and all count alike."""
        return self.weight is None and self.cluster is None

    @property
    def n_clusters(self) -> int:
        """The number of independent clusters, or without clusters of patients."""
        return len(self) if self.cluster is None else len(np.unique(self.cluster))

    def sum_by_cluster(self, by_patient: Any) -> Any:
        """Return an array with a row for each patient as one with a row for each cluster.

        Its squares are to be summed. A row with a count holds the total of so many independent
        patients, whose squares add up to the square of that total over the count.
        """
        if self.cluster is None and self.count is not None:
            return (by_patient.T / np.sqrt(self.count)).T.astype(by_patient.dtype)
        if self.cluster is None:
            return by_patient
        _, cluster = np.unique(self.cluster, return_inverse=True)
        ones = np.ones(len(self), by_patient.dtype)
        return csr_array((ones, (cluster, np.arange(len(self))))) @ by_patient

    @property
    def condition(self) -> str:
        """The landmark in words, such as "if event-free at 1 year", or "" if there is none."""
        return condition_phrase(self.landmark, self.unit, has_competing=self.has_competing)

    @property
    def state(self) -> str:
        """What a survival probability is the chance of being, such as "event-free"."""
        return state_phrase(has_competing=self.has_competing)

    def probability_label(self, tau: float) -> str:
        """Return the label of a survival probability, such as "Event-free at 3 years"."""
        return f"{self.state.capitalize()} at {self.horizon_phrase(tau)}"

    def horizon_phrase(self, tau: float) -> str:
        """Return a horizon in words, with the condition of any landmark."""
        return with_condition(time_phrase(tau, self.unit), self.condition)

    def steps_at_risk(self, steps: FloatArray) -> tuple[IntArray, IntArray]:
        """Return ``first`` and ``stop``, such that a patient is at risk at ``steps[first:stop]``.

        ``steps`` are rising times. A patient is at risk after their entry, up to and including
        their time. One who enters at zero is at risk at zero too.
        """
        stop = np.searchsorted(steps, self.time, side="right")
        if self.entry is None:
            return np.zeros_like(stop), stop
        first = np.searchsorted(steps, self.entry, side="right") * (self.entry > 0)
        return first, stop

    def at_risk(self, steps: FloatArray) -> IntArray:
        """Return the number of patients at risk at each of the rising times ``steps``."""
        first, stop = self.steps_at_risk(steps)
        n_entering = np.bincount(first, minlength=len(steps) + 1)
        n_leaving = np.bincount(stop, minlength=len(steps) + 1)
        return np.cumsum(n_entering - n_leaving)[:-1]

    def weight_at_risk(self, steps: FloatArray) -> FloatArray:
        """Return the sum of the `sampling_weights` at risk at each of the rising ``steps``."""
        first, stop = self.steps_at_risk(steps)
        weights = self.sampling_weights
        entering = np.bincount(first, weights, len(steps) + 1)
        leaving = np.bincount(stop, weights, len(steps) + 1)
        # Summed from the end, so that the small risk sets there carry no rounding error.
        return np.cumsum((leaving - entering)[::-1])[::-1][1:]

    def expected_events(self) -> FloatArray:
        """Return the cohort's Nelson-Aalen hazard of the event, over each patient's follow-up."""
        event = self.status == EVENT
        event_times, step_of_event = np.unique(self.time[event], return_inverse=True)
        events = np.bincount(step_of_event, self.sampling_weights[event])
        cumulative_hazard = np.append(0, np.cumsum(events / self.weight_at_risk(event_times)))
        first, stop = self.steps_at_risk(event_times)
        return cumulative_hazard[stop] - cumulative_hazard[first]

    @property
    def has_competing(self) -> bool:
        """Whether any patient had a competing event."""
        return bool((self.status == COMPETING).any())

    def event_by(self, tau: float) -> BoolArray:
        """Return who had the event of interest at or before ``tau``."""
        return (self.status == EVENT) & (self.time <= tau)

    def censored_before(self, tau: float) -> BoolArray:
        """Return who was censored strictly before ``tau``, so that their label is unknown."""
        return (self.status == CENSORED) & (self.time < tau)

    def require_horizon(self, tau: object) -> float:
        """Return ``tau`` as a float. Raise InputError unless some patient is followed that long."""
        if not isinstance(tau, Real) or not 0 < float(tau) < np.inf:
            shown = f"the text {tau!r}" if isinstance(tau, str) else tau
            raise InputError(f"The horizon must be a positive number, not {shown}.")
        if float(tau) <= self.landmark:
            raise self._early_horizon_error(float(tau))
        longest = float(self.time.max())
        if float(tau) > longest:
            raise InputError(
                f"No patient is followed to {with_unit(float(tau), self.unit)}; the longest"
                f" follow-up is {format_time(longest)}. Choose a horizon of at most"
                f" {format_time(longest)}."
            )
        return float(tau)

    def _early_horizon_error(self, tau: float) -> InputError:
        horizon = with_unit(tau, self.unit)
        landmark = with_unit(self.landmark, self.unit)
        if self.entry is None:
            return InputError(
                f"The landmark, {landmark}, is not before the horizon, {horizon}. Both count from"
                " time zero: choose an earlier landmark, or a later horizon."
            )
        return InputError(
            f"The analysis starts at {landmark}, which is the landmark or when enough patients have"
            f" entered, so it has nothing to say of {horizon}. Choose a later horizon."
        )

    def require_horizons(self, tau: Any) -> tuple[float, ...]:
        """Return one horizon or several as distinct, rising floats, after checking each."""
        several = isinstance(tau, list | tuple) or np.ndim(tau) == 1
        if several and not 0 < len(tau) <= MOST_HORIZONS:
            raise InputError(f"Give from 1 to {MOST_HORIZONS} horizons, not {len(tau)}.")
        horizons = tau if several else [tau]
        return tuple(sorted({self.require_horizon(horizon) for horizon in horizons}))


def as_outcome(y: Any, competing: Collection[float] = ()) -> Outcome:
    """Return the outcome in ``y``: columns (time, event), or a scikit-survival record array.

    The event column holds 0 for censored, 1 for the event, and the ``competing`` values.
    """
    columns = outcome_columns(y)
    time = _as_numbers("time", columns["time"])
    event = _as_numbers("event", columns["event"])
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
    is_competing = np.isin(event, list(competing))
    unknown = ~(np.isin(event, (CENSORED, EVENT)) | is_competing)
    if unknown.any():
        unknown_codes = quoted(f"{code:g}" for code in np.unique(event[unknown]))
        raise InputError(
            "y must hold the time first and then the event, as 0 (censored) or 1 (event), but the "
            f"event column also holds {unknown_codes}. "
            "Recode it, or name the values that are competing events in competing_events."
        )
    status = np.where(is_competing, COMPETING, event).astype(np.int8)
    return Outcome(time, status)


def outcome_columns(y: Any) -> dict[str, Any]:
    """Return the "time" and the "event" column of a user's ``y``, with their values unchecked.

    The time comes first, unless the columns have those names, or the first is named and Boolean
    as in scikit-survival.
    """
    fields = getattr(getattr(y, "dtype", None), "names", None)
    if fields and len(fields) == 2:
        event_is_first = y.dtype[0] == np.bool_
        time_field, event_field = fields[::-1] if event_is_first else fields
        return {"time": y[time_field], "event": y[event_field]}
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


def _as_numbers(name: str, column: Any) -> FloatArray:
    if np.asarray(column).dtype.kind in "mM":
        raise InputError(f"The {name} column of y holds dates or durations. Turn it into a number.")
    try:
        return np.array(column, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The {name} column of y must hold numbers only. Recode it.") from None
