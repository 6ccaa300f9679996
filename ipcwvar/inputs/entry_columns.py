"""Columns that look like the time of a delayed entry. The thresholds are rules of thumb."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import subject
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.vocabulary import ENTRY, name_words
from ipcwvar.survival.later_values import FEWEST_TIMES, stays_within
from ipcwvar.survival.outcome import Outcome

ENTRY_TIME = "entry time"  # a kind of finding

# An entry time is rarely missing, and rarely the end of follow-up.
_LEAST_SHARE_WITH_ENTRY = 0.9
_MOST_SHARE_AT_THE_END = 0.03
# A name such as "entry" needs less evidence.
_FEWEST_LATE_BY_CHANCE_IF_NAMED = 4
_TIMES_RARER_IF_NAMED = 10


def entry_questions(covariates: pd.DataFrame, outcome: Outcome) -> Iterator[Finding]:
    """Yield a question about the covariates that look like a time of delayed entry."""
    candidates = [
        str(name)
        for name, column in covariates.select_dtypes("number", exclude="timedelta").items()
        if is_entry_like(str(name), column.to_numpy(np.float64, na_value=np.nan), outcome.time)
    ]
    if not candidates:
        return
    sentence = (
        f"{subject(candidates, 'looks', 'look')} like an entry time: follow-up is always longer. If"
        " patients came under observation only then, those who had the event earlier are missing,"
        " and survival is overstated unless the analysis allows for the delayed entry. If not, it"
        " was recorded during follow-up, and is no covariate."
    )
    remedies = [
        Remedy.setting(f"Take '{name}' as the entry time", entry=name) for name in candidates
    ]
    remedies.append(Remedy.setting("It is no entry time", exclude=tuple(candidates)))
    yield Finding(ENTRY_TIME, sentence, tuple(remedies), Severity.QUESTION, tuple(candidates))


def is_entry_like(name: str, values: FloatArray, time: FloatArray) -> bool:
    """Return whether a column is nearly complete, and comes before the end of follow-up."""
    is_present = ~np.isnan(values)
    if is_present.mean() < _LEAST_SHARE_WITH_ENTRY:
        return False
    values = values[is_present]
    time = time[is_present]
    if values.min() < 0 or len(np.unique(values)) < FEWEST_TIMES:
        return False
    n_late = np.sum((values >= time) & (values > 0))
    if not (name_words(name) & ENTRY or name.lower().endswith("entry")):
        return bool(n_late <= _MOST_SHARE_AT_THE_END * len(time)) and stays_within(values, time)
    n_late_by_chance = np.mean(np.searchsorted(np.sort(time), values))  # were the two unrelated
    is_telling = n_late_by_chance >= _FEWEST_LATE_BY_CHANCE_IF_NAMED
    return bool(is_telling and n_late <= n_late_by_chance / _TIMES_RARER_IF_NAMED)
