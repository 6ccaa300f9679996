"""Figures of several simulations together: a sweep, and models side by side."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import (
    SERIES,
    SYMBOLS,
    colour_of,
    faded,
    line,
    reference_line,
    ribbon,
    styled,
)
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import MEASURES, limits_of
from ipcwvar.simulation.series import SWEEPS
from ipcwvar.simulation.smooth_statistics import Value

_LOG_SCALE_SETTINGS = ("n", "trees")


def sweep_plot(
    table: pd.DataFrame, setting: str, measure: str, level: float, replicates: int
) -> go.Figure:
    """Draw each method's measure along the swept setting, with its 95% Monte Carlo band.

    ``table`` is that of `sweep_table`.
    """
    figure = go.Figure()
    measure_rows = table[table.measure == measure]
    by_method = measure_rows.groupby("method", sort=False)
    for (method, rows), symbol in zip(by_method, SYMBOLS, strict=False):
        colour = colour_of(method)
        lower, upper = _monte_carlo_limits(rows, replicates)
        figure.add_traces(ribbon(rows[setting], lower, upper, "", faded(colour, 0.14)))
        trace = line(rows[setting], rows.estimate, label_of(method), colour)
        if len(rows) == 1:  # a band has no width then
            trace.update(error_y=_whiskers(rows, replicates) | {"color": colour})
        trace.update(mode="lines+markers", marker={"symbol": symbol, "size": 8})
        figure.add_trace(trace)
    if measure != "width":
        reference_line(figure, y=level if measure == "coverage" else 0)
    return styled(
        figure,
        340,
        SWEEPS[setting],
        MEASURES[measure],
        legend_traceorder="normal",
        xaxis={
            "tickvals": measure_rows[setting].unique(),
            "type": "log" if setting in _LOG_SCALE_SETTINGS else "linear",
        },
        yaxis_tickformat=".0%" if measure == "coverage" else None,
    )


def _monte_carlo_limits(rows: pd.DataFrame, replicates: int) -> tuple[FloatArray, FloatArray]:
    """Return the lower and upper 95% limits of the estimates in some rows of a tidy table."""
    limits = [
        limits_of(row.measure, Value(row.estimate, row.mcse), replicates)
        for row in rows.itertuples()
    ]
    lower, upper = np.transpose(limits)
    return lower, upper


def _whiskers(rows: pd.DataFrame, replicates: int) -> dict[str, object]:
    """Return Plotly's error bars for the margins of the estimates in some rows of a tidy table."""
    lower, upper = _monte_carlo_limits(rows, replicates)
    estimates = rows.estimate.to_numpy()
    return {"array": upper - estimates, "arrayminus": estimates - lower, "thickness": 1.2}


def coverage_against_width(table: pd.DataFrame, level: float, replicates: int) -> go.Figure:
    """Draw each model's coverage against its mean interval width, with their margins.

    ``table`` is that of `models_table`.
    """
    figure = go.Figure()
    for index, (label, rows) in enumerate(table.groupby("model", sort=False)):
        width = rows[rows.measure == "width"]
        coverage = rows[rows.measure == "coverage"]
        figure.add_scatter(
            x=width.estimate,
            y=coverage.estimate,
            error_x=_whiskers(width, replicates),
            error_y=_whiskers(coverage, replicates),
            mode="markers",
            marker={
                "color": SERIES[index % len(SERIES)],
                "size": 13,
                "symbol": SYMBOLS[index % len(SYMBOLS)],
            },
            name=label,
            hovertemplate="Coverage %{y:.1%}, width %{x:.3f}",
        )
    reference_line(figure, "Stated coverage", y=level)
    return styled(
        figure,
        440,
        MEASURES["width"],
        MEASURES["coverage"],
        xaxis_rangemode="tozero",
        yaxis_tickformat=".0%",
    )
