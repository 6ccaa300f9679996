"""From a table of covariates to a matrix of numbers, in either `Coding`. No outcome is looked at.

Among the features, a missing number becomes the training median, and a missing or unseen category
the most common one. A covariate that is missing often also gets an indicator, since that may itself
be informative. Among the values, gaps and unseen levels stay, for the model to allow for.
"""

import hashlib
import math
import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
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
from ipcwvar.inputs.coding import UNSEEN_LEVEL, Coding, CovariateKind
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.inputs.training import Feature
from ipcwvar.lazy import lazy

FEWEST_MISSING_FOR_AN_INDICATOR = 10
MOST_DUMMIES = 30
LARGEST_NUMBER = 1e100  # in a covariate; its square is still far from overflowing

# Kinds of note.
UNSEEN = "unseen category"
OUTSIDE = "outside the training range"

_FEWEST_VALUES_OF_A_MEASUREMENT = 11
_LEAST_NUMERIC_SHARE_OF_A_MEASUREMENT = 0.5
_MOST_GAPS_NAMED = 8  # in one patient's note
_DIGITS_OF_A_STAND_IN = 10  # enough to tell a thousand levels apart
_STAND_IN = re.compile(f"rare [0-9a-f]{{{_DIGITS_OF_A_STAND_IN}}}")
_SIGNIFICANT_DIGITS = 3  # of a number's range, when it is shown or saved


def is_measurement(values: pd.Series, numeric: pd.Series) -> bool:
    """Return whether text is a measurement with stray words. Stages 1, 2, 3 and 3a are not.

    ``numeric`` says which of the values read as numbers.
    """
    has_many_values = values[numeric].nunique() >= _FEWEST_VALUES_OF_A_MEASUREMENT
    return bool(has_many_values and numeric.mean() >= _LEAST_NUMERIC_SHARE_OF_A_MEASUREMENT)


def category_keys(values: pd.Series) -> pd.Series:
    """Return the text that tells categories apart: in lower case, without surrounding spaces.

    The code 1.0 is the code 1: one missing value is enough to turn whole numbers into floats.
    """
    texts = pa.array(values.astype("string[pyarrow]"))
    keys = pc.utf8_lower(pc.utf8_trim_whitespace(texts))
    if pc.any(pc.ends_with(keys, ".0")).as_py():
        keys = pc.replace_substring_regex(keys, r"^(-?[0-9]+)\.0$", r"\1")
    return pd.Series(pd.arrays.ArrowStringArray(keys), values.index)


@dataclass(frozen=True)
class Number:
    """A numeric covariate, as the training patients had it."""

    name: Hashable
    fill: float  # the median, which fills a gap
    low: float
    high: float

    @property
    def kind(self) -> CovariateKind:
        """What the covariate's column of values holds."""
        return CovariateKind.NUMBER

    @property
    def features(self) -> list[Feature]:
        """The covariate's one feature: itself."""
        return [Feature(str(self.name), str(self.name))]

    @property
    def digits(self) -> int:
        """The number of decimals that are worth showing, given the width of the range."""
        magnitude = math.floor(math.log10(self.high - self.low or 1))
        return max(_SIGNIFICANT_DIGITS - 1 - magnitude, 0)

    def rounded(self) -> "Number":
        """Return the covariate with its median rounded, and its range rounded outwards."""
        digits = self.digits
        step = 10.0**-digits
        low = round(self.low, digits)
        low -= step if low > self.low else 0.0
        high = round(self.high, digits)
        high += step if high < self.high else 0.0  # adding 0.0 also turns a rounded −0 into 0
        return Number(
            self.name,
            fill=round(float(self.fill), digits),
            low=round(float(low), digits),
            high=round(float(high), digits),
        )

    def encode(self, column: pd.Series, notes: RowNotes) -> list[FloatArray]:
        """Return the covariate's one feature, and note who has a gap or lies outside the range."""
        values = self.values_of(column, notes)
        is_missing = np.isnan(values)
        notes.add(is_missing, f"missing '{self.name}' taken as {self.fill:g}")
        return [np.where(is_missing, self.fill, values)]

    def values_of(self, column: pd.Series, notes: RowNotes) -> FloatArray:
        """Return the numbers, with NaN for a gap, and note who lies outside the range."""
        values = _as_numbers(column)
        outside_note = f"'{self.name}' is {OUTSIDE}, {self.low:g} to {self.high:g}"
        notes.add(self._is_outside(values), outside_note, OUTSIDE)
        return values

    def column_of(self, values: FloatArray) -> pd.Series:
        """Return the column that `values_of` turned into these values."""
        return pd.Series(values)

    def decode(self, features: FloatArray) -> pd.Series:
        """Return the covariate's values, from its feature of shape (patients, 1)."""
        return pd.Series(features[:, 0])

    def is_beyond(self, column: pd.Series) -> BoolArray:
        """Return which values lie outside the training range."""
        return self._is_outside(_as_numbers(column))

    def _is_outside(self, values: FloatArray) -> BoolArray:
        return (values < self.low) | (values > self.high)


