"""Several rows for one patient: finding them, saying what they are, and merging them."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort import vocabulary
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.times import end_of_follow_up, read_clock, read_row_status
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.survival.outcome import CENSORED
from ipcwvar.tables.cells import matching
from ipcwvar.tables.dates import holds_dates, read_days
from ipcwvar.tables.numbers import holds_numbers, numbers_if_clear
from ipcwvar.tables.table import Table

_FEWEST_PATIENTS, _MOST_ROWS_EACH, _MOST_KINDS = 10, 20, 12
_ENDPOINT_NAMES = frozenset(["param", "paramcd", "endpoint", "etype", "outcome", "trans", "type"])
_VISIT_NAMES = frozenset(["visit", "avisit", "visitnum", "redcap", "instance", "wave", "timepoint"])
MERGE = Remedy.setting("Merge each patient's rows", merge_rows=True)


@dataclass(frozen=True)
class Repeats:
    id: str
    person: IntArray  # of each row, from 0

    @property
    def n_patients(self) -> int:
        return int(self.person.max()) + 1

    def varies(self, codes: IntArray) -> float:
        """In what share of the patients with several values they differ; NaN if none has."""
        known = codes >= 0
        counts = np.bincount(self.person[known], minlength=self.n_patients)
        distinct = np.unique(self.person[known] * (codes.max() + 1) + codes[known]) // max(
            codes.max() + 1, 1
        )
        differ = np.bincount(distinct, minlength=self.n_patients)[counts > 1] > 1
        return float(differ.mean()) if len(differ) else np.nan


def find_repeats(table: Table, columns: Columns) -> Repeats | None:
    """In the ID, or in any other column that proves to be one."""
    free = [name for name in table.names if name not in columns.roles]
    for name in [
        *filter(None, [columns.id]),
        *sorted(free, key=lambda own: not vocabulary.PATIENT_ID_NAME.search(own)),
    ]:
        is_named = name == columns.id or vocabulary.ID_NAME.search(name)
        if not (is_named or name == table.names[0] or not holds_numbers(table, name)):
            continue
        codes, count = table.groups(name)
        if count == np.sum(codes >= 0):
            continue
        repeats = Repeats(
            name, pd.factorize(np.where(codes < 0, count + np.arange(len(codes)), codes))[0]
        )
        if name == columns.id:
            return repeats
        if _is_a_matched_set(table, columns, repeats):
            continue
        if count >= _FEWEST_PATIENTS and is_named and vocabulary.PATIENT_ID_NAME.search(name):
            return repeats
        if count >= max(_FEWEST_PATIENTS, len(table) / _MOST_ROWS_EACH) and _holds_patients(
            table, repeats, free, bool(is_named)
        ):
            return repeats
    return None


def _is_a_matched_set(table: Table, columns: Columns, repeats: Repeats) -> bool:
    """Controls carry their case's ID beside their own, and have a follow-up of their own."""
    own_id = columns.id or table.match("id")
    return bool(
        "case" in vocabulary.name_words(repeats.id)
        and own_id
        and own_id != repeats.id
        and vocabulary.PATIENT_ID_NAME.search(own_id)
        and table.groups(own_id)[1] == len(table)
        and repeats.varies(table.groups(columns.last_seen)[0]) > 0.5
    )


def _holds_patients(table: Table, repeats: Repeats, free: list[str], is_named: bool) -> bool:
    """Whether rows that share a value also share what tells patients apart, such as their age."""
    is_run = np.count_nonzero(np.diff(repeats.person)) + 1 == repeats.n_patients
    is_code = matching(table.cells[repeats.id][:200], r"\pL.*[0-9]{2}").mean() > 0.9
    if not (is_named or is_code or (is_run and holds_numbers(table, repeats.id))) or holds_dates(
        table, repeats.id
    ):
        return False
    telling = (
        name
        for name in free
        if name != repeats.id and 5 <= table.groups(name)[1] < repeats.n_patients
    )
    personal = (
        name
        for name in telling
        if is_code or vocabulary.name_words(name) & (vocabulary.AGE | {"birth", "dob"})
    )
    return any(repeats.varies(table.groups(name)[0]) < 0.1 for name in personal)


def _in_order(table: Table, columns: Columns, repeats: Repeats) -> tuple[IntArray, FloatArray]:
    """The rows by patient and then by time, those without one first; and each row's time."""
    time = end_of_follow_up(read_clock(table, columns), columns, np.ones(len(table), bool))
    visit = _visit_times(table, columns, repeats)
    return np.lexsort((visit, np.nan_to_num(time, nan=-np.inf), repeats.person)), time


def _visit_times(table: Table, columns: Columns, repeats: Repeats) -> FloatArray:
    """What orders rows that share one follow-up, as visits do. All zero if no column does."""
    clock = read_clock(table, columns).values
    for name in table.names:
        if name in columns.roles and name != columns.entry:
            continue
        words = vocabulary.name_words(name)
        is_named = vocabulary.names_a_time(name) or words & (_VISIT_NAMES | {"date", "datum"})
        if (is_named or name == columns.entry) and repeats.varies(table.groups(name)[0]) > 0.9:
            values = clock.get(name, numbers_if_clear(table, name))
            if values is None and holds_dates(table, name):
                with suppress(InputError):  # the order of day and month is in doubt
                    values = read_days(table, [name])[0][name]
            if values is not None:
                return np.nan_to_num(values, nan=-np.inf)
    return np.zeros(len(table))


