"""Values that stand for "unknown": those that the user declares, and those that look like it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipcwvar.cohort.cohort import Cohort
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy
from ipcwvar.tables.cells import TEXT, spellings_of
from ipcwvar.tables.table import Table

_CENTURY_IN_DAYS = 36_525
_GAP_IN_RANGES, _LARGEST_OUTLYING_SHARE, _FEWEST_VALUES = 3, 0.3, 10


def about_placeholders(cohort: Cohort) -> Iterator[Finding]:
    yield from _declared(cohort.table)
    start, end = cohort.columns.start, cohort.columns.end
    too_long = cohort.fitted_rows[cohort.outcome.time > _CENTURY_IN_DAYS]
    if start and end and len(too_long):
        first, last = (
            quoted([cohort.table.cells[name].iloc[too_long[0]]]) for name in (start, end)
        )
        yield Finding(
            "placeholder date",
            f"Follow-up is over 100 years in {counted(len(too_long), 'row')}, first from {first} to"
            f" {last}. A placeholder date biases every estimate: put in the real one.",
        )
    for name, column in cohort.patients.covariates.iloc[cohort.fitted_rows].items():
        if column.dtype != TEXT:
            yield from _outlying(str(name), column.dropna())


def _declared(table: Table) -> Iterator[Finding]:
    codes = {name: table.missing_codes(name) for name in table.names}
    for given in table.options.missing:
        counts = {
            name: table.cells[name].str.lower().isin(spellings_of(own[given])).sum()
            for name, own in codes.items()
            if given in own
        }
        found = [f"'{name}' ({count:,})" for name, count in counts.items() if count]
        if not found:
            yield Finding(
                "unused code",
                f"No cell holds {quoted([given])}, which is declared missing. Check the spelling.",
            )
        elif len(found) > 1:
            yield Finding(
                "code in several columns",
                f"{quoted([given])} is taken as missing in {', '.join(found)}. For one column"
                " alone, write its name, = and the value.",
                (Remedy.see("missing"),),
            )


def _outlying(name: str, column: pd.Series) -> Iterator[Finding]:
    """Values cut off from the others by a gap several times as wide as all of those."""
    for sign in (1, -1):
        values, counts = np.unique(sign * column.to_numpy(), return_counts=True)
        beyond, gaps = len(column) - np.cumsum(counts)[:-1], np.diff(values)
        cut_off = gaps > _GAP_IN_RANGES * (values[:-1] - values[:1])
        cut_off &= beyond <= _LARGEST_OUTLYING_SHARE * len(column)
        cut_off[: _FEWEST_VALUES - 1] = False
        if cut_off.any():
            at = int(cut_off.argmax())
            yield Finding(
                "placeholder",
                f"'{name}' is far from its other values in {counted(int(beyond[at]), 'row')}, such"
                f" as {sign * values[at + 1]:g}. If that stands for unknown, declare it missing"
                ".",
                (Remedy.see("missing"),),
                columns=(name,),
            )
