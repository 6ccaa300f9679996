"""A table whose cells stay text until their role is known."""

import difflib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, IntArray
from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Finding
from ipcwvar.lazy import lazy
from ipcwvar.progress import advance
from ipcwvar.tables.cells import blank_missing_categories, blank_missing_values, tidy
from ipcwvar.tables.options import ReadOptions

Fact = TypeVar("Fact")
_MOST_NAMES_IN_A_MESSAGE = 25


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a file as text, with where each row came from and how the file was read."""

    cells: pd.DataFrame
    lines: IntArray  # of each row in the file, from 1
    options: ReadOptions
    points_are_decimal: bool  # as in a comma-separated file, or one with typed numbers
    reading: str  # how the file was read, in words
    findings: tuple[Finding, ...]
    units: Mapping[str, str] = field(default_factory=dict)  # or descriptions, by column
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column: label to code
    orders: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of ordered categories
    row_numbers: IntArray | None = None  # in the whole table, if these are some of its rows
    _facts: dict[tuple[str, str], Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def names(self) -> list[str]:
        """The names of the columns, in the file's order."""
        return list(self.cells.columns)

    @property
    def numbers(self) -> IntArray:
        """Each row's number in the whole table, from 1."""
        if self.row_numbers is None:
            return np.arange(1, len(self) + 1)
        return self.row_numbers

    @lazy
    def _name_by_lower_case(self) -> dict[str, str]:
        return {name.lower(): name for name in self.names}

    def cached(self, fact: str, name: str, compute: Callable[[], Fact]) -> Fact:
        """Return a fact about a column, computing it only the first time that it is needed."""
        if (fact, name) not in self._facts:
            advance()
            self._facts[fact, name] = compute()
        return self._facts[fact, name]

    def take(self, rows: IntArray) -> "Table":
        """Return a table of the rows at these positions. They keep their lines and numbers."""
        return replace(
            self,
            cells=self.cells.iloc[rows].reset_index(drop=True),
            row_numbers=self.numbers[rows],
            lines=self.lines[rows],
        )

    def match(self, name: str) -> str | None:
        """Return the table's spelling of a column's name in any letter case, or None."""
        return self._name_by_lower_case.get(tidy(name).lower())

    def find(self, name: str, role: str, taken: Collection[object] = ()) -> str:
        """Return the table's spelling of a column's name, or raise an error that suggests one.

        ``role`` says what the column is wanted for. Those ``taken`` for another are not suggested.
        """
        if column := self.match(name):
            return column
        candidates = [column.lower() for column in self.names if column not in taken]
        closest = difflib.get_close_matches(name.lower(), candidates, n=1)
        hint = f" Did you mean '{self.match(closest[0])}'?" if closest else ""
        raise InputError(
            f"There is no column '{name}' to use as {role}.{hint} "
            f"The columns are {quoted(self.names, _MOST_NAMES_IN_A_MESSAGE)}."
        )

    def missing_codes(self, name: str) -> dict[str, str]:
        """Return the user's missing-value codes that apply to a column.

        Each is keyed by how it was given: as CODE, or as COLUMN=CODE.
        """
        codes = {}
        for declaration in self.options.missing:
            prefix, _, code = declaration.rpartition("=")
            column = self.match(prefix)
            if not column:
                codes[declaration] = declaration
            elif column == name:
                codes[declaration] = code
        return codes

    def _missing_texts(self, name: str) -> list[str]:
        """Return the user's missing-value codes for a column, and the labels that replaced them."""
        codes = list(self.missing_codes(name).values())
        labels = [label for label, code in self.codes.get(name, {}).items() if code in codes]
        return codes + labels

    def categories(self, name: str) -> pd.Series:
        """Return a column as categories: text, with NA where missing. "None" is a category."""

        def blank_missing() -> pd.Series:
            return blank_missing_categories(self.cells[name], self._missing_texts(name))

        return self.cached("categories", name, blank_missing)

    def values(self, name: str) -> pd.Series:
        """Return a column of numbers, dates or statuses: text, with NA where missing.

        Unlike in `categories`, words such as "none" and "unknown" count as missing.
        """

        def blank_missing() -> pd.Series:
            return blank_missing_values(self.cells[name], self._missing_texts(name))

        return self.cached("values", name, blank_missing)

    def is_filled(self, name: str) -> BoolArray:
        """Return which of a column's `values` are not missing."""
        return self.cached("filled", name, lambda: self.values(name).notna().to_numpy())

    def category_codes(self, name: str) -> tuple[IntArray, int]:
        """Return the number of each row's category, −1 where missing, and how many there are."""

        def number_categories() -> tuple[IntArray, int]:
            category_of_row, categories = pd.factorize(self.categories(name))
            return category_of_row, len(categories)

        return self.cached("groups", name, number_categories)

    def quote_first_cell(self, name: str, rows: BoolArray) -> str:
        """Return a column's cell in the first of ``rows``, for a message: "'soon' on line 7"."""
        row = int(np.argmax(rows))
        return f"{quoted([self.cells[name].iloc[row]])} on line {self.lines[row]:,}"
