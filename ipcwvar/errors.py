"""The error and the warning that users see, and the checks that most often raise the error."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import TypeVar

from ipcwvar.findings import Finding, Remedy, Severity

Choice = TypeVar("Choice")

_LONGEST_QUOTE = 40  # characters of one value in a message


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
        """The error as a finding, so that commands and pages show it as they show warnings."""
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


def look_up(kind: str, name: str, options: Mapping[str, Choice]) -> Choice:
    """Return ``options[name]``, or raise an InputError that lists the names on offer."""
    if not isinstance(name, str) or name not in options:
        raise InputError(f"There is no {kind} {name!r}. Choose one of: {', '.join(options)}.")
    return options[name]


def require_count(label: str, value: object, low: int, high: int | None = None) -> int:
    """Return ``value`` as an int. Raise InputError unless it is whole and within the bounds."""
    largest = math.inf if high is None else high
    if isinstance(value, Integral) and low <= int(value) <= largest:
        return int(value)
    allowed = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise InputError(f"{label} must be a whole number {allowed}, not {value}.")


def require_between(label: str, value: object, low: float, high: float) -> float:
    """Return ``value`` as a float. Raise InputError unless ``low <= value <= high``."""
    if isinstance(value, Real) and low <= float(value) <= high:
        return float(value)
    raise InputError(f"{label} must be a number from {low:g} to {high:g}, not {value}.")


def require_level(level: object) -> float:
    """Return a confidence level as a float. Raise InputError unless ``0 < level < 1``."""
    if isinstance(level, Real) and 0 < float(level) < 1:
        return float(level)
    raise InputError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")


def quoted(values: Iterable[object], most: int = 8) -> str:
    """Return a user's values as a short list for a message: "'a', 'b' and 3 more"."""
    texts = [str(value) for value in values]
    listed = ", ".join(f"'{_shortened(text)}'" for text in texts[:most])
    if len(texts) > most:
        return f"{listed} and {len(texts) - most:,} more"
    return listed


def _shortened(text: str) -> str:
    if len(text) <= _LONGEST_QUOTE:
        return text
    return text[: _LONGEST_QUOTE - 1] + "…"


def subject(names: Sequence[object], singular: str, plural: str) -> str:
    """Return quoted names with the verb that agrees with them, such as "'a', 'b' are"."""
    return f"{quoted(names)} {singular if len(names) == 1 else plural}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 row" or "1,200 rows"."""
    plural_ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{plural_ending}"
