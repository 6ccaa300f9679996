"""Results that are worth keeping from one run of a page to the next."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

from ipcwvar.errors import InputError
from ipcwvar.findings import Finding

T = TypeVar("T")


class _Entry(NamedTuple):
    key: Hashable
    value: Any = None
    refusal: Finding | None = None


class Memory:
    """A cache with named slots, each of which keeps only its latest result."""

    def __init__(self) -> None:
        self._slots: dict[str, _Entry] = {}

    def recall(self, slot: str, key: Hashable, compute: Callable[[], T]) -> T:
        """Return the slot's last result if it was for this key, and otherwise compute it.

        An `InputError` is kept too, and raised each time.
        """
        if slot not in self._slots or self._slots[slot].key != key:
            self._slots.pop(slot, None)
            try:
                self._slots[slot] = _Entry(key, value=compute())
            except InputError as error:
                self._slots[slot] = _Entry(key, refusal=error.finding)
        entry = self._slots[slot]
        if entry.refusal:
            raise InputError(entry.refusal.sentence, *entry.refusal.remedies)
        return entry.value
