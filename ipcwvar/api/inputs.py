"""Reading X and y, and warning of what looks wrong in them."""

import warnings
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import pandas as pd

from ipcwvar.data.encoding import Encoder, as_frame, is_measurement
from ipcwvar.data.leaks import leaks
from ipcwvar.errors import DataWarning, InputError
from ipcwvar.findings import Finding
from ipcwvar.survival.outcome import Outcome, as_outcome

_TEXT_KINDS = ("string", "mixed", "mixed-integer")


def read_outcome(y: Any, n_patients: int, competing: Collection[float]) -> Outcome:
    outcome = as_outcome(y, competing)
    if len(outcome) != n_patients:
        raise InputError(
            f"X has {n_patients:,} rows but y has {len(outcome):,}. Give one for each."
        )
    return outcome


def align_columns(X: Any, encoder: Encoder) -> pd.DataFrame:
    """Frames are matched by name; an array, on either side, by position."""
    frame, names = as_frame(X), encoder.names
    if isinstance(X, pd.DataFrame) and names != list(range(len(names))):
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
        warnings.warn(DataWarning(finding.sentence, finding), stacklevel=stacklevel)
