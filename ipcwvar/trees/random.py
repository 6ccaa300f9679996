"""SplitMix64 (Steele, Lea and Flood, 2014): a counter-based generator that kernels inline."""

import numpy as np

from ipcwvar.arrays import SeedArray
from ipcwvar.jit import inlined, kernel

STATE_STEP = np.uint64(0x9E3779B97F4A7C15)  # from one state to the next: 2⁶⁴ / the golden ratio
HALF_WORD = np.uint64(32)  # bits


@inlined
def scramble(state: np.uint64) -> np.uint64:
    """Return the 64 random bits of a state. The shifts and multipliers are SplitMix64's."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inlined
def child_key(key: np.uint64, index: int) -> np.uint64:
    """Return the key of stream number ``index`` under ``key``."""
    return scramble(scramble(key) + np.uint64(index + 1) * STATE_STEP)


@inlined
def random_below(bits: np.uint64, bound: int) -> np.uint64:
    """Return a number in ``range(bound)``, from the upper half of the random ``bits``."""
    return ((bits >> HALF_WORD) * np.uint64(bound)) >> HALF_WORD


@kernel
def stream_keys(seeds: SeedArray, first: int, stop: int) -> SeedArray:
    """Return the keys of streams ``first`` to ``stop`` under each seed, shape (seeds, streams)."""
    keys = np.empty((len(seeds), stop - first), np.uint64)
    for row in range(len(seeds)):
        for stream in range(first, stop):
            keys[row, stream - first] = child_key(seeds[row], stream)
    return keys
