"""From a table of covariates to a matrix of numbers. No outcome is looked at.

A missing number becomes the training median, and a missing or unseen category the most common one.
A covariate that is missing often also gets an indicator, since that may itself be informative.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError, quoted
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.inputs.training import Feature
from ipcwvar.lazy import lazy

FEWEST_MISSING_FOR_AN_INDICATOR = 10
MOST_DUMMIES = 30
_FEWEST_VALUES_OF_A_MEASUREMENT = 11
UNSEEN, OUTSIDE = "unseen category", "outside the training range"  # kinds of note


def has_names(table: Any) -> bool:
    return hasattr(table, "columns") or bool(getattr(getattr(table, "dtype", None), "names", None))


def as_pandas(table: Any) -> Any:
    """Polars and Arrow tables and columns become pandas ones. Anything else stays."""
    if isinstance(table, pd.DataFrame | pd.Series | np.ndarray | list | tuple):
        return table
    import narwhals

    own = narwhals.from_native(table, pass_through=True, allow_series=True)
    own = own.collect() if isinstance(own, narwhals.LazyFrame) else own
    return own.to_pandas() if isinstance(own, narwhals.DataFrame | narwhals.Series) else table


def as_frame(table: Any) -> pd.DataFrame:
    table = as_pandas(table)
    if not isinstance(table, pd.DataFrame):
        if hasattr(table, "toarray"):
            table = table.toarray()
        if np.ndim(table) != 2 and not getattr(getattr(table, "dtype", None), "names", None):
            raise InputError(
                "X must be a table with one row a patient. For a single patient, pass X.iloc[[i]] "
                "or X[[i]]."
            )
        # Everything that follows reads by column.
        table = pd.DataFrame(np.asfortranarray(table) if type(table) is np.ndarray else table)
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()]
        raise InputError(f"X has several columns named {quoted(repeated)}. Rename or drop them.")
    return table


def is_measurement(values: pd.Series, numeric: pd.Series) -> bool:
    """Whether text is a measurement with stray words. Stages 1, 2, 3 and 3a are a category."""
    many = values[numeric].nunique() >= _FEWEST_VALUES_OF_A_MEASUREMENT
    return bool(many and numeric.mean() >= 0.5)


def category_keys(values: pd.Series) -> pd.Series:
    """Categories are told apart by their letters, not by case or surrounding spaces.

    The code 1.0 is the code 1: one missing value is enough to turn whole numbers into floats.
    """
    keys = pc.utf8_lower(pc.utf8_trim_whitespace(pa.array(values.astype("string[pyarrow]"))))
    if pc.any(pc.ends_with(keys, ".0")).as_py():
        keys = pc.replace_substring_regex(keys, r"^(-?[0-9]+)\.0$", r"\1")
    return pd.Series(pd.arrays.ArrowStringArray(keys), values.index)


@dataclass(frozen=True)
class Number:
    name: Hashable
    fill: float
    low: float
    high: float

    @property
    def features(self) -> list[Feature]:
        return [Feature(str(self.name), str(self.name))]

    @property
    def digits(self) -> int:
        """Decimals that are worth showing."""
        return max(2 - math.floor(math.log10(self.high - self.low or 1)), 0)

    def rounded(self) -> "Number":
        digits = self.digits
        low, high = (round(own, digits) for own in (self.low, self.high))
        step = 10.0**-digits
        low, high = low - step * (low > self.low), high + step * (high < self.high)
        return Number(self.name, *(round(float(own), digits) for own in (self.fill, low, high)))

    def decode(self, features: FloatArray) -> pd.Series:
        return pd.Series(features[:, 0])

    def is_beyond(self, column: pd.Series) -> BoolArray:
        return self._is_outside(_numbers(column))

    def _is_outside(self, values: FloatArray) -> BoolArray:
        return (values < self.low) | (values > self.high)

    def encode(self, column: pd.Series, notes: RowNotes) -> list[FloatArray]:
        values, span = _numbers(column), f"{self.low:g} to {self.high:g}"
        notes.add(self._is_outside(values), f"'{self.name}' is {OUTSIDE}, {span}", OUTSIDE)
        notes.add(np.isnan(values), f"missing '{self.name}' taken as {self.fill:g}")
        return [np.where(np.isnan(values), self.fill, values)]


@dataclass(frozen=True)
class Category:
    name: Hashable
    levels: dict[str, str]  # key to spelling, the most common first

    @property
    def _dummies(self) -> list[str]:
        """Two levels need one column. Levels past the most common 30 share the all-zero code."""
        keys = sorted(list(self.levels)[:MOST_DUMMIES])
        return keys[1:] if len(keys) == 2 else keys

    @property
    def features(self) -> list[Feature]:
        dummies, complete = self._dummies, len(self._dummies) == len(self.levels)
        return [
            Feature(
                f"{self.name} = {self.levels[key]}", str(self.name), complete and key == dummies[-1]
            )
            for key in dummies
        ]

    def rounded(self) -> "Category":
        return self

    def decode(self, features: FloatArray) -> pd.Series:
        plain = next((key for key in self.levels if key not in self._dummies), self._dummies[0])
        spellings = np.array([self.levels[key] for key in (plain, *self._dummies)], object)
        return pd.Series(spellings[np.where(features.any(axis=1), features.argmax(axis=1) + 1, 0)])

    def is_beyond(self, column: pd.Series) -> BoolArray:
        return np.asarray(~category_keys(column).isin(self.levels) & column.notna(), bool)

    def encode(self, column: pd.Series, notes: RowNotes) -> list[FloatArray]:
        codes, distinct = pd.factorize(category_keys(column))
        (fill, spelling), found = next(iter(self.levels.items())), distinct.tolist()
        unseen = np.array([*(key not in self.levels for key in found), False])[codes]
        notes.add(codes < 0, f"missing '{self.name}' taken as '{spelling}'")
        if unseen.any():
            texts = [
                f"{UNSEEN} '{own}' of '{self.name}' taken as '{spelling}'" for own in column[unseen]
            ]
            notes.add(unseen, texts, UNSEEN)
        keys = np.array([*(key if key in self.levels else fill for key in found), fill], object)
        return [(keys == key).astype(np.float64)[codes] for key in self._dummies]


def _numbers(column: pd.Series) -> FloatArray:
    try:
        if column.dtype.kind in "mM":
            raise TypeError
        numeric = column if pd.api.types.is_numeric_dtype(column) else pd.to_numeric(column)
        values = numeric.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"'{column.name}' held numbers when the model was fitted, but holds text now."
            " Correct it."
        ) from None
    if (np.abs(values) > 1e100).any():
        raise InputError(f"'{column.name}' holds an infinite or enormous value. Make it missing.")
    return np.asarray(values)


def _holds_decimals(column: pd.Series) -> bool:
    """As a database's NUMERIC arrives."""
    if column.dtype != object or not isinstance(column.iloc[0], Decimal | Real):
        return False
    return any(isinstance(own, Decimal) for own in column) and all(
        isinstance(own, Decimal | Real) for own in column
    )


