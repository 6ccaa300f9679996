"""Reading X and y, and warning of what looks wrong in them."""

import warnings
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import DataWarning, InputError, counted, subject
from ipcwvar.findings import Finding, in_order_of_harm
from ipcwvar.inputs.encoding import MOST_DUMMIES, is_measurement
from ipcwvar.inputs.frames import as_frame, as_pandas, field_names, has_names
from ipcwvar.inputs.identifiers import ID_NAME, identifies_rows, is_free_text
from ipcwvar.inputs.vocabulary import names_a_time, names_no_event
from ipcwvar.survival.outcome import Outcome, as_outcome, outcome_columns

# As `pandas.api.types.infer_dtype` names them.
_TEXT_KINDS = ("string", "mixed", "mixed-integer")
_DATE_KINDS = ("datetime", "datetime64", "date")
_DURATION_KINDS = ("timedelta", "timedelta64")

# How to make a remedy's change of option in Python.
_HINT_FOR_CHANGE = {
    ("model", "blend"): "SurvivalBlend needs no weights.",
    ("censoring_model", "cox"): 'Or fit the weights with censoring="cox".',
}
_HINT_FOR_KIND = {
    "weight column": "Drop it from X, and pass it as sample_weight.",
    "count column": "Drop it from X, and repeat each row that often.",
    "entry time": "Drop it from X, and if it is one pass it as entry.",
    "codes": 'Convert it with astype("category").',
}


def read_outcome(
    y: Any, competing: Collection[float], X: Any = None, entry: Any = None
) -> tuple[Outcome, list[Finding]]:
    """Return the outcome in ``y`` and ``entry``, and what looks wrong in it.

    Durations are counted in days. If ``X`` is given, it must have the same rows.
    """
    y = as_pandas(y)
    time, event = _time_and_event(y)
    days = in_days(time, "time")
    columns = {"time": np.asarray(time if days is None else days), "event": np.asarray(event)}
    outcome = as_outcome(pd.DataFrame(columns), competing)
    if days is not None:
        outcome = replace(outcome, unit="days")
    if X is not None and len(outcome) != len(X):
        raise InputError(f"X has {len(X):,} rows but y has {len(outcome):,}. Give one for each.")
    findings = [*_reversed_status(y), *other_order(X, y, "y"), *other_order(X, entry, "entry")]
    if entry is not None:
        outcome = _with_entry(outcome, as_pandas(entry))
    return outcome, findings


def _time_and_event(y: Any) -> tuple[Any, Any]:
    """Return the two columns of y. Those of a frame keep their names and their types."""
    columns = outcome_columns(y)
    if isinstance(y, pd.DataFrame) and not isinstance(columns["time"], pd.Series):
        return y.iloc[:, 0], y.iloc[:, 1]
    return columns["time"], columns["event"]


def in_days(column: Any, name: str) -> FloatArray | None:
    """Return durations as numbers of days, or None if the column holds none. Refuse dates."""
    kind = pd.api.types.infer_dtype(np.asarray(column))
    if kind in _DATE_KINDS:
        raise InputError(
            f"The {name} holds dates, not lengths of time. Subtract the date when it began."
        )
    if kind not in _DURATION_KINDS:
        return None
    return np.asarray(pd.to_timedelta(np.asarray(column)) / pd.Timedelta(days=1), np.float64)


def _reversed_status(y: Any) -> Iterator[Finding]:
    """Yield a warning about the first column of y whose name suggests that 1 means censored."""
    for name in map(str, field_names(y) or getattr(y, "columns", ())):
        if names_no_event(name) and not names_a_time(name):
            sentence = (
                f"In y, 1 or True in '{name}' is read as the event. If it means censored, as the"
                " name suggests, every estimate is wrong: pass 1 minus that column."
            )
            yield Finding("reversed status", sentence, columns=(name,))
            return


def other_order(X: Any, argument: Any, name: str) -> Iterator[Finding]:
    """Yield a warning if the argument called ``name`` has the index of X in another order."""
    if not (isinstance(X, pd.DataFrame) and isinstance(argument, pd.DataFrame | pd.Series)):
        return
    if not X.index.equals(argument.index) and set(X.index) == set(argument.index):
        sentence = (
            f"X and {name} have the same index in another order, but rows are paired by"
            f" position. To pair them by the index, pass {name}.loc[X.index]."
        )
        yield Finding("other order", sentence)


def _with_entry(outcome: Outcome, entry: Any) -> Outcome:
    """Return the outcome with its times of entry, or as it is if all of them are zero."""
    days = in_days(entry, "entry") if np.ndim(entry) == 1 else None
    try:
        times = np.array(entry if days is None else days, np.float64)
    except (TypeError, ValueError):
        raise InputError("entry must hold numbers, in the unit of the follow-up.") from None
    if times.shape != (len(outcome),):
        raise InputError(
            f"entry has shape {times.shape}. Give one time for each of {len(outcome):,} patients."
        )
    is_too_late = (times > 0) & (times >= outcome.time)
    is_wrong = np.isnan(times) | (times < 0) | is_too_late
    if is_wrong.any():
        raise InputError(
            f"In {counted(int(is_wrong.sum()), 'row')}, first at position {is_wrong.argmax()}, the"
            " entry is missing, negative or not before the end of follow-up. Correct or remove"
            " them."
        )
    return replace(outcome, entry=times) if times.any() else outcome


