"""A grid of panels of error bars, one for each cell of a study."""

from collections.abc import Callable
from typing import Any, NamedTuple

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ipcwvar.figures.style import GREY, SYMBOLS, interval_marks, styled
from ipcwvar.simulation.measures import models_in
from ipcwvar.simulation.smooth_statistics import Z_95
from ipcwvar.simulation.study.atlas import Cell, Study
from ipcwvar.simulation.study.thesis_tables import Setting

_CAPTION_LINE_PIXELS = 15
_N_SYMBOLS = 8


class Bar(NamedTuple):
    """An upright error bar of ``centre`` ± 1.96 ``sd``, with a caption beneath it."""

    label: str
    colour: str
    centre: float
    sd: float
    caption: str
    caption_background: str | None = None
    caption_colour: str | None = None


def panel_grid(
    study: Study,
    grid: list[list[Setting]],
    bars_of: Callable[[Cell], list[Bar]],
    caption_lines: int = 1,
) -> go.Figure:
    """Draw a panel for each setting of the grid, with its cell's bars and the true probability.

    Room is left for captions of ``caption_lines`` lines.
    """
    settings = [setting for row in grid for setting in row]
    n_rows, n_columns = len(grid), len(grid[0])
    extra_caption_pixels = _CAPTION_LINE_PIXELS * (caption_lines - 1)
    height = 90 + (200 + extra_caption_pixels) * n_rows
    figure = make_subplots(
        n_rows,
        n_columns,
        subplot_titles=[_title(setting) for setting in settings],
        vertical_spacing=(64 + extra_caption_pixels) / height,
        horizontal_spacing=0.18 / n_columns,
    )
    figure.update_annotations(font_size=12)

    # These are gathered and added at once, since Plotly is slow to add them one by one.
    annotations = list(figure.layout.annotations)
    traces = []
    truth_lines: list[dict[str, Any]] = []
    labels_in_legend = set()
    for number, setting in enumerate(settings, 1):
        panel = str(number) if number > 1 else ""  # Plotly's axes are x, x2, x3, …
        cell = study.by_setting.get(setting)
        if cell is None or "truth" not in cell.measures[models_in(cell.measures)[0]]:
            annotations.append(_not_run_note(panel))
            traces.append(go.Scatter(x=[], y=[], xaxis=f"x{panel}", yaxis=f"y{panel}"))
            figure.layout[f"yaxis{panel}"].visible = False
            continue
        bars = bars_of(cell)
        for position, bar in enumerate(bars):
            traces.append(_marks(bar, panel, position, in_legend=bar.label not in labels_in_legend))
            labels_in_legend.add(bar.label)
            annotations.append(_caption(bar, panel, position))
        figure.layout[f"xaxis{panel}"].range = [-0.6, len(bars) - 0.4]
        truth = cell.value(models_in(cell.measures)[0], "truth").estimate
        truth_lines.append(_truth_line(truth, panel, in_legend=not truth_lines))

    figure.add_traces(traces)
    figure.update_xaxes(visible=False)
    figure.update_yaxes(tickfont_size=10, nticks=5)
    return styled(
        figure,
        height,
        annotations=annotations,
        shapes=truth_lines,
        margin={"t": 70, "b": 24 + extra_caption_pixels},
        legend={"y": 1 + 30 / height},
    )


def _title(setting: Setting) -> str:
    return f"{setting.censoring:.0%} censored, {setting.events:.0%} events"


def _not_run_note(panel: str) -> dict[str, Any]:
    return {
        "text": "not run",
        "xref": f"x{panel} domain",
        "yref": f"y{panel} domain",
        "x": 0.5,
        "y": 0.5,
        "showarrow": False,
    }


def _marks(bar: Bar, panel: str, position: int, *, in_legend: bool) -> go.Scatter:
    marks = interval_marks(
        position,
        bar.centre,
        bar.centre - Z_95 * bar.sd,
        bar.centre + Z_95 * bar.sd,
        bar.label,
        bar.colour,
        upright=True,
        weight=2,
        symbol=SYMBOLS[position % _N_SYMBOLS],
        in_legend=in_legend,
    )
    return marks.update(xaxis=f"x{panel}", yaxis=f"y{panel}")


def _caption(bar: Bar, panel: str, position: int) -> dict[str, Any]:
    return {
        "text": bar.caption,
        "xref": f"x{panel}",
        "yref": f"y{panel} domain",
        "x": position,
        "y": 0,
        "yanchor": "top",
        "bgcolor": bar.caption_background,
        "font": {"size": 10, "color": bar.caption_colour},
        "showarrow": False,
    }


def _truth_line(truth: float, panel: str, *, in_legend: bool) -> dict[str, Any]:
    return {
        "type": "line",
        "line": {"color": GREY, "dash": "dash", "width": 1},
        "name": "True probability",
        "showlegend": in_legend,
        "xref": f"x{panel} domain",
        "x0": 0,
        "x1": 1,
        "yref": f"y{panel}",
        "y0": truth,
        "y1": truth,
    }
