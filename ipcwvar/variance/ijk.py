"""The infinitesimal jackknife after a weighted bootstrap, IJK-AWB (Butt, 2024).

Tree b of B draws row i N_bi times, out of n draws with weights wᵢ, and votes T_b. The votes have
mean T̄ and variance v.
"""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.projection import project, squared_projections


def covariances(bag: Bag, votes: Votes) -> FloatArray:
    """Return how far each training row pulls each prediction, shape (patients, rows).

    That is cᵢ = (1/B) Σ_b (N_bi − n wᵢ)(T_b − T̄). The term n wᵢ drops out, because the centred
    votes sum to zero.
    """
    return votes.map_centred(lambda centred: project(bag.counts, centred)) / votes.n_trees


def ijk_awb(bag: Bag, votes: Votes) -> FloatArray:
    """Return each patient's IJK-AWB variance, (Σw²) Σ cᵢ² / wᵢ."""
    factors = np.sum(bag.weights**2) / bag.weights
    return squared_projections(bag.counts, factors, votes) / votes.n_trees**2


def ijk_awb_noise(bag: Bag, votes: Votes) -> FloatArray:
    """Return the Monte Carlo bias of `ijk_awb`, (Σw²) v (n/B) Σ(1 − wᵢ)."""
    weight_factor = np.sum(bag.weights**2) * np.sum(1 - bag.weights)
    return votes.variance * float(weight_factor * bag.draws / votes.n_trees)


def ijk_awb_u(bag: Bag, votes: Votes, uncorrected: FloatArray | None = None) -> FloatArray:
    """Return the unbiased IJK-AWB: `ijk_awb` less `ijk_awb_noise`.

    ``uncorrected`` is `ijk_awb`, if that is already known. The variance may come out negative.
    """
    if uncorrected is None:
        uncorrected = ijk_awb(bag, votes)
    return uncorrected - ijk_awb_noise(bag, votes)
