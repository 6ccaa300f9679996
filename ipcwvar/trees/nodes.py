"""How grown trees are stored.

A node is one 64-bit word: its left child (the right one follows it), its feature and the last bin
that goes left. A leaf points to itself and sends everything left, so a walk needs no test.
"""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray, SeedArray
from ipcwvar.jit import inlined

# From the lowest bit up: 8 bits of threshold, 24 of feature and 32 of left child.
_THRESHOLD_MASK = np.uint64(0xFF)
_FEATURE_SHIFT = np.uint64(8)
_FEATURE_MASK = np.uint64(0xFFFFFF)
_CHILD_SHIFT = np.uint64(32)
_LAST_BIN = 255


class Trees(NamedTuple):
    """Several trees, one after another. Within a tree, positions count from its root."""

    nodes: SeedArray
    values: FloatArray  # share of positive draws in each node
    starts: IntArray  # position of each root, then the total number of nodes
    depths: IntArray  # of each tree


@inlined
def split_node(left_child: int, feature: int, threshold: int) -> np.uint64:
    """Return a node that sends the bins of ``feature`` up to ``threshold`` to ``left_child``."""
    child_bits = np.uint64(left_child) << _CHILD_SHIFT
    feature_bits = np.uint64(feature) << _FEATURE_SHIFT
    return child_bits | feature_bits | np.uint64(threshold)


@inlined
def leaf_node(position: int) -> np.uint64:
    """Return the leaf to be stored at ``position``: a node that sends everyone back to itself."""
    return split_node(position, 0, _LAST_BIN)


@inlined
def feature_of(node: np.uint64) -> np.uint64:
    """Return the feature on which ``node`` splits."""
    return (node >> _FEATURE_SHIFT) & _FEATURE_MASK


@inlined
def child_of(node: np.uint64, feature_bin: np.uint8) -> np.uint64:
    """Return the position of the child to which ``node`` sends a patient in ``feature_bin``."""
    goes_right = feature_bin > np.uint8(node & _THRESHOLD_MASK)
    return (node >> _CHILD_SHIFT) + np.uint64(goes_right)


def furthest_reads(nodes: SeedArray) -> tuple[IntArray, IntArray]:
    """Return, for each node, the last position that a walk can go on to, and the feature it reads.

    Kernels check no bounds, so trees from a file must be checked with these first.
    """
    left_children = (nodes >> _CHILD_SHIFT).astype(np.int64)
    can_go_right = (nodes & _THRESHOLD_MASK) < _LAST_BIN
    features = (nodes >> _FEATURE_SHIFT) & _FEATURE_MASK
    return left_children + can_go_right, features.astype(np.int64)
