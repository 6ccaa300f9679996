"""Figures of what a prediction means, and of what drives it."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from ipcwvar.analysis.one_patient import out_of_100, value_text
from ipcwvar.figures.style import (
    BLUE,
    GREY,
    MARGIN,
    RED,
    TEAL,
    as_text,
    axis_title,
    faded,
    interval_marks,
    label_rows,
    line,
    reference_line,
    ribbon,
    styled,
)
from ipcwvar.models.explaining import Effect
from ipcwvar.models.worth_measuring import EstimateRange

MOST_BARS = 10
_PEOPLE_A_ROW = 10


def hundred_people(
    survival: float, lower: float, upper: float, three_shares: tuple[int, int, int] | None = None
) -> go.Figure:
    """Draw 100 people: crosses have the event, squares a competing one, and circles neither.

    Those whom the interval leaves open are pale.
    """
    without_the_event, fewest, most = out_of_100(survival, lower, upper)
    people = np.arange(100)
    is_open = (people >= fewest) & (people < most)
    kinds = [(f"{without_the_event} without the event", 0, without_the_event, TEAL, "circle")]
    name_of_events = f"{100 - without_the_event} with it"
    if three_shares:
        with_event, competing, neither = three_shares
        kinds = [
            (f"{neither} neither", 0, neither, TEAL, "circle"),
            (f"{competing} competing event", neither, without_the_event, GREY, "square"),
        ]
        name_of_events = f"{with_event} the event"
    kinds.append((name_of_events, without_the_event, 100, RED, "x"))
    groups = []
    for name, first, stop, colour, symbol in kinds:
        is_of_kind = (people >= first) & (people < stop)
        groups.append((name, is_of_kind & ~is_open, colour, symbol))
        groups.append(("", is_of_kind & is_open, faded(colour, 0.4), symbol))
    figure = go.Figure()
    for name, in_group, colour, symbol in groups:
        rows, columns = np.divmod(people[in_group], _PEOPLE_A_ROW)
        figure.add_scatter(
            x=[*columns, None],  # an empty trace would lose its legend entry
            y=[*rows, None],
            mode="markers",
            marker={"color": colour, "size": 15, "symbol": symbol},
            name=name,
            showlegend=bool(name),
            hoverinfo="skip",
        )
    hidden = {"visible": False, "constrain": "domain"}
    return styled(
        figure,
        330,
        xaxis=hidden | {"range": [-0.6, 9.6]},
        yaxis=hidden | {"range": [9.6, -0.6], "scaleanchor": "x"},
    )


def contribution_bars(contributions: pd.Series, covariates: pd.Series) -> go.Figure:
    """Draw how far each of one patient's ``covariates`` raises or lowers their survival."""
    shown = contributions[:MOST_BARS]
    labels = [
        f"{as_text(name, 20)}: {as_text(value_text(covariates[name]), 16)}" for name in shown.index
    ]
    colours = np.where(shown > 0, BLUE, RED)
    return _bars_in_points(shown, labels, colours, "Percentage points", signed=True)


def ranges_once_known(ranges: list[EstimateRange], survival: float, label: str) -> go.Figure:
    """Draw where the estimate could go once each missing value is known, around today's."""
    shown = ranges[:MOST_BARS]
    figure = go.Figure()
    for row, estimates in enumerate(shown):
        values = (estimates.value_at_lowest, estimates.value_at_highest)
        figure.add_scatter(
            x=[estimates.lowest, estimates.highest],
            y=[row, row],
            mode="lines+markers+text",
            text=[f" {as_text(value_text(value), 14)} " for value in values],
            textposition=["middle left", "middle right"],
            line={"color": faded(BLUE, 0.45), "width": 9},
            marker={"color": BLUE, "size": 10},
            cliponaxis=False,
            showlegend=False,
            hovertemplate="%{x:.0%} at%{text}<extra></extra>",
        )
    reference_line(figure, "Estimate now", x=survival)
    label_rows(figure, [as_text(estimates.name, 20) for estimates in shown])
    lowest = min(survival, *(estimates.lowest for estimates in shown))
    highest = max(survival, *(estimates.highest for estimates in shown))
    room_for_text = 0.3 * max(highest - lowest, 0.1)
    return styled(
        figure,
        120 + 32 * len(shown),
        axis_title(label),
        xaxis_range=[max(lowest - room_for_text, -0.05), min(highest + room_for_text, 1.05)],
        xaxis_tickformat=".0%",
    )


def importance_bars(importance: pd.Series) -> go.Figure:
    """Draw how far the most important covariates move a prediction, on average."""
    shown = importance[:MOST_BARS]
    labels = [as_text(name, 28) for name in shown.index]
    title = "Points by which it moves a prediction, on average"
    return _bars_in_points(shown, labels, BLUE, title, signed=False)


def _bars_in_points(
    differences: pd.Series, labels: list[str], colours: ArrayLike, title: str, *, signed: bool
) -> go.Figure:
    """Draw differences of probability as flat bars, in percentage points."""
    points = 100 * differences.to_numpy()
    number_format = "+z.1f" if signed else ".1f"
    bars = go.Bar(
        x=points,
        y=np.arange(len(points)),
        orientation="h",
        marker_color=colours,
        text=[format(length, number_format) for length in points],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
        width=0.65,
    )
    figure = go.Figure(bars)
    label_rows(figure, labels)
    room_for_text = 0.25 * max(np.abs(points).max(), 0.5)
    left = min(points.min() - room_for_text, 0) if signed else 0
    right = max(points.max(), 0) + room_for_text
    return styled(figure, 90 + 28 * len(points), title, xaxis_range=[left, right], margin_t=MARGIN)


def effect_plots(effects: list[Effect], label: str) -> list[go.Figure]:
    """Draw the cohort's mean survival along each covariate, in figures that share their y axis."""
    probabilities = pd.concat([effect.curve[["survival", "lower", "upper"]] for effect in effects])
    y_range = probabilities.min(axis=None) - 0.02, probabilities.max(axis=None) + 0.02
    return [_effect_plot(effect, y_range, label) for effect in effects]


def _effect_plot(effect: Effect, y_range: tuple[float, float], label: str) -> go.Figure:
    curve = effect.curve
    if effect.is_category:
        positions = list(range(len(curve)))
        marks = interval_marks(
            positions, curve.survival, curve.lower, curve.upper, "", BLUE, upright=True, weight=2
        )
        figure = go.Figure(marks)
        labels = [as_text(value_text(value), 14) for value in curve.value]
        x_axis = {"tickvals": positions, "ticktext": labels, "range": [-0.5, len(positions) - 0.5]}
    else:
        figure = go.Figure(ribbon(curve.value, curve.lower, curve.upper, "", faded(BLUE, 0.2)))
        figure.add_trace(line(curve.value, curve.survival, "", BLUE, width=2.5))
        x_axis = {}
    return styled(
        figure,
        230,
        as_text(effect.name, 30),
        axis_title(label),
        xaxis=x_axis,
        yaxis={"range": y_range, "tickformat": ".0%", "hoverformat": ".1%"},
        margin_t=MARGIN,
    )
