"""A sweep of one setting, and models side by side."""

import time
from collections.abc import Callable

import pandas as pd
import streamlit as st

from ipcwvar.figures import series as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import MEASURES, Value
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import stored_replicates
from ipcwvar.simulation.series import SWEEPS, Series
from ipcwvar.simulation.summaries import models_table, sweep_table
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.widgets import chart, figure_data
from ipcwvar.ui.jobs import background
from ipcwvar.ui.jobs.queue import Job
from ipcwvar.ui.simulate.run import FEWEST_TO_DRAW, SLOT, may_run, settings_text, shared_store
from ipcwvar.ui.simulate.views import format_value

_SERIES_SLOT = "series"


def _request(
    series: Series, replicates: int, summarise: Callable[..., pd.DataFrame]
) -> background.Task | None:
    """The task's results so far are the number of replicates that all have, and their table."""
    key = tuple(own.key for own in series.scenarios), series.setting, replicates
    if single := background.current(SLOT):
        single.retire()
    known = [stored_replicates(own, shared_store()) for own in series.scenarios]
    cost = series.cost(replicates, known)
    if not may_run(key, cost):
        leave_series()
        return None

    def work(job: Job) -> None:
        due = 0.0

        def publish(results: list[Replicates], *, is_last: bool = False) -> None:
            nonlocal due
            results = [own.first(replicates) for own in results]
            fewest = min(map(len, results))
            if fewest >= FEWEST_TO_DRAW and (is_last or time.monotonic() > due):
                job.publish((fewest, summarise(series, results)))
                due = time.monotonic() + 1  # summarising costs about as much as a replicate

        publish(series.run(replicates, shared_store(), known, publish), is_last=True)

    return background.start(_SERIES_SLOT, key, work, megabytes=15 + cost.megabytes)


def leave_series() -> None:
    background.drop(_SERIES_SLOT)


def _show(
    series: Series,
    replicates: int,
    summarise: Callable[..., pd.DataFrame],
    draw: Callable[[pd.DataFrame, int], None],
) -> None:
    with st.container():
        task = _request(series, replicates, summarise)
    if task is None:
        return

    def so_far() -> None:
        if task.job.partial:
            count, table = task.job.partial
            if (failed := table.estimate[table.measure == "failed"].max()) > 0:
                show_warnings(
                    [
                        f"Up to {failed:.0%} of a point's fits failed, for lack of patients or"
                        " events. The figures leave those out."
                    ]
                )
            if (table.measure == "coverage").any():
                draw(table, count)
            varying = [series.setting] if series.setting else ["model", "censoring_model"]
            st.caption(
                f"{settings_text(series.scenarios[0], varying)}; {count:,} replicates each, on the"
                " same random numbers."
            )

    background.watch(
        task, lambda: f"{(task.job.partial or (0,))[0]:,} of {replicates:,} replicates.", so_far
    )


def _about_sweep(table: pd.DataFrame, setting: str) -> str:
    mrb = table[table.measure == "mrb"].dropna(subset="estimate")
    ends = mrb.groupby("method", sort=False).estimate.agg(["first", "last"]).rename(label_of)
    low, high = table[setting].min(), table[setting].max()
    if low == high:
        parts = (f"**{name}** {first:+z.0f}%" for name, first, _ in ends.itertuples())
        return (
            f"With “{SWEEPS[setting]}” at {low:g}, the MRB is: {'; '.join(parts)}. Add more values,"
            " separated by commas, to see a trend."
        )
    parts = (f"**{name}** from {a:+z.0f}% to {b:+z.0f}%" for name, a, b in ends.itertuples())
    return (
        f"As “{SWEEPS[setting]}” goes from {low:g} to {high:g}, the MRB goes: {'; '.join(parts)}."
    )


def show_sweep(series: Series, replicates: int) -> None:
    setting, level = series.setting, series.scenarios[0].level

    def draw(table: pd.DataFrame, count: int) -> None:
        def plot(measure: str) -> None:
            figure = figures.sweep_plot(table, setting, measure, level, count)
            chart(
                figure.update_layout(showlegend=measure == "mrb"),
                f"sweep {measure}",
                f"{MEASURES[measure]} along the sweep",
            )

        plot("mrb")
        st.markdown(_about_sweep(table, setting))
        for column, measure in zip(st.columns(2, gap="large"), ("coverage", "width"), strict=True):
            with column:
                plot(measure)
        st.caption("Bands are 95% limits of Monte Carlo error. Dashed lines are on target.")
        figure_data(lambda: table, "sweep.csv")

    _show(series, replicates, sweep_table, draw)


def show_models(series: Series, replicates: int) -> None:
    first = series.scenarios[0]

    def draw(table: pd.DataFrame, _count: int) -> None:
        chart(
            figures.coverage_against_width(table, first.level),
            "side by side",
            "Each model's coverage against its width",
        )
        by_model = table.pivot_table("estimate", "model", "measure")
        best = by_model.loc[by_model.interval_score.idxmin()]
        st.markdown(
            f"**{best.name}** has the best interval score: its intervals hold the truth"
            f" {best.coverage:.0%} of the time, and are {100 * best.width:.0f} points wide."
        )
        shown = table[table.measure != "failed"]
        texts: dict[str, dict[str, str]] = {}
        for row in shown.itertuples():
            texts.setdefault(row.model, {})[MEASURES[row.measure]] = format_value(
                row.measure, Value(row.estimate, row.mcse)
            )
        st.dataframe(pd.DataFrame(texts).T.rename_axis("Model"), height="content")
        st.caption(
            f"Over a panel of {first.panel} patients, each model with its usual interval. The best"
            " lie furthest left, on or above the dashed line. The interval score adds a penalty"
            " for each miss to the width; lower is better. ± is one Monte Carlo standard error, and"
            " the whiskers are 1.96."
        )
        figure_data(lambda: table, "models.csv")

    _show(series, replicates, models_table, draw)
