"""How grown trees are stored.

A node is one 64-bit word: its left child (the right one follows it), its feature and the last bin
that goes left. A leaf points to itself and sends everything left, so a walk needs no test.
"""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray, SeedArray
from ipcwvar.jit import inlined

_CHILD_SHIFT = np.uint64(32)
_FEATURE_SHIFT = np.uint64(8)


class Trees(NamedTuple):
    nodes: SeedArray
    values: FloatArray  # share of positive draws in each node
    starts: IntArray  # position of each root, then the total number of nodes
    depths: IntArray


@inlined
def split_node(left_child: int, feature: int, threshold: int) -> np.uint64:
    position = (np.uint64(left_child) << _CHILD_SHIFT) | (np.uint64(feature) << _FEATURE_SHIFT)
    return position | np.uint64(threshold)


@inlined
def leaf_node(own_position: int) -> np.uint64:
    return split_node(own_position, 0, 255)


@inlined
def feature_of(node: np.uint64) -> np.uint64:
    return (node >> _FEATURE_SHIFT) & np.uint64(0xFFFFFF)


@inlined
def child_of(node: np.uint64, feature_bin: np.uint8) -> np.uint64:
    return (node >> _CHILD_SHIFT) + np.uint64(feature_bin > np.uint8(node & np.uint64(255)))


def furthest_reads(nodes: SeedArray) -> tuple[IntArray, IntArray]:
    """For each node: the last node that a walk can go on to, and the feature that it looks at."""
    can_go_right = (nodes & np.uint64(255)) < 255
    features = (nodes >> _FEATURE_SHIFT) & np.uint64(0xFFFFFF)
    return (nodes >> _CHILD_SHIFT).astype(np.int64) + can_go_right, features.astype(np.int64)
