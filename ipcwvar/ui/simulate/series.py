"""A sweep of one setting, and models side by side."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd
import streamlit as st

from ipcwvar.figures import series as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.report.measure_text import format_value
from ipcwvar.report.simulation_text import settings_text, studies
from ipcwvar.simulation.grades import closest_to_zero, width_text
from ipcwvar.simulation.measures import MEASURES
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import stored_replicates
from ipcwvar.simulation.series import SWEEPS, Series
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.simulation.summaries import models_table, sweep_table
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.widgets import MARGIN_HELP, chart, figure_data
from ipcwvar.ui.jobs import background
from ipcwvar.ui.jobs.polling import redraw_seconds
from ipcwvar.ui.jobs.queue import Job
from ipcwvar.ui.simulate.follow_up import stop_follow_up
from ipcwvar.ui.simulate.run import (
    FEWEST_TO_DRAW,
    OVERHEAD_MB,
    PINNED_SLOT,
    SLOT,
    may_run,
    shared_store,
)
from ipcwvar.ui.simulate.sharpening import request_sharpening, show_sharpening, stop_sharpening
from ipcwvar.wording import joined, share_text

_SERIES_SLOT = "series"
_SHORTEST_PAUSE = 2  # seconds between drawings, each of which has several figures


class _Summary(NamedTuple):
    """The results so far that a series' job publishes."""

    replicates: int  # that every scenario has
    table: pd.DataFrame  # a row for each scenario, method and measure
    most_lean_replicates: int = 0  # that any scenario has besides


_Summarise = Callable[[Series, Sequence[Replicates]], pd.DataFrame]
_Draw = Callable[[Series, _Summary], None]


def show_sweep(series: Series, replicates: int, *, sharpens: bool) -> None:
    """Run a sweep of one setting, and draw each method's measures along it as they come in."""
    with st.container():
        task = _request_series(series, replicates, sweep_table)
    if sharpens and task and task.succeeded:
        _show_sharpened_sweep(series, task.job.result)
        return
    stop_sharpening()
    show_sharpening(None)
    if task:
        _watch_series(task, series, replicates, _draw_sweep)
        if sharpens and task.succeeded:  # just now, so perhaps no timer was set
            st.rerun()


def show_models(series: Series, replicates: int) -> None:
    """Run every model on the same cohorts, and draw their coverage and width as they come in."""
    stop_sharpening()
    with st.container():
        task = _request_series(series, replicates, models_table)
    if task:
        _watch_series(task, series, replicates, _draw_models)


def leave_single_run() -> None:
    """Stop the visitor's run of one scenario, and all that goes with it."""
    if single_run := background.current(SLOT):
        single_run.retire()
    background.drop(PINNED_SLOT)
    stop_follow_up()


def leave_series() -> None:
    """Stop the visitor's sweep or comparison of models, if one is running."""
    background.drop(_SERIES_SLOT)


def _request_series(
    series: Series, replicates: int, summarise: _Summarise
) -> background.Task | None:
    """Return the task that runs the series, or None while a costly one awaits consent."""
    scenario_keys = tuple(scenario.key for scenario in series.scenarios)
    key = (scenario_keys, series.setting, replicates)
    leave_single_run()
    stored = [stored_replicates(scenario, shared_store()) for scenario in series.scenarios]
    cost = series.cost(replicates, stored)
    if not may_run(key, cost):
        leave_series()
        return None

    def work(job: Job) -> list[Replicates]:
        began = time.monotonic()
        next_summary_due = began  # a summary costs as much as a replicate, so few are made

        def publish(by_scenario: list[Replicates], *, is_last: bool = False) -> None:
            nonlocal next_summary_due
            by_scenario = [results.first(replicates) for results in by_scenario]
            fewest = min(map(len, by_scenario))
            if fewest >= FEWEST_TO_DRAW and (is_last or time.monotonic() > next_summary_due):
                job.publish(_Summary(fewest, summarise(series, by_scenario)))
                next_summary_due = time.monotonic() + redraw_seconds(time.monotonic() - began)

        final_results = series.run(replicates, shared_store(), stored, publish)
        publish(final_results, is_last=True)
        return final_results

    return background.start(
        _SERIES_SLOT, key, work, megabytes=OVERHEAD_MB + cost.megabytes, patience=_SHORTEST_PAUSE
    )


def _show_sharpened_sweep(series: Series, usual: list[Replicates]) -> None:
    sharpening = request_sharpening(series.scenarios, usual)
    n_usual = len(usual[0])
    most_lean = max(map(len, sharpening.lean)) - n_usual
    summary = _Summary(n_usual, sweep_table(series, usual, sharpening.lean), most_lean)
    show_sharpening(sharpening)
    # With no task to watch, this only keeps the figures in the place that they had during the run.
    background.watch(None, str, lambda: _show_summary(series, summary, _draw_sweep))


