"""The Simulate page on cohorts like the visitor's table.

Nothing here reaches the store, the address or a cache that visitors share.
"""

from typing import NamedTuple

import pandas as pd
import streamlit as st

from ipcwvar.analysis.like_my_table import REPLICATES, LikeMyTable
from ipcwvar.figures.cohort_picture import cohort_picture
from ipcwvar.figures.error_bars import error_bars
from ipcwvar.figures.simulation import coverage_by_risk
from ipcwvar.models.catalogue import MODELS
from ipcwvar.report import advice_text
from ipcwvar.report.simulation_sentences import about_coverage
from ipcwvar.report.simulation_text import patient_phrase, studies
from ipcwvar.report.spreadsheets import measures_table
from ipcwvar.simulation.advice import Advice, advise
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.populations.like_table import WHAT_IT_SHOWS
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.scenario import TRAINING_SIZE_RANGE
from ipcwvar.simulation.series import Series
from ipcwvar.ui.common.link import Link, write_address
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import MRB_HELP, chart, figure_data, show_names
from ipcwvar.ui.jobs import background
from ipcwvar.ui.jobs.queue import Job
from ipcwvar.ui.simulate.controls import N_RANGE, replicates_control, size_slider, trees_slider
from ipcwvar.ui.simulate.run import OVERHEAD_MB, may_run
from ipcwvar.ui.simulate.views import show_picture
from ipcwvar.ui.upload.workspace import Workspace

_SLOT = "like my table"
_SHORTEST_PAUSE = 2  # seconds between drawings


class _Progress(NamedTuple):
    """What the job has so far."""

    series: Series
    picture: str
    advice: Advice


def leave_like_my_table() -> None:
    """Stop any simulation of the visitor's table."""
    background.drop(_SLOT)


def show_like_my_table(workspace: Workspace, like: LikeMyTable) -> None:
    """Draw the controls, and compare the estimators on cohorts like the table."""
    write_address({})
    with st.sidebar:
        series, replicates = _controls(Link.private(workspace.simulation_choices), like)
        picture_area = st.container()
    key = (_SLOT, series, replicates)  # it holds the population itself, which no one else has
    last_task = background.current(_SLOT)
    last: _Progress | None = last_task.job.partial if last_task else None
    done = [Replicates({})] * len(series.scenarios)
    if last and last.series == series:
        done = [run.results for run in last.advice.runs]
    with st.container():
        if not may_run(key, series.cost(replicates, [Replicates({})] * len(done))):
            leave_like_my_table()
            return

    def work(job: Job) -> None:
        training, _ = Experiment.from_scenario(series.scenarios[0]).cohort(0)
        picture = cohort_picture(training)

        def publish(advice: Advice) -> None:
            job.publish(_Progress(series, picture, advice), enough=bool(advice.judged_runs))

        advise(series, replicates, done, publish)

    megabytes = OVERHEAD_MB + series.cost(1, done).megabytes
    options = workspace.job_options(megabytes, private=True)
    task = background.start(_SLOT, key, work, patience=_SHORTEST_PAUSE, **options)

    def progress_label() -> str:
        n_done = len(task.job.partial.advice.runs[0].results) if task.job.partial else 0
        if n_done < replicates:
            return f"{n_done:,} of {replicates:,} simulated studies."
        return "Trying other numbers of trees and patients."

    background.watch(
        task,
        progress_label,
        lambda: _show_advice(workspace, like, task.job.partial),
        shortest_pause=_SHORTEST_PAUSE,
    )
    if task.job.partial:
        with picture_area:
            show_picture(task.job.partial.picture, series.scenarios[0].n)


def _controls(link: Link, like: LikeMyTable) -> tuple[Series, int]:
    n_rows = max(len(like.analysis.training), TRAINING_SIZE_RANGE[0])
    largest = min(max(N_RANGE[1], 2 * n_rows), TRAINING_SIZE_RANGE[1])
    n = size_slider(link, (min(N_RANGE[0], n_rows), largest), n_rows)
    trees_area = st.container()
    labels = {}
    for name, method in like.choices:
        model_class = MODELS[name]
        has_several = len(model_class.methods) > 1
        method_label = f": {model_class.methods[method].label}" if has_several else ""
        labels[name, method] = model_class.label + method_label
    explanation = "By default your own choice on the Patients page, and its usual rivals."
    choices = link.several(
        "Estimators", "methods", labels, placeholder="The usual ones", help=explanation
    )
    n_trees = None
    if any(MODELS[name].abilities.stages for name, _ in choices or like.usual_choices):
        with trees_area:
            n_trees = trees_slider(link, like.usual_trees)
    replicates = replicates_control(link, REPLICATES)
    return like.series(choices, n, n_trees), replicates


def _show_advice(workspace: Workspace, like: LikeMyTable, progress: _Progress | None) -> None:
    if progress is None:
        return
    advice = progress.advice
    with st.container():
        show_warnings(advice_text.about_failures(advice))
    best = advice.best
    if best is None:
        return
    scenario = best.run.scenario
    source = workspace.example.label if workspace.example else workspace.file.name
    st.markdown(
        f"**{studies(len(best.run.results))}** of {scenario.n:,} patients like those of"
        f" {plain(source)}. Each predicts {patient_phrase(scenario)}, at"
        f" {plain(like.analysis.horizon_phrase)}. A good interval holds the truth as often as it"
        " promises, and is no wider than that takes."
    )
    boards = {run.scenario.model.description: run.scoreboard for run in advice.judged_runs}
    chart(error_bars(boards), "like", "Each estimator's error bar, with its coverage and cost")
    recommendation, reason = advice_text.which_to_use(advice)
    st.markdown(f"**{recommendation}** {reason}")
    for sentence in (advice_text.how_many_trees(advice), advice_text.with_more_patients(advice)):
        st.markdown(sentence)
    st.dataframe(advice_text.comparison_table(advice), hide_index=True, height="content")
    st.caption(
        "The bars show standard errors. Some intervals are stretched further to allow for bias,"
        f" so compare their mean widths. {WHAT_IT_SHOWS} {MRB_HELP} This view has no link, since"
        " your table is private."
    )
    show_names(dict.fromkeys(candidate.estimator.method for candidate in advice.candidates))

    st.subheader("Does it hold for every patient?", anchor=False)
    lines = [line for run in advice.judged_runs for line in run.results_by_method.items()]
    for column, without_bias in zip(st.columns(2, gap="large"), (False, True), strict=True):
        with column:
            figure = coverage_by_risk(
                lines, best.run.truth, scenario.level, without_bias=without_bias
            )
            alt = "The same if the models had no bias" if without_bias else "Coverage by true risk"
            chart(figure, f"like risk {without_bias}", alt)
    st.markdown(
        " ".join(
            [
                about_coverage(best.estimator, scenario.level),
                *advice_text.about_special_patients(best),
            ]
        )
    )

    def all_measures() -> pd.DataFrame:
        tables = [
            measures_table(run.measures).assign(model=run.scenario.model.name)
            for run in advice.runs
        ]
        return pd.concat(tables)

    figure_data(all_measures, "like-my-table.csv", "Download the measures (CSV)")
