"""The `note` column: remarks on single patients."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import BoolArray, IntArray


class RowNotes:
    def __init__(self, size: int) -> None:
        self.texts: NDArray[np.object_] = np.full(size, "", dtype=object)

    def mentioning(self, *phrases: str) -> list[str]:
        return [text for text in self.texts if text and any(own in text for own in phrases)]

    def add(
        self, rows: BoolArray | IntArray | slice, text: str | Sequence[str] | NDArray[np.object_]
    ) -> None:
        """One text for all of ``rows``, or one for each."""
        old, new = self.texts[rows], np.asarray(text, dtype=object)
        if not len(old):
            return
        self.texts[rows] = old + np.where((old != "") & (new != ""), "; ", "").astype(object) + new
