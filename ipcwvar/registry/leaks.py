"""Covariates that seem to have been recorded after the outcome, and so give it away."""

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray
from ipcwvar.models.encoding import category_keys
from ipcwvar.registry.cells import TEXT
from ipcwvar.survival.outcome import CENSORED, EVENT, Outcome

_FEWEST = 10
_MOST_CODES = 30


def gives_outcome_away(column: pd.Series, outcome: Outcome) -> bool:
    if column.dtype != TEXT and column.nunique() > _MOST_CODES:
        present = column.notna().to_numpy()
        if _mirrors(column[present], pd.Series(outcome.time, column.index)[present]):
            return True
        groups = present.astype(np.int64)
    else:
        groups = pd.factorize(category_keys(column), use_na_sentinel=False)[0]
    return any(
        _foretells(groups, ended) for ended in (outcome.status == EVENT, outcome.status != CENSORED)
    )


def _mirrors(column: pd.Series, time: pd.Series) -> bool:
    return bool(time.nunique() > 1 and abs(column.rank().corr(time.rank())) > 0.95)


def _foretells(groups: np.ndarray, ended: BoolArray) -> bool:
    """Whether groups in which (nearly) all had the event hold far too many of the events."""
    if not 0 < ended.mean() < 1:
        return False
    sizes, events = np.bincount(groups), np.bincount(groups, ended)
    doomed = (events >= 0.98 * sizes) & (sizes >= 3)
    caught = events[doomed].sum()
    log_chance = caught * np.log(ended.mean()) + len(sizes) * np.log(2)
    return bool(caught >= max(_FEWEST, 0.3 * ended.sum()) and log_chance < np.log(1e-4))
