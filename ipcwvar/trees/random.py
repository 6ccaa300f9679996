"""SplitMix64 (Steele, Lea and Flood, 2014): a counter-based generator that kernels inline."""

import numpy as np

from ipcwvar.arrays import SeedArray
from ipcwvar.jit import inlined, kernel

STEP = np.uint64(0x9E3779B97F4A7C15)
HALF = np.uint64(32)


@inlined
def scramble(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inlined
def branch(key: np.uint64, index: int) -> np.uint64:
    """The key of stream number ``index`` under ``key``."""
    return scramble(scramble(key) + np.uint64(index + 1) * STEP)


@inlined
def below(bits: np.uint64, bound: int) -> np.uint64:
    """A number in ``range(bound)``, from the upper half of ``bits``."""
    return ((bits >> HALF) * np.uint64(bound)) >> HALF


@kernel
def stream_keys(seeds: SeedArray, first: int, stop: int) -> SeedArray:
    """Keys of the streams ``first`` to ``stop`` under each seed, shape (seeds, stop - first)."""
    keys = np.empty((len(seeds), stop - first), np.uint64)
    for row in range(len(seeds)):
        for index in range(first, stop):
            keys[row, index - first] = branch(seeds[row], index)
    return keys
