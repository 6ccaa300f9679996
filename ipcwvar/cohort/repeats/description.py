"""Saying what a patient's several rows are: periods, copies, endpoints or visits."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.repeats.detection import Repeats
from ipcwvar.cohort.repeats.ordering import Timeline, period_starts, read_timeline, varying_columns
from ipcwvar.cohort.times import read_row_status
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.vocabulary import VISIT, name_words
from ipcwvar.survival.outcome import CENSORED
from ipcwvar.tables.numbers import holds_numbers
from ipcwvar.tables.table import Table

_MERGE = Remedy.setting("Merge each patient's rows", merge_rows=True)
_ENDPOINT_WORDS = frozenset(["param", "paramcd", "endpoint", "etype", "outcome", "trans", "type"])
_PAIRED_ORGAN_WORDS = frozenset(["eye", "ear", "side", "kidney", "hip", "knee", "tooth", "auge"])

# Rules of thumb. A column that labels the rows has few values, which differ within a patient.
_MOST_LABELS = 12
_LEAST_VARYING_SHARE_OF_LABELS = 0.95
_HARMLESS_SHARE_OF_REPEATS = 0.01
_NEARLY_EVERYONE = 0.95

_MOST_IDS_NAMED = 3
_MOST_ENDPOINTS_OFFERED = 4


class _Explanation(NamedTuple):
    sentence: str
    remedies: tuple[Remedy, ...] = (_MERGE,)
    columns: tuple[str, ...] = ()  # that it accounts for
    may_be_clusters: bool = True  # whether to name the ID as the cluster mends it


def describe_repeats(table: Table, columns: Columns, repeats: Repeats) -> Iterator[Finding]:
    """Yield a finding on what the repeated rows are, unless the user has made them clusters."""
    timeline = read_timeline(table, columns, repeats)
    explanation = _explain(table, columns, repeats, timeline)
    are_clusters = _patients_are_the_clusters(table, columns, repeats)
    if explanation.may_be_clusters and are_clusters:
        return
    effect = ", clusters or not" if are_clusters else " and narrows the intervals"

    repeated_rows = np.sort(timeline.later)
    repeated_ids = table.cells[repeats.id_column].iloc[repeated_rows].unique()
    sentence = (
        f"Repeated IDs: {quoted(repeated_ids, _MOST_IDS_NAMED)}. '{repeats.id_column}' has"
        f" {counted(repeats.n_patients, 'patient')} in {len(table):,} rows. {explanation.sentence}"
        f" Each row now counts as a patient, which distorts the estimates{effect}."
    )
    are_many = len(repeated_rows) > _HARMLESS_SHARE_OF_REPEATS * len(table)
    yield Finding(
        "repeated rows",
        sentence,
        explanation.remedies,
        Severity.QUESTION if are_many else Severity.WARNING,
        columns=(repeats.id_column, *explanation.columns),
        rows=tuple(repeated_rows.tolist()),
    )


def _patients_are_the_clusters(table: Table, columns: Columns, repeats: Repeats) -> bool:
    if not columns.cluster:
        return False
    _, n_clusters = table.category_codes(columns.cluster)
    return n_clusters == repeats.n_patients and repeats.varying_share(table, columns.cluster) == 0


def _explain(table: Table, columns: Columns, repeats: Repeats, timeline: Timeline) -> _Explanation:
    varying = varying_columns(table, columns, repeats)
    keep_rows = Remedy.setting(
        f"Keep the rows, as clusters by '{repeats.id_column}'", cluster=repeats.id_column
    )
    has_earlier_events = (read_row_status(table, columns).status[timeline.earlier] > CENSORED).any()
    if periods := period_starts(table, columns, varying, timeline):
        if has_earlier_events:
            sentence = "They are periods, some of which follow an event. Merging ends at the first."
            return _Explanation(sentence, columns=(periods[0],), may_be_clusters=False)
        return _explain_periods(columns, periods[0], keep_rows)
    if _share_one_outcome(table, columns, repeats):
        return _explain_one_outcome(repeats, varying)

    label_column = _label_column(table, repeats, varying)
    if label_column and name_words(label_column) & _PAIRED_ORGAN_WORDS:
        sentence = f"They have outcomes of their own, told apart by '{label_column}'."
        return _Explanation(sentence, (keep_rows,))
    earlier_rows_have_times = not np.isnan(timeline.end[timeline.earlier]).all()
    if label_column and earlier_rows_have_times and _labels_endpoints(table, label_column):
        endpoints = _explain_endpoints(table, repeats, label_column)
        return endpoints._replace(remedies=(*endpoints.remedies, keep_rows))
    if has_earlier_events:
        return _Explanation("Each has an outcome of its own, as two eyes do.", (keep_rows,))
    sentence = f"They are visits, told apart by '{label_column or columns.last_seen}'."
    return _Explanation(sentence, (_MERGE, keep_rows))


def _explain_periods(columns: Columns, start_column: str, keep_rows: Remedy) -> _Explanation:
    sentence = f"They are periods: each begins in '{start_column}' where the last one ended."
    remedies = [_MERGE]
    if columns.time:  # a period is then at risk from its start, and not from time zero
        remedies.append(replace(keep_rows, changes=(*keep_rows.changes, ("entry", start_column))))
    is_allowed_for = start_column in (columns.entry, columns.start)
    return _Explanation(sentence, tuple(remedies), (start_column,), may_be_clusters=is_allowed_for)


def _explain_one_outcome(repeats: Repeats, varying: list[str]) -> _Explanation:
    if not varying:
        return _Explanation("They are copies.")
    sentence = f"They share one follow-up and status, and differ only in {quoted(varying)}"
    rows_a_patient = np.bincount(repeats.person)
    if np.ptp(rows_a_patient) == 0 and not any(name_words(name) & VISIT for name in varying):
        sentence += f", as {rows_a_patient[0]} stacked imputations would"
    return _Explanation(f"{sentence}.")


def _share_one_outcome(table: Table, columns: Columns, repeats: Repeats) -> bool:
    """Return whether a patient's follow-up and status are the same wherever they are filled in."""
    names = {columns.last_seen, columns.status_column}
    return not any(
        repeats.varying_share(table, name) > _HARMLESS_SHARE_OF_REPEATS for name in names
    )


