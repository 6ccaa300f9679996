"""The infinitesimal jackknife after a weighted bootstrap (Butt, 2024)."""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.projection import project, squared_projections


def covariances(bag: Bag, votes: Votes) -> FloatArray:
    """cᵢ = (1/B) Σ_b (N_bi − n wᵢ)(T_b − T̄), shape (patients, rows): row i's pull on a prediction.

    The term n wᵢ drops out, because the centred votes sum to zero.
    """
    return votes.map_centred(lambda centred: project(bag.counts, centred)) / votes.n_trees


def ijk_awb(bag: Bag, votes: Votes) -> FloatArray:
    """(Σw²) Σ cᵢ² / wᵢ."""
    factors = np.sum(bag.weights**2) / bag.weights
    return squared_projections(bag.counts, factors, votes) / votes.n_trees**2


def ijk_awb_u(bag: Bag, votes: Votes, uncorrected: FloatArray | None = None) -> FloatArray:
    """`ijk_awb`, which may be passed in, less its Monte Carlo bias (Σw²) v (n/B) Σ(1 − wᵢ)."""
    scale = np.sum(bag.weights**2) * np.sum(1 - bag.weights)
    bias = votes.variance * float(scale * bag.draws / votes.n_trees)
    return (ijk_awb(bag, votes) if uncorrected is None else uncorrected) - bias
