"""How a model describes its options, so that commands and pages can offer them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ipcwvar.errors import InputError, look_up

_SWITCH = {True: "yes", False: "no"}


@dataclass(frozen=True, eq=False)
class Option:
    """A whole number if it has ``limits``, one of ``choices``, or else a switch."""

    name: str  # of the model's field
    label: str
    help: str
    limits: tuple[int, int] | None = None  # on the pages
    choices: Mapping[Any, str] | None = None  # value to label
    unset: str = "Automatic"  # what no value means
    url: str = ""  # its parameter on the Simulate page, if that is not its name
    for_experiments: bool = False  # the Patients page leaves it out

    def parse(self, text: str) -> object:
        if self.limits is None:
            known = {
                str(spelling).lower(): value
                for value, label in (self.choices or _SWITCH).items()
                for spelling in (label, value)
            }
            return look_up(f"value of {self.name}", text.lower(), known)
        if not text.isdecimal():
            raise InputError(f"{self.name} takes a whole number, not {text!r}.")
        return int(text)