@dataclass(frozen=True)
class Category:
    """A categorical covariate, as the training patients had it."""

    name: Hashable
    levels: dict[str, str]  # key to spelling, the most common first: that one fills a gap
    order: tuple[str, ...] = ()  # the keys of all declared levels, if they have an order
    dummy_order: tuple[str, ...] = ()  # the keys with a dummy, if some are stand-ins

    @property
    def kind(self) -> CovariateKind:
        """What the covariate's column of values holds."""
        return CovariateKind.ORDERED if self.order else CovariateKind.CATEGORY

    @lazy
    def _positions(self) -> dict[str, int]:
        """The value that stands for each level, by key."""
        return {key: position for position, key in enumerate(self.order or self.levels)}

    @property
    def _dummy_keys(self) -> list[str]:
        """Two levels need one dummy. Levels past the `MOST_DUMMIES` commonest share all zeros."""
        if self.dummy_order:
            return list(self.dummy_order)
        keys = sorted(list(self.levels)[:MOST_DUMMIES])
        return keys[1:] if len(keys) == 2 else keys

    @property
    def features(self) -> list[Feature]:
        """The covariate's dummies. If every level has one, the last is marked as implied."""
        keys = self._dummy_keys
        implied_key = keys[-1] if len(keys) == len(self.levels) else None
        return [
            Feature(f"{self.name} = {self.levels[key]}", str(self.name), key == implied_key)
            for key in keys
        ]

    def stand_in(self, key: str) -> str:
        """Return what a saved model calls a rare level: the start of a hash of its key."""
        digest = hashlib.sha256(f"{self.name}={key}".encode()).hexdigest()
        return f"rare {digest[:_DIGITS_OF_A_STAND_IN]}"

    @lazy
    def named_levels(self) -> list[str]:
        """The spellings of the levels, without a saved model's stand-ins."""
        return [level for level in self.levels.values() if not _STAND_IN.fullmatch(level)]

    def with_stand_ins(self, rare_keys: Collection[str]) -> "Category":
        """Return the covariate without these levels' spellings. It still recognises them."""
        if not rare_keys:
            return self
        new_key = {
            key: self.stand_in(key) if key in rare_keys else key
            for key in (*self.levels, *self.order)
        }
        return Category(
            self.name,
            levels={
                new_key[key]: new_key[key] if key in rare_keys else spelling
                for key, spelling in self.levels.items()
            },
            order=tuple(new_key[key] for key in self.order),
            dummy_order=tuple(new_key[key] for key in self._dummy_keys),
        )

    def keys_of(self, column: pd.Series) -> pd.Series:
        """Return each value's key, which for a saved model's rare level is its stand-in."""
        keys = category_keys(column)
        if not self.dummy_order:
            return keys
        stand_ins = {key: self.stand_in(key) for key in keys.dropna().unique()}
        known = {key: name for key, name in stand_ins.items() if name in self._positions}
        return keys.mask(keys.isin(known), keys.map(known))

    def rounded(self) -> "Category":
        """Return the covariate as it is: it has no number to round."""
        return self

    def encode(self, column: pd.Series, notes: RowNotes) -> list[FloatArray]:
        """Return the covariate's dummies, and note who has a gap or an unseen level."""
        fill_key, fill_spelling = next(iter(self.levels.items()))
        codes, distinct = pd.factorize(self.keys_of(column))
        distinct_keys = distinct.tolist()
        # A gap has the code -1, so it reads the entry that is appended to each list by code.
        unseen_by_code = [key not in self.levels for key in distinct_keys] + [False]
        key_by_code = [key if key in self.levels else fill_key for key in distinct_keys]
        keys = np.array([*key_by_code, fill_key], object)

        notes.add(codes < 0, f"missing '{self.name}' taken as '{fill_spelling}'")
        is_unseen = np.array(unseen_by_code)[codes]
        if is_unseen.any():
            texts = [
                f"{UNSEEN} '{value}' of '{self.name}' taken as '{fill_spelling}'"
                for value in column[is_unseen]
            ]
            notes.add(is_unseen, texts, UNSEEN)
        return [(keys == key).astype(np.float64)[codes] for key in self._dummy_keys]

    def values_of(self, column: pd.Series, notes: RowNotes) -> FloatArray:
        """Return the levels' positions, with NaN for a gap, and note who has an unseen level."""
        codes, distinct = pd.factorize(self.keys_of(column))
        distinct_keys = distinct.tolist()
        unseen_by_code = [key not in self.levels for key in distinct_keys] + [False]
        position_by_code = [self._positions.get(key, UNSEEN_LEVEL) for key in distinct_keys]
        is_unseen = np.array(unseen_by_code)[codes]
        texts = [
            f"{UNSEEN} '{value}' of '{self.name}' taken as a new one, with a wider interval"
            for value in column[is_unseen]
        ]
        notes.add(is_unseen, texts, UNSEEN)
        return np.array([*position_by_code, np.nan])[codes]

    def column_of(self, values: FloatArray) -> pd.Series:
        """Return the spellings of the levels at these positions. An unseen one comes back a gap."""
        spellings = {self._positions[key]: spelling for key, spelling in self.levels.items()}
        return pd.Series(values).map(spellings).astype(object)

    def decode(self, features: FloatArray) -> pd.Series:
        """Return the levels' spellings, from dummies of shape (patients, dummies)."""
        dummy_keys = self._dummy_keys
        # All zeros stand for the commonest level that has no dummy.
        zero_key = next((key for key in self.levels if key not in dummy_keys), dummy_keys[0])
        spellings = np.array([self.levels[key] for key in (zero_key, *dummy_keys)], object)
        positions = np.where(features.any(axis=1), features.argmax(axis=1) + 1, 0)
        return pd.Series(spellings[positions])

    def is_beyond(self, column: pd.Series) -> BoolArray:
        """Return which values are levels that no training patient had."""
        return np.asarray(~self.keys_of(column).isin(self.levels) & column.notna(), bool)


