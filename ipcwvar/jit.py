"""How kernels are compiled: without the GIL, and cached on disk."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _folder_digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile an entry point from Python."""
    # numba's cache misses edits to helpers in other files, so the name carries their digest.
    function.__qualname__ += "_" + _folder_digest(Path(inspect.getfile(function)).parent)
    try:
        return cast(Function, numba.njit(nogil=True, error_model="numpy", cache=True)(function))
    except RuntimeError:  # no writable cache folder: compile at every start
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels of its own folder that call it."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))
