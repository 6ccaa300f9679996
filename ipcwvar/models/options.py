"""How a model describes its options, so that commands and pages can offer them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ipcwvar.errors import InputError, look_up

_SWITCH_LABELS = {True: "yes", False: "no"}


@dataclass(frozen=True, eq=False)
class Option:
    """A model's option: a whole number if it has ``limits``, one of ``choices``, or a switch."""

    name: str  # of the model's field
    label: str
    help: str
    limits: tuple[int, int] | None = None  # the least and the most that the pages offer
    choices: Mapping[Any, str] | None = None  # value to label
    unset: str = "Automatic"  # what no value means
    url: str = ""  # its parameter on the Simulate page, if that is not its name
    for_experiments: bool = False  # the Patients page leaves it out

    def parse(self, text: str) -> object:
        """Return the value that a user typed. A choice may be given by its value or its label."""
        if self.limits is None:
            return look_up(f"value of {self.name}", text.lower(), self._values_by_spelling())
        if not text.isdecimal():
            raise InputError(f"{self.name} takes a whole number, not {text!r}.")
        return int(text)

    def phrase(self, value: object) -> str:
        """Return the option at this value in words, such as "maximum depth 6"."""
        if self.choices is None and self.limits is None:
            return self.label.lower()
        return f"{self.label} {(self.choices or {}).get(value, value)}".lower()

    def _values_by_spelling(self) -> dict[str, object]:
        values: dict[str, object] = {}
        for value, label in (self.choices or _SWITCH_LABELS).items():
            values[str(label).lower()] = value
            values[str(value).lower()] = value
        return values
