"""How kernels are compiled: without the GIL, and cached on disk."""

import functools
import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _MendingCache(FunctionCache):
    """numba's disk cache, but it compiles again if a crash left a file empty or cut short."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling rubbish can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(sig, data)


@functools.cache
def _folder_digest(folder: Path) -> str:
    """Return a short hash of all the Python source in ``folder``."""
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Return ``function`` compiled by numba, to be called from Python."""
    # numba's cache misses edits to helpers in other files, so the name carries their digest.
    folder = Path(inspect.getfile(function)).parent
    function.__qualname__ += "_" + _folder_digest(folder)
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no writable cache folder: compile at every start
        compiled._cache = _MendingCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Return ``function`` as a helper that is compiled into its callers: kernels of its folder."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))