def _describe(column: pd.Series) -> Number | Category:
    present = (column.dropna() if column.hasnans else column).infer_objects()
    if present.empty:
        return Number(column.name, 0, 0, 0)
    if present.dtype.kind in "mM":
        raise InputError(f"'{column.name}' holds dates or durations. Turn it into a number first.")
    if pd.api.types.is_numeric_dtype(present) or _holds_decimals(present):
        values = _numbers(present)
        low, median, high = np.sort(values)[[0, (len(values) - 1) // 2, -1]].tolist()
        return Number(column.name, median, low, high)
    groups = present.astype("string").groupby(category_keys(present).to_numpy())
    by_frequency = groups.size().sort_values(ascending=False, kind="stable").index
    return Category(column.name, groups.first()[by_frequency].to_dict())


@dataclass(frozen=True)
class Encoder:
    covariates: tuple[Number | Category, ...]
    often_missing: tuple[Hashable, ...]

    @classmethod
    def fit(cls, frame: pd.DataFrame) -> "Encoder":
        if not frame.shape[1]:
            raise InputError("There is no covariate to learn from. Give at least one.")
        often = frame.columns[frame.isna().sum() >= FEWEST_MISSING_FOR_AN_INDICATOR]
        return cls(tuple(_describe(frame[name]) for name in frame), tuple(often))

    @property
    def names(self) -> list[Hashable]:
        return [covariate.name for covariate in self.covariates]

    @lazy
    def features(self) -> tuple[Feature, ...]:
        indicators = [Feature(f"{name} is missing", str(name)) for name in self.often_missing]
        return (*(feature for c in self.covariates for feature in c.features), *indicators)

    def encode(self, frame: pd.DataFrame) -> tuple[FloatArray, RowNotes]:
        if absent := [name for name in self.names if name not in frame]:
            raise InputError(f"The patients lack {quoted(absent)}, which the model uses. Add them.")
        notes = RowNotes(len(frame))
        columns = [part for c in self.covariates for part in c.encode(frame[c.name], notes)]
        columns += [frame[name].isna().to_numpy(np.float64) for name in self.often_missing]
        return np.ascontiguousarray(np.array(columns).T), notes

    @lazy
    def _owners(self) -> NDArray[np.str_]:
        return np.array([own.covariate for own in self.features])

    def features_of(self, name: Hashable) -> IntArray:
        return np.flatnonzero(self._owners == str(name))

    def encode_values(self, name: Hashable, values: Sequence[Any]) -> FloatArray:
        """Return the features of some values of one covariate, in the order of `features_of`."""
        return self.only(name).encode(pd.DataFrame({name: values}))[0]

    def only(self, name: Hashable) -> "Encoder":
        """For the features of one covariate, in the order of `features_of`."""
        covariates = tuple(own for own in self.covariates if own.name == name)
        return Encoder(covariates, (name,) if name in self.often_missing else ())

    def rounded(self) -> "Encoder":
        """With each range and median to three digits, so that none is a patient's exact value."""
        return replace(self, covariates=tuple(own.rounded() for own in self.covariates))

    def decode(self, features: FloatArray) -> pd.DataFrame:
        """Rarely missing values come back as they were filled in."""
        columns = {}
        for own in self.covariates:
            values = features[:, self.features_of(own.name)]
            column = own.decode(values[:, : len(own.features)])
            columns[own.name] = (
                column.mask(values[:, -1] > 0) if own.name in self.often_missing else column
            )
        return pd.DataFrame(columns)

    def to_plain(self) -> dict[str, Any]:
        """As lists and dicts, for the stored formats."""
        return {
            "covariates": [dict(vars(covariate)) for covariate in self.covariates],
            "often_missing": list(self.often_missing),
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Encoder":
        covariates = (
            (Category if "levels" in own else Number)(**own) for own in plain["covariates"]
        )
        return cls(tuple(covariates), tuple(plain["often_missing"]))


def extrapolated_covariates(patients: pd.DataFrame, others: pd.DataFrame) -> list[Hashable]:
    """The covariates in which some of ``patients`` lie beyond all the ``others``."""
    return [
        name
        for name, own in patients.items()
        if own.notna().any()
        and (others[name].isna().all() or _describe(others[name]).is_beyond(own).any())
    ]
