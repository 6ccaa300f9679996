"""The pieces of time and the spikes, put in one order so that their hazards can be added up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.lazy import lazy
from ipcwvar.models.hazard.terms.pieces import time_in_pieces
from ipcwvar.models.hazard.terms.spikes import Spike
from ipcwvar.survival.incidence import Cumulative, accumulate
from ipcwvar.survival.outcome import COMPETING, EVENT


@dataclass(frozen=True)
class Timeline:
    """Its steps are the pieces, cut again at each spike, and the spikes, which have length 1.

    Rates come as a list: each cause's, of shape (patients, pieces), then each spike's, of shape
    (patients, 1).
    """

    starts: FloatArray  # of the pieces
    spikes: Sequence[Spike]  # in order of time

    def spans(self, times: FloatArray) -> FloatArray:
        """Return how much of each step lies at or before each time, shape (times, steps)."""
        if not self.spikes:
            return time_in_pieces(self.starts, times)
        has_passed = times[:, None] >= self._spike_times
        return np.hstack([has_passed, time_in_pieces(self._cuts, times)])[:, self._order]

    def by_step(self, rates: Sequence[FloatArray]) -> list[FloatArray]:
        """Return each cause's rates in each step, shape (patients, steps)."""
        if not self.spikes:
            return list(rates)
        of_causes = rates[: -len(self.spikes)]
        of_spikes = np.hstack(rates[-len(self.spikes) :])
        by_cause = []
        for cause, of_pieces in zip((EVENT, COMPETING), of_causes, strict=False):
            is_own = [spike.cause == cause for spike in self.spikes]
            steps = np.hstack([of_spikes * is_own, of_pieces[:, self._piece_of_cut]])
            by_cause.append(steps[:, self._order])
        return by_cause

    def accumulate(self, rates: Sequence[FloatArray], spans: FloatArray) -> Cumulative:
        """Return H over ``spans`` of each step, with slopes in the shapes of ``rates``."""
        hazard, slopes = accumulate(self.by_step(rates), spans)
        if not self.spikes:
            return Cumulative(hazard, slopes)
        unsorted = [of_cause[:, np.argsort(self._order)] for of_cause in slopes]
        is_in_piece = self._piece_of_cut[:, None] == np.arange(len(self.starts))
        of_pieces = [of_cause[:, len(self.spikes) :] @ is_in_piece for of_cause in unsorted]
        of_spikes = [
            unsorted[spike.cause - EVENT][:, [position]]
            for position, spike in enumerate(self.spikes)
        ]
        return Cumulative(hazard, [*of_pieces, *of_spikes])

    @lazy
    def _spike_times(self) -> FloatArray:
        return np.array([spike.time for spike in self.spikes])

    @lazy
    def _cuts(self) -> FloatArray:
        return np.union1d(self.starts, self._spike_times)

    @lazy
    def _piece_of_cut(self) -> IntArray:
        return np.searchsorted(self.starts, self._cuts, side="right") - 1

    @lazy
    def _order(self) -> IntArray:
        """Sorts the spikes and then the cuts by time. A spike precedes what starts at its time."""
        return np.argsort(np.append(self._spike_times, self._cuts), kind="stable")
