"""The likelihood of log hazard = b_k + f(x) + g_k h(x) + u, for one cause.

It is Poisson in each patient's exposure to each piece k. Its information needs no row for each
patient and piece: every block is a product of two designs, weighted by sums over k.

u is the effect of the patient's rare levels. A patient with gaps has the mean of f's terms over
their likely values. What that leaves unknown of f is a normal frailty, which is integrated out by
the Gaussian variational approximation (Ormerod and Wand, 2012).

Each patient's part of the log likelihood is multiplied by their weight in `Pieces`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import exprel

from ipcwvar.arrays import BoolArray, FloatArray, blocks
from ipcwvar.lazy import lazy
from ipcwvar.models.hazard.predicting.covariance import Covariance, Information
from ipcwvar.models.hazard.terms.pieces import Pieces
from ipcwvar.progress import advance

LARGEST_LOG_HAZARD = 100
_ROWS_AT_ONCE = 4096
_FRAILTY_STEPS = 6


class Expectation(NamedTuple):
    """What some coefficients imply for the training patients."""

    events: FloatArray  # (patients, pieces), times the weights
    frailty_variances: FloatArray  # given each patient's outcome, over their weight
    log_likelihood: float


@dataclass(frozen=True)
class PoissonLikelihood:
    """Its coefficients are the baseline's, f's, h's and the rare levels', in that order."""

    constant_terms: FloatArray  # single precision halves the time and the memory
    time_varying_terms: FloatArray
    rare_levels: csr_array
    n_diagonal: int  # the last rare levels, which belong to one category
    gap_variances: FloatArray  # of f, over the likely values of each patient's gaps
    pieces: Pieces
    event: BoolArray

    @lazy
    def event_progress(self) -> FloatArray:
        """g, for each piece."""
        return self.pieces.event_progress(self.event)

    @lazy
    def parts(self) -> tuple[slice, slice, slice, slice]:
        """Where the coefficients of the baseline, f, h and the rare levels stand."""
        sizes = [
            len(self.pieces),
            self.constant_terms.shape[1],
            self.time_varying_terms.shape[1],
            self.rare_levels.shape[1],
        ]
        b, f, h, u = np.cumsum(sizes).tolist()
        return slice(0, b), slice(b, f), slice(f, h), slice(h, u)

    @lazy
    def observed(self) -> FloatArray:
        """For each coefficient, the sum of its column over the events."""
        weights = self.pieces.weights[self.event]
        progress_at_events = self.event_progress[self.pieces.last_piece[self.event]]
        return np.concatenate(
            [
                self.pieces.event_counts(self.event) + self.pieces.prior_events(self.event),
                np.einsum("i,ij->j", weights, self.constant_terms[self.event]),
                (weights * progress_at_events) @ self.time_varying_terms[self.event],
                self.rare_levels.T @ (self.pieces.weights * self.event),
            ]
        )

    def start(self) -> FloatArray:
        """Return the coefficients of one hazard for everyone."""
        baseline = self.parts[0]
        coefficients = np.zeros(len(self.observed))
        coefficients[baseline] = np.log(self.observed[baseline] / self.pieces.exposure.sum(axis=0))
        return coefficients

    def log_hazards(self, coefficients: FloatArray) -> FloatArray:
        """Return each patient's log hazard in each piece, shape (patients, pieces)."""
        b, f, h, u = (coefficients[part] for part in self.parts)
        constant_effect = self.constant_terms @ f.astype(self.constant_terms.dtype)
        if len(u):
            constant_effect = constant_effect + self.rare_levels @ u
        log_hazards = np.multiply.outer(self.time_varying_terms @ h, self.event_progress)
        log_hazards += b
        log_hazards += constant_effect[:, None]
        return np.asarray(log_hazards)

    def expectation(self, coefficients: FloatArray, variances: FloatArray | float) -> Expectation:
        """Return the expected events, where the log hazards have these posterior variances."""
        log_means = self.log_hazards(coefficients) + variances / 2
        events = self.pieces.exposure * np.exp(log_means.clip(max=LARGEST_LOG_HAZARD))
        frailty_variances = np.zeros(len(events))
        log_likelihood = self.observed @ coefficients
        if self.pieces.is_instant:
            # All that is known of an event is that it came, with the chance 1 − exp(−hazard).
            weights = self.pieces.weights[self.event]
            hazards = events[self.event, 0] / weights
            events[self.event, 0] = weights * (1 - np.exp(-hazards) / exprel(-hazards))
            log_likelihood += weights @ np.log(exprel(-hazards)) + events[self.event].sum()
        elif self.gap_variances.any():
            with_gaps = np.flatnonzero(self.gap_variances)
            weights = self.pieces.weights[with_gaps]
            expected = events[with_gaps].sum(axis=1) / weights
            frailties = _frailties(self.event[with_gaps], expected, self.gap_variances[with_gaps])
            events[with_gaps] *= np.exp(frailties.means + frailties.variances / 2)[:, None]
            frailty_variances[with_gaps] = frailties.variances / weights
            log_likelihood += weights @ frailties.log_likelihoods
        return Expectation(events, frailty_variances, float(log_likelihood - events.sum()))

    def score(self, expectation: Expectation) -> FloatArray:
        """Return the gradient of the log likelihood in the coefficients."""
        totals = expectation.events.sum(axis=1)
        constant_part = np.zeros(self.constant_terms.shape[1])
        for rows in blocks(len(totals), _ROWS_AT_ONCE):
            terms = self.constant_terms[rows]
            constant_part += totals[rows].astype(terms.dtype) @ terms
        expected = [
            expectation.events.sum(axis=0),
            constant_part,
            (expectation.events @ self.event_progress) @ self.time_varying_terms,
            totals @ self.rare_levels if self.rare_levels.shape[1] else np.empty(0),
        ]
        return self.observed - np.concatenate(expected)

    def patient_scores(self, events: FloatArray, root: FloatArray) -> FloatArray:
        """Return each patient's part of the score, times rootᵀ: shape (patients, rows of root).

        ``events`` are the expected ones, with shape (patients, pieces).
        """
        b, f, h, u = self.parts
        precision = self.constant_terms.dtype
        residuals = -events
        residuals[np.arange(len(events)), self.pieces.last_piece] += (
            self.pieces.weights * self.event
        )
        totals = residuals.sum(axis=1, keepdims=True).astype(precision)
        of_varying = (residuals @ self.event_progress)[:, None] * self.time_varying_terms
        of_time = np.hstack([residuals, of_varying]).astype(precision)

        loadings = root.T.astype(precision)
        scores = self.constant_terms @ loadings[f]
        if self.rare_levels.nnz:
            scores += self.rare_levels.astype(precision) @ loadings[u]
        scores *= totals
        scores += of_time @ loadings[np.r_[b, h]]
        return np.asarray(scores)

    def information(self, expectation: Expectation) -> Information:
        """Return minus the Hessian of the log likelihood.

        A patient with expected events e_k and rows x_k adds Σ e_k x_k x_kᵀ. Their frailty, of
        variance c, takes away c s sᵀ, where s = Σ e_k x_k.
        """
        b, f, h, u = self.parts
        g = self.event_progress
        events, frailty_variances, _ = expectation
        varying = self.time_varying_terms
        size = u.stop - self.n_diagonal
        dense = np.zeros((size, size))

        # The parts of s for the baseline and for h. For f and u, s is the total times the row.
        time_sums = np.hstack([events, varying * (events @ g)[:, None]])
        time_columns = np.r_[b, h]
        dense[b, b] = np.diag(events.sum(axis=0))
        dense[h, b] = varying.T @ events * g
        dense[h, h] = (varying.T * (events @ g**2)) @ varying
        if frailty_variances.any():
            taken = (time_sums.T * frailty_variances) @ time_sums
            dense[np.ix_(time_columns, time_columns)] -= taken

        kept_shares = _kept_shares(expectation)
        weights = events.sum(axis=1) * kept_shares
        time_sums *= kept_shares[:, None]
        by_level = np.zeros((u.stop - u.start, u.start))
        for rows in blocks(len(events), _ROWS_AT_ONCE):
            terms = self.constant_terms[rows]
            root_weights = np.sqrt(weights[rows]).astype(terms.dtype)
            advance()
            weighted = terms * root_weights[:, None]
            dense[f, f] += weighted.T @ weighted
            with_time = terms.T @ time_sums[rows].astype(terms.dtype)
            dense[f, b] += with_time[:, b]
            dense[h, f] += with_time[:, b.stop :].T
            if len(by_level):
                levels = self.rare_levels[rows].T.astype(terms.dtype)
                by_level[:, f] += (levels * root_weights) @ weighted
        if not len(by_level):
            return Information(dense, np.empty((0, size)), np.empty(0))

        by_level[:, time_columns] = self.rare_levels.T @ time_sums
        between_levels = ((self.rare_levels.T * weights) @ self.rare_levels).tocsr()
        n_other = size - u.start
        by_level = np.hstack([by_level, between_levels[:, :n_other].toarray()])
        dense[u.start :] = by_level[:n_other]
        return Information(dense, by_level[n_other:], between_levels.diagonal()[n_other:])

    def log_hazard_variances(self, covariance: Covariance, expectation: Expectation) -> FloatArray:
        """Return the posterior variance of each log hazard, shape (patients, pieces).

        It leaves out the baseline's own variance, 1 / events. That is the same for everyone in a
        piece, so leaving it out only makes exp(b) the baseline's mean in place of its median.
        """
        b, f, h, u = self.parts
        g = self.event_progress
        precision = self.constant_terms.dtype
        root = covariance.root
        time_root = root[:, np.r_[b, h]]
        time_covariance = time_root.T @ time_root

        constant_root = np.ascontiguousarray(root[:, f].T, precision)
        level_root = np.ascontiguousarray(root[:, u].T, precision)
        of_constant = np.empty(len(self.event))
        constant_with_time = np.empty((len(self.event), time_root.shape[1]))
        for rows in blocks(len(self.event), _ROWS_AT_ONCE):
            advance()
            loadings = self.constant_terms[rows] @ constant_root
            if len(level_root):
                loadings += self.rare_levels[rows].astype(precision) @ level_root
            of_constant[rows] = np.einsum("ij,ij->i", loadings, loadings)
            constant_with_time[rows] = loadings @ time_root.astype(precision)
        if len(level_root):
            of_constant += covariance.conditional_variances_of(self.rare_levels)

        varying = self.time_varying_terms
        later = slice(b.stop, None)
        of_baseline = np.diag(time_covariance)[b] - 1 / expectation.events.sum(axis=0)
        of_varying = np.einsum("ij,ij->i", varying @ time_covariance[later, later], varying)
        varying_with_constant = np.einsum("ij,ij->i", constant_with_time[:, later], varying)
        varying_with_baseline = varying @ time_covariance[later, b]

        variances = of_constant[:, None] + 2 * constant_with_time[:, b] + of_baseline
        variances += 2 * g * (varying_with_constant[:, None] + varying_with_baseline)
        variances += np.outer(of_varying, g**2)
        return np.asarray(variances.clip(min=0) * _kept_shares(expectation)[:, None] ** 2)


