"""Tables in which every patient stands several times without an ID, as stacked imputations do."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import IntArray
from ipcwvar.errors import quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.survival.outcome import Outcome

# That all groups of rows have a multiple of m by chance is about m to the minus their number.
_CHANCE = 1e-6


class Copies(NamedTuple):
    """Which rows are copies of one patient, and a question about them."""

    person: IntArray  # patients who are alike in all that the copies share count as one
    outcome: Outcome  # in which stacked imputations are clusters
    finding: Finding


def find_copies(covariates: pd.DataFrame, outcome: Outcome) -> Copies | None:
    """Return the copies, if each outcome occurs a multiple of times and no cluster says why."""
    person = _refined(pd.factorize(outcome.time)[0], outcome.status)
    n_copies = _common_divisor(person)
    if (person.max() + 1) * math.log(n_copies) < -math.log(_CHANCE):
        return None

    differing = []
    for name, column in covariates.items():
        refined = _refined(person, column)
        if _common_divisor(refined) == n_copies:
            person = refined
        else:
            differing.append(name)
    if outcome.cluster is not None and _common_divisor(_refined(person, outcome.cluster)) > 1:
        return None
    # Exact copies may be meant, as counts are. Those that differ would be learned by heart.
    if differing and outcome.cluster is None:
        outcome = replace(outcome, cluster=person)
    return Copies(person, outcome, _about_copies(covariates, n_copies, differing))


def _refined(groups: IntArray, values: pd.Series | IntArray) -> IntArray:
    """Return the groups split by the values, and numbered from 0."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return np.asarray(pd.factorize(groups * len(distinct) + codes)[0])


def _common_divisor(groups: IntArray) -> int:
    return int(np.gcd.reduce(np.bincount(groups)))


def _about_copies(covariates: pd.DataFrame, n_copies: int, differing: list[object]) -> Finding:
    sentence = f"The {len(covariates):,} rows are {n_copies} copies of each patient"
    if differing:
        sentence += (
            f", which differ only in {quoted(differing)}, as stacked imputations do. A patient's"
            " copies are taken as a cluster. The table before imputation would do better, since"
            " an imputation may have used the outcome."
        )
    else:
        sentence += ". Each copy counts as a patient, so the intervals are too narrow: keep one."
    for name in differing:
        sizes = covariates[name].value_counts()
        if len(sizes) == n_copies and sizes.nunique() == 1:  # it numbers the copies
            label = covariates[name].iloc[-1]
            condition = f"{name}={label:g}" if isinstance(label, float) else f"{name}={label}"
            remedy = Remedy.setting(f"Use the copy with {condition}", where=(condition,))
            return Finding("copies", sentence, (remedy,), Severity.QUESTION)
    return Finding("copies", sentence, severity=Severity.QUESTION)
