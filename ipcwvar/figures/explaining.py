"""Figures of what a prediction means, and of what drives it."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ipcwvar.analysis.one_patient import out_of_100, value_text
from ipcwvar.figures.style import (
    BLUE,
    RED,
    TEAL,
    as_text,
    faded,
    interval_marks,
    label_rows,
    line,
    ribbon,
    styled,
)
from ipcwvar.models.explaining import Effect

MOST_BARS = 10


def hundred_people(survival: float, lower: float, upper: float) -> go.Figure:
    """Pale figures are those whom the interval leaves open."""
    free, fewest, most = out_of_100(survival, lower, upper)
    place = np.arange(100)
    kinds = [
        (f"{free} without the event", place < fewest, TEAL, "circle"),
        ("", (place >= fewest) & (place < free), faded(TEAL, 0.4), "circle"),
        ("", (place >= free) & (place < most), faded(RED, 0.4), "x"),
        (f"{100 - free} with it", place >= most, RED, "x"),
    ]
    figure = go.Figure()
    for name, rows, colour, symbol in kinds:
        figure.add_scatter(
            x=[*(place[rows] % 10), None],  # an empty trace would lose its legend entry
            y=[*(place[rows] // 10), None],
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


def _bars(
    values: pd.Series, labels: list[str], colours: object, sign: str, title: str
) -> go.Figure:
    points = 100 * values.to_numpy()
    bars = go.Bar(
        x=points,
        y=np.arange(len(points)),
        orientation="h",
        marker_color=colours,
        text=[f"{own:{sign}.1f}" for own in points],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
        width=0.65,
    )
    figure, reach = go.Figure(bars), 0.25 * max(np.abs(points).max(), 0.5)
    label_rows(figure, labels)
    span = [min(points.min() - reach, 0) if sign else 0, max(points.max(), 0) + reach]
    return styled(figure, 90 + 28 * len(points), title, xaxis_range=span, margin_t=8)


def contribution_bars(contributions: pd.Series, covariates: pd.Series) -> go.Figure:
    shown = contributions[:MOST_BARS]
    labels = [
        f"{as_text(name, 20)}: {as_text(value_text(covariates[name]), 16)}" for name in shown.index
    ]
    return _bars(shown, labels, np.where(shown > 0, BLUE, RED), "+", "Points of survival")


def importance_bars(importance: pd.Series) -> go.Figure:
    shown = importance[:MOST_BARS]
    labels = [as_text(name, 28) for name in shown.index]
    return _bars(shown, labels, BLUE, "", "Points by which it moves a prediction, on average")


def effect_plot(effect: Effect, span: tuple[float, float], horizon: str) -> go.Figure:
    """``span`` is the axis of survival, which a set of effects shares."""
    curve, axis = effect.curve, {}
    if effect.is_category:
        places = list(range(len(curve)))
        marks = curve.survival, curve.lower, curve.upper
        figure = go.Figure(interval_marks(places, *marks, "", BLUE, upright=True, weight=2))
        labels = [as_text(value_text(own), 14) for own in curve.value]
        axis = {"tickvals": places, "ticktext": labels, "range": [-0.5, len(places) - 0.5]}
    else:
        figure = go.Figure(ribbon(curve.value, curve.lower, curve.upper, "", faded(BLUE, 0.2)))
        figure.add_trace(line(curve.value, curve.survival, "", BLUE, width=2.5))
    survival = {"range": span, "tickformat": ".0%", "hoverformat": ".1%"}
    layout = {"xaxis": axis, "yaxis": survival, "margin_t": 8}
    return styled(figure, 230, as_text(effect.name, 30), f"Event-free at {horizon}", **layout)


def effect_plots(effects: list[Effect], horizon: str) -> list[go.Figure]:
    values = pd.concat([own.curve[["survival", "lower", "upper"]] for own in effects])
    span = values.min(axis=None) - 0.02, values.max(axis=None) + 0.02
    return [effect_plot(own, span, horizon) for own in effects]
