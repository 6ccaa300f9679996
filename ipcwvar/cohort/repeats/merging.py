"""Merging each patient's rows into one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.repeats.detection import Repeats
from ipcwvar.cohort.repeats.known_by import KnownTimes, known_times
from ipcwvar.cohort.repeats.ordering import (
    Timeline,
    period_starts,
    read_timeline,
    unknown_first,
    varying_columns,
)
from ipcwvar.cohort.times import read_row_status
from ipcwvar.errors import counted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.survival.outcome import CENSORED
from ipcwvar.tables.table import Table


def merge_rows(table: Table, columns: Columns, repeats: Repeats) -> tuple[Table, list[Finding]]:
    """Return a table with one row a patient, and findings that say what was done.

    A patient's row has their last follow-up and status. Its covariates are those at baseline, or
    with a landmark the last that were known by then.
    """
    timeline = read_timeline(table, columns, repeats)
    order = timeline.order
    first_rows = order[np.searchsorted(repeats.person[order], np.arange(repeats.n_patients))]
    is_baseline = _is_at_baseline(timeline, first_rows[repeats.person])
    is_at_risk = _is_before_any_event(table, columns, repeats, timeline)

    def first_eligible(is_eligible: BoolArray, search_order: IntArray) -> IntArray:
        """Return each patient's first eligible row in that order, or else their earliest row."""
        eligible_rows = search_order[is_eligible[search_order]]
        patients, positions = np.unique(repeats.person[eligible_rows], return_index=True)
        rows = first_rows.copy()
        rows[patients] = eligible_rows[positions]
        return rows

    def source_rows(name: str) -> IntArray:
        """Return the row from which each patient takes their value in this column."""
        is_filled = _is_filled(table, name)
        if name == columns.event_time:
            return first_eligible(is_filled, order)
        if name in (columns.last_seen, columns.event):
            return first_eligible(is_filled & is_at_risk, order[::-1])
        # A value from a later visit must not fill a gap at baseline, unless it is never asked then.
        if (is_filled & is_baseline).any():
            return first_eligible(is_filled & is_baseline, order)
        return first_eligible(is_filled, order)

    def last_known(name: str, known: KnownTimes, landmark: float) -> pd.Series:
        """Return each patient's last cell in this column by the landmark, or else a blank."""
        is_eligible = known.times <= landmark
        if repeats.varying_share(table, name) == 0:  # such as sex, which no visit reveals
            is_eligible |= is_baseline
        is_eligible &= _is_filled(table, name)
        latest_first = order[np.argsort(known.times[order], kind="stable")][::-1]
        rows = first_eligible(is_eligible, latest_first)
        return pd.Series(table.cells[name].array.take(rows)).where(is_eligible[rows], "")

    cells = {name: table.cells[name].array.take(source_rows(name)) for name in table.names}
    source = "from the earliest row"
    if landmark := columns.landmark:
        origin: FloatArray = np.zeros(len(table))
        if columns.start:
            starts = timeline.clock.values[columns.start][source_rows(columns.start)]
            origin = starts[repeats.person]
        known = known_times(table, columns, repeats, timeline, origin)
        for name in set(table.names) - {repeats.id_column, *columns.roles}:
            cells[name] = last_known(name, known, landmark)
        source = f"as last known by the landmark, going by '{known.column}'"

    merged = replace(table.take(first_rows), cells=pd.DataFrame(cells))
    sentence = (
        f"Merged {len(table):,} rows into {counted(repeats.n_patients, 'patient')} by"
        f" '{repeats.id_column}': the covariates {source}, and the follow-up and"
        f" status from the last{'' if is_at_risk.all() else ' up to the first event'}."
    )
    note = Finding("merged", sentence, severity=Severity.NOTE)
    return merged, [note, *_about_lost_events(table, merged, columns, repeats)]


def _is_before_any_event(
    table: Table, columns: Columns, repeats: Repeats, timeline: Timeline
) -> BoolArray:
    """Return which rows are not periods that begin after their patient's first event."""
    if not period_starts(table, columns, varying_columns(table, columns, repeats), timeline):
        return np.ones(len(table), bool)
    has_event = read_row_status(table, columns).status > CENSORED
    first_event = np.full(repeats.n_patients, np.inf)
    np.fmin.at(first_event, repeats.person[has_event], timeline.end[has_event])
    return ~(timeline.end > first_event[repeats.person])


def _is_filled(table: Table, name: str) -> BoolArray:
    is_blank = table.cells[name].eq("").to_numpy(bool)
    return np.asarray(~is_blank & table.categories(name).notna().to_numpy())


def _is_at_baseline(timeline: Timeline, patients_first_row: IntArray) -> BoolArray:
    """Return which rows are as early as their patient's first, which is given for each row."""
    end = unknown_first(timeline.end)
    visit = timeline.visit
    return (end == end[patients_first_row]) & (visit == visit[patients_first_row])


def _about_lost_events(
    table: Table, merged: Table, columns: Columns, repeats: Repeats
) -> Iterator[Finding]:
    row_has_event = read_row_status(table, columns).status > CENSORED
    ever_had_event = np.bincount(repeats.person, row_has_event) > 0
    ends_censored = read_row_status(merged, columns).status == CENSORED
    n_lost = int(np.sum(ever_had_event & ends_censored))
    if n_lost:
        sentence = (
            f"For {counted(n_lost, 'patient')}, an earlier row has the event but the last does not,"
            " so they count as censored. If the rows are endpoints or repeated events, select one"
            " kind rather than merging."
        )
        yield Finding("event lost", sentence, (Remedy.see("where"),), Severity.QUESTION)
