"""The inverse of a Cholesky factor, without the GIL, so that folds can run side by side.

SciPy's Python wrappers of LAPACK hold the GIL. A call through ctypes does not.
"""

import ctypes
from collections.abc import Callable

import numpy as np
from numba.extending import get_cython_function_address

from ipcwvar.arrays import FloatArray


def _lapack(name: str, n_arguments: int) -> Callable[..., None]:
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * n_arguments)(address)


_FACTORISE = _lapack("dpotrf", 5)
_INVERT_TRIANGLE = _lapack("dtrtri", 6)


def inverse_root(lower_half: FloatArray, diagonal: FloatArray) -> FloatArray | None:
    """Return the lower triangular R for which RᵀR inverts a symmetric matrix plus ``diagonal``.

    Return None if that sum is not positive definite.
    """
    root = np.ascontiguousarray(np.tril(lower_half), np.float64)
    root.flat[:: len(root) + 1] += diagonal
    size = ctypes.byref(ctypes.c_int(len(root)))
    failed = ctypes.c_int()
    # Fortran reads the rows as columns, so the lower half is its upper one.
    _FACTORISE(b"U", size, root.ctypes.data, size, ctypes.byref(failed))
    if not failed.value:
        _INVERT_TRIANGLE(b"U", b"N", size, root.ctypes.data, size, ctypes.byref(failed))
    return None if failed.value else root
