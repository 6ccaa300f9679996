"""An order of patients that their values decide, so that sorting a table changes nothing.

The covariates decide first, so that a patient's outcome hardly has a say in their fold. Neither the
order of the columns matters, nor their units, nor which of two values is coded high.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.survival.outcome import Outcome

_Checksums = NDArray[np.uint64]


class RowOrder(NamedTuple):
    """The rows of a training set in order, and which of them nothing tells apart."""

    rows: IntArray
    first_alike: IntArray  # for each row, the first in that order with all the same values

    @classmethod
    def as_given(cls, n_rows: int) -> "RowOrder":
        """Return the order of the table, in which no two rows count as alike."""
        return cls(np.arange(n_rows), np.arange(n_rows))

    @classmethod
    def by_values(cls, values: FloatArray, outcome: Outcome, groups: IntArray) -> "RowOrder":
        """Return the order of these patients. Those who share a number in ``groups`` are a unit."""
        free_of_units = np.zeros(len(values), np.uint64)
        exact = np.zeros(len(values), np.uint64)
        for column in values.T:
            ranks = _ranks(column)
            free_of_units += _scrambled(_without_coding(ranks))
            exact = _scrambled(exact + ranks)
        of_outcome = _checksums_of([outcome.time, outcome.status])
        of_design = _checksums_of([outcome.time, outcome.entry, outcome.weight])
        keys = np.array(
            [
                free_of_units,
                of_outcome,
                _group_totals(free_of_units ^ of_outcome, groups),
                exact,
                of_design,
                _group_totals(exact ^ _scrambled(of_outcome + of_design), groups),
            ]
        )
        rows = np.lexsort(keys[::-1])
        differs_from_previous = np.append(True, np.diff(keys[:, rows]).any(axis=0))
        first_alike = np.empty(len(rows), np.int64)
        first_alike[rows] = rows[differs_from_previous][np.cumsum(differs_from_previous) - 1]
        return cls(rows, first_alike)

    @property
    def positions(self) -> IntArray:
        """Where each row stands in the order."""
        return np.argsort(self.rows)


def _ranks(column: NDArray[np.number]) -> _Checksums:
    """Return 1 for the lowest value, 2 for the next and so on, and 0 for a gap."""
    _, position = np.unique(column, return_inverse=True)
    return np.where(np.isnan(column), 0, position + 1).astype(np.uint64)


def _checksums_of(columns: list[NDArray[Any] | None]) -> _Checksums:
    ranks = [_ranks(column) for column in columns if column is not None]
    return reduce(lambda so_far, further: _scrambled(so_far) + further, ranks)


def _without_coding(ranks: _Checksums) -> _Checksums:
    """Return the ranks, but for a column with two values how many patients have each."""
    if ranks.max() > 2:
        return ranks
    positions = ranks.astype(np.int64)
    return (np.bincount(positions)[positions] * (positions > 0)).astype(np.uint64)


def _group_totals(checksums: _Checksums, groups: IntArray) -> _Checksums:
    _, group = np.unique(groups, return_inverse=True)
    totals = np.zeros(group.max() + 1, np.uint64)
    np.add.at(totals, group, _scrambled(checksums))
    return totals[group]


def _scrambled(numbers: _Checksums) -> _Checksums:
    """Return numbers that look random, by the mixing step of SplitMix64 (Steele et al., 2014)."""
    numbers = numbers + np.uint64(0x9E3779B97F4A7C15)
    numbers = (numbers ^ (numbers >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    numbers = (numbers ^ (numbers >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return numbers ^ (numbers >> np.uint64(31))
