"""Arrays from a file, each handed out only if it has the expected type, shape and range."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.models.model import NamedArrays

_LARGEST_NUMBER = 1e120


def require(holds: object) -> None:
    """Raise a ValueError, which counts as damage to the file, unless the condition holds."""
    if not holds:
        raise ValueError("arrays that do not fit together")


@dataclass(frozen=True)
class CheckedArrays:
    """The arrays in one folder of a file. None in a shape allows any length."""

    arrays: NamedArrays
    folder: str

    def of_type(self, name: str, dtype: Any, *shape: int | None) -> NDArray[Any]:
        """Return an array of this type and shape, in this machine's byte order."""
        array = self.arrays[self.folder + name]
        require(array.dtype.newbyteorder("=") == dtype and array.ndim == len(shape))
        require(
            all(wanted in (None, size) for wanted, size in zip(shape, array.shape, strict=True))
        )
        return array.astype(dtype)

    def numbers(self, name: str, *shape: int | None) -> FloatArray:
        """Return an array of finite numbers."""
        array = self.of_type(name, np.float64, *shape)
        require((np.abs(array) < _LARGEST_NUMBER).all())
        return array

    def shares(self, name: str, *shape: int | None) -> FloatArray:
        """Return an array of numbers from 0 to 1."""
        array = self.numbers(name, *shape)
        require(((array >= 0) & (array <= 1)).all())
        return array

    def positions(self, name: str, size: int, *row_shape: int) -> IntArray:
        """Return any number of rows of positions in a list of this size."""
        array = self.of_type(name, np.int64, None, *row_shape)
        require(((array >= 0) & (array < size)).all())
        return array

    def pairs(self, name: str, size: int) -> IntArray:
        """Return rows of a position in a list of this size, and any whole number."""
        array = self.of_type(name, np.int64, None, 2)
        require(((array[:, 0] >= 0) & (array[:, 0] < size)).all())
        return array
