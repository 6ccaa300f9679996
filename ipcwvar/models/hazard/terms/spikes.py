"""Times at which events pile up, such as the day of an operation or the end of a contract.

A constant hazard would smear them over a piece of time, and over groups that they do not concern.
Each gets a hazard of its own instead, which acts at that instant alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.models.hazard import constants
from ipcwvar.models.hazard.terms.pieces import FEWEST_EVENTS_AT_A_CUT
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, Outcome

_NEIGHBOURS = 5  # event times on each side, with which a time is compared
_CHANCE_OF_A_FALSE_SPIKE = 0.001  # in a cohort


class Spike(NamedTuple):
    """A time at which events of one cause pile up."""

    time: float
    cause: int  # EVENT or COMPETING

    def strikes(self, outcome: Outcome) -> BoolArray:
        """Return who had their event in this spike."""
        return np.asarray((outcome.time == self.time) & (outcome.status == self.cause))

    def at_risk(self, outcome: Outcome, spikes: "list[Spike]") -> BoolArray:
        """Return who could have. Of two ``spikes`` at one time, the event's comes first."""
        first, stop = outcome.steps_at_risk(np.array([self.time]))
        is_at_risk = first < stop
        for earlier in spikes:
            if earlier < self:
                is_at_risk &= ~earlier.strikes(outcome)
        return is_at_risk


def find_spikes(outcome: Outcome) -> list[Spike]:
    """Return the largest spikes of a cohort, in order of time."""
    has_event = outcome.status != CENSORED
    times, step_of_event = np.unique(outcome.time[has_event], return_inverse=True)
    if len(times) == len(step_of_event):
        return []
    n_at_risk = outcome.at_risk(times)
    sizes = {}
    for cause in (EVENT, COMPETING):
        of_cause = outcome.status[has_event] == cause
        counts = np.bincount(step_of_event[of_cause], minlength=len(times))
        fewest = max(constants.LEAST_SPIKE_SHARE * len(outcome), FEWEST_EVENTS_AT_A_CUT)
        for step in np.flatnonzero(counts >= fewest).tolist():
            if _stands_out(step, counts, n_at_risk):
                sizes[Spike(float(times[step]), cause)] = counts[step]
    largest = sorted(sizes, key=lambda spike: -sizes[spike])[: constants.MOST_SPIKES]
    return sorted(largest)


def _stands_out(step: int, counts: IntArray, n_at_risk: IntArray) -> bool:
    """Return whether a time has far more events than those beside it, on both sides.

    Times that were only rounded, as to whole years, have about as many as their neighbours.
    """
    before = slice(max(step - _NEIGHBOURS, 0), step)
    after = slice(step + 1, step + 1 + _NEIGHBOURS)
    for side in (before, after):
        if not len(counts[side]):
            continue
        # If the hazard were as at the neighbours, each event would fall here with this chance.
        chance = n_at_risk[step] / (n_at_risk[step] + n_at_risk[side].sum())
        p_value = bdtrc(counts[step] - 1, counts[step] + counts[side].sum(), chance)
        as_at_neighbours = n_at_risk[step] * counts[side].sum() / n_at_risk[side].sum()
        is_large = counts[step] >= constants.SPIKE_OVER_NEIGHBOURS * as_at_neighbours
        if not (is_large and p_value < _CHANCE_OF_A_FALSE_SPIKE / np.count_nonzero(counts > 1)):
            return False
    return True


def times_around(spikes: Sequence[Spike], start: float, end: float) -> FloatArray:
    """Return times from ``start`` to ``end`` that let a curve drop sharply at each spike."""
    instant = 1e-6 * (end - start)
    times = np.array([[spike.time - instant, spike.time + instant] for spike in spikes]).ravel()
    return np.asarray(times[(times > start) & (times < end)])
