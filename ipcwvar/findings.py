"""What the product notices, as data. Each interface words the remedies in its own way."""

from dataclasses import dataclass
from enum import IntEnum


class Severity(IntEnum):
    NOTE = 0  # for the record
    WARNING = 1  # the result is weaker than it looks
    QUESTION = 2  # the result may be plain wrong, so a page asks before it shows a figure


@dataclass(frozen=True)
class Remedy:
    """A change of options, which are named as the command line's flags, with _ for -."""

    label: str
    changes: tuple[tuple[str, object], ...]

    @classmethod
    def setting(cls, label: str, **changes: object) -> "Remedy":
        """One that a button can apply. None unsets an option."""
        return cls(label, tuple(changes.items()))

    @classmethod
    def see(cls, *options: str) -> "Remedy":
        """One whose values only the user knows."""
        return cls("", tuple((name, None) for name in options))

    @property
    def is_complete(self) -> bool:
        return bool(self.label)


@dataclass(frozen=True)
class Finding:
    kind: str
    sentence: str
    remedies: tuple[Remedy, ...] = ()
    severity: Severity = Severity.WARNING
    columns: tuple[str, ...] = ()
    rows: tuple[int, ...] = ()  # positions among the patients
    note: str = ""  # for every patient's row, if it is about a fit

    @property
    def label(self) -> str:
        return "Note" if self.severity == Severity.NOTE else "Warning"
