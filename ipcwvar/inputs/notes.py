"""The `note` column: remarks on single patients."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import BoolArray, IntArray

Rows = BoolArray | IntArray | slice


class RowNotes:
    def __init__(self, size: int) -> None:
        self.texts: NDArray[np.object_] = np.full(size, "", dtype=object)
        self._by_kind: dict[str, BoolArray] = {}

    def __getitem__(self, rows: Rows) -> "RowNotes":
        """A copy, for some of the patients."""
        part = RowNotes(0)
        part.texts = self.texts[rows].copy()
        part._by_kind = {kind: marked[rows].copy() for kind, marked in self._by_kind.items()}
        return part

    def marked(self, kind: str) -> BoolArray:
        """Who has a note of this kind."""
        return self._by_kind.get(kind, np.zeros(len(self.texts), bool))

    def add(
        self, rows: Rows, text: str | Sequence[str] | NDArray[np.object_], kind: str = ""
    ) -> None:
        """One text for all of ``rows``, or one for each."""
        old, new = self.texts[rows], np.asarray(text, dtype=object)
        if not len(old):
            return
        self.texts[rows] = old + np.where((old != "") & (new != ""), "; ", "").astype(object) + new
        if kind:
            self._by_kind.setdefault(kind, self.marked(kind))[rows] = True

    def extend(self, other: "RowNotes") -> None:
        self.add(other.texts != "", other.texts[other.texts != ""])
        for kind, marked in other._by_kind.items():
            self._by_kind[kind] = self.marked(kind) | marked