def outcome_reading(y: Any, competing: Collection[float], **further: Any) -> dict[str, Any]:
    """Return the names of y's and of ``further`` columns by role, and the values that compete.

    With them, a saved model can be validated on a file that has the same columns.
    """
    time, event = _time_and_event(as_pandas(y))
    reading: dict[str, Any] = {}
    for role, column in ({"time": time, "event": event} | further).items():
        name = getattr(column, "name", None)
        if isinstance(name, str):
            reading[role] = name
    reading["competing"] = tuple(f"{value:g}" for value in competing)
    return reading


def read_horizons(tau: Any, outcome: Outcome) -> tuple[tuple[float, ...], list[Finding]]:
    """Return the horizons, rising, and a warning if plain numbers had to be taken for days."""
    is_several = isinstance(tau, list | tuple) or np.ndim(tau) == 1
    days = in_days(list(tau) if is_several else [tau], "horizon")
    if days is not None:
        if not outcome.unit:
            raise InputError(
                "The horizon is a duration, but the times are numbers. Give it in their unit."
            )
        return outcome.require_horizons(days), []
    horizons = outcome.require_horizons(tau)
    if not outcome.unit:
        return horizons, []
    sentence = f"The times are durations, so they are counted in days, and so is the horizon {tau}."
    return horizons, [Finding("unit", sentence)]


def align_columns(X: Any, names: list[Hashable]) -> pd.DataFrame:
    """Return X as a frame whose columns have the ``names`` of those that were fitted to.

    If X is an array, or the model was fitted to one, the columns are matched by position.
    """
    frame = as_frame(X)
    was_fitted_to_an_array = names == list(range(len(names)))
    if has_names(X) and not was_fitted_to_an_array:
        return frame
    if frame.shape[1] != len(names):
        raise InputError(
            f"X has {frame.shape[1]} columns, but the model was fitted to {len(names)}."
        )
    return frame.set_axis(names, axis="columns")


def without_identifiers(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Return the frame without its IDs and free text, which a saved model would give away."""
    names = [name for name, column in frame.items() if _is_an_identifier(name, column)]
    if not names:
        return frame, []
    sentence = f"{subject(names, 'looks', 'look')} like an identifier or free text"
    if len(names) == frame.shape[1]:
        sentence += ", but X has nothing else to learn from."
    else:
        whole_frame, frame = frame, frame.drop(columns=names)
        sentence += ", which is no covariate, and is set aside."
        sentence += "".join(dict.fromkeys(_how_to_keep(name, whole_frame[name]) for name in names))
    return frame, [Finding("set aside", sentence, columns=tuple(map(str, names)))]


def _how_to_keep(name: Hashable, column: pd.Series) -> str:
    if not pd.api.types.is_numeric_dtype(column):
        return ""
    steps = ["make it a float"] if pd.api.types.is_integer_dtype(column) else []
    if ID_NAME.search(str(name)):
        steps.append("rename it")
    return f" To use it as a number, {' and '.join(steps)}."


def _is_an_identifier(name: Hashable, column: pd.Series) -> bool:
    is_named_so = isinstance(name, str) and bool(ID_NAME.search(name))
    is_number = pd.api.types.is_numeric_dtype(column)
    may_be_a_serial = isinstance(name, str) and pd.api.types.is_integer_dtype(column)
    if is_number and not (is_named_so or may_be_a_serial):
        return False
    present = column.dropna()
    is_declared = isinstance(column.dtype, pd.CategoricalDtype)
    if not (is_number or is_declared or pd.api.types.infer_dtype(present) == "string"):
        return False
    n_distinct = present.nunique()
    if is_declared:  # as `--categorical` does, this keeps a centre's ID
        return bool(n_distinct > max(len(present) / 2, MOST_DUMMIES))
    if identifies_rows(str(name), present, n_distinct):
        return True
    return not (is_number or _is_numbers_as_text(column)) and is_free_text(present, n_distinct)


def about_numbers_as_text(frame: pd.DataFrame) -> Iterator[Finding]:
    """Yield a warning about the covariates that are text, though they hold mostly numbers."""
    as_text = tuple(str(name) for name, column in frame.items() if _is_numbers_as_text(column))
    if as_text:
        sentence = (
            f"{subject(as_text, 'is', 'are')} text, so the values count as categories, though most"
            " are numbers. Convert them with pandas.to_numeric, or for codes to 'category'."
        )
        yield Finding("numbers as text", sentence, columns=as_text)


def _is_numbers_as_text(column: pd.Series) -> bool:
    if pd.api.types.infer_dtype(column) not in _TEXT_KINDS:
        return False
    texts = column.dropna().astype(object)
    return is_measurement(texts, pd.to_numeric(texts, errors="coerce").notna())


def warn(findings: Iterable[Finding], stacklevel: int = 3) -> None:
    """Issue each distinct finding as a `DataWarning`, with its remedies in Python's terms.

    The default ``stacklevel`` points at whoever called the public function that calls this.
    """
    for finding in in_order_of_harm(findings):
        sentences = [finding.sentence, *filter(None, [_HINT_FOR_KIND.get(finding.kind)])]
        for remedy in finding.remedies:
            for change in remedy.changes:
                if change in _HINT_FOR_CHANGE:
                    sentences.append(_HINT_FOR_CHANGE[change])
        warnings.warn(DataWarning(" ".join(sentences), finding), stacklevel=stacklevel)
