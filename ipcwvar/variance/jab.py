"""The jackknife-after-bootstrap (Efron, 1992; Wager, Hastie and Efron, 2014), or JAB.

There are n draws for each of B trees, whose votes have mean T̄ and variance v.
"""

import math

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.projection import squared_projections

# Beyond this many draws on average, few trees lack a row, and its Δᵢ is mostly noise.
_MOST_EXPECTED_DRAWS = 2


def jab(bag: Bag, votes: Votes) -> FloatArray:
    """Return each patient's jackknife-after-bootstrap variance, ((n−1)/n) Σ Δᵢ².

    Δᵢ is the mean vote of the trees without row i, minus T̄. A row that every tree drew has Δᵢ = 0.
    """
    factors = bag.n_trees_without.clip(min=1) ** -2
    return squared_projections(bag.left_out, factors, votes) * (1 - 1 / bag.draws)


def jab_u(bag: Bag, votes: Votes, uncorrected: FloatArray | None = None) -> FloatArray:
    """Return the unbiased JAB: `jab` less its Monte Carlo bias at equal weights, (n/B)(e − 1) v.

    ``uncorrected`` is `jab`, if that is already known. The variance may come out negative.
    """
    bias = votes.variance * (bag.draws / votes.n_trees * (math.e - 1))
    if uncorrected is None:
        uncorrected = jab(bag, votes)
    return uncorrected - bias


def jab_noise(bag: Bag, votes: Votes) -> FloatArray:
    """Return the Monte Carlo bias that `jab` has under the bag's weights."""
    return votes.variance * float(_noise_by_row(bag).sum())


def jab_weighted(bag: Bag, votes: Votes) -> FloatArray:
    """Return a JAB whose Monte Carlo bias is taken off row by row, so that it holds under weights.

    A row that Bᵢ trees lack adds ((n−1)/n) (Δᵢ² − v (1/Bᵢ − 1/B)). A heavy row adds the
    infinitesimal jackknife's term instead, cᵢ² − v n wᵢ(1 − wᵢ)/B. The sum may come out negative.
    """
    is_heavy = _is_heavy(bag)
    matrix = np.where(is_heavy, bag.counts, bag.left_out)
    jackknife_factors = (1 - 1 / bag.draws) * bag.n_trees_without.clip(min=1) ** -2
    factors = np.where(is_heavy, votes.n_trees**-2, jackknife_factors)
    return squared_projections(matrix, factors, votes) - jab_weighted_noise(bag, votes)


def jab_weighted_noise(bag: Bag, votes: Votes) -> FloatArray:
    """Return the Monte Carlo bias that `jab_weighted` takes off."""
    as_infinitesimal = bag.draws * bag.weights * (1 - bag.weights) / votes.n_trees
    by_row = np.where(_is_heavy(bag), as_infinitesimal, _noise_by_row(bag))
    return votes.variance * float(by_row.sum())


def _is_heavy(bag: Bag) -> BoolArray:
    """Return which rows too few trees lack for a jackknife."""
    return (bag.draws * bag.weights > _MOST_EXPECTED_DRAWS) | (bag.n_trees_without == 0)


def _noise_by_row(bag: Bag) -> FloatArray:
    """Return the Monte Carlo bias of each row's term in `jab`, in units of v."""
    n_without = bag.n_trees_without
    noise = (1 - 1 / bag.draws) * (1 / n_without.clip(min=1) - 1 / len(bag.counts))
    return np.where(n_without > 0, noise, 0)
