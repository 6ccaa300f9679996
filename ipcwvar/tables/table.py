"""A table whose cells stay text until their role is known."""

import difflib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, IntArray
from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Finding
from ipcwvar.lazy import lazy
from ipcwvar.progress import advance
from ipcwvar.tables.cells import blank_missing, blank_missing_values, tidy
from ipcwvar.tables.options import ReadOptions

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Table:
    cells: pd.DataFrame
    lines: IntArray  # of each row in the file, from 1
    options: ReadOptions
    points_are_decimal: bool  # as in a comma-separated file, or one with typed numbers
    reading: str  # how the file was read, in words
    findings: tuple[Finding, ...]
    units: Mapping[str, str] = field(default_factory=dict)  # or descriptions, by column
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column: label to code
    row_numbers: IntArray | None = None  # in the whole table, if these are some of its rows
    _known: dict[tuple[str, str], Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    @lazy
    def _by_lower_case(self) -> dict[str, str]:
        return {own.lower(): own for own in self.names}

    def once(self, fact: str, name: str, compute: Callable[[], T]) -> T:
        """Work out a fact about a column only the first time that it is needed."""
        if (fact, name) not in self._known:
            advance()
            self._known[fact, name] = compute()
        return self._known[fact, name]

    @property
    def numbers(self) -> IntArray:
        """Each row's number in the whole table, from 1."""
        return np.arange(1, len(self) + 1) if self.row_numbers is None else self.row_numbers

    def take(self, rows: IntArray) -> "Table":
        return replace(
            self,
            cells=self.cells.iloc[rows].reset_index(drop=True),
            row_numbers=self.numbers[rows],
            lines=self.lines[rows],
        )

    def match(self, name: str) -> str | None:
        """The column of this name, in any letter case."""
        return self._by_lower_case.get(tidy(name).lower())

    def find(self, name: str, role: str, taken: Collection[object] = ()) -> str:
        """Columns that are ``taken`` for something else are not suggested."""
        if found := self.match(name):
            return found
        close = difflib.get_close_matches(
            name.lower(), [own.lower() for own in self.names if own not in taken], 1
        )
        hint = f" Did you mean '{self.match(close[0])}'?" if close else ""
        raise InputError(
            f"There is no column '{name}' to use as {role}.{hint} "
            f"The columns are {quoted(self.names, 25)}."
        )

    def missing_codes(self, name: str) -> dict[str, str]:
        """The user's codes for this column, by how they were given: CODE, or COLUMN=CODE."""
        codes = {}
        for given in self.options.missing:
            column, _, code = given.rpartition("=")
            if not (column := self.match(column) or ""):
                codes[given] = given
            elif column == name:
                codes[given] = code
        return codes

    def categories(self, name: str) -> pd.Series:
        return self.once(
            "categories", name, lambda: blank_missing(self.cells[name], self._missing(name))
        )

    def values(self, name: str) -> pd.Series:
        return self.once(
            "values", name, lambda: blank_missing_values(self.cells[name], self._missing(name))
        )

    def _missing(self, name: str) -> list[str]:
        given = list(self.missing_codes(name).values())
        return given + [label for label, code in self.codes.get(name, {}).items() if code in given]

    def is_filled(self, name: str) -> BoolArray:
        return self.once("filled", name, lambda: self.values(name).notna().to_numpy())

    def groups(self, name: str) -> tuple[IntArray, int]:
        """A number for each distinct text, −1 where it is missing; and how many there are."""

        def number() -> tuple[IntArray, int]:
            codes, distinct = pd.factorize(self.categories(name))
            return codes, len(distinct)

        return self.once("groups", name, number)

    def first_of(self, name: str, rows: BoolArray) -> str:
        """Points a message at the first of ``rows``."""
        row = int(np.argmax(rows))
        return f"{quoted([self.cells[name].iloc[row]])} on line {self.lines[row]:,}"
