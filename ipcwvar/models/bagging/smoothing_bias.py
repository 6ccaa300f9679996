"""How far a forest's averaging pulls a prediction from the truth.

The truth is unknown, so a smooth pilot model stands in for it: draw new labels from the pilot, grow
trees on them, and see by how much their mean misses the pilot.
"""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.models.bagging.forest import TreeGrower, forest_seeds
from ipcwvar.models.bagging.pilot import fit_pilot
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads, stream_threads
from ipcwvar.variance.stable import LABEL_SETS, TREES_PER_LABEL_SET


def smoothing_bias(grower: TreeGrower, features: FloatArray, seed: int) -> FloatArray:
    """Return the estimated bias of the forest's prediction for each patient in ``features``."""
    training = grower.training
    (pilot,) = map_threads(fit_pilot, [training])  # for its single-threaded BLAS
    pilot_survival = pilot(training.features[training.weights.known])
    patients = grower.learner.prepare(features)
    trees = slice(0, TREES_PER_LABEL_SET)

    def mean_vote(label_set: int) -> FloatArray:
        rng = generator(seed, "bias", label_set)
        labels = rng.random(len(pilot_survival)) < pilot_survival
        seeds = forest_seeds(rng, 1)
        counts = grower.counts(training.weights.known_shares[None], seeds, trees)
        members = grower.grow(counts, seeds, trees, patients, labels)
        return np.asarray(members(patients).mean(axis=0))

    total = sum(stream_threads(mean_vote, range(LABEL_SETS)), np.zeros(len(features)))
    return total / LABEL_SETS - pilot(features)