def describe_repeats(table: Table, columns: Columns, repeats: Repeats) -> Finding:
    order, time = _in_order(table, columns, repeats)
    again = order[1:][np.diff(repeats.person[order]) == 0]
    before = order[:-1][np.diff(repeats.person[order]) == 0]
    others = [name for name in table.names if name != repeats.id and name not in columns.roles]
    differing = [name for name in others if repeats.varies(table.groups(name)[0]) > 0]
    telling = [
        name
        for name in differing
        if table.groups(name)[1] <= _MOST_KINDS and repeats.varies(table.groups(name)[0]) > 0.95
    ]
    telling.sort(
        key=lambda name: (
            not vocabulary.name_words(name) & (_ENDPOINT_NAMES | _VISIT_NAMES),
            holds_numbers(table, name),
        )
    )
    start = next(
        (
            name
            for name in [*filter(None, [columns.start, columns.entry]), *differing]
            if _starts_periods(table, columns, name, again, before, time)
        ),
        None,
    )
    status = table.groups(columns.event or str(columns.event_time))[0]
    words = vocabulary.name_words(telling[0]) if telling else frozenset()
    remedies = [MERGE]
    if start:
        kind = f"They are periods: each begins in '{start}' where the last one ended."
    elif np.array_equal(time[again], time[before], equal_nan=True) and np.array_equal(
        status[again], status[before]
    ):
        kind = "They are copies, with the same follow-up and status"
        kind += f"; they differ only in {quoted(differing)}." if differing else "."
    elif (
        telling
        and not words & _VISIT_NAMES
        and (words & _ENDPOINT_NAMES or not holds_numbers(table, telling[0]))
        and not np.isnan(time[before]).all()
    ):
        kinds = table.categories(telling[0]).dropna().unique()
        kind = f"They are endpoints, told apart by '{telling[0]}': {quoted(kinds)}."
        remedies = [
            Remedy.setting(f"Analyse {quoted([own])}", where=(f"{telling[0]}={own}",))
            for own in kinds[:4]
        ]
    else:
        kind = f"They are visits, told apart by '{(telling or [columns.last_seen])[0]}'."
    sentence = (
        f"Repeated IDs: {quoted(table.cells[repeats.id].iloc[np.sort(again)].unique(), 3)}."
        f" '{repeats.id}' has {counted(repeats.n_patients, 'patient')} in {len(table):,} rows."
        f" {kind} Each row now counts as a patient, which distorts the estimates and narrows the"
        " intervals."
    )
    return Finding(
        "repeated rows",
        sentence,
        tuple(remedies),
        Severity.QUESTION if len(again) > 0.01 * len(table) else Severity.WARNING,
        columns=(repeats.id, *filter(None, [start])),
        rows=tuple(np.sort(again).tolist()),
    )


def _starts_periods(
    table: Table, columns: Columns, name: str, again: IntArray, before: IntArray, time: FloatArray
) -> bool:
    values = read_clock(table, columns).values.get(name)
    values = numbers_if_clear(table, name) if values is None else values
    return values is not None and bool(np.mean(np.isin(values[again] - time[before], (0, 1))) > 0.9)


def merge_rows(table: Table, columns: Columns, repeats: Repeats) -> tuple[Table, list[Finding]]:
    """One row a patient: the covariates at baseline, and the last follow-up."""
    order, time = _in_order(table, columns, repeats)
    person, count = repeats.person[order], repeats.n_patients
    first = order[np.searchsorted(person, np.arange(count))]
    when = np.nan_to_num(time, nan=-np.inf)
    visit = _visit_times(table, columns, repeats)
    at_baseline = (when == when[first][repeats.person]) & (visit == visit[first][repeats.person])

    def pick(eligible: BoolArray, *, latest: bool = False) -> IntArray:
        """Each patient's first eligible row, or their last; failing that, their first row."""
        rows = order[eligible[order]][:: -1 if latest else 1]
        people, positions = np.unique(repeats.person[rows], return_index=True)
        chosen = first.copy()
        chosen[people] = rows[positions]
        return chosen

    def source(name: str) -> IntArray:
        filled = table.cells[name].ne("").to_numpy(bool) & table.categories(name).notna().to_numpy()
        if name == columns.event_time:
            return pick(filled)
        if name in (columns.last_seen, columns.event):
            return pick(filled, latest=True)
        # A value from a later visit must not fill a gap at baseline, unless it is never asked then.
        return pick(filled & at_baseline if (filled & at_baseline).any() else filled)

    cells = pd.DataFrame({name: table.cells[name].array.take(source(name)) for name in table.names})
    merged = replace(table.take(first), cells=cells)
    sentence = (
        f"Merged {len(table):,} rows into {counted(count, 'patient')} by '{repeats.id}': the"
        " covariates from the earliest row, and the follow-up and status from the last."
    )
    findings = [Finding("merged", sentence, severity=Severity.NOTE)]
    ever = np.bincount(repeats.person, read_row_status(table, columns).status > CENSORED) > 0
    if lost := int(np.sum(ever & (read_row_status(merged, columns).status == CENSORED))):
        sentence = (
            f"For {counted(lost, 'patient')}, an earlier row has the event but the last does not,"
            " so they count as censored. If the rows are endpoints or repeated events, select one"
            " kind rather than merging."
        )
        findings.append(Finding("event lost", sentence, (Remedy.see("where"),), Severity.QUESTION))
    return merged, findings
