"""A list of numbers as people type it, where a comma may also mark thousands."""

import re
from collections.abc import Callable
from typing import TypeVar

Number = TypeVar("Number", int, float)

_CLEAR_SEPARATOR = re.compile(r",?\s+|;")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,000)*")
_GROUP_OF_THREE = re.compile(r"\d{3}(\.\d+)?")
_DIGIT_AND_HUNDREDS = re.compile(r"(?<![\d.])[1-9],[1-9]\d\d(?!\d)")


def read_numbers(text: str, parse: Callable[[str], Number], lowest: float = 0) -> list[Number]:
    """Return the numbers in ``text``, or raise ValueError.

    A comma separates two numbers, unless it must mark thousands: what follows has a leading zero,
    as in "1,000", or what precedes is below the ``lowest`` value that makes sense.
    """
    numbers: list[str] = []
    for word in _CLEAR_SEPARATOR.split(text):
        previous = ""
        for part in filter(None, word.split(",")):
            could_join = _THOUSANDS.fullmatch(previous) and _GROUP_OF_THREE.fullmatch(part)
            if could_join and (part.startswith("0") or int(previous.replace(",", "")) < lowest):
                numbers[-1] = previous = f"{previous},{part}"
            else:
                numbers.append(previous := part)
    return [parse(number.replace(",", "")) for number in numbers]


def doubt_about_thousands(text: str, numbers: list[Number]) -> str:
    """Return a warning if something like "2,500" was read as two ``numbers``, or else ""."""
    for match in _DIGIT_AND_HUNDREDS.finditer(text):
        first, second = match[0].split(",")
        if int(first) in numbers:
            return (
                f"{match[0]} is read as the two values {first} and {second}. If it is one, write"
                f" {first}{second}."
            )
    return ""
