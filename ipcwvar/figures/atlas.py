"""Figures of a whole study."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.error_bars import REAL_SPREAD, badge_of
from ipcwvar.figures.panels import Bar, panel_grid
from ipcwvar.figures.style import (
    DARK_TEXT,
    GREY,
    SYMBOLS,
    colour_of,
    faded,
    interval_marks,
    line,
    reference_line,
    styled,
)
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.grades import width_text
from ipcwvar.simulation.measures import MEASURES, limits_of, margin_of, methods_in, models_in
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.simulation.study.atlas import Cell, Study
from ipcwvar.simulation.study.thesis_tables import Setting
from ipcwvar.wording import share_text

Grid = list[list[Setting]]
"""A row for each censoring proportion, and a column for each event ratio."""

_LINES_IN_A_BADGE = 3  # the mark, the MRB and its margin
_TREND_TITLES = {"trees": "Trees (B)", "n": "Patients in a study (n)"}

_RATIO_TICKS = {
    0.5: "50% too narrow",
    0.8: "20% too narrow",
    1: "right",
    1.25: "25% too wide",
    1.5: "50% too wide",
    2: "2 times as wide",
    3: "3 times",
    5: "5 times",
    10: "10 times",
}

# The colours of a heat map are all light enough for dark text.
_BLUE = "#5aa5dc"
_NEUTRAL = "#f1f1f1"
_ORANGE = "#ee8a3c"
_SHORTEST_MRB_SCALE = 40.0  # in percent to either side, so that a small bias stays pale
_CELL_FORMATS = {"mrb": "{:+z.0f}%", "cv": "{:.2f}", "width": "{:.2f}"}


class _ColourScale(NamedTuple):
    lowest: float
    highest: float
    colours: list[str] | list[tuple[float, str]]  # evenly spaced, or each at a share of the range
    labels: dict[float, str]  # by value


def overview(medians: pd.DataFrame, measure: str) -> go.Figure:
    """Draw each method's "mrb" or "coverage" against censoring, from `medians_by_censoring`.

    An MRB is drawn as a ratio on a log scale, so that the worst method does not flatten the rest.
    """
    is_ratio = measure == "mrb"
    figure = go.Figure()
    for method, symbol in zip(medians, SYMBOLS, strict=False):
        values = medians[method]
        trace = line(
            medians.index,
            1 + values / 100 if is_ratio else values,
            label_of(method),
            colour_of(method),
            width=3,
        )
        texts = [width_text(Value(value)) if is_ratio else share_text(value) for value in values]
        marker = {"symbol": symbol, "size": 9}
        trace.update(mode="lines+markers", marker=marker, hovertext=texts, hoverinfo="text+name")
        figure.add_trace(trace)
    y_axis: dict[str, object] = {"tickformat": ".0%"}
    if is_ratio:
        y_axis = {
            "type": "log",
            "tickvals": list(_RATIO_TICKS),
            "ticktext": list(_RATIO_TICKS.values()),
        }
        figure.add_hrect(0.9, 1.1, fillcolor=faded(GREY, 0.18), line_width=0, layer="below")
    else:
        reference_line(figure, "Promised", y=0.95)
    return styled(
        figure,
        430,
        "Patients censored before the horizon",
        "The error bar is" if is_ratio else MEASURES[measure],
        xaxis={"tickvals": list(medians.index), "tickformat": ".0%"},
        yaxis=y_axis,
        showlegend=True,
    )


def estimator_grid(study: Study, grid: Grid) -> go.Figure:
    """Draw each method's mean SE and graded MRB in every cell, as in the thesis's Figure 3.2."""
    return panel_grid(study, grid, _estimator_bars, _LINES_IN_A_BADGE)


def _estimator_bars(cell: Cell) -> list[Bar]:
    model = models_in(cell.measures)[0]
    empirical_sd = cell.value(model, "empirical_sd").estimate
    mean_prediction = cell.value(model, "mean_prediction").estimate
    bars = [Bar(REAL_SPREAD, GREY, mean_prediction, empirical_sd, caption="% too<br>wide")]
    for method in methods_in(cell.measures):
        badge = badge_of(cell.value(method, "mrb"))
        bar = Bar(
            label=label_of(method),
            colour=colour_of(method),
            centre=mean_prediction,
            sd=cell.value(method, "mean_se").estimate,
            caption="<br>".join(badge.text.split()),
            caption_background=badge.background,
            caption_colour=badge.text_colour,
        )
        bars.append(bar)
    return bars


def model_grid(study: Study, grid: Grid) -> go.Figure:
    """Draw each model's spread and Brier score in every cell, as in the thesis's Figure 3.1."""
    return panel_grid(study, grid, _model_bars)


def _model_bars(cell: Cell) -> list[Bar]:
    return [
        Bar(
            label=label_of(model),
            colour=colour_of(model),
            centre=cell.value(model, "mean_prediction").estimate,
            sd=cell.value(model, "empirical_sd").estimate,
            caption=f"Brier {cell.value(model, 'brier').estimate:.4f}",
        )
        for model in models_in(cell.measures)
    ]


def heat_map(study: Study, grid: Grid, method: str, measure: str) -> go.Figure:
    """Draw one measure of one method over the grid: "mrb", "cv", "coverage" or "width"."""
    estimates, margins = _over_grid(study, grid, method, measure)
    scale = _colour_scale(measure, estimates)
    texts = [[_cell_text(measure, estimate) for estimate in row] for row in estimates]
    heat = go.Heatmap(
        z=estimates,
        x=[f"{ratio:.0%}" for ratio in study.plan.event_ratio],
        y=[f"{share:.0%}" for share in study.plan.censoring],
        zmin=scale.lowest,
        zmax=scale.highest,
        colorscale=scale.colours,
        colorbar={
            "orientation": "h",
            "thickness": 8,
            "y": -0.42,
            "outlinewidth": 0,
            "tickvals": list(scale.labels),
            "ticktext": list(scale.labels.values()),
        },
        xgap=2,
        ygap=2,
        text=texts,
        texttemplate="%{text}",
        textfont={"color": DARK_TEXT},
        customdata=margins,
        hovertemplate="%{z:.3g} ± %{customdata:.2g}<extra></extra>",
    )
    return styled(
        go.Figure(heat),
        390,
        "Event ratio",
        "Censored",
        title={"text": MEASURES[measure], "font": {"size": 14}},
        xaxis={"type": "category", "showgrid": False},
        yaxis={"type": "category", "autorange": "reversed", "showgrid": False},
    )


def _over_grid(
    study: Study, grid: Grid, method: str, measure: str
) -> tuple[FloatArray, FloatArray]:
    """Return the estimates and their margins, shaped as the grid; NaN where not run."""
    estimates = np.full((len(grid), len(grid[0])), np.nan)
    margins = estimates.copy()
    for row, column in np.ndindex(estimates.shape):
        cell = study.by_setting.get(grid[row][column])
        if cell is not None:
            value = cell.value(method, measure)
            estimates[row, column] = value.estimate
            margins[row, column] = margin_of(measure, value, cell.replicates)
    return estimates, margins


def _cell_text(measure: str, estimate: float) -> str:
    if not np.isfinite(estimate):
        return "not run"
    return (
        _CELL_FORMATS[measure].format(estimate) if measure != "coverage" else share_text(estimate)
    )


def _colour_scale(measure: str, estimates: FloatArray) -> _ColourScale:
    """Return a scale that is neutral at the target: a coverage of 95%, and otherwise 0."""
    if measure == "mrb":
        end = max(_SHORTEST_MRB_SCALE, float(np.abs(np.nan_to_num(estimates)).max()))
        labels = {-0.8 * end: "Too narrow", 0: "On target", 0.8 * end: "Too wide"}
        return _ColourScale(-end, end, [_BLUE, _NEUTRAL, _ORANGE], labels)
    if measure == "cv":
        return _ColourScale(0, 1.2, [_NEUTRAL, _ORANGE], {0.1: "Steady", 1.05: "Unsteady"})
    if measure == "width":
        return _ColourScale(0, 0.5, [_NEUTRAL, _ORANGE], {0.05: "Narrow", 0.45: "Wide"})
    # From 80% to 110%, which puts 95% in the middle and leaves room for the label beyond it.
    colours = [(0, _ORANGE), (1 / 2, _NEUTRAL), (2 / 3, _BLUE), (1, _BLUE)]
    return _ColourScale(0.8, 1.1, colours, {0.83: "Too low", 0.95: "On target", 1.07: "Too high"})


def trend(study: Study, settings: Sequence[Setting], axis: str, measure: str) -> go.Figure:
    """Draw each method's measure, with its margin, along ``axis``, which is "trees" or "n"."""
    cells = [study.by_setting[setting] for setting in settings if setting in study.by_setting]
    sizes = [getattr(cell.setting, axis) for cell in cells]
    methods = study.methods if cells else []
    figure = go.Figure()
    for method, symbol in zip(methods, SYMBOLS, strict=False):
        estimates = [cell.value(method, measure).estimate for cell in cells]
        limits = [
            limits_of(measure, cell.value(method, measure), cell.replicates) for cell in cells
        ]
        lower, upper = np.transpose(limits)
        marks = interval_marks(
            sizes,
            estimates,
            lower,
            upper,
            label_of(method),
            colour_of(method),
            upright=True,
            weight=1.5,
            symbol=symbol,
            in_legend=True,
        )
        figure.add_trace(marks.update(mode="lines+markers", line_color=colour_of(method)))
    x_axis = {"type": "log", "tickvals": sizes}
    return styled(figure, 380, _TREND_TITLES[axis], MEASURES[measure], xaxis=x_axis)


def mrb_by_censoring(study: Study, methods: Sequence[str]) -> go.Figure:
    """Draw the MRB in every cell of the study, as a box for each method and level of censoring."""
    figure = go.Figure()
    for method in methods:
        figure.add_box(
            x=[f"{cell.setting.censoring:.0%}" for cell in study.cells],
            y=[cell.value(method, "mrb").estimate for cell in study.cells],
            name=label_of(method),
            marker={"color": colour_of(method), "size": 4},
        )
    reference_line(figure, "No bias", y=0)
    return styled(figure, 420, "Censored", MEASURES["mrb"], boxmode="group", xaxis_type="category")
