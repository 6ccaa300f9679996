"""Follow-up cut into pieces, in each of which a patient's hazard is constant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.models.hazard import constants
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.survival.sampling import weighted_quantiles
from ipcwvar.survival.units import rounded_up

# Spread over the time to a horizon, as in Jeffreys' prior: no event by then is not certainty.
_PRIOR_EVENTS = 0.5
FEWEST_EVENTS_AT_A_CUT = 5  # unless there is none


def time_in_pieces(starts: FloatArray, times: FloatArray) -> FloatArray:
    """Return how much of each piece lies before each time, shape (times, pieces)."""
    lengths = np.diff(starts, append=np.inf)
    return np.asarray((times[:, None] - starts).clip(0, lengths))


@dataclass(frozen=True)
class Pieces:
    """The pieces of time, and how long each training patient was at risk in each."""

    starts: FloatArray  # the first is the landmark or 0, and the last piece has no end
    weights: FloatArray  # how many independent patients each one counts for
    exposure: FloatArray  # (patients, pieces), times the weights
    last_piece: IntArray  # in which each patient's follow-up ends
    # (pieces, pieces): which pieces precede the first horizon after each piece's start
    before_next_horizon: BoolArray
    is_instant: bool = False  # there is one piece, a spike, within which no event has a time

    @classmethod
    def of_an_instant(cls, weights: FloatArray, is_at_risk: BoolArray) -> "Pieces":
        """Return the one piece of a spike, which has the length 1."""
        exposure = (weights * is_at_risk)[:, None]
        last_piece = np.zeros(len(weights), np.int64)
        return cls(np.zeros(1), weights, exposure, last_piece, np.ones((1, 1), bool), True)

    @classmethod
    def cut(cls, outcome: Outcome, horizons: Sequence[float], design_effect: float = 1) -> "Pieces":
        """Return pieces that end at quantiles of the event times, and at each horizon."""
        landmark = outcome.landmark
        weights = outcome.sampling_weights / design_effect
        positive_times = outcome.time[outcome.time > 0]
        shortest = positive_times.min() if len(positive_times) else min(horizons)
        time = outcome.time.clip(min=shortest)
        has_event = outcome.status != CENSORED
        quantiles = _event_quantiles(time[has_event], weights[has_event])
        event_times = np.repeat(time[has_event], outcome.counts[has_event])
        cuts = [_discreet_cut(quantile, landmark, event_times) for quantile in quantiles]
        starts = np.unique([landmark, *cuts, *horizons])
        exit_times = _exit_times(outcome, time, horizons)

        # A piece in which nobody is observed joins the one before it, or the first one after.
        is_observed = _exposure(starts, outcome, exit_times).sum(axis=0) > 0
        starts = np.append(landmark, starts[is_observed][1:])

        exposure = _exposure(starts, outcome, exit_times) * weights[:, None]
        last_piece = np.searchsorted(starts, exit_times) - 1
        ends = np.append(horizons, np.inf)
        next_horizons = ends[np.searchsorted(ends, starts, side="right")]
        return cls(starts, weights, exposure, last_piece, starts < next_horizons[:, None])

    def __len__(self) -> int:
        return len(self.starts)

    def event_counts(self, event: BoolArray) -> FloatArray:
        """Return the weighted number of events in each piece."""
        counts = np.bincount(self.last_piece[event], self.weights[event], len(self))
        return counts.astype(np.float64)

    def prior_events(self, event: BoolArray) -> FloatArray:
        """Return what is added to each piece's events, so that no hazard is estimated as 0.

        It fades as real events come, since in a small cohort it would lower everyone's survival.
        """
        piece_totals = self.exposure.sum(axis=0)
        shares = piece_totals / (self.before_next_horizon @ piece_totals)
        n_events = self.before_next_horizon @ self.event_counts(event)
        return np.asarray(_PRIOR_EVENTS * shares / (1 + n_events))

    def event_progress(self, event: BoolArray) -> FloatArray:
        """Return g: the share of the events that precede each piece's middle, standardised."""
        counts = self.event_counts(event) + 0.1  # so that g is defined without any event
        share_before = (np.cumsum(counts) - counts / 2) / counts.sum()
        return np.asarray((share_before - 0.5) * np.sqrt(12))

    def martingale_residuals(self, event: BoolArray) -> FloatArray:
        """Return each patient's weighted events less those expected under one hazard for all."""
        rates = self.event_counts(event) / self.exposure.sum(axis=0)
        return np.asarray(self.weights * event - self.exposure @ rates)


def _discreet_cut(quantile: float, landmark: float, event_times: FloatArray) -> float:
    """Return a round time from the quantile on. It is saved, so it is no rare time of an event."""

    def is_rare_event_time(cut: float) -> bool:
        n_events = np.count_nonzero(np.abs(event_times - cut) <= 1e-9 * abs(cut))
        return bool(0 < n_events < FEWEST_EVENTS_AT_A_CUT)

    cut = landmark + rounded_up(quantile - landmark)
    while is_rare_event_time(cut):
        cut = landmark + rounded_up((cut - landmark) * 1.001)
    return cut


def _event_quantiles(event_times: FloatArray, weights: FloatArray) -> FloatArray:
    n_events = round(weights.sum())
    n_pieces = int(np.clip(n_events // constants.EVENTS_A_PIECE, 1, constants.MOST_PIECES))
    return weighted_quantiles(event_times, weights, np.arange(1, n_pieces) / n_pieces)


def _exit_times(outcome: Outcome, time: FloatArray, horizons: Sequence[float]) -> FloatArray:
    """Return when each patient leaves the risk set.

    Tied events were rounded up, as to whole years, so they count half of their last step. It
    starts no earlier than a horizon, so that the same events precede that as for Kaplan-Meier.
    """
    distinct_times, position = np.unique(time, return_inverse=True)
    has_event = outcome.status != CENSORED
    is_tied = has_event & (np.bincount(position, has_event * outcome.counts)[position] > 1)
    steps = np.union1d(distinct_times, [outcome.landmark, *horizons])
    previous_time = steps[np.searchsorted(steps, time) - 1]
    if outcome.entry is not None:
        previous_time = np.maximum(previous_time, outcome.entry)
    return np.where(is_tied, (previous_time + time) / 2, time)


def _exposure(starts: FloatArray, outcome: Outcome, exit_times: FloatArray) -> FloatArray:
    exposure = time_in_pieces(starts, exit_times)
    if outcome.entry is None:
        return exposure
    return exposure - time_in_pieces(starts, outcome.entry)