def _label_column(table: Table, repeats: Repeats, varying: list[str]) -> str | None:
    """Return the column that tells a patient's rows apart, by its name or else as it is text."""

    def labels_the_rows(name: str) -> bool:
        _, n_labels = table.category_codes(name)
        if n_labels > _MOST_LABELS:
            return False
        return repeats.varying_share(table, name) > _LEAST_VARYING_SHARE_OF_LABELS

    def rank(name: str) -> tuple[bool, bool]:
        is_named = bool(name_words(name) & (_ENDPOINT_WORDS | VISIT | _PAIRED_ORGAN_WORDS))
        return is_named, not holds_numbers(table, name)

    return max(filter(labels_the_rows, varying), key=rank, default=None)


def _labels_endpoints(table: Table, name: str) -> bool:
    words = name_words(name)
    if words & VISIT:
        return False
    return bool(words & _ENDPOINT_WORDS) or not holds_numbers(table, name)


def _explain_endpoints(table: Table, repeats: Repeats, name: str) -> _Explanation:
    labels = table.categories(name)
    endpoints = labels.dropna().unique()
    # To select one that only some patients have, such as death after relapse, selects on outcomes.
    patients_by_endpoint = pd.Series(repeats.person).groupby(labels.to_numpy()).nunique()
    is_of_everyone = patients_by_endpoint >= _NEARLY_EVERYONE * repeats.n_patients
    offered = [endpoint for endpoint in endpoints if is_of_everyone[endpoint]]
    remedies = tuple(
        Remedy.setting(f"Analyse {quoted([endpoint])}", where=(f"{name}={endpoint}",))
        for endpoint in offered[:_MOST_ENDPOINTS_OFFERED]
    )
    sentence = f"They are endpoints, told apart by '{name}': {quoted(endpoints)}."
    return _Explanation(sentence, remedies)
