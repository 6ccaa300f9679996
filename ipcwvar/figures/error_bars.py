"""The first figure of a simulation: each estimator's error bar, with three columns beside it."""

import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from ipcwvar.figures.style import (
    DARK_TEXT,
    GRADES,
    GREY,
    as_text,
    colour_of,
    faded,
    interval_marks,
    styled,
)
from ipcwvar.simulation.grades import grade, is_settled, mrb_text, width_text
from ipcwvar.simulation.scoreboard import Estimator, Scoreboard
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.variance.intervals import normal_quantile

REAL_SPREAD = "The real spread"
# In shares of the figure's width: where the bars end, and the middle of each column.
_BARS_END = 0.43
_COLUMNS = {"Too wide or<br>narrow by": 0.57, "Holds the<br>truth": 0.78, "Cost": 0.94}
_BADGE_PIXELS = 78
_ROW_PIXELS = 50
_LABEL_ABOVE = 0.33  # rows, from a bar
_TITLE_ROWS = 0.55  # for each line of a title
_TITLE_CHARACTERS = 55  # in a line, which then fits a phone
_DASHES = {"color": GREY, "dash": "dash", "width": 1.5}

_Layout = dict[str, Any]


class Badge(NamedTuple):
    """A graded mean relative bias (MRB) as it is drawn."""

    text: str
    background: str
    text_colour: str


def badge_of(mrb: Value, *, in_words: bool = False) -> Badge:
    """Return a badge such as "✓ −4 ±3" in its grade's colour: pale if too close to call."""
    if not np.isfinite(mrb.estimate):
        return Badge("–", GREY, DARK_TEXT)
    mark, colour, pale_colour = GRADES[grade(mrb.estimate)]
    text = f"{mark} {width_text(mrb) if in_words else mrb_text(mrb, unit='')}"
    if is_settled(mrb):
        return Badge(text, colour, "white")
    return Badge(text, pale_colour, DARK_TEXT)


def error_bars(boards: Mapping[str, Scoreboard]) -> go.Figure:
    """Draw the mean prediction ± z times each estimator's mean SE, as in the thesis's Figure 3.2.

    ``boards`` are by their titles. Each has its own real spread and truth. A panel's mean
    prediction is nobody's, so with a panel all the bars are drawn around zero.
    """
    is_centred = any(board.n_patients > 1 for board in boards.values())
    traces = []
    notes = [_in_column(f"<b>{title}</b>", title, row=0) for title in _COLUMNS]
    shapes = []
    row = 0.0
    for title, board in boards.items():
        if title:
            # The first title stands above the columns' headings, which it might run into.
            lines = [as_text(line, 99) for line in textwrap.wrap(title, _TITLE_CHARACTERS)]
            height = _TITLE_ROWS * len(lines)
            row += height if row else 0
            notes.append(_label(f"<b>{'<br>'.join(lines)}</b>", row - 0.55, yanchor="bottom"))
        board_traces, board_notes, board_shapes = _board_marks(board, row, is_centred=is_centred)
        traces += board_traces
        notes += board_notes
        shapes += board_shapes
        row += 1 + len(board.estimators)
    first_title = next(iter(boards))
    top = -0.55 - _TITLE_ROWS * len(textwrap.wrap(first_title, _TITLE_CHARACTERS))
    has_truth = any(board.n_patients == 1 for board in boards.values())
    if has_truth:
        traces.append(go.Scatter(x=[None], mode="lines", line=_DASHES, name="True probability"))
    # All at once, since Plotly checks every earlier one again whenever one is added.
    figure = go.Figure(traces, {"annotations": notes, "shapes": shapes})
    return styled(
        figure,
        round(_ROW_PIXELS * (row - 0.5 - top)) + 75,
        "Around the prediction" if is_centred else "Survival probability",
        xaxis={
            "domain": [0, _BARS_END],
            "tickformat": ".3~%",
            "nticks": 6,
        },
        yaxis={"range": [row - 0.5, top], "visible": False},
        margin={"t": 24 if has_truth else 0},
        legend={"y": 1},
        showlegend=has_truth,
    )


def _board_marks(
    board: Scoreboard, first_row: float, *, is_centred: bool
) -> tuple[list[go.Scatter], list[_Layout], list[_Layout]]:
    """Return the traces, annotations and shapes of one board, whose real spread is at this row."""
    z = normal_quantile(board.level)
    mean_prediction = board.model["mean_prediction"].estimate
    centre = 0 if is_centred else mean_prediction

    def bar(row: float, sd: float, label: str, colour: str) -> go.Scatter:
        return interval_marks(row, centre, centre - z * sd, centre + z * sd, label, colour)

    real_sd = board.model["empirical_sd"].estimate
    traces = [bar(first_row, real_sd, REAL_SPREAD, GREY)]
    hover = f"Of the predictions, over {board.n_studies:,} simulated studies"
    notes = [_label(REAL_SPREAD, first_row - _LABEL_ABOVE, hovertext=hover)]
    for position, estimator in enumerate(board.estimators, 1):
        row = first_row + position
        label = as_text(estimator.label)
        mean_se = estimator.values["mean_se"].estimate
        traces.append(bar(row, mean_se, label, colour_of(estimator.method)))
        hover = "<br>".join(textwrap.wrap(f"The {estimator.full_name}", 36))
        notes.append(_label(label, row - _LABEL_ABOVE, hovertext=estimator.full_name and hover))
        notes += _cells(estimator, row)

    rows = {
        "y0": first_row - 0.15,
        "y1": first_row + len(board.estimators) + 0.35,
        "layer": "below",
    }
    band = {"x0": centre - z * real_sd, "x1": centre + z * real_sd, "fillcolor": faded(GREY, 0.14)}
    shapes = [{"type": "rect", "line": {"width": 0}} | band | rows]
    if board.n_patients == 1:
        truth = centre + board.model["truth"].estimate - mean_prediction
        shapes.append({"type": "line", "x0": truth, "x1": truth, "line": _DASHES} | rows)
    return traces, notes, shapes


def _cells(estimator: Estimator, row: float) -> list[_Layout]:
    """Return an estimator's entries in the three columns, each on two lines."""
    badge = badge_of(estimator.mrb, in_words=True)
    size, _, direction = badge.text.partition(" too ")
    width = f"{size} too<br>{direction}" if direction else badge.text
    texts = [
        width,
        estimator.coverage_with_margin.replace("\N{NO-BREAK SPACE}", "<br>"),
        str(estimator.work).replace(" ", "<br>"),
    ]
    cells = [
        _in_column(text, title, row - 0.1) for text, title in zip(texts, _COLUMNS, strict=True)
    ]
    font = {"color": badge.text_colour, "size": 12}
    cells[0] |= {"bgcolor": badge.background, "font": font, "width": _BADGE_PIXELS, "borderpad": 2}
    return cells


def _in_column(text: str, title: str, row: float) -> _Layout:
    place = {"x": _COLUMNS[title], "y": row, "xref": "paper", "xanchor": "center"}
    return place | {"text": text, "showarrow": False, "font": {"size": 13}}


def _label(text: str, row: float, **more: str) -> _Layout:
    place = {"x": 0, "y": row, "xref": "paper", "xanchor": "left", "align": "left"}
    given = {name: value for name, value in more.items() if value}
    return place | {"text": text, "showarrow": False, "font": {"size": 13}} | given
