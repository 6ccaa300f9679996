"""The delta method, and the sandwich variance of an IPC-weighted estimating equation."""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.survival.outcome import CENSORED, Outcome


def delta_variance(gradients: FloatArray, covariance: FloatArray) -> FloatArray:
    """Return the variance gᵀΣg for each row g of ``gradients``, shape (patients, parameters)."""
    return np.asarray(np.sum((gradients @ covariance) * gradients, axis=1))


def sandwich(scores: FloatArray, information: FloatArray) -> FloatArray:
    """Return the robust covariance I⁻¹ UᵀU I⁻¹, for scores U of shape (patients, parameters)."""
    influence = np.linalg.solve(information, scores.T)
    return np.asarray(influence @ influence.T)


def allow_for_estimated_weights(scores: FloatArray, outcome: Outcome, tau: float) -> FloatArray:
    """Return ``scores`` plus each patient's influence through the Kaplan-Meier curve of censoring.

    For each patient j censored before τ, q = Σ{tᵢ > tⱼ} Uᵢ / R, with R the number at risk. q is
    added to Uⱼ, and q/R is taken from everyone at risk (Blanche, Holt and Scheike, 2023).
    """
    censored = outcome.status == CENSORED
    # Events leave the risk set before the censorings tied with them.
    exit_rank = 2 * np.unique(outcome.time, return_inverse=True)[1] + censored
    order = np.argsort(exit_rank, kind="stable")

    # From here on, patients are in order of leaving.
    ranks = exit_rank[order]
    sorted_scores = scores[order]
    first_tied = np.searchsorted(ranks, ranks)
    last_tied = np.searchsorted(ranks, ranks, "right") - 1
    n_at_risk = (len(ranks) - first_tied)[:, None]
    cumulative_scores = np.cumsum(sorted_scores, axis=0)
    later_scores = cumulative_scores[-1] - cumulative_scores[last_tied]
    q = outcome.censored_before(tau)[order, None] * later_scores / n_at_risk
    taken_while_at_risk = np.cumsum(q / n_at_risk, axis=0)[last_tied]

    adjusted = np.empty_like(scores)
    adjusted[order] = sorted_scores + q - taken_while_at_risk
    return adjusted
