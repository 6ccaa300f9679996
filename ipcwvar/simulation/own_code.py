"""Running a user's own functions, so that a failure says whose it is and where it happened."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError


class OwnCodeError(Exception):
    """A fault in a user's code. Unlike an `InputError`, it never passes for a failed fit."""


def name_of(function: Any) -> str:
    """Return the name of a function, or that of the class of any other object."""
    while isinstance(function, functools.partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


@contextmanager
def blamed_on(name: str, *passing: type[Exception]) -> Iterator[None]:
    """Put any error within the block down to the user's code of this name, but for ``passing``."""
    try:
        yield
    except Exception as error:
        if isinstance(error, (OwnCodeError, MemoryError, *passing)):
            raise
        raise OwnCodeError(f"{name} raised {type(error).__name__}: {error}") from error


@contextmanager
def located(place: str) -> Iterator[None]:
    """Turn a fault in a user's code into an `InputError` that starts with ``place``."""
    try:
        yield
    except OwnCodeError as fault:
        raise InputError(f"{place}, {fault}") from fault.__cause__


def one_number_each(returned: Any, n_patients: int, name: str, what: str) -> FloatArray:
    """Return what the function ``name`` returned, if that is one number for each patient."""
    advice = f"Return one {what} for each patient, in an array of shape ({n_patients},)."
    try:
        numbers = np.asarray(returned)
        holds_numbers = numbers.dtype.kind in "biuf"
    except ValueError:  # such as lists of unequal length
        holds_numbers = False
    if not holds_numbers:
        raise OwnCodeError(f"{name} returned {type(returned).__name__}, not numbers. {advice}")
    if numbers.shape != (n_patients,):
        raise OwnCodeError(f"{name} returned the shape {numbers.shape}. {advice}")
    return numbers.astype(np.float64)
