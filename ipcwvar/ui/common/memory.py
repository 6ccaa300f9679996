"""Results that are worth keeping from one run of a page to the next."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from ipcwvar.errors import InputError
from ipcwvar.findings import Finding

T = TypeVar("T")


class Memory:
    def __init__(self) -> None:
        self._slots: dict[str, tuple[Hashable, Any, Finding | None]] = {}

    def recall(self, slot: str, key: Hashable, compute: Callable[[], T]) -> T:
        """The last result for ``slot``, if it was for this key. Refusals are kept too."""
        if slot not in self._slots or self._slots[slot][0] != key:
            self._slots.pop(slot, None)
            try:
                self._slots[slot] = key, compute(), None
            except InputError as error:
                self._slots[slot] = key, None, error.finding
        _, value, refusal = self._slots[slot]
        if refusal:
            raise InputError(refusal.sentence, *refusal.remedies)
        return value
