"""The jackknife-after-bootstrap (Efron, 1992; Wager, Hastie and Efron, 2014), or JAB.

There are n draws for each of B trees, whose votes have mean T̄ and variance v.
"""

import math

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.projection import squared_projections


def jab(bag: Bag, votes: Votes) -> FloatArray:
    """Return each patient's jackknife-after-bootstrap variance, ((n−1)/n) Σ Δᵢ².

    Δᵢ is the mean vote of the trees without row i, minus T̄. A row that every tree drew has Δᵢ = 0.
    """
    left_out = (bag.counts == 0).view(np.uint8)
    n_trees_without = left_out.sum(axis=0, dtype=np.uint32).clip(min=1).astype(np.float64)
    return squared_projections(left_out, n_trees_without**-2, votes) * (1 - 1 / bag.draws)


def jab_u(bag: Bag, votes: Votes, uncorrected: FloatArray | None = None) -> FloatArray:
    """Return the unbiased JAB: `jab` less its Monte Carlo bias at equal weights, (n/B)(e − 1) v.

    ``uncorrected`` is `jab`, if that is already known. The variance may come out negative.
    """
    bias = votes.variance * (bag.draws / votes.n_trees * (math.e - 1))
    if uncorrected is None:
        uncorrected = jab(bag, votes)
    return uncorrected - bias
