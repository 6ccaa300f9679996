"""The posterior covariance under sampling weights and clusters.

The weighted likelihood takes each weight for a number of independent patients. Its scores would
then have the variance J₀ = Σ wᵢ sᵢ sᵢᵀ, where sᵢ is patient i's score. In truth they have J, the
sum over the clusters of the squares of their totals Σ wᵢ sᵢ. With P the prior's precision, the
covariance is therefore stretched by the ratio of J + P to J₀ + P.

That is the sandwich (A + P)⁻¹ (J + P) (A + P)⁻¹, since J₀ estimates the information A. As a ratio
it is far steadier, because J and J₀ share their noise, and it is exactly 1 for a simple sample.
"""

from dataclasses import replace

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.models.hazard import constants
from ipcwvar.models.hazard.fitting.cholesky import inverse_root
from ipcwvar.models.hazard.fitting.likelihood import PoissonLikelihood
from ipcwvar.models.hazard.fitting.posterior import Posterior
from ipcwvar.models.hazard.predicting.covariance import Covariance
from ipcwvar.survival.outcome import Outcome

_RIDGE = 1e-3  # on both sides of the ratio, which are near 1, so that it always exists


def robust_covariance(
    likelihood: PoissonLikelihood, posterior: Posterior, outcome: Outcome
) -> Covariance:
    """Return the posterior covariance, allowing for the outcome's sampling weights and clusters."""
    covariance = posterior.covariance
    if outcome.is_simple_sample:
        return covariance

    # From here on, coefficients are on axes along which the posterior has the variance 1.
    root = covariance.root
    pieces = likelihood.pieces
    precisions = np.append(pieces.prior_events(likelihood.event), posterior.priors.precisions)
    prior = _squares((root * np.sqrt(precisions)).T) + _RIDGE * np.eye(len(root))
    scores = likelihood.patient_scores(posterior.expected_events, root)
    by_cluster = outcome.sum_by_cluster(scores)
    n_clusters = len(by_cluster) if outcome.cluster is not None else int(outcome.counts.sum())
    actual = _squares(by_cluster) * n_clusters / max(n_clusters - 1, 1) + prior
    scores /= np.sqrt(pieces.weights)[:, None]
    assumed_root = inverse_root(_squares(scores) + prior, np.zeros(len(root)))
    assert assumed_root is not None

    ratios, axes = np.linalg.eigh(assumed_root @ actual @ assumed_root.T)
    least_ratio = max(1 - n_clusters / constants.CLUSTERS_TO_TRUST, constants.LEAST_VARIANCE_RATIO)
    stretch = axes * np.sqrt(ratios.clip(min=least_ratio))
    return replace(covariance, root=stretch.T @ root)


def _squares(rows: FloatArray) -> FloatArray:
    """Return the sum of the outer products of the rows."""
    return np.asarray(rows.T @ rows, np.float64)
