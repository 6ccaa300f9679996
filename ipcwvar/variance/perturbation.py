"""The perturbation bootstrap (McCaw, 2024): influence values times Gamma(1, 1) weights."""

import numpy as np

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.progress import tracked
from ipcwvar.survival.influence import Influence

PERTURBATIONS = 2000
_WEIGHTS_AT_ONCE = 2_000_000


def perturbed_deviations(influence: Influence, rng: np.random.Generator) -> FloatArray:
    """Return random draws of estimate minus truth, shape (perturbations, targets)."""
    n_kinds = len(influence.counts)

    def draw(perturbations: slice) -> FloatArray:
        n_perturbations = perturbations.stop - perturbations.start
        # The weights of k patients of one kind sum to a Gamma(k, 1).
        weights = rng.standard_gamma(influence.counts, (n_perturbations, n_kinds))
        return weights @ influence.values

    return np.concatenate(tracked(draw, blocks(PERTURBATIONS, _WEIGHTS_AT_ONCE // n_kinds)))
