"""Figures of a whole study."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ipcwvar.figures.simulation import EMPIRICAL, graded, spreads
from ipcwvar.figures.style import GREY, SYMBOLS, colour_of, interval_marks, reference_line, styled
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import MEASURES, models_in
from ipcwvar.simulation.study.atlas import Cell, Study
from ipcwvar.simulation.study.thesis_tables import Setting

Grid = list[list[Setting]]
Bars = list[tuple[str, str, float, float, str, str | None]]
"""Label, colour, centre, SD, a caption and its background."""

_Z = 1.96
_LINE_PIXELS, _MOST_BADGES_A_LINE = 19, 4
_LOW, _NEUTRAL, _HIGH = "#5aa5dc", "#f1f1f1", "#ee8a3c"  # all light enough for dark text


def _panels(
    study: Study, grid: Grid, bars_of: Callable[[Cell], Bars], caption_lines: int = 1
) -> go.Figure:
    """Captions take turns on ``caption_lines`` lines, so that neighbours do not touch."""
    below = _LINE_PIXELS * (caption_lines - 1)
    titles = [f"{s.censoring:.0%} censored, {s.events:.0%} events" for row in grid for s in row]
    height = 90 + (200 + below) * len(grid)
    figure = make_subplots(
        len(grid),
        len(grid[0]),
        subplot_titles=titles,
        vertical_spacing=(64 + below) / height,
        horizontal_spacing=0.18 / len(grid[0]),
    )
    figure.update_annotations(font_size=12)
    notes, traces, named = list(figure.layout.annotations), [], set()
    shapes: list[dict[str, Any]] = []
    for index, setting in enumerate((setting for row in grid for setting in row), 1):
        x, y = (f"{axis}{index if index > 1 else ''}" for axis in "xy")
        cell, note = study.by_setting.get(setting), {"yref": f"{y} domain", "showarrow": False}
        if cell is None or "truth" not in cell.measures[models_in(cell.measures)[0]]:
            notes.append({"text": "not run", "xref": f"{x} domain", "x": 0.5, "y": 0.5} | note)
            traces.append(go.Scatter(x=[], y=[], xaxis=x, yaxis=y))
            figure.layout[f"yaxis{y[1:]}"].visible = False
            continue
        bars = bars_of(cell)
        for position, (label, colour, centre, sd, caption, background) in enumerate(bars):
            limits = centre - _Z * sd, centre + _Z * sd
            marks = interval_marks(
                position,
                centre,
                *limits,
                label,
                colour,
                upright=True,
                weight=2,
                symbol=SYMBOLS[position % 8],
                in_legend=label not in named,
            )
            traces.append(marks.update(xaxis=x, yaxis=y))
            named.add(label)
            font: dict[str, Any] = {"size": 10} | ({"color": "white"} if background else {})
            notes.append(
                {
                    "text": caption,
                    "xref": x,
                    "x": position,
                    "y": 0,
                    "yanchor": "top",
                    "yshift": -_LINE_PIXELS * (position % caption_lines),
                    "bgcolor": background,
                    "font": font,
                }
                | note
            )
        figure.layout[f"xaxis{x[1:]}"].range = [-0.6, len(bars) - 0.4]
        truth, dashes = (
            cell.value(models_in(cell.measures)[0], "truth").estimate,
            {"color": GREY, "dash": "dash", "width": 1},
        )
        ends = {"xref": f"{x} domain", "x0": 0, "x1": 1, "yref": y, "y0": truth, "y1": truth}
        shapes.append(
            {"type": "line", "line": dashes, "name": "True probability", "showlegend": not shapes}
            | ends
        )
    figure.add_traces(traces)
    figure.update_xaxes(visible=False).update_yaxes(tickfont_size=10, nticks=5)
    return styled(
        figure,
        height,
        annotations=notes,
        shapes=shapes,
        margin={"t": 70, "b": 24 + below},
        legend={"y": 1 + 30 / height},
    )


def estimator_grid(study: Study, grid: Grid) -> go.Figure:
    """The thesis's Figure 3.2."""

    def bars(cell: Cell) -> Bars:
        (model, sd), *methods = spreads(cell.measures).items()
        centre = cell.value(model, "mean_prediction").estimate
        marks = {name: graded(cell.value(name, "mrb")) for name, _ in methods}
        own: Bars = [
            (
                label_of(name),
                colour_of(name),
                centre,
                se,
                marks[name][0].rstrip("%"),
                marks[name][1],
            )
            for name, se in methods
        ]
        return [(EMPIRICAL, GREY, centre, sd, "MRB", None), *own]

    return _panels(study, grid, bars, 1 if len(study.methods) <= _MOST_BADGES_A_LINE else 2)


