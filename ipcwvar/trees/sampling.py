"""Weighted bootstrap counts, N ~ Multinomial(draws, w), by Walker's alias method."""

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray, SeedArray
from ipcwvar.jit import inlined, kernel
from ipcwvar.trees.random import HALF_WORD, STATE_STEP, random_below, scramble

_LOW_HALF = np.uint64(0xFFFFFFFF)
# With this mean or less, a count passes 255 with probability below 1e-38.
_LARGEST_MEAN_FOR_BYTES = 100


def count_type(weights: FloatArray, draws: int) -> type[np.unsignedinteger]:
    """Return the integer type that holds the counts of ``draws`` draws: bytes, if that is safe."""
    return np.uint8 if weights.max() * draws <= _LARGEST_MEAN_FOR_BYTES else np.uint32


def draw_counts(weights: FloatArray, draws: int, keys: SeedArray) -> IntArray:
    """Return how often each tree draws each row, for several forests at once.

    Parameters
    ----------
    weights : shape (forests, rows), each line summing to 1
    draws : the number of draws for each tree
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
    """Return Walker's table, which has an equally likely slot for each row.

    A slot has its alias in the upper half of a word, and the chance of keeping its row instead in
    the lower. Each light row, with less than a slot's mass, is topped up by a heavy one.
    """
    n_rows = len(weights)
    mass = weights * n_rows
    table = np.empty(n_rows, np.uint64)
    # Two stacks. A row is written to both and counted in one, since a branch would mispredict.
    light = np.empty(n_rows + 1, np.int64)
    heavy = np.empty(n_rows + 1, np.int64)
    n_light = 0
    n_heavy = 0
    for row in range(n_rows):
        table[row] = np.uint64(row) << HALF_WORD
        light[n_light] = row
        heavy[n_heavy] = row
        n_light += mass[row] < 1
        n_heavy += mass[row] >= 1
    while n_light and n_heavy:
        row = light[n_light - 1]
        donor = heavy[n_heavy - 1]
        table[row] = (np.uint64(donor) << HALF_WORD) | np.uint64(mass[row] * 2.0**32)
        left_over = mass[donor] + mass[row] - 1
        mass[donor] = left_over
        # A donor that has become light takes the row's place; otherwise that place is dropped.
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
            tree_counts = counts[forest * n_trees + tree]
            state = keys[forest, tree]
            for _ in range(draws):
                state += STATE_STEP
                bits = scramble(state)
                slot = random_below(bits, len(table))
                entry = table[slot]
                alias = entry >> HALF_WORD
                # All ones where the slot is kept. Arithmetic, because a branch would mispredict.
                keep_mask = np.uint64(np.int64((bits & _LOW_HALF) - (entry & _LOW_HALF)) >> 63)
                row = (slot & keep_mask) | (alias & ~keep_mask)
                tree_counts[row] += 1
