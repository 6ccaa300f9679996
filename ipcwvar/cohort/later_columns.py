"""Columns that are no covariates: those known only after baseline, and times of entry."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.cohort import vocabulary as words
from ipcwvar.cohort.follow_up import FollowUp
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.leaks import mirrors_follow_up
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.tables.numbers import numbers_if_clear

_MOST_STATUS_VALUES, _FEWEST_TIMES = 6, 8


def known_later(follow_up: FollowUp, names: Sequence[str]) -> dict[str, str]:
    """Each such column, and what it is."""
    table, outcome, rows = follow_up.table, follow_up.outcome, follow_up.rows
    names = [name for name in names if not words.name_words(name) & words.BASELINE]
    numbers = {
        name: own[rows] for name in names if (own := numbers_if_clear(table, name)) is not None
    }
    times = {name: own for name, own in numbers.items() if _is_another_time(name, own, outcome)}
    found = dict.fromkeys(times, "another time of follow-up")
    for name in names:
        codes, count = table.groups(name)
        if (
            name not in found
            and count
            and _is_another_status(name, codes[rows], count, outcome, times)
        ):
            found[name] = "another record of an outcome"
    return found


def _is_another_time(name: str, values: FloatArray, outcome: Outcome) -> bool:
    present, own = ~np.isnan(values), words.name_words(name)
    is_time = words.names_a_time(name) or bool(own & words.AGE)
    if (
        is_time
        and own & (words.DEATH | {"survival", "followup", "follow", "contact"})
        and len(np.unique(values[present])) > _MOST_STATUS_VALUES
    ):
        return not own & {"predicted", "expected", "estimated", "score"}
    equal = values == outcome.time
    if len(np.unique(values[equal])) >= _FEWEST_TIMES and equal.sum() > max(
        0.2 * present.sum(), 4 * np.sum(np.roll(values, len(values) // 3) == outcome.time)
    ):
        return True
    if len(np.unique(values[present][:500])) < 2 * _FEWEST_TIMES or is_entry_like(
        name, values, outcome.time
    ):
        return False
    if is_time and own & words.OTHER_ENDPOINTS and outcome.time[present].std() > 0:
        return bool(np.corrcoef(values[present], outcome.time[present])[0, 1] > 0.3)
    return mirrors_follow_up(values, outcome)


def _is_another_status(
    name: str, codes: IntArray, count: int, outcome: Outcome, times: Mapping[str, FloatArray]
) -> bool:
    own, ended = words.name_words(name), outcome.status != CENSORED
    is_death = bool(own & words.DEATH) and not own & {
        "risk",
        "score",
        "sign",
        "signs",
        "capacity",
        "predicted",
    }
    if is_death and own & {"cause", "ursache", "place", "icd"}:
        return True
    if count > _MOST_STATUS_VALUES and (codes >= 0).all():
        return False
    # Such as a cause of death, which only the dead have; or the status in other words.
    groups = codes + 1 if count <= _MOST_STATUS_VALUES else (codes >= 0) * 1
    sizes, events = np.bincount(groups), np.bincount(groups, ended)
    if min(ended.sum(), (~ended).sum()) >= 10 and np.minimum(events, sizes - events).sum() == 0:
        return True
    if count > _MOST_STATUS_VALUES:
        return False
    if (
        is_death
        or own & {"censored", "censor", "cnsr", "cens"}
        or (own & words.OTHER_ENDPOINTS and "status" in own)
    ):
        return True
    is_named = own & (words.OTHER_ENDPOINTS | words.STATUS)
    return any(
        (is_named and words.belong_together(time, name))
        or (count == 2 and _ends_early(groups, values, outcome))
        for time, values in times.items()
    )


def _ends_early(groups: IntArray, other_time: FloatArray, outcome: Outcome) -> bool:
    """Whether in one group the other time is the follow-up, and in the other mostly is not."""
    sizes = np.bincount(groups)
    shares = (np.bincount(groups, other_time == outcome.time) / sizes.clip(min=1))[sizes >= 10]
    return len(shares) == 2 and shares.max() > 0.95 and shares.min() < 0.5


def is_entry_like(name: str, values: FloatArray, time: FloatArray) -> bool:
    """Whether it stays below the follow-up, far more strictly than its size alone would explain."""
    present = ~np.isnan(values)
    values, time = values[present], time[present]
    if present.mean() < 0.9 or values.min() < 0 or len(np.unique(values)) < _FEWEST_TIMES:
        return False
    by_chance = np.mean(np.searchsorted(np.sort(time), values))  # of rows, were the two unrelated
    late = np.sum((values >= time) & (values > 0))
    if words.name_words(name) & words.ENTRY:
        return bool(by_chance >= 4 and late <= by_chance / 10)
    return bool(by_chance >= max(10, 0.05 * len(time)) and late == 0)


def entry_findings(follow_up: FollowUp, names: Sequence[str]) -> Iterator[Finding]:
    table, outcome = follow_up.table, follow_up.outcome
    explained = {name for finding in follow_up.findings for name in finding.columns}
    if follow_up.columns.entry or follow_up.columns.start:
        return
    for name in names:
        values = None if name in explained else numbers_if_clear(table, name)
        if values is not None and is_entry_like(name, values[follow_up.rows], outcome.time):
            sentence = (
                f"'{name}' looks like an entry time: follow-up is always longer. If patients came"
                " under observation only then, those who had the event earlier are missing, and"
                " survival is overstated unless the analysis allows for the delayed entry."
            )
            remedy = Remedy.setting(f"Take '{name}' as the entry time", entry=name)
            yield Finding("entry time", sentence, (remedy,), Severity.QUESTION, columns=(name,))