def _as_numbers(column: pd.Series) -> FloatArray:
    """Return a column as floats, with NaN for a gap. Refuse text, dates and enormous values."""
    try:
        if column.dtype.kind in "mM":  # pandas would count them in nanoseconds
            raise TypeError
        numeric = column if pd.api.types.is_numeric_dtype(column) else pd.to_numeric(column)
        values = numeric.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"'{column.name}' held numbers when the model was fitted, but holds text now."
            " Correct it."
        ) from None
    # R writes NA as a signalling NaN, at which NumPy warns.
    values = np.where(np.isnan(values), np.nan, values)
    if (np.abs(values) > LARGEST_NUMBER).any():
        raise InputError(f"'{column.name}' holds an infinite or enormous value. Make it missing.")
    return np.asarray(values)


def _holds_decimals(column: pd.Series) -> bool:
    """Return whether a column holds numbers as `Decimal`s, as a database's NUMERIC arrives."""
    if column.dtype != object or not isinstance(column.iloc[0], Decimal | Real):
        return False
    if not any(isinstance(value, Decimal) for value in column):
        return False
    return all(isinstance(value, Decimal | Real) for value in column)


def _learn_covariate(column: pd.Series, order: Sequence[Any] = ()) -> Number | Category:
    """Return the median and range of a column of numbers, or the levels of any other."""
    present = column.dropna() if column.hasnans else column
    present = present.infer_objects()
    if present.empty:
        return Number(column.name, fill=0, low=0, high=0)
    if present.dtype.kind in "mM":
        raise InputError(f"'{column.name}' holds dates or durations. Turn it into a number first.")
    if pd.api.types.is_numeric_dtype(present) or _holds_decimals(present):
        ordered = np.sort(_as_numbers(present))
        median = ordered[(len(ordered) - 1) // 2]  # the lower one, so a value that occurs
        return Number(column.name, float(median), float(ordered[0]), float(ordered[-1]))
    codes, spellings = pd.factorize(present.astype("string[pyarrow]"))
    tally = pd.DataFrame({"spelling": spellings, "rows": np.bincount(codes)})
    by_key = tally.groupby(category_keys(tally.spelling).to_numpy())
    keys_by_frequency = by_key.rows.sum().sort_values(ascending=False, kind="stable").index
    levels = by_key.spelling.first()[keys_by_frequency].to_dict()
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        order = column.dtype.categories.tolist()
    ordered_keys = tuple(dict.fromkeys(category_keys(pd.Series(order, dtype=object))))
    return Category(column.name, levels, ordered_keys if set(levels) <= set(ordered_keys) else ())


@dataclass(frozen=True)
class Encoder:
    """Turns covariates into features, in the way that it learned from the training patients."""

    covariates: tuple[Number | Category, ...]
    often_missing: tuple[Hashable, ...]  # the names of those that also get an indicator

    @classmethod
    def fit(
        cls,
        frame: pd.DataFrame,
        orders: Mapping[Any, Sequence[str]] = {},
        rows: IntArray | slice = slice(None),
    ) -> "Encoder":
        """Return the encoder of these training patients, with a covariate for each column.

        ``orders`` has the levels of ordered categories, by name, where the frame's types do not.
        ``rows`` are those that count, each as often as it occurs.
        """
        if not frame.shape[1]:
            raise InputError("There is no covariate to learn from. Give at least one.")
        often_missing = frame.columns[
            frame.isna().to_numpy()[rows].sum(axis=0) >= FEWEST_MISSING_FOR_AN_INDICATOR
        ]
        covariates = tuple(
            _learn_covariate(frame[name].iloc[rows], orders.get(name, ())) for name in frame
        )
        return cls(covariates, tuple(often_missing))

    @property
    def names(self) -> list[Hashable]:
        """The names of the covariates."""
        return [covariate.name for covariate in self.covariates]

    @property
    def kinds(self) -> tuple[CovariateKind, ...]:
        """What each column of the values holds."""
        return tuple(covariate.kind for covariate in self.covariates)

    @lazy
    def features(self) -> tuple[Feature, ...]:
        """The columns of the encoded matrix: each covariate's, then the indicators of gaps."""
        features = []
        for covariate in self.covariates:
            features += covariate.features
        features += [
            Feature(f"{name} is missing", str(name), is_indicator=True)
            for name in self.often_missing
        ]
        return tuple(features)

    @lazy
    def _covariate_of_feature(self) -> NDArray[np.str_]:
        return np.array([feature.covariate for feature in self.features])

    def features_of(self, name: Hashable) -> IntArray:
        """Return the positions of one covariate's features. Any indicator of gaps comes last."""
        return np.flatnonzero(self._covariate_of_feature == str(name))

    def columns_of(self, name: Hashable, coding: Coding) -> IntArray:
        """Return the positions of one covariate's columns in the matrix of this coding."""
        if coding is Coding.VALUES:
            return np.array([self.names.index(name)])
        return self.features_of(name)

    def n_columns(self, coding: Coding) -> int:
        """Return the width of the matrix of this coding."""
        return len(self.covariates if coding is Coding.VALUES else self.features)

    def encode(
        self, frame: pd.DataFrame, coding: Coding = Coding.FEATURES
    ) -> tuple[FloatArray, RowNotes]:
        """Return the matrix of this coding, with a row a patient, and notes on unusual values."""
        if absent := [name for name in self.names if name not in frame]:
            raise InputError(f"The patients lack {quoted(absent)}, which the model uses. Add them.")
        if coding is Coding.VALUES:
            return self._values_of(frame)
        notes = RowNotes(len(frame))
        columns = []
        for covariate in self.covariates:
            columns += covariate.encode(frame[covariate.name], notes)
        columns += [frame[name].isna().to_numpy(np.float64) for name in self.often_missing]
        return np.ascontiguousarray(np.array(columns).T), notes

    def _values_of(self, frame: pd.DataFrame) -> tuple[FloatArray, RowNotes]:
        notes = RowNotes(len(frame))
        columns = [
            covariate.values_of(frame[covariate.name], notes) for covariate in self.covariates
        ]
        values = np.ascontiguousarray(np.array(columns).T)
        _note_gaps(np.isnan(values), self.names, notes)
        return values, notes

    def encode_covariate(self, name: Hashable, column: Sequence[Any], coding: Coding) -> FloatArray:
        """Return some values of one covariate, encoded, in the order of `columns_of`."""
        covariates = tuple(covariate for covariate in self.covariates if covariate.name == name)
        often_missing = (name,) if name in self.often_missing else ()
        matrix, _ = Encoder(covariates, often_missing).encode(pd.DataFrame({name: column}), coding)
        return matrix

    def frame_of(self, values: FloatArray) -> pd.DataFrame:
        """Return the covariates behind a matrix of values."""
        columns = zip(self.covariates, values.T, strict=True)
        return pd.DataFrame(
            {covariate.name: covariate.column_of(column) for covariate, column in columns}
        )

    def decode(self, features: FloatArray) -> pd.DataFrame:
        """Return the covariates behind the features. A gap with no indicator comes back filled."""
        columns = {}
        for covariate in self.covariates:
            encoded = features[:, self.features_of(covariate.name)]
            column = covariate.decode(encoded[:, : len(covariate.features)])
            if covariate.name in self.often_missing:
                column = column.mask(encoded[:, -1] > 0)
            columns[covariate.name] = column
        return pd.DataFrame(columns)

    def rounded(self) -> "Encoder":
        """Return the encoder with rounded ranges and medians: none is a patient's exact value."""
        return replace(self, covariates=tuple(covariate.rounded() for covariate in self.covariates))

    def to_plain(self) -> dict[str, Any]:
        """Return the encoder as lists and dicts, for the stored formats."""
        return {
            "covariates": [_to_plain(covariate) for covariate in self.covariates],
            "often_missing": list(self.often_missing),
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Encoder":
        """Return the encoder that `to_plain` wrote."""
        covariates = tuple(_from_plain(fields) for fields in plain["covariates"])
        return cls(covariates, tuple(map(read_name, plain["often_missing"])))


def _to_plain(covariate: Number | Category) -> dict[str, Any]:
    plain = asdict(covariate)
    # Without empty fields, a model of format 1 is saved again as it was.
    return {name: value for name, value in plain.items() if not _is_empty(value)}


def _is_empty(value: object) -> bool:
    return isinstance(value, tuple) and not value


def read_name(plain: Any) -> Hashable:
    """Return a covariate's name. JSON turns that of a MultiIndex column into a list."""
    name: Hashable = tuple(plain) if isinstance(plain, list) else plain
    return name


def _from_plain(fields: Mapping[str, Any]) -> Number | Category:
    name = read_name(fields["name"])
    if "levels" not in fields:
        return Number(name, fields["fill"], fields["low"], fields["high"])
    order = tuple(fields.get("order", ()))
    return Category(name, fields["levels"], order, tuple(fields.get("dummy_order", ())))


def _note_gaps(is_missing: BoolArray, names: Sequence[Hashable], notes: RowNotes) -> None:
    """Add one remark for each patient with gaps, which names them."""
    lists = np.full(len(is_missing), "", object)
    n_gaps = np.zeros(len(is_missing), np.int64)
    for name, lacks_it in zip(names, is_missing.T, strict=True):
        lists[lacks_it & (n_gaps == 0)] = quoted([name])
        lists[lacks_it & (n_gaps > 0) & (n_gaps < _MOST_GAPS_NAMED)] += f", {quoted([name])}"
        n_gaps += lacks_it
    lists[n_gaps > _MOST_GAPS_NAMED] += " and others"
    remark = " averaged over, so this is the probability given what is known"
    notes.add(n_gaps > 0, [f"missing {gaps}{remark}" for gaps in lists[n_gaps > 0]])


def extrapolated_covariates(patients: pd.DataFrame, others: pd.DataFrame) -> list[Hashable]:
    """Return the covariates in which some of ``patients`` lie beyond all ``others``."""
    names = []
    for name, column in patients.items():
        if column.isna().all():
            continue
        if others[name].isna().all() or _learn_covariate(others[name]).is_beyond(column).any():
            names.append(name)
    return names
