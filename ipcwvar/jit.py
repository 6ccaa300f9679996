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

Function = TypeVar("Function", bound=Callable[..., Any])


def _mending_cache(function: Callable[..., Any]) -> Any:
    """Return numba's disk cache, but one that compiles again if a crash left a file cut short.

    This leans on numba's private names.
    """
    from numba.core.caching import FunctionCache

    load, save, flush = (
        FunctionCache.load_overload,
        FunctionCache.save_overload,
        FunctionCache.flush,
    )

    class MendingCache(FunctionCache):
        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            try:
                return load(self, *arguments, **options)
            except Exception:  # unpickling rubbish can raise anything
                with suppress(OSError):
                    flush(self)
                return None

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                save(self, *arguments, **options)

    return MendingCache(function)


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
    # With no writable folder, or if those names have gone, it is compiled at every start.
    with suppress(RuntimeError, ImportError, AttributeError, TypeError):
        compiled._cache = _mending_cache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Return ``function`` as a helper that is compiled into its callers: kernels of its folder."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))
