"""Walking patients down grown trees."""

import numpy as np

from ipcwvar.arrays import ByteArray, FloatArray, IntArray, SeedArray
from ipcwvar.jit import kernel
from ipcwvar.trees.nodes import Trees, child_of, feature_of


def tree_votes(trees: Trees, patients: ByteArray) -> FloatArray:
    """Return every tree's prediction for the binned ``patients``, shape (trees, patients)."""
    return _walk_trees(trees.nodes, trees.values, trees.starts, trees.depths, patients)


@kernel
def _walk_trees(
    nodes: SeedArray, values: FloatArray, starts: IntArray, depths: IntArray, patients: ByteArray
) -> FloatArray:
    n_patients = np.uint64(len(patients))
    votes = np.empty((len(depths), len(patients)))
    reached = np.empty(len(patients), np.uint64)  # each patient's node, counted from the root
    for tree in range(len(depths)):
        root = np.uint64(starts[tree])
        root_node = nodes[root]
        for patient in range(n_patients):
            reached[patient] = child_of(root_node, patients[patient, feature_of(root_node)])
        # One level at a time for all patients, so that their walks overlap in the processor.
        for _ in range(1, depths[tree]):
            for patient in range(n_patients):
                node = nodes[root + reached[patient]]
                reached[patient] = child_of(node, patients[patient, feature_of(node)])
        for patient in range(n_patients):
            votes[tree, patient] = values[root + reached[patient]]
    return votes
