"""The posterior of log hazard = b_k + f(x) + g_k h(x), for one cause.

The likelihood is Poisson in each patient's exposure to each piece k. Its information needs no row
for each patient and piece: every block is a product of the two designs, weighted by sums over k.
"""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, blocks
from ipcwvar.errors import InputError
from ipcwvar.lazy import lazy
from ipcwvar.models.hazard.cholesky import inverse_root
from ipcwvar.models.hazard.pieces import Pieces
from ipcwvar.models.hazard.priors import Priors
from ipcwvar.progress import advance

_ROWS_AT_ONCE = 4096
_MOST_FINAL_STEPS, _SETTLED = 30, 0.01  # the last in log posterior, gained by a step
LARGEST_LOG_HAZARD = 100


@dataclass(frozen=True)
class Posterior:
    coefficients: FloatArray  # b, then those of f, then those of h
    root: FloatArray  # root.T @ root is their covariance
    priors: Priors
    expected: FloatArray  # events, for each patient


@dataclass(frozen=True)
class PoissonLikelihood:
    lasting: FloatArray  # f's design; single precision halves the time and the memory
    changing: FloatArray  # h's design
    pieces: Pieces
    happened: BoolArray

    @lazy
    def progress(self) -> FloatArray:
        return self.pieces.progress(self.happened)

    @lazy
    def observed(self) -> FloatArray:
        last = self.pieces.last[self.happened]
        return np.concatenate(
            [
                np.bincount(last, minlength=len(self.progress)) + self.pieces.prior_events,
                self.lasting[self.happened].sum(axis=0, dtype=np.float64),
                self.progress[last] @ self.changing[self.happened],
            ]
        )

    def start(self) -> FloatArray:
        """The same hazard for everyone."""
        coefficients, count = np.zeros(len(self.observed)), len(self.progress)
        coefficients[:count] = np.log(self.observed[:count] / self.pieces.exposure.sum(axis=0))
        return coefficients

    def expected(self, coefficients: FloatArray) -> FloatArray:
        """Events, shape (patients, pieces)."""
        base, lasting, changing = np.split(
            coefficients, np.cumsum([len(self.progress), self.lasting.shape[1]])
        )
        log_hazard = np.multiply.outer(self.changing @ changing, self.progress)
        log_hazard += base
        log_hazard += (self.lasting @ lasting.astype(self.lasting.dtype))[:, None]
        return np.asarray(self.pieces.exposure * np.exp(log_hazard.clip(max=LARGEST_LOG_HAZARD)))

    def gradient_and_information(self, expected: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Of the information, only the lower half is filled in."""
        g, changing, precision = self.progress, self.changing, self.lasting.dtype
        b, f = slice(0, len(g)), slice(len(g), len(g) + self.lasting.shape[1])
        h = slice(f.stop, None)
        total, tilted = expected.sum(axis=1), changing * (expected @ g)[:, None]
        information = np.zeros((len(self.observed), len(self.observed)))
        for rows in blocks(len(expected), _ROWS_AT_ONCE):
            scaled = self.lasting[rows] * np.sqrt(total[rows, None]).astype(precision)
            information[f, f] += scaled.T @ scaled
            information[f, b] += self.lasting[rows].T @ expected[rows].astype(precision)
            information[h, f] += tilted[rows].astype(precision).T @ self.lasting[rows]
        information[b, b] = np.diag(expected.sum(axis=0))
        information[h, b] = changing.T @ expected * g
        information[h, h] = (changing.T * (expected @ g**2)) @ changing
        return self.observed - information[:, b].sum(axis=1), information


def fit_posterior(
    likelihood: PoissonLikelihood,
    priors: Priors,
    start: FloatArray,
    updates: range,
    settle: bool = True,
) -> Posterior:
    """Newton steps. After those in ``updates`` the priors are learned anew."""
    coefficients, expected, n_pieces = start, likelihood.expected(start), len(likelihood.progress)
    for step_number in range(updates.stop + (_MOST_FINAL_STEPS if settle else 0)):
        precisions = np.append(np.zeros(n_pieces), priors.precisions)
        gradient, information = likelihood.gradient_and_information(expected)
        root = _inverse_root(information, precisions)
        whitened = root @ (gradient - precisions * coefficients)
        coefficients, expected = _uphill(
            likelihood, precisions, coefficients, expected, whitened @ root
        )
        if step_number in updates:
            priors = priors.updated(coefficients[n_pieces:], root[:, n_pieces:])
        elif step_number >= updates.stop and whitened @ whitened / 2 < _SETTLED:
            break
        advance()
    return Posterior(coefficients, root, priors, expected.sum(axis=1))


def _inverse_root(information: FloatArray, precisions: FloatArray) -> FloatArray:
    # Rounding in single precision can leave collinear terms a hair short of positive definite.
    for jitter in (0, 1e-6, 1e-4, 1e-2):
        root = inverse_root(information, precisions + jitter * np.diag(information))
        if root is not None:
            return root
    raise InputError("The smooth hazard cannot be fitted to these values. Check them for extremes.")


def _uphill(
    likelihood: PoissonLikelihood,
    precisions: FloatArray,
    coefficients: FloatArray,
    expected: FloatArray,
    step: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    def height(point: FloatArray, events: FloatArray) -> float:
        return float(likelihood.observed @ point - events.sum() - precisions @ point**2 / 2)

    floor = height(coefficients, expected) - 1e-3 - 1e-6 * expected.sum()  # allows for rounding
    for _ in range(30):
        trial = likelihood.expected(coefficients + step)
        if height(coefficients + step, trial) >= floor:
            return coefficients + step, trial
        step = step / 2
    return coefficients, expected