def _kept_shares(expectation: Expectation) -> FloatArray:
    """Return the share of a change in each patient's log hazard that their frailty leaves."""
    absorbed = expectation.frailty_variances * expectation.events.sum(axis=1)
    return np.asarray((1 - absorbed).clip(min=0))


class _Frailties(NamedTuple):
    means: FloatArray
    variances: FloatArray
    log_likelihoods: FloatArray  # what they add, beyond their effect on the expected events


def _frailties(event: BoolArray, expected: FloatArray, prior_variances: FloatArray) -> _Frailties:
    """Return the normal approximation to each frailty's posterior.

    With e = expected × exp(mean + variance / 2), it solves mean = prior variance × (event − e) and
    1 / variance = 1 / prior variance + e. Newton's method on log e does that from any start.
    """
    target = np.log(expected.clip(min=1e-300)) + prior_variances * event
    # No solution lies above this, and from above the steps never overshoot by much.
    ceiling = np.log((target + prior_variances / 2).clip(min=1) / prior_variances).clip(min=0)
    log_events = np.minimum(target + prior_variances / 2, ceiling)
    for _ in range(_FRAILTY_STEPS):
        events = np.exp(log_events)
        variances = 1 / (1 / prior_variances + events)
        excess = log_events + prior_variances * events - variances / 2 - target
        log_events -= excess / (1 + prior_variances * events + variances**2 * events / 2)
    events = np.exp(log_events)
    variances = 1 / (1 / prior_variances + events)
    means = prior_variances * (event - events)
    divergence = (means**2 + variances) / prior_variances - 1 - np.log(variances / prior_variances)
    return _Frailties(means, variances, event * means - divergence / 2)
