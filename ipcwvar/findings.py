"""What the product notices, as data. Each interface words the remedies in its own way."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum


class Severity(IntEnum):
    """How much a finding puts the result in doubt."""

    NOTE = 0  # for the record
    WARNING = 1  # the result is weaker than it looks
    QUESTION = 2  # the result may be plain wrong, so a page asks before it shows a figure


@dataclass(frozen=True)
class Remedy:
    """A change of options that would mend a problem: a flag in a command, a button on a page."""

    label: str  # of the button; empty if only the user knows the values
    changes: tuple[tuple[str, object], ...]  # (option, value); named as its flag, with _ for -

    @classmethod
    def setting(cls, label: str, **changes: object) -> "Remedy":
        """Return a remedy that a button can apply. A value of None unsets its option."""
        return cls(label, tuple(changes.items()))

    @classmethod
    def see(cls, *options: str) -> "Remedy":
        """Return a remedy that points to ``options``, whose values only the user knows."""
        return cls("", tuple((name, None) for name in options))

    @property
    def is_complete(self) -> bool:
        """Whether the remedy has its values, so that it can be applied as it stands."""
        return bool(self.label)


@dataclass(frozen=True)
class Finding:
    """Something noticed in the data or in a fit, with what it concerns and how to mend it."""

    kind: str  # a short name, by which code tells findings apart
    sentence: str
    remedies: tuple[Remedy, ...] = ()
    severity: Severity = Severity.WARNING
    columns: tuple[str, ...] = ()
    rows: tuple[int, ...] = ()  # positions among the patients
    note: str = ""  # for every patient's row, if it is about a fit

    @property
    def label(self) -> str:
        """The word that goes before the sentence: "Note" or "Warning"."""
        return "Note" if self.severity == Severity.NOTE else "Warning"


def in_order_of_harm(findings: Iterable[Finding]) -> list[Finding]:
    """Return the distinct findings, the most severe first, and otherwise in their given order."""
    return sorted(dict.fromkeys(findings), key=lambda finding: -finding.severity)


def last_of_each_kind(findings: Iterable[Finding]) -> list[Finding]:
    """Return one finding of each kind. Over rising horizons, the last includes the others."""
    return list({finding.kind: finding for finding in findings}.values())