def _watch_series(task: background.Task, series: Series, replicates: int, draw: _Draw) -> None:
    def progress_label() -> str:
        summary = task.job.partial
        n_done = summary.replicates if summary else 0
        return f"{n_done:,} of {replicates:,} simulated studies."

    background.watch(
        task,
        progress_label,
        lambda: _show_summary(series, task.job.partial, draw),
        shortest_pause=_SHORTEST_PAUSE,
    )


def _show_summary(series: Series, summary: _Summary | None, draw: _Draw) -> None:
    if summary is None:
        return
    table = summary.table
    failed_share = table.estimate[table.measure == "failed"].max()
    if failed_share > 0:
        warning = (
            f"Up to {share_text(failed_share)} of a point's fits failed, for lack of patients or"
            " events. The figures leave those out."
        )
        show_warnings([warning])
    varying = [series.setting]
    if not series.setting:
        varying = ["model", "censoring_model", *series.scenarios[0].model.option_values]
    counts = f"**{studies(summary.replicates)}** for each {'value' if series.setting else 'model'}"
    if summary.most_lean_replicates:
        counts += f", and up to {summary.most_lean_replicates:,} more"
    st.markdown(
        f"{counts}, on the same random numbers: {settings_text(series.scenarios[0], varying)}."
    )
    if (table.measure == "coverage").any():
        draw(series, summary)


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
    st.caption(f"{MARGIN_HELP} The bands show it, and dashed lines are on target.")
    figure_data(lambda: table, "sweep.csv")


def _about_sweep(table: pd.DataFrame, setting: str) -> str:
    """Return a sentence on each method's mean relative bias (MRB) at the two ends of the sweep."""
    mrb = table[table.measure == "mrb"].dropna(subset="estimate")
    texts_by_method: dict[str, list[str]] = {}
    for row in mrb.itertuples():
        texts = texts_by_method.setdefault(label_of(row.method), [])
        texts.append(width_text(Value(row.estimate, row.mcse)))
    lowest = table[setting].min()
    highest = table[setting].max()
    if lowest == highest:
        biases = "; ".join(f"**{method}** {texts[0]}" for method, texts in texts_by_method.items())
        return (
            f"With “{SWEEPS[setting]}” at {lowest:g}, the error bars are: {biases}. Add more"
            " values, separated by commas, to see a trend."
        )
    trends = "; ".join(
        f"**{method}** from {texts[0]} to {texts[-1]}" for method, texts in texts_by_method.items()
    )
    return (
        f"As “{SWEEPS[setting]}” goes from {lowest:g} to {highest:g}, the error bars go: {trends}."
    )


def _draw_models(series: Series, summary: _Summary) -> None:
    table = summary.table
    scenario = series.scenarios[0]  # they all have the same level and panel
    figure = figures.coverage_against_width(table, scenario.level, summary.replicates)
    chart(figure, "side by side", "Each model's coverage against its width")
    st.markdown(_about_best_model(table))
    st.dataframe(_measures_by_model(table, summary.replicates), height="content")
    too_slow = f" Too slow to join them: {joined(series.left_out)}." if series.left_out else ""
    st.caption(
        f"Over {scenario.panel} patients, each model with its usual interval.{too_slow} The best"
        " lie furthest left, on or above the dashed line. The interval score adds a penalty"
        f" for each miss to the width; lower is better. {MARGIN_HELP} The whiskers show it."
    )
    figure_data(lambda: table, "models.csv")


def _about_best_model(table: pd.DataFrame) -> str:
    """Return a sentence on the model with the best interval score, or on those that are level."""
    scores = table[table.measure == "interval_score"]
    leaders = closest_to_zero(
        {row.model: Value(row.estimate, row.mcse) for row in scores.itertuples()}
    )
    if len(leaders) > 1:
        rivals = joined([f"**{model}**" for model in leaders])
        return f"{rivals} are too close to call for the best interval score."
    (winner,) = leaders
    estimates = table[table.model == winner].set_index("measure").estimate
    return (
        f"**{winner}** has the best interval score: its intervals hold the truth"
        f" {share_text(estimates.coverage)} of the time, and are {100 * estimates.width:.0f}"
        " points wide."
    )


def _measures_by_model(table: pd.DataFrame, replicates: int) -> pd.DataFrame:
    """Return the measures as text, with a row for each model."""
    texts_by_model: dict[str, dict[str, str]] = {}
    for row in table[table.measure != "failed"].itertuples():
        texts = texts_by_model.setdefault(row.model, {})
        value = Value(row.estimate, row.mcse)
        texts[MEASURES[row.measure]] = format_value(row.measure, value, replicates)
    return pd.DataFrame(texts_by_model).T.rename_axis("Model")
