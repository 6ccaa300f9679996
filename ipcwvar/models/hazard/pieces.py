"""Follow-up cut into pieces, in each of which a patient's hazard is constant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.survival.outcome import CENSORED, Outcome

_MOST_PIECES, _EVENTS_A_PIECE = 10, 15
# Spread over the time to a horizon, as in Jeffreys' prior: no event by then is not certainty.
_PRIOR_EVENTS = 0.5


def time_in_pieces(starts: FloatArray, until: FloatArray) -> FloatArray:
    """How much of each piece lies before each of ``until``, shape (times, pieces)."""
    return np.asarray((until[:, None] - starts).clip(0, np.diff(starts, append=np.inf)))


@dataclass(frozen=True)
class Pieces:
    starts: FloatArray  # the first is 0, and the last piece has no end
    exposure: FloatArray  # (patients, pieces)
    last: IntArray  # the piece in which each patient's follow-up ends
    prior_events: FloatArray

    @classmethod
    def cut(cls, outcome: Outcome, horizons: Sequence[float]) -> "Pieces":
        """At quantiles of the event times, and at each horizon."""
        positive = outcome.time[outcome.time > 0]
        time = outcome.time.clip(min=positive.min() if len(positive) else min(horizons))
        ended = time[outcome.status != CENSORED]
        count = int(np.clip(len(ended) // _EVENTS_A_PIECE, 1, _MOST_PIECES))
        quantiles = np.sort(ended)[np.arange(1, count) * len(ended) // count]
        starts = np.unique([0, *map(_rounded_up, quantiles), *horizons])
        exits = _exit_times(outcome, time)
        totals = _exposure(starts, outcome, exits).sum(axis=0)
        # A piece in which nobody is observed joins the one before it, or the first one after.
        starts = np.append(0, starts[totals > 0][1:])
        exposure = _exposure(starts, outcome, exits)
        totals, ends = exposure.sum(axis=0), np.append(horizons, np.inf)
        shares = [
            total / totals[starts < ends[ends > start][0]].sum()
            for start, total in zip(starts, totals, strict=True)
        ]
        last = np.searchsorted(starts, exits) - 1
        return cls(starts, exposure, last, _PRIOR_EVENTS * np.array(shares))

    def progress(self, happened: BoolArray) -> FloatArray:
        """g: how far along the events each piece lies, standardised."""
        counts = np.bincount(self.last[happened], minlength=len(self.starts)) + 0.1
        return np.asarray(((np.cumsum(counts) - counts / 2) / counts.sum() - 0.5) * np.sqrt(12))


def _rounded_up(time: float) -> float:
    """To three digits, so that a saved model does not hold any patient's exact time."""
    step = 10 ** (np.floor(np.log10(time)) - 2)
    return float(f"{np.ceil(time / step - 1e-9) * step:.3g}")


def _exit_times(outcome: Outcome, time: FloatArray) -> FloatArray:
    """Tied events were rounded up, as to whole years, so they count half of their last step."""
    distinct, position = np.unique(time, return_inverse=True)
    ended = outcome.status != CENSORED
    is_tied = ended & (np.bincount(position, ended)[position] > 1)
    before = np.append(0, distinct)[position]
    if outcome.entry is not None:
        before = np.maximum(before, outcome.entry)
    return np.where(is_tied, (before + time) / 2, time)


def _exposure(starts: FloatArray, outcome: Outcome, exits: FloatArray) -> FloatArray:
    exposure = time_in_pieces(starts, exits)
    return exposure if outcome.entry is None else exposure - time_in_pieces(starts, outcome.entry)
