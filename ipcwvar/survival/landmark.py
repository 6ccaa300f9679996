"""Where an analysis starts: at a landmark, and never before enough patients are observed."""

from dataclasses import replace
from numbers import Real

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError, counted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import format_time, rounded_up, with_unit

ENOUGH_AT_RISK = 10
EARLY_REASONS = (
    "follow-up that ends by the landmark",
    "follow-up that ends before enough patients have entered",
)
NEGLIGIBLE_DELAY = 0.05  # as a share of the follow-up


def require_landmark(landmark: object) -> float:
    """Return a landmark as a float, which is 0 for None. Raise InputError unless it is a time."""
    if landmark is None:
        return 0.0
    if isinstance(landmark, Real) and 0 <= float(landmark) < np.inf:
        return float(landmark)
    shown = f"the text {landmark!r}" if isinstance(landmark, str) else landmark
    raise InputError(
        f"The landmark must be a time of at least 0, in the unit of the follow-up, not {shown}."
    )


def ends_by(time: FloatArray, landmark: float) -> BoolArray:
    """Return whose follow-up is over by the landmark. With a landmark of 0, no one's is."""
    return (time <= landmark) & (landmark > 0)


def early_reason(start: float, landmark: float) -> str:
    """Return why those whose follow-up ends by the start are left out, to follow "for a"."""
    by_the_landmark, before_enough = EARLY_REASONS
    return by_the_landmark if start == landmark else before_enough


def from_landmark(outcome: Outcome, landmark: float) -> tuple[IntArray, Outcome]:
    """Return the positions of the patients who are followed beyond a landmark, and their outcome.

    Times stay on their own clock.
    """
    rows = np.flatnonzero(~ends_by(outcome.time, landmark))
    if not len(rows):
        raise InputError(
            f"No patient is followed beyond the landmark, {with_unit(landmark, outcome.unit)}; the"
            f" longest follow-up is {format_time(outcome.time.max())}. Choose an earlier landmark."
        )
    outcome = outcome[rows]
    entry = None
    if outcome.entry is not None and (outcome.entry > landmark).any():
        entry = np.where(outcome.entry > landmark, outcome.entry, 0)
    return rows, replace(outcome, entry=entry, landmark=landmark)


def usable_start(outcome: Outcome, landmark: float) -> tuple[float, list[Finding]]:
    """Return the landmark, or a later time with a finding if too few had entered by then."""
    if outcome.entry is None:
        return landmark, []
    times = np.union1d(outcome.entry.clip(min=landmark), [landmark])
    n_observed = _n_observed_after(outcome, times)
    n_enough = min(ENOUGH_AT_RISK, n_observed.max() / 2)  # a tiny cohort has no more
    if n_observed[0] >= n_enough:
        return landmark, []

    # From the start, the risk set stays large enough until it is at its largest.
    is_too_small = n_observed[: n_observed.argmax()] < n_enough
    start = rounded_up(times[np.flatnonzero(is_too_small)[-1] + 1])
    observed = f"only {counted(int(n_observed[0]), 'patient')}" if n_observed[0] else "nobody"
    sentence = (
        f"With delayed entry, {observed} {'are' if n_observed[0] > 1 else 'is'} under observation"
        f" at {with_unit(landmark, outcome.unit) if landmark else 'time zero'}. The analysis starts"
        f" at {with_unit(start, outcome.unit)}, where enough are, so every probability is among"
        " those still event-free then."
    )
    is_negligible = start - landmark < NEGLIGIBLE_DELAY * (np.median(outcome.time) - landmark)
    severity = Severity.NOTE if is_negligible else Severity.WARNING
    return start, [Finding("later start", sentence, (Remedy.see("landmark"),), severity)]


def require_unbroken_observation(outcome: Outcome, tau: float) -> None:
    """Refuse a horizon before which there is a stretch of time when nobody was observed."""
    if outcome.entry is None:
        return
    exits = np.unique(outcome.time)
    is_break = (_n_observed_after(outcome, exits) == 0) & (exits < min(tau, exits[-1]))
    if not is_break.any():
        return
    start = exits[is_break.argmax()]
    end = outcome.entry[outcome.entry > start].min()
    raise InputError(
        f"Nobody is under observation from {format_time(start)} to {with_unit(end, outcome.unit)},"
        " so the data cannot tell how many last through that time. Choose a horizon of at most"
        f" {format_time(start)}, or a landmark of at least {format_time(end)}."
    )


def _n_observed_after(outcome: Outcome, times: FloatArray) -> IntArray:
    """Return how many patients are under observation just after each of the rising times."""
    return outcome.at_risk(np.nextafter(times, np.inf))
