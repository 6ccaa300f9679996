"""The figures of one simulation. The latest are kept, since a whole class may ask for the same.

Whoever gets one must not change it. None is of a visitor's table, which must not outlast them.
"""

import functools

import plotly.graph_objects as go

from ipcwvar.figures import simulation as figures
from ipcwvar.figures.cohort_picture import cohort_picture
from ipcwvar.figures.error_bars import error_bars
from ipcwvar.report.simulation_text import difference_text
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.simulation.snapshot import Snapshot

_kept = functools.lru_cache(maxsize=4)


@_kept
def lead(snapshot: Snapshot, pinned: Snapshot | None) -> go.Figure:
    """Return each estimator's error bar, and below them those of any pinned run."""
    if pinned is None:
        return error_bars({"": snapshot.scoreboard})
    own_settings = difference_text(snapshot.scenario, pinned.scenario)
    pinned_settings = difference_text(pinned.scenario, snapshot.scenario)
    return error_bars(
        {
            f"This run: {own_settings}": snapshot.scoreboard,
            f"Pinned: {pinned_settings}": pinned.scoreboard,
        }
    )


@functools.lru_cache(maxsize=64)
def picture(scenario: Scenario) -> str:
    """Return the picture of a scenario's first cohort, as SVG."""
    training, _ = Experiment.from_scenario(scenario).cohort(0)
    return cohort_picture(training)


@_kept
def se_distribution(snapshot: Snapshot) -> go.Figure:
    """Return the boxes of each method's standard errors."""
    return figures.se_distribution(snapshot.results_by_method, snapshot.measures)


@_kept
def zip_plot(snapshot: Snapshot, method: str) -> go.Figure:
    """Return the zip plot of one method's intervals."""
    results = snapshot.results_by_method[method]
    return figures.zip_plot(results, method, snapshot.truth, snapshot.scenario.level)


@_kept
def coverage_by_risk(snapshot: Snapshot, *, without_bias: bool) -> go.Figure:
    """Return the coverage of each patient of the panel, against their true risk."""
    lines = list(snapshot.results_by_method.items())
    level = snapshot.scenario.level
    return figures.coverage_by_risk(lines, snapshot.truth, level, without_bias=without_bias)


@_kept
def variance_parts(snapshot: Snapshot, real_variance: float) -> go.Figure:
    """Return each method's variance as its parts."""
    return figures.variance_parts(snapshot.scoreboard, real_variance)


@_kept
def model_comparison(snapshot: Snapshot) -> go.Figure:
    """Return the model's spread and Brier score beside the comparator's."""
    level = snapshot.scenario.level
    return figures.model_comparison(snapshot.measures, level, of_a_panel=len(snapshot.truth) > 1)
