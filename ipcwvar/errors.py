"""The error and the warning that users see, and the checks that most often raise the error."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import TypeVar

from ipcwvar.findings import Finding, Remedy, Severity

T = TypeVar("T")


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the way out.

    Parameters
    ----------
    message : str
    *remedies
        Changes of options that would mend it, which commands and pages offer.

    Attributes
    ----------
    remedies : tuple

    Examples
    --------
    >>> from ipcwvar import InputError, cohort_curve
    >>> try:
    ...     cohort_curve([[100, 1], [250, 0]], tau=365)
    ... except InputError as error:
    ...     print(str(error)[:29])
    No patient is followed to 365
    """

    def __init__(self, message: str = "", *remedies: Remedy) -> None:
        super().__init__(message)
        self.remedies = remedies

    @property
    def finding(self) -> Finding:
        return Finding("error", str(self), self.remedies, Severity.QUESTION)


class DataWarning(UserWarning):
    """Something in the data that weakens a result, or that fitting had to work around.

    Parameters
    ----------
    message : str
    finding : optional

    Attributes
    ----------
    finding
        Its ``kind``, and the ``columns`` and ``rows`` that it is about.

    Examples
    --------
    >>> import warnings
    >>> from ipcwvar import DataWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)  # stop rather than go on
    """

    def __init__(self, message: str = "", finding: Finding | None = None) -> None:
        super().__init__(message)
        self.finding = finding


def look_up(kind: str, name: str, options: Mapping[str, T]) -> T:
    """``options[name]``, or an error that lists the names on offer."""
    if not isinstance(name, str) or name not in options:
        raise InputError(f"There is no {kind} {name!r}. Choose one of: {', '.join(options)}.")
    return options[name]


def require_count(label: str, value: object, low: int, high: int | None = None) -> int:
    """``value`` as an int, if it is a whole number within the bounds."""
    if isinstance(value, Integral) and low <= int(value) <= (math.inf if high is None else high):
        return int(value)
    allowed = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise InputError(f"{label} must be a whole number {allowed}, not {value}.")


def require_between(label: str, value: object, low: float, high: float) -> float:
    """``value`` as a float, if it lies within the closed bounds."""
    if isinstance(value, Real) and low <= float(value) <= high:
        return float(value)
    raise InputError(f"{label} must be a number from {low:g} to {high:g}, not {value}.")


def require_level(level: object) -> float:
    if isinstance(level, Real) and 0 < float(level) < 1:
        return float(level)
    raise InputError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")


def quoted(values: Iterable[object], most: int = 8) -> str:
    """A short, comma-separated list of a user's values, for messages."""
    texts = [str(value) for value in values]
    shown = [f"'{text if len(text) <= 40 else text[:39] + '…'}'" for text in texts[:most]]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(shown) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
