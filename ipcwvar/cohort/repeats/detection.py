"""Finding that several rows belong to one patient. The thresholds are rules of thumb."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.arrays import IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.inputs.identifiers import ID_NAME
from ipcwvar.inputs.vocabulary import AGE, PATIENT_ID_NAME, name_words
from ipcwvar.tables.cells import matching
from ipcwvar.tables.dates import holds_dates
from ipcwvar.tables.numbers import holds_numbers
from ipcwvar.tables.table import Table

_FEWEST_PATIENTS = 10
_MOST_ROWS_A_PATIENT = 20  # on average

# IDs such as TCGA-02-0047 have a letter, and then two digits.
_CODE = r"\pL.*[0-9]{2}"
_ROWS_SAMPLED = 200
_LEAST_SHARE_OF_CODES = 0.9

# A trait, such as age, tells patients apart and hardly varies among one patient's rows.
_TRAIT_WORDS = AGE | {"birth", "dob"}
_FEWEST_VALUES_OF_A_TRAIT = 5
_LARGEST_VARYING_SHARE_OF_A_TRAIT = 0.1


@dataclass(frozen=True)
class Repeats:
    """Which rows of a table belong to the same patient."""

    id_column: str
    person: IntArray  # the patient of each row, numbered from 0

    @property
    def n_patients(self) -> int:
        """The number of distinct patients."""
        return int(self.person.max()) + 1

    def varying_share(self, table: Table, name: str) -> float:
        """Return the share of patients whose values in a column differ, of those with several.

        It is NaN if no patient has several values.
        """
        codes, _ = table.category_codes(name)
        is_filled = codes >= 0
        person = self.person[is_filled]
        n_values = np.bincount(person, minlength=self.n_patients)
        # One whole number for each pair of a patient and a value, for np.unique to compare.
        n_codes = max(codes.max() + 1, 1)
        distinct_pairs = np.unique(person * n_codes + codes[is_filled])
        n_distinct_values = np.bincount(distinct_pairs // n_codes, minlength=self.n_patients)
        varies = n_distinct_values[n_values > 1] > 1
        return float(varies.mean()) if len(varies) else np.nan


def find_repeats(table: Table, columns: Columns) -> Repeats | None:
    """Return the repeats in the ID, or in any other column that proves to be one; or None."""
    if columns.id and (repeats := _repeats_in(table, columns.id)):
        return repeats
    taken = columns.roles
    free = [name for name in table.names if name not in taken or name == columns.cluster]
    patient_ids_first = sorted(free, key=lambda name: not PATIENT_ID_NAME.search(name))
    for name in patient_ids_first:
        could_be_an_id = (
            ID_NAME.search(name) or name == table.names[0] or not holds_numbers(table, name)
        )
        if not could_be_an_id:
            continue
        repeats = _repeats_in(table, name)
        if repeats and _identifies_patients(table, columns, repeats, free):
            return repeats
    return None


def _repeats_in(table: Table, name: str) -> Repeats | None:
    codes, n_distinct = table.category_codes(name)
    if n_distinct == np.sum(codes >= 0):
        return None
    # A row without an ID is a patient to itself.
    unused_codes = n_distinct + np.arange(len(codes))
    person, _ = pd.factorize(np.where(codes < 0, unused_codes, codes))
    return Repeats(name, person)


def _identifies_patients(table: Table, columns: Columns, repeats: Repeats, free: list[str]) -> bool:
    """Return whether a column that repeats, and is not the named ID, is an ID of patients."""
    name = repeats.id_column
    _, n_ids = table.category_codes(name)
    if n_ids < _FEWEST_PATIENTS or _is_a_matched_set(table, columns, repeats):
        return False
    if ID_NAME.search(name) and PATIENT_ID_NAME.search(name):
        return True
    return n_ids >= len(table) / _MOST_ROWS_A_PATIENT and _shares_a_trait(table, repeats, free)


def _is_a_matched_set(table: Table, columns: Columns, repeats: Repeats) -> bool:
    """Return whether the repeats are controls, with their case's ID but another follow-up."""
    if "case" not in name_words(repeats.id_column):
        return False
    patient_id = columns.id or table.match("id")
    if not patient_id or patient_id == repeats.id_column or not PATIENT_ID_NAME.search(patient_id):
        return False
    _, n_patients = table.category_codes(patient_id)
    return n_patients == len(table) and repeats.varying_share(table, columns.last_seen) > 0.5


def _shares_a_trait(table: Table, repeats: Repeats, free: list[str]) -> bool:
    """Return whether rows with the same value also share what tells patients apart, such as age."""
    id_column = repeats.id_column
    first_cells = table.cells[id_column][:_ROWS_SAMPLED]
    holds_codes = matching(first_cells, _CODE).mean() > _LEAST_SHARE_OF_CODES
    rows_are_adjacent = np.count_nonzero(np.diff(repeats.person)) + 1 == repeats.n_patients
    resembles_an_id = (
        ID_NAME.search(id_column)
        or holds_codes
        or (rows_are_adjacent and holds_numbers(table, id_column))
    )
    if not resembles_an_id or holds_dates(table, id_column):
        return False

    for name in free:
        if name == id_column or not (holds_codes or name_words(name) & _TRAIT_WORDS):
            continue
        _, n_distinct = table.category_codes(name)
        if not _FEWEST_VALUES_OF_A_TRAIT <= n_distinct < repeats.n_patients:
            continue
        if repeats.varying_share(table, name) < _LARGEST_VARYING_SHARE_OF_A_TRAIT:
            return True
    return False
