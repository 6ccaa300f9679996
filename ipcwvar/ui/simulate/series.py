"""A sweep of one setting, and models side by side."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd
import streamlit as st

from ipcwvar.figures import series as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import MEASURES, Value
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import stored_replicates
from ipcwvar.simulation.series import SWEEPS, Series
from ipcwvar.simulation.summaries import models_table, sweep_table
from ipcwvar.ui.common.measure_tables import format_value
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.widgets import chart, figure_data
from ipcwvar.ui.jobs import background
from ipcwvar.ui.jobs.queue import Job
from ipcwvar.ui.simulate.run import (
    FEWEST_TO_DRAW,
    OVERHEAD_MB,
    SLOT,
    may_run,
    settings_text,
    shared_store,
)

_SERIES_SLOT = "series"
_SECONDS_BETWEEN_SUMMARIES = 1  # summarising costs about as much as a replicate


class _Summary(NamedTuple):
    """The results so far that a series' job publishes."""

    replicates: int  # that every scenario has
    table: pd.DataFrame  # a row for each scenario, method and measure


_Summarise = Callable[[Series, Sequence[Replicates]], pd.DataFrame]
_Draw = Callable[[Series, _Summary], None]


def show_sweep(series: Series, replicates: int) -> None:
    """Run a sweep of one setting, and draw each method's measures along it as they come in."""
    _run_and_draw(series, replicates, sweep_table, _draw_sweep)


def show_models(series: Series, replicates: int) -> None:
    """Run every model on the same cohorts, and draw their coverage and width as they come in."""
    _run_and_draw(series, replicates, models_table, _draw_models)


def leave_series() -> None:
    """Stop the visitor's sweep or comparison of models, if one is running."""
    background.drop(_SERIES_SLOT)


def _request_series(
    series: Series, replicates: int, summarise: _Summarise
) -> background.Task | None:
    """Return the task that runs the series, or None while a costly one awaits consent."""
    scenario_keys = tuple(scenario.key for scenario in series.scenarios)
    key = (scenario_keys, series.setting, replicates)
    single_run = background.current(SLOT)
    if single_run:
        single_run.retire()
    stored = [stored_replicates(scenario, shared_store()) for scenario in series.scenarios]
    cost = series.cost(replicates, stored)
    if not may_run(key, cost):
        leave_series()
        return None

    def work(job: Job) -> None:
        next_summary_due = 0.0

        def publish(by_scenario: list[Replicates], *, is_last: bool = False) -> None:
            nonlocal next_summary_due
            by_scenario = [results.first(replicates) for results in by_scenario]
            fewest = min(map(len, by_scenario))
            if fewest >= FEWEST_TO_DRAW and (is_last or time.monotonic() > next_summary_due):
                job.publish(_Summary(fewest, summarise(series, by_scenario)))
                next_summary_due = time.monotonic() + _SECONDS_BETWEEN_SUMMARIES

        final_results = series.run(replicates, shared_store(), stored, publish)
        publish(final_results, is_last=True)

    return background.start(_SERIES_SLOT, key, work, megabytes=OVERHEAD_MB + cost.megabytes)


def _run_and_draw(series: Series, replicates: int, summarise: _Summarise, draw: _Draw) -> None:
    with st.container():
        task = _request_series(series, replicates, summarise)
    if task is None:
        return

    def progress_label() -> str:
        summary = task.job.partial
        n_done = summary.replicates if summary else 0
        return f"{n_done:,} of {replicates:,} replicates."

    background.watch(task, progress_label, lambda: _show_summary(series, task.job.partial, draw))


def _show_summary(series: Series, summary: _Summary | None, draw: _Draw) -> None:
    if summary is None:
        return
    table = summary.table
    failed_share = table.estimate[table.measure == "failed"].max()
    if failed_share > 0:
        warning = (
            f"Up to {failed_share:.0%} of a point's fits failed, for lack of patients or events."
            " The figures leave those out."
        )
        show_warnings([warning])
    if (table.measure == "coverage").any():
        draw(series, summary)
    varying = [series.setting] if series.setting else ["model", "censoring_model"]
    st.caption(
        f"{settings_text(series.scenarios[0], varying)}; {summary.replicates:,} replicates each,"
        " on the same random numbers."
    )


def _draw_sweep(series: Series, summary: _Summary) -> None:
    table = summary.table
    level = series.scenarios[0].level

    def plot(measure: str) -> None:
        figure = figures.sweep_plot(table, series.setting, measure, level, summary.replicates)
        figure.update_layout(showlegend=measure == "mrb")
        chart(figure, f"sweep {measure}", f"{MEASURES[measure]} along the sweep")

    plot("mrb")
    st.markdown(_about_sweep(table, series.setting))
    left, right = st.columns(2, gap="large")
    with left:
        plot("coverage")
    with right:
        plot("width")
    st.caption("Bands are 95% limits of Monte Carlo error. Dashed lines are on target.")
    figure_data(lambda: table, "sweep.csv")


def _about_sweep(table: pd.DataFrame, setting: str) -> str:
    """Return a sentence on each method's mean relative bias (MRB) at the two ends of the sweep."""
    mrb = table[table.measure == "mrb"].dropna(subset="estimate")
    ends = mrb.groupby("method", sort=False).estimate.agg(["first", "last"]).rename(label_of)
    lowest = table[setting].min()
    highest = table[setting].max()
    if lowest == highest:
        biases = "; ".join(f"**{method}** {first:+z.0f}%" for method, first, _ in ends.itertuples())
        return (
            f"With “{SWEEPS[setting]}” at {lowest:g}, the MRB is: {biases}. Add more values,"
            " separated by commas, to see a trend."
        )
    trends = "; ".join(
        f"**{method}** from {first:+z.0f}% to {last:+z.0f}%"
        for method, first, last in ends.itertuples()
    )
    return f"As “{SWEEPS[setting]}” goes from {lowest:g} to {highest:g}, the MRB goes: {trends}."


def _draw_models(series: Series, summary: _Summary) -> None:
    table = summary.table
    scenario = series.scenarios[0]  # they all have the same level and panel
    figure = figures.coverage_against_width(table, scenario.level)
    chart(figure, "side by side", "Each model's coverage against its width")
    by_model = table.pivot_table(values="estimate", index="model", columns="measure")
    best = by_model.loc[by_model.interval_score.idxmin()]
    st.markdown(
        f"**{best.name}** has the best interval score: its intervals hold the truth"
        f" {best.coverage:.0%} of the time, and are {100 * best.width:.0f} points wide."
    )
    st.dataframe(_measures_by_model(table), height="content")
    st.caption(
        f"Over a panel of {scenario.panel} patients, each model with its usual interval. The best"
        " lie furthest left, on or above the dashed line. The interval score adds a penalty"
        " for each miss to the width; lower is better. ± is one Monte Carlo standard error, and"
        " the whiskers are 1.96."
    )
    figure_data(lambda: table, "models.csv")


def _measures_by_model(table: pd.DataFrame) -> pd.DataFrame:
    """Return the measures as text, with a row for each model."""
    texts_by_model: dict[str, dict[str, str]] = {}
    for row in table[table.measure != "failed"].itertuples():
        texts = texts_by_model.setdefault(row.model, {})
        texts[MEASURES[row.measure]] = format_value(row.measure, Value(row.estimate, row.mcse))
    return pd.DataFrame(texts_by_model).T.rename_axis("Model")
