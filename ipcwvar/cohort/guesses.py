"""First guesses at the roles of a table's columns, and at a horizon. The user has the last word."""

import math
import re

import numpy as np

from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.covariates import ID_NAME, looks_like_an_id
from ipcwvar.survival.outcome import Outcome
from ipcwvar.tables.dates import looks_like_dates
from ipcwvar.tables.header import ROW_INDEX
from ipcwvar.tables.numbers import looks_numeric
from ipcwvar.tables.table import Table

# From the most telling to the least.
_TIME_NAMES = (
    r"^(time|t|futime|zeit|duration|aval)$",
    r"follow|surviv|überleb|ueberleb|nachbeob|beobacht|^(os|pfs|dfs|fu)[\W_]",
    r"^time|^zeit|dauer|duration",
    r"days|tage|month|monat|week|woche",
    r"time|zeit",
)
_EVENT_NAMES = (
    r"^(event|status|death|dead|died|cens|censored|e|ereignis|tod|verstorben|fustat|cnsr)$",
    r"event|ereignis|vital|^status",
    r"death|dead|died|verstorben|tod|cens|zensi|status|outcome|fail|arrest",
)
_START_NAMES = (r"start|begin|entry|diagnos|transplant|surgery|einschluss|aufnahme|^op",)
_END_NAMES = (r"end|last|stop|exit|letzt|follow",)
_SAMPLE = 2000


def _by_name(names: list[str], patterns: tuple[str, ...]) -> str | None:
    matches = (name for pattern in patterns for name in names if re.search(pattern, name.lower()))
    return next(matches, None)


def guess_columns(table: Table) -> Columns:
    samples = {name: table.values(name).dropna()[:_SAMPLE] for name in table.names}
    ids = [name for name in table.names if looks_like_an_id(table, name)]
    id_column = next((name for name in ids if ID_NAME.search(name)), None)
    id_column = id_column or next((name for name in ids if name != ROW_INDEX), None)
    free = [name for name in table.names if name not in ids and len(samples[name])] or table.names
    dates = [name for name in free if looks_like_dates(samples[name])]
    coded = [name for name in free if samples[name].str.lower().nunique() <= 6]
    event = _by_name(coded, _EVENT_NAMES) or (coded or free)[-1]
    numeric = [
        name
        for name in free
        if name != event
        and name not in dates
        and looks_numeric(samples[name]).sum() > len(samples[name]) / 2
    ]
    time = _by_name(numeric, _TIME_NAMES[:3] if len(dates) >= 2 else _TIME_NAMES)
    if not time and len(dates) >= 2:
        end = _by_name(dates, _END_NAMES) or dates[-1]
        earlier = [name for name in dates if name != end]
        return Columns(
            event, start=_by_name(earlier, _START_NAMES) or earlier[-1], end=end, id=id_column
        )
    others = [name for name in table.names if name != event]
    time = time or max(numeric or others, key=lambda name: samples[name].nunique())
    return Columns(event, time, id=id_column)


def guess_horizon(outcome: Outcome) -> float:
    """A round value near the median follow-up, in whole years if the unit looks like days."""
    events = outcome.time[outcome.event_by(np.inf)]
    longest = float(outcome.time.max())
    target = max(
        float(np.median(outcome.time)), float(np.quantile(events, 0.25)) if len(events) else 0
    )
    if target <= 0:
        return longest
    if target >= 365:
        rounded = 365.0 * round(target / 365)
    else:
        step = 10 ** math.floor(math.log10(target)) / 2
        rounded = float(f"{math.ceil(target / step) * step:.6g}")
    return rounded if np.mean(outcome.time >= rounded) >= 0.1 else min(target, longest)
