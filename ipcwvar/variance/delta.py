"""The delta method, and the sandwich variance of an IPC-weighted estimating equation."""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.survival.outcome import CENSORED, Outcome


def delta_variance(gradients: FloatArray, covariance: FloatArray) -> FloatArray:
    """gᵀΣg for each line of ``gradients``, shape (patients, parameters)."""
    return np.asarray(np.sum((gradients @ covariance) * gradients, axis=1))


def sandwich(scores: FloatArray, information: FloatArray) -> FloatArray:
    influence = np.linalg.solve(information, scores.T)
    return np.asarray(influence @ influence.T)


def allow_for_estimated_weights(scores: FloatArray, outcome: Outcome, tau: float) -> FloatArray:
    """Add each patient's influence through the Kaplan-Meier curve of censoring.

    For each patient j censored before τ, q = Σ{tᵢ > tⱼ} Uᵢ / R, with R the number at risk. q is
    added to Uⱼ, and q/R is taken from everyone at risk (Blanche, Holt and Scheike, 2023).
    """
    censored = outcome.status == CENSORED
    # Events leave the risk set before the censorings tied with them.
    exit_rank = 2 * np.unique(outcome.time, return_inverse=True)[1] + censored
    order = np.argsort(exit_rank, kind="stable")
    ranks = exit_rank[order]
    first_tied, after_tied = np.searchsorted(ranks, ranks), np.searchsorted(ranks, ranks, "right")
    at_risk = (len(ranks) - first_tied)[:, None]
    running = np.cumsum(scores[order], axis=0)
    later = running[-1] - running[after_tied - 1]
    q = outcome.censored_before(tau)[order, None] * later / at_risk
    adjusted = np.empty_like(scores)
    adjusted[order] = scores[order] + q - np.cumsum(q / at_risk, axis=0)[after_tied - 1]
    return adjusted
