"""The array types of the package's signatures, and cutting long arrays into blocks."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
ByteArray = NDArray[np.uint8]
SeedArray = NDArray[np.uint64]  # random keys, and other 64-bit words such as the nodes of trees


def blocks(total: int, size: int) -> list[slice]:
    """Return consecutive slices of at most ``size`` that together cover ``range(total)``."""
    size = max(size, 1)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def even_blocks(total: int, size: int) -> list[slice]:
    """Return slices of at most ``size`` that cover ``range(total)``, all of about one length.

    Where several are needed they come in pairs, so that two threads finish together.
    """
    if total <= size:
        return blocks(total, size)
    n_pairs = math.ceil(total / size / 2)
    return blocks(total, math.ceil(total / (2 * n_pairs)))
