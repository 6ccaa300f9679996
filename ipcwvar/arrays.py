"""Array types used in signatures throughout the package."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
ByteArray = NDArray[np.uint8]
SeedArray = NDArray[np.uint64]


def blocks(total: int, size: int) -> list[slice]:
    """Cut ``range(total)`` into consecutive slices of at most ``size``."""
    size = max(size, 1)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def even_blocks(total: int, size: int) -> list[slice]:
    """As `blocks`, but of like size and in pairs, so that two threads finish together."""
    if total <= size:
        return blocks(total, size)
    return blocks(total, math.ceil(total / (2 * math.ceil(total / size / 2))))
