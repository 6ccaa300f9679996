"""Figures of several simulations together: a sweep, and models side by side."""

import pandas as pd
import plotly.graph_objects as go

from ipcwvar.figures.style import (
    SERIES,
    SYMBOLS,
    Z_95,
    colour_of,
    faded,
    line,
    reference_line,
    ribbon,
    styled,
)
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import MEASURES
from ipcwvar.simulation.series import SWEEPS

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
        lower, upper = _monte_carlo_limits(rows, measure, replicates)
        figure.add_traces(ribbon(rows[setting], lower, upper, "", faded(colour, 0.14)))
        trace = line(rows[setting], rows.estimate, label_of(method), colour)
        if len(rows) == 1:  # a band has no width then
            bars = {"array": upper - rows.estimate, "arrayminus": rows.estimate - lower}
            trace.update(error_y=bars | {"color": colour, "thickness": 1.2})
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


def _monte_carlo_limits(
    rows: pd.DataFrame, measure: str, replicates: int
) -> tuple[pd.Series, pd.Series]:
    """Return the lower and upper 95% limits of one method's estimates."""
    half_width = Z_95 * rows.mcse.fillna(0)
    if measure != "coverage":
        return rows.estimate - half_width, rows.estimate + half_width
    # Where no replicate differs from another the Monte Carlo SE is 0, so take Wilson's limit.
    wilson_width = Z_95**2 / (replicates + Z_95**2)
    half_width = half_width.mask(rows.estimate.isin([0, 1]), wilson_width)
    lower = (rows.estimate - half_width).clip(lower=0)
    upper = (rows.estimate + half_width).clip(upper=1)
    return lower, upper


def coverage_against_width(table: pd.DataFrame, level: float) -> go.Figure:
    """Draw each model's coverage against its mean interval width, ± 1.96 Monte Carlo SEs.

    ``table`` is that of `models_table`.
    """
    figure = go.Figure()
    bar_style = {"thickness": 1.2, "width": 3}
    for index, (label, rows) in enumerate(table.groupby("model", sort=False)):
        by_measure = rows.set_index("measure")
        width = by_measure.loc["width"]
        coverage = by_measure.loc["coverage"]
        figure.add_scatter(
            x=[width.estimate],
            y=[coverage.estimate],
            error_x={"array": [Z_95 * width.mcse]} | bar_style,
            error_y={"array": [Z_95 * coverage.mcse]} | bar_style,
            mode="markers",
            marker={
                "color": SERIES[index % len(SERIES)],
                "size": 13,
                "symbol": SYMBOLS[index % len(SYMBOLS)],
            },
            name=label,
            hovertemplate="Coverage %{y:.1%}, width %{x:.3f}",
        )
    reference_line(figure, "Stated level", y=level)
    return styled(
        figure,
        440,
        MEASURES["width"],
        MEASURES["coverage"],
        xaxis_rangemode="tozero",
        yaxis_tickformat=".0%",
    )
