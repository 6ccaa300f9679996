"""Cox's partial likelihood with Efron's rule for ties, sampling weights and delayed entry.

Efron takes d tied events one after another. Before each, a further 1/d of all d has left the risk
set. So every array "by event" below has a row for each event, in order of time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.survival.outcome import Outcome


class PartialLikelihood:
    """The likelihood of one kind of event. Calling it is a `Likelihood` of the coefficients."""

    def __init__(self, matrix: FloatArray, outcome: Outcome, event: BoolArray) -> None:
        self.matrix = matrix
        self.weights = outcome.sampling_weights
        rows = np.flatnonzero(event)
        self.event_rows = rows[np.argsort(outcome.time[rows], kind="stable")]
        self.event_times = outcome.time[self.event_rows]
        times, first_tied, self._step, n_tied = np.unique(
            self.event_times, return_index=True, return_inverse=True, return_counts=True
        )
        self._first, self._stop = outcome.steps_at_risk(times)
        self._n_tied = n_tied[self._step]
        self._share_gone = (np.arange(len(rows)) - first_tied[self._step]) / self._n_tied
        self._sum_by_time = csr_array(
            (np.ones(len(rows)), (self._step, np.arange(len(rows)))), (len(times), len(rows))
        )
        # Tied events share their weight evenly.
        self.event_weights = self.mean_of_tied(self.weights[self.event_rows, None])[:, 0]

        # Going back in time, a patient joins the risk set at their end, and leaves at their entry.
        everyone = np.arange(len(matrix))
        late = np.flatnonzero(self._first > 0)
        changes = np.append(np.ones(len(everyone)), -np.ones(len(late)))
        cells = (np.append(self._stop, self._first[late]), np.append(everyone, late))
        self._changes = csr_array((changes, cells), (len(times) + 1, len(matrix)))

    def __call__(self, coefficients: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """Return the log likelihood, its gradient and the observed information."""
        risk_sets = self.at(coefficients)
        rows = self.event_rows
        log_likelihood = self.weights[rows] @ np.log(risk_sets.relative_risks[rows])
        log_likelihood -= self.event_weights @ np.log(risk_sets.totals)
        return float(log_likelihood), risk_sets.score(), risk_sets.information()

    def at(self, coefficients: FloatArray) -> "RiskSets":
        """Return the risk sets under these coefficients."""
        relative_risks = np.exp(self.matrix @ coefficients)
        weighted = np.column_stack([np.ones(len(self.matrix)), self.matrix])
        weighted *= (self.weights * relative_risks)[:, None]
        at_risk = np.cumsum((self._changes @ weighted)[::-1], axis=0)[::-1][1:]
        of_tied = self._sum_by_time @ weighted[self.event_rows]
        sums = at_risk[self._step] - self._share_gone[:, None] * of_tied[self._step]
        return RiskSets(self, relative_risks, sums[:, 0], sums[:, 1:] / sums[:, :1])

    def mean_of_tied(self, by_event: FloatArray) -> FloatArray:
        """Return an array of shape (events, columns), averaged over each time's events."""
        return np.asarray((self._sum_by_time @ by_event)[self._step] / self._n_tied[:, None])

    def sum_while_at_risk(self, by_event: FloatArray) -> FloatArray:
        """Return each patient's sum over the events at which they were at risk, by column."""
        running = np.cumsum(np.pad(self._sum_by_time @ by_event, ((1, 0), (0, 0))), axis=0)
        sums = running[self._stop] - running[self._first]
        missed = self._sum_by_time @ (by_event * self._share_gone[:, None])
        sums[self.event_rows] -= missed[self._step]
        return np.asarray(sums)


class BaselineSteps(NamedTuple):
    """The baseline hazard's increase over some spans of time (Breslow, 1972; Efron, 1977)."""

    increases: FloatArray  # (spans,)
    variances: FloatArray  # of each, were the coefficients known
    slopes: FloatArray  # (spans, coefficients): of each, in the coefficients


@dataclass(frozen=True)
class RiskSets:
    """The patients at risk at each event, under some coefficients.

    A ``trend`` has a number for each event, by which it multiplies the covariates at that time.
    """

    likelihood: PartialLikelihood
    relative_risks: FloatArray  # (patients,)
    totals: FloatArray  # by event: the weighted relative risks of those at risk
    means: FloatArray  # (events, coefficients): their covariates, weighted likewise

    @property
    def jumps(self) -> FloatArray:
        """The baseline hazard's jump at each event."""
        return self.likelihood.event_weights / self.totals

    def score(self, trend: FloatArray | float = 1) -> FloatArray:
        """Return the gradient of the log likelihood."""
        likelihood = self.likelihood
        rows = likelihood.event_rows
        observed = (trend * likelihood.weights[rows]) @ likelihood.matrix[rows]
        return np.asarray(observed - (trend * likelihood.event_weights) @ self.means)

    def information(self, trend: FloatArray | float = 1) -> FloatArray:
        """Return the sum over the events of the covariates' covariance among those at risk."""
        likelihood = self.likelihood
        hazards = likelihood.sum_while_at_risk((trend * self.jumps)[:, None])[:, 0]
        expected_events = likelihood.weights * self.relative_risks * hazards
        squares = (likelihood.matrix.T * expected_events) @ likelihood.matrix
        return np.asarray(
            squares - (self.means.T * (trend * likelihood.event_weights)) @ self.means
        )

    def patient_scores(self, trend: FloatArray | float = 1) -> FloatArray:
        """Return each patient's part of the `score`, shape (patients, coefficients)."""
        likelihood = self.likelihood
        rows = likelihood.event_rows
        jumps = (trend * self.jumps)[:, None]
        scores = likelihood.sum_while_at_risk(jumps * self.means)
        scores -= likelihood.matrix * likelihood.sum_while_at_risk(jumps)
        scores *= self.relative_risks[:, None]
        own = likelihood.matrix[rows] - likelihood.mean_of_tied(self.means)
        scores[rows] += np.reshape(trend, (-1, 1)) * own
        return np.asarray(scores * likelihood.weights[:, None])

    def baseline(self, ends: FloatArray) -> BaselineSteps:
        """Return the baseline's steps over the spans that end at the rising times ``ends``."""
        in_span = self._in_span(ends)
        return BaselineSteps(
            increases=self.jumps @ in_span,
            variances=(self.jumps / self.totals) @ in_span,
            slopes=-in_span.T @ (self.means * self.jumps[:, None]),
        )

    def influence_on_baseline(self, ends: FloatArray) -> FloatArray:
        """Return what each patient adds to each step, at fixed coefficients: (patients, spans)."""
        likelihood = self.likelihood
        per_event = self._in_span(ends).toarray() / self.totals[:, None]
        influence = -likelihood.sum_while_at_risk(per_event * self.jumps[:, None])
        influence *= self.relative_risks[:, None]
        influence[likelihood.event_rows] += likelihood.mean_of_tied(per_event)
        return np.asarray(influence * likelihood.weights[:, None])

    def _in_span(self, ends: FloatArray) -> csr_array:
        """Return 1 where an event lies in a span, shape (events, spans)."""
        spans = np.searchsorted(ends, self.likelihood.event_times)
        events = np.flatnonzero(spans < len(ends))
        return csr_array((np.ones(len(events)), (events, spans[events])), (len(spans), len(ends)))
