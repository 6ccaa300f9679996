"""Reading X and y, and warning of what looks wrong in them."""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import DataWarning, InputError, counted
from ipcwvar.findings import Finding
from ipcwvar.inputs.encoding import Encoder, as_frame, as_pandas, has_names, is_measurement
from ipcwvar.inputs.leaks import leaks
from ipcwvar.survival.outcome import Outcome, as_outcome, outcome_columns

_REVERSED_NAME = re.compile("censor|cnsr|zensiert|alive|survived|lebt|lebend", re.IGNORECASE)
_TIME_NAME = re.compile("time|days|months|years", re.IGNORECASE)
_TEXT_KINDS = ("string", "mixed", "mixed-integer")
_IN_PYTHON = {
    ("model", "blend"): "SurvivalBlend needs no weights.",
    ("censoring_model", "cox"): 'Or fit the weights with censoring="cox".',
}


def read_outcome(
    y: Any, competing: Collection[float], X: Any = None, entry: Any = None
) -> tuple[Outcome, list[Finding]]:
    """With what looks wrong in it. Durations are counted in days."""
    y, findings = as_pandas(y), []
    time, event = _time_and_event(y).values()
    names = getattr(getattr(y, "dtype", None), "names", None) or list(getattr(y, "columns", ()))
    days = _in_days(time, "time")
    outcome = as_outcome(
        pd.DataFrame(
            {"time": np.asarray(time if days is None else days), "event": np.asarray(event)}
        ),
        competing,
    )
    if days is not None:
        outcome = replace(outcome, unit="days")
    if X is not None and len(outcome) != len(X):
        raise InputError(f"X has {len(X):,} rows but y has {len(outcome):,}. Give one for each.")
    if name := next(
        (
            own
            for own in names
            if _REVERSED_NAME.search(str(own)) and not _TIME_NAME.search(str(own))
        ),
        None,
    ):
        sentence = (
            f"In y, 1 or True in '{name}' is read as the event. If it means censored, as the name"
            " suggests, every estimate is wrong: pass 1 minus that column."
        )
        findings.append(Finding("reversed status", sentence, columns=(str(name),)))
    for label, other in (("y", y), ("entry", entry)):
        if _is_reordered(X, other):
            sentence = (
                f"X and {label} have the same index in another order, but rows are paired by"
                f" position. To pair them by the index, pass {label}.loc[X.index]."
            )
            findings.append(Finding("other order", sentence))
    return (outcome if entry is None else _with_entry(outcome, as_pandas(entry))), findings


def _in_days(column: Any, name: str) -> FloatArray | None:
    """None unless it holds durations."""
    kind = pd.api.types.infer_dtype(np.asarray(column))
    if kind in ("datetime", "datetime64", "date"):
        raise InputError(
            f"The {name} holds dates, not lengths of time. Subtract the date when it began."
        )
    if kind not in ("timedelta", "timedelta64"):
        return None
    return np.asarray(pd.to_timedelta(np.asarray(column)) / pd.Timedelta(days=1), np.float64)


def _is_reordered(X: Any, other: Any) -> bool:
    if not (isinstance(X, pd.DataFrame) and isinstance(other, pd.DataFrame | pd.Series)):
        return False
    return not X.index.equals(other.index) and set(X.index) == set(other.index)


def _with_entry(outcome: Outcome, entry: Any) -> Outcome:
    days = _in_days(entry, "entry") if np.ndim(entry) == 1 else None
    try:
        times = np.array(entry if days is None else days, np.float64)
    except (TypeError, ValueError):
        raise InputError("entry must hold numbers, in the unit of the follow-up.") from None
    if times.shape != (len(outcome),):
        raise InputError(
            f"entry has shape {times.shape}. Give one time for each of {len(outcome):,} patients."
        )
    if (wrong := ~(times >= 0) | ((times > 0) & (times >= outcome.time))).any():
        raise InputError(
            f"In {counted(int(wrong.sum()), 'row')}, first at position {wrong.argmax()}, the entry"
            " is missing, negative or not before the end of follow-up. Correct or remove them."
        )
    return replace(outcome, entry=times) if times.any() else outcome


def read_horizons(tau: Any, outcome: Outcome) -> tuple[tuple[float, ...], list[Finding]]:
    several = isinstance(tau, list | tuple) or np.ndim(tau) == 1
    days = _in_days(list(tau) if several else [tau], "horizon")
    if days is not None and not outcome.unit:
        raise InputError(
            "The horizon is a duration, but the times are numbers. Give it in their unit."
        )
    horizons = outcome.require_horizons(tau if days is None else days)
    if days is not None or not outcome.unit:
        return horizons, []
    sentence = f"The times are durations, so they are counted in days, and so is the horizon {tau}."
    return horizons, [Finding("unit", sentence)]


def align_columns(X: Any, encoder: Encoder) -> pd.DataFrame:
    """Frames are matched by name; an array, on either side, by position."""
    frame, names = as_frame(X), encoder.names
    if has_names(X) and names != list(range(len(names))):
        return frame
    if frame.shape[1] != len(names):
        raise InputError(
            f"X has {frame.shape[1]} columns, but the model was fitted to {len(names)}."
        )
    return frame.set_axis(names, axis="columns")


def likely_mistakes(frame: pd.DataFrame, outcome: Outcome) -> Iterator[Finding]:
    yield from leaks(frame, outcome)
    for name, column in frame.items():
        if pd.api.types.infer_dtype(column) in _TEXT_KINDS:
            texts = column.dropna().astype(object)
            if is_measurement(texts, pd.to_numeric(texts, errors="coerce").notna()):
                yield Finding(
                    "numbers as text",
                    f"'{name}' is text, so its values count as categories, though most are numbers."
                    " Convert it with pandas.to_numeric, or to the dtype 'category' for codes.",
                    columns=(str(name),),
                )


def warn(findings: Iterable[Finding], stacklevel: int = 3) -> None:
    for finding in dict.fromkeys(findings):
        changes = (own for remedy in finding.remedies for own in remedy.changes)
        hints = [_IN_PYTHON[own] for own in changes if own in _IN_PYTHON]
        warnings.warn(
            DataWarning(" ".join([finding.sentence, *hints]), finding), stacklevel=stacklevel
        )


def outcome_reading(y: Any, competing: Collection[float], entry: Any) -> dict[str, Any]:
    """What the columns are called, so that a saved model can be validated on a file like them."""
    named = {
        role: getattr(own, "name", None)
        for role, own in (_time_and_event(as_pandas(y)) | {"entry": entry}).items()
    }
    reading = {role: name for role, name in named.items() if isinstance(name, str)}
    return reading | {"competing": tuple(f"{own:g}" for own in competing)}


def _time_and_event(y: Any) -> dict[str, Any]:
    columns = outcome_columns(y)
    if isinstance(y, pd.DataFrame) and not isinstance(columns["time"], pd.Series):
        return {"time": y.iloc[:, 0], "event": y.iloc[:, 1]}  # each keeps its own type
    return columns
