"""Walking patients down grown trees."""

import numpy as np

from ipcwvar.arrays import ByteArray, FloatArray, IntArray, SeedArray
from ipcwvar.jit import kernel
from ipcwvar.trees.nodes import Trees, child_of, feature_of


def tree_votes(trees: Trees, patients: ByteArray) -> FloatArray:
    """Every tree's prediction, shape (trees, patients)."""
    return _votes(*trees, patients)


@kernel
def _votes(
    nodes: SeedArray, values: FloatArray, starts: IntArray, depths: IntArray, patients: ByteArray
) -> FloatArray:
    n_patients = np.uint64(len(patients))
    votes = np.empty((len(depths), len(patients)))
    reached = np.empty(len(patients), np.uint64)
    for tree in range(len(depths)):
        root = np.uint64(starts[tree])
        first = nodes[root]
        for patient in range(n_patients):
            reached[patient] = child_of(first, patients[patient, feature_of(first)])
        # One level at a time for all patients, so that their walks overlap in the processor.
        for _ in range(1, depths[tree]):
            for patient in range(n_patients):
                node = nodes[root + reached[patient]]
                reached[patient] = child_of(node, patients[patient, feature_of(node)])
        for patient in range(n_patients):
            votes[tree, patient] = values[root + reached[patient]]
    return votes
