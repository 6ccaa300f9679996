"""The sidebar that turns the chosen table into a cohort and a horizon."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from ipcwvar.errors import InputError, counted
from ipcwvar.registry.cohort import Cohort, read_cohort
from ipcwvar.registry.guesses import guess_columns, guess_horizon
from ipcwvar.registry.options import Columns
from ipcwvar.registry.status import read_status, status_values
from ipcwvar.registry.table import Table, read_table
from ipcwvar.survival.outcome import EVENT, format_time
from ipcwvar.ui.data_source import Source, choose_source, reading_controls, remembered
from ipcwvar.ui.text import plain


@dataclass(frozen=True)
class Data:
    source: Source
    cohort: Cohort
    tau: float

    @property
    def key(self) -> Hashable:
        return self.source.token, self.cohort.table.options, self.cohort.columns, self.tau

    @property
    def description(self) -> str:
        return self.source.example.credit if self.source.example else self.source.file_name

    def job_options(self, megabytes: float = 0) -> dict[str, Any]:
        """Results for an example may serve other visitors; those for an upload never do."""
        return {
            "public": self.source.example is not None,
            "megabytes": megabytes + 4e-5 * self.cohort.patients.features.size,
        }

    def caption(self) -> None:
        cohort = self.cohort
        reading = (
            f"Follow-up: {cohort.time_reading}. Status '{cohort.columns.event}': {cohort.status}."
        )
        lead = (
            self.description
            if self.source.example
            else f"{self.description}, {counted(len(cohort.table), 'row')}."
        )
        st.caption(plain(f"{lead} {reading}"))


def _status_controls(
    source: Source, table: Table, event: str, guess: Columns
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    def look() -> tuple[list[str], tuple[str, ...]]:
        values = list(status_values(table, event).values())
        try:
            return values, read_status(
                table, event, guess.event_value if event == guess.event else ()
            ).spellings(EVENT)
        except InputError:  # no usual coding: the visitor is asked
            return values, ()

    try:
        values, usual = remembered("status", (source.token, table.options, event), look)
    except InputError:  # reported when the cohort is read, once all the controls are drawn
        return (), ()
    events = st.multiselect(
        "Values that mean the event",
        values,
        usual,
        select_all=False,
        help="All other values count as censored, unless they compete.",
        **source.control(f"events {event}"),
    )
    competing = st.multiselect(
        "Values that compete",
        values,
        select_all=False,
        placeholder="None",
        help="Other events after which this one cannot happen, such as death from another cause.",
        **source.control(f"competing {event}"),
    )
    guessed = tuple(events) == usual and not (competing or source.example)
    return () if guessed else tuple(events), tuple(competing)


def _column_controls(source: Source, table: Table) -> Columns:
    guess = (
        source.example.columns
        if source.example
        else remembered("guess", (source.token, table.options), lambda: guess_columns(table))
    )
    names = table.names
    layout = hash(tuple(names))  # other reading options can give other columns

    def column(label: str, default: str | None, explanation: str, **options: Any) -> Any:
        return st.selectbox(
            label,
            names,
            names.index(default) if default else None,
            help=explanation,
            **options,
            **source.control(f"{label} {layout}"),
        )

    time = start = end = None
    if st.toggle(
        "Follow-up from two dates",
        bool(guess.start),
        help="Days between a start and an end date.",
        **source.control("dates"),
    ):
        start, end = (
            column("Start date", guess.start, "When follow-up began."),
            column("End date", guess.end, "The event, or the last contact."),
        )
    else:
        time = column("Follow-up time", guess.time, "Time to the event or the last contact.")
    event = column("Status", guess.event, "Whether the follow-up ended in the event.")
    events, competing = _status_controls(source, table, event, guess)
    id_options = [None, *names]
    id_column = st.selectbox(
        "ID",
        id_options,
        id_options.index(guess.id),
        lambda name: name or "(row number)",
        help="Copied to the results as text, and never a covariate.",
        **source.control(f"id {layout}"),
    )

    free = [name for name in names if name not in (time, start, end, event, id_column)]
    # What was left out outlives a change of roles, which makes a new widget.
    excluded = st.session_state.setdefault(f"data {source.token} excluded", set())
    widget = source.control(f"covariates {hash(tuple(free))}")
    kept = st.multiselect(
        "Covariates",
        free,
        [name for name in free if name not in excluded],
        help=(
            "Only what is known at the start of follow-up. Identifiers, dates, constants and free"
            " text are set aside for you."
        ),
        **widget,
    )
    excluded.difference_update(kept)
    excluded.update(set(free) - set(kept))
    categorical = st.multiselect(
        "Numbers that are codes",
        names,
        select_all=False,
        placeholder="None",
        help="Treat these as categories, such as a centre's number.",
        **source.control(f"codes {layout}"),
    )
    exclude = tuple(name for name in free if name in excluded)
    return Columns(
        event, time, start, end, id_column, None, exclude, tuple(categorical), events, competing
    )


def data_controls() -> tuple[Data, Any]:
    """Draw the sidebar; returns the data, and the place in it for the page's own controls."""
    with st.sidebar:
        source = choose_source()
        horizon, own = st.container(), st.container()
        columns_box = st.expander("Columns", expanded=source.example is None)
        with st.container() if source.example else st.expander("Reading the file"):
            options = reading_controls(source)
    with st.spinner("Reading the table…"):
        table = remembered(
            "table", (source.token, options), lambda: read_table(source.content, options)
        )
        with columns_box:
            columns = _column_controls(source, table)
        cohort = remembered(
            "cohort", (source.token, options, columns), lambda: read_cohort(table, columns)
        )
    follow_up = columns.time, columns.start, columns.end
    usual = (
        source.example.tau
        if source.example and follow_up[0] == source.example.columns.time
        else guess_horizon(cohort.outcome)
    )
    tau = horizon.number_input(
        "Horizon (τ)",
        0.0,
        value=float(usual),
        step=float(f"{usual / 10 or 1:.1g}"),
        format="%g",
        help=(
            "Predict being event-free at this time, in the unit of the follow-up. At most"
            f" {format_time(cohort.outcome.time.max())}."
        ),
        **source.control(f"horizon {follow_up}"),
    )
    return Data(source, cohort, tau), own