def model_grid(study: Study, grid: Grid) -> go.Figure:
    """The thesis's Figure 3.1."""

    def bars(cell: Cell) -> Bars:
        return [
            (
                label_of(name),
                colour_of(name),
                cell.value(name, "mean_prediction").estimate,
                cell.value(name, "empirical_sd").estimate,
                f"Brier {cell.value(name, 'brier').estimate:.4f}",
                None,
            )
            for name in models_in(cell.measures)
        ]

    return _panels(study, grid, bars)


def heat_map(study: Study, grid: Grid, method: str, measure: str) -> go.Figure:
    """The colour is neutral at the target: an MRB or CV of 0, a coverage of 95%."""
    cells = [[study.by_setting.get(setting) for setting in row] for row in grid]
    values = np.array(
        [
            [cell.value(method, measure) if cell else (np.nan, np.nan) for cell in row]
            for row in cells
        ]
    )
    form = {"mrb": "{:+z.0f}%", "cv": "{:.2f}", "coverage": "{:.0%}", "width": "{:.2f}"}[measure]
    texts = [
        [form.format(value) if np.isfinite(value) else "not run" for value in row]
        for row in values[..., 0]
    ]
    reach = max(40.0, float(np.abs(np.nan_to_num(values[..., 0])).max()))
    low, high, scale = {
        "mrb": (-reach, reach, [_LOW, _NEUTRAL, _HIGH]),
        "cv": (0, 1.2, [_NEUTRAL, _HIGH]),
        "width": (0, 0.5, [_NEUTRAL, _HIGH]),
        "coverage": (0.5, 1, [[0, _HIGH], [0.9, _NEUTRAL], [1, "#a9cdea"]]),
    }[measure]
    legend = {
        "mrb": {-0.8 * reach: "Too low", 0: "On target", 0.8 * reach: "Too high"},
        "cv": {0.1: "Steady", 1.05: "Unsteady"},
        "width": {0.05: "Narrow", 0.45: "Wide"},
        "coverage": {0.57: "Too low", 0.95: "On target"},
    }[measure]
    heat = go.Heatmap(
        z=values[..., 0],
        x=[f"{ratio:.0%}" for ratio in study.plan.event_ratio],
        y=[f"{share:.0%}" for share in study.plan.censoring],
        zmin=low,
        zmax=high,
        colorscale=scale,
        colorbar={
            "orientation": "h",
            "thickness": 8,
            "y": -0.42,
            "outlinewidth": 0,
            "tickvals": list(legend),
            "ticktext": list(legend.values()),
        },
        xgap=2,
        ygap=2,
        text=texts,
        texttemplate="%{text}",
        textfont={"color": "#11161d"},
        customdata=values[..., 1],
        hovertemplate="%{z:.3g} ± %{customdata:.2g} (Monte Carlo SE)<extra></extra>",
    )
    axes = {
        "xaxis": {"type": "category", "showgrid": False},
        "yaxis": {"type": "category", "autorange": "reversed", "showgrid": False},
    }
    title = {"text": MEASURES[measure], "font": {"size": 14}}
    return styled(go.Figure(heat), 390, "Event ratio", "Censored", title=title, **axes)


def trend(study: Study, settings: Sequence[Setting], axis: str, measure: str) -> go.Figure:
    """Each method's measure ± 1.96 Monte Carlo SEs, along ``axis``: "trees" or "n"."""
    cells = [cell for setting in settings if (cell := study.by_setting.get(setting))]
    figure, x = go.Figure(), [getattr(cell.setting, axis) for cell in cells]
    for name, symbol in zip(study.methods if cells else (), SYMBOLS, strict=False):
        value, mcse = np.array([cell.value(name, measure) for cell in cells]).T
        marks = interval_marks(
            x,
            value,
            value - _Z * mcse,
            value + _Z * mcse,
            label_of(name),
            colour_of(name),
            upright=True,
            weight=1.5,
            symbol=symbol,
            in_legend=True,
        )
        figure.add_trace(marks.update(mode="lines+markers", line_color=colour_of(name)))
    title = {"trees": "Trees (B)", "n": "Training patients (n)"}[axis]
    return styled(figure, 380, title, MEASURES[measure], xaxis={"type": "log", "tickvals": x})


def mrb_by_censoring(study: Study, methods: Sequence[str]) -> go.Figure:
    """Every cell of the study, as a box for each method and level of censoring."""
    figure = go.Figure()
    for name in methods:
        figure.add_box(
            x=[f"{cell.setting.censoring:.0%}" for cell in study.cells],
            y=[cell.value(name, "mrb").estimate for cell in study.cells],
            name=label_of(name),
            marker={"color": colour_of(name), "size": 4},
        )
    reference_line(figure, "No bias", y=0)
    return styled(figure, 420, "Censored", MEASURES["mrb"], boxmode="group", xaxis_type="category")
