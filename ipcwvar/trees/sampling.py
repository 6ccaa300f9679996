"""Weighted bootstrap counts, N ~ Multinomial(draws, w), by Walker's alias method."""

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray, SeedArray
from ipcwvar.jit import inlined, kernel
from ipcwvar.trees.random import HALF, STEP, below, scramble

_LOW_HALF = np.uint64(0xFFFFFFFF)
# With this mean or less, a count passes 255 with probability below 1e-38.
_LARGEST_MEAN_FOR_BYTES = 100


def count_type(weights: FloatArray, draws: int) -> type[np.unsignedinteger]:
    return np.uint8 if weights.max() * draws <= _LARGEST_MEAN_FOR_BYTES else np.uint32


def draw_counts(weights: FloatArray, draws: int, keys: SeedArray) -> IntArray:
    """Counts for several forests at once.

    Parameters
    ----------
    weights : shape (forests, rows), each line summing to 1
    keys : shape (forests, trees), one random stream a tree

    Returns
    -------
    counts : shape (forests * trees, rows)
    """
    counts = np.zeros((keys.size, weights.shape[1]), count_type(weights, draws))
    _fill_counts(np.ascontiguousarray(weights), draws, keys, counts)
    return counts


@inlined
def _alias_table(weights: FloatArray) -> SeedArray:
    """For each slot: its alias in the upper half, and the chance of keeping it in the lower."""
    size = len(weights)
    mass = weights * size
    table = np.empty(size, np.uint64)
    light, heavy = np.empty(size + 1, np.int64), np.empty(size + 1, np.int64)
    n_light = n_heavy = 0
    for row in range(size):
        table[row] = np.uint64(row) << HALF
        light[n_light] = heavy[n_heavy] = row
        n_light += mass[row] < 1
        n_heavy += mass[row] >= 1
    while n_light and n_heavy:
        row, donor = light[n_light - 1], heavy[n_heavy - 1]
        table[row] = (np.uint64(donor) << HALF) | np.uint64(mass[row] * 2.0**32)
        left_over = mass[donor] + mass[row] - 1
        mass[donor] = left_over
        light[n_light - 1] = donor
        n_light -= left_over >= 1
        n_heavy -= left_over < 1
    return table


@kernel
def _fill_counts(weights: FloatArray, draws: int, keys: SeedArray, counts: IntArray) -> None:
    n_forests, n_trees = keys.shape
    for forest in range(n_forests):
        table = _alias_table(weights[forest])
        for tree in range(n_trees):
            line = counts[forest * n_trees + tree]
            state = keys[forest, tree]
            for _ in range(draws):
                state += STEP
                bits = scramble(state)
                slot = below(bits, len(table))
                entry = table[slot]
                # All ones where the slot is kept. Arithmetic, because a branch would mispredict.
                kept = np.uint64(np.int64((bits & _LOW_HALF) - (entry & _LOW_HALF)) >> 63)
                line[(slot & kept) | ((entry >> HALF) & ~kept)] += 1
