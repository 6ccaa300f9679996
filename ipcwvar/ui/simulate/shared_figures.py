"""The figures of one simulation. The latest are kept, since a whole class may ask for the same.

Whoever gets one must not change it.
"""

import functools

import plotly.graph_objects as go

from ipcwvar.figures import simulation as figures
from ipcwvar.simulation.snapshot import Snapshot

_kept = functools.lru_cache(maxsize=4)


@_kept
def error_bars(snapshot: Snapshot, pinned: Snapshot | None) -> go.Figure:
    """Return each method's error bar, with those of any pinned run."""
    pinned_measures = pinned.measures if pinned else None
    return figures.error_bars(snapshot.measures, snapshot.scenario.level, pinned_measures)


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
def coverage_by_risk(snapshot: Snapshot) -> go.Figure:
    """Return the coverage of each patient of the panel, against their true risk."""
    level = snapshot.scenario.level
    return figures.coverage_by_risk(snapshot.results_by_method, snapshot.truth, level)


@_kept
def model_comparison(snapshot: Snapshot) -> go.Figure:
    """Return the model's spread and Brier score beside the comparator's."""
    return figures.model_comparison(snapshot.measures, snapshot.scenario.level)
