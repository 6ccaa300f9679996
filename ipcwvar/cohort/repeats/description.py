"""Saying what a patient's several rows are: periods, copies, endpoints or visits."""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.repeats.detection import Repeats
from ipcwvar.cohort.repeats.ordering import Timeline, read_timeline
from ipcwvar.cohort.vocabulary import VISIT, name_words
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.tables.numbers import holds_numbers, numbers_if_clear
from ipcwvar.tables.table import Table

_MERGE = Remedy.setting("Merge each patient's rows", merge_rows=True)
_ENDPOINT_WORDS = frozenset(["param", "paramcd", "endpoint", "etype", "outcome", "trans", "type"])

# Rules of thumb. A column that labels the rows has few values, which differ within a patient.
_MOST_LABELS = 12
_LEAST_VARYING_SHARE_OF_LABELS = 0.95
_LEAST_SHARE_OF_ADJOINING_PERIODS = 0.9
_HARMLESS_SHARE_OF_REPEATS = 0.01

_MOST_IDS_NAMED = 3
_MOST_ENDPOINTS_OFFERED = 4


class _Successions(NamedTuple):
    """The pairs of rows that follow each other within a patient."""

    earlier: IntArray
    later: IntArray


class _Explanation(NamedTuple):
    sentence: str
    remedies: tuple[Remedy, ...] = (_MERGE,)
    columns: tuple[str, ...] = ()  # that it accounts for


def describe_repeats(table: Table, columns: Columns, repeats: Repeats) -> Finding:
    """Return a finding that says what the repeated rows are, and how to get one a patient."""
    timeline = read_timeline(table, columns, repeats)
    order = timeline.order
    is_same_patient = np.diff(repeats.person[order]) == 0
    successions = _Successions(order[:-1][is_same_patient], order[1:][is_same_patient])
    explanation = _explain(table, columns, repeats, timeline, successions)

    repeated_rows = np.sort(successions.later)
    repeated_ids = table.cells[repeats.id_column].iloc[repeated_rows].unique()
    sentence = (
        f"Repeated IDs: {quoted(repeated_ids, _MOST_IDS_NAMED)}. '{repeats.id_column}' has"
        f" {counted(repeats.n_patients, 'patient')} in {len(table):,} rows. {explanation.sentence}"
        " Each row now counts as a patient, which distorts the estimates and narrows the intervals."
    )
    are_many = len(repeated_rows) > _HARMLESS_SHARE_OF_REPEATS * len(table)
    return Finding(
        "repeated rows",
        sentence,
        explanation.remedies,
        Severity.QUESTION if are_many else Severity.WARNING,
        columns=(repeats.id_column, *explanation.columns),
        rows=tuple(repeated_rows.tolist()),
    )


def _explain(
    table: Table, columns: Columns, repeats: Repeats, timeline: Timeline, successions: _Successions
) -> _Explanation:
    taken = {repeats.id_column, *columns.roles}
    varying = [
        name for name in table.names if name not in taken and repeats.varying_share(table, name) > 0
    ]
    for name in filter(None, [columns.start, columns.entry, *varying]):
        if _starts_periods(table, name, timeline, successions):
            sentence = f"They are periods: each begins in '{name}' where the last one ended."
            return _Explanation(sentence, columns=(name,))

    if _are_copies(table, columns, timeline, successions):
        differences = f"; they differ only in {quoted(varying)}" if varying else ""
        return _Explanation(f"They are copies, with the same follow-up and status{differences}.")

    label_column = _label_column(table, repeats, varying)
    earlier_rows_have_times = not np.isnan(timeline.end[successions.earlier]).all()
    if label_column and earlier_rows_have_times and _labels_endpoints(table, label_column):
        return _explain_endpoints(table, label_column)
    return _Explanation(f"They are visits, told apart by '{label_column or columns.last_seen}'.")


def _starts_periods(table: Table, name: str, timeline: Timeline, successions: _Successions) -> bool:
    """Return whether in this column a row starts as the one before it ends, or a day later."""
    starts = timeline.clock.values.get(name)
    if starts is None:
        starts = numbers_if_clear(table, name)
    if starts is None:
        return False
    gaps = starts[successions.later] - timeline.end[successions.earlier]
    return bool(np.mean(np.isin(gaps, (0, 1))) > _LEAST_SHARE_OF_ADJOINING_PERIODS)


def _are_copies(
    table: Table, columns: Columns, timeline: Timeline, successions: _Successions
) -> bool:
    earlier, later = successions
    status, _ = table.category_codes(columns.status_column)
    same_times = np.array_equal(timeline.end[later], timeline.end[earlier], equal_nan=True)
    return same_times and np.array_equal(status[later], status[earlier])


def _label_column(table: Table, repeats: Repeats, varying: list[str]) -> str | None:
    """Return the column that tells a patient's rows apart, by its name or else as it is text."""

    def labels_the_rows(name: str) -> bool:
        _, n_labels = table.category_codes(name)
        if n_labels > _MOST_LABELS:
            return False
        return repeats.varying_share(table, name) > _LEAST_VARYING_SHARE_OF_LABELS

    def rank(name: str) -> tuple[bool, bool]:
        is_named = bool(name_words(name) & (_ENDPOINT_WORDS | VISIT))
        return is_named, not holds_numbers(table, name)

    return max(filter(labels_the_rows, varying), key=rank, default=None)


def _labels_endpoints(table: Table, name: str) -> bool:
    words = name_words(name)
    if words & VISIT:
        return False
    return bool(words & _ENDPOINT_WORDS) or not holds_numbers(table, name)


def _explain_endpoints(table: Table, name: str) -> _Explanation:
    endpoints = table.categories(name).dropna().unique()
    remedies = tuple(
        Remedy.setting(f"Analyse {quoted([endpoint])}", where=(f"{name}={endpoint}",))
        for endpoint in endpoints[:_MOST_ENDPOINTS_OFFERED]
    )
    sentence = f"They are endpoints, told apart by '{name}': {quoted(endpoints)}."
    return _Explanation(sentence, remedies)
