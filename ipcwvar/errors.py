"""The one error that users are meant to see, and the checks that most often raise it."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the way out."""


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
