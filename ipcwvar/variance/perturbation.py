"""The perturbation bootstrap (McCaw, 2024): influence values times Gamma(1, 1) weights."""

import numpy as np

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.progress import tracked
from ipcwvar.survival.influence import Influence

PERTURBATIONS = 2000
_WEIGHTS_AT_ONCE = 2_000_000


def perturbed_deviations(influence: Influence, rng: np.random.Generator) -> FloatArray:
    """Draws of estimate minus truth, shape (perturbations, targets)."""

    def draw(run: slice) -> FloatArray:
        # The weights of k patients of one kind sum to a Gamma(k, 1).
        weights = rng.standard_gamma(
            influence.counts, (run.stop - run.start, len(influence.counts))
        )
        return weights @ influence.values

    return np.concatenate(
        tracked(draw, blocks(PERTURBATIONS, _WEIGHTS_AT_ONCE // len(influence.counts)))
    )
