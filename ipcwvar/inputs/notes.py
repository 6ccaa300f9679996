"""The `note` column: remarks on single patients."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import BoolArray, IntArray

Rows = BoolArray | IntArray | slice


class RowNotes:
    """One text for each patient, with their remarks joined by semicolons.

    A remark may have a kind, so that code can ask who has it without searching the text.
    """

    def __init__(self, size: int) -> None:
        self.texts: NDArray[np.object_] = np.full(size, "", dtype=object)
        self._by_kind: dict[str, BoolArray] = {}

    def __getitem__(self, rows: Rows) -> "RowNotes":
        """Return a copy of the notes of some patients."""
        selected = RowNotes(0)
        selected.texts = self.texts[rows].copy()
        selected._by_kind = {kind: marked[rows].copy() for kind, marked in self._by_kind.items()}
        return selected

    def marked(self, kind: str) -> BoolArray:
        """Return which patients have a remark of this kind."""
        return self._by_kind.get(kind, np.zeros(len(self.texts), bool))

    def add(
        self, rows: Rows, text: str | Sequence[str] | NDArray[np.object_], kind: str = ""
    ) -> None:
        """Append a remark to the notes of ``rows``: one text for all of them, or one for each."""
        earlier = self.texts[rows]
        if not len(earlier):
            return
        added = np.asarray(text, dtype=object)
        separators = np.where((earlier != "") & (added != ""), "; ", "").astype(object)
        self.texts[rows] = earlier + separators + added
        if kind:
            marked = self.marked(kind)
            marked[rows] = True
            self._by_kind[kind] = marked

    def extend(self, further: "RowNotes") -> None:
        """Append further notes on the same patients."""
        has_note = further.texts != ""
        self.add(has_note, further.texts[has_note])
        for kind, marked in further._by_kind.items():
            self._by_kind[kind] = self.marked(kind) | marked
