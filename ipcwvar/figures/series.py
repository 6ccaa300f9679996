"""Figures of several simulations together: a sweep, and models side by side."""

import pandas as pd
import plotly.graph_objects as go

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
from ipcwvar.simulation.measures import MEASURES
from ipcwvar.simulation.series import SWEEPS

_Z = 1.96


def sweep_plot(
    table: pd.DataFrame, setting: str, measure: str, level: float, replicates: int
) -> go.Figure:
    """Each method's measure along the setting, with its Monte Carlo band."""
    figure, rows = go.Figure(), table[table.measure == measure]
    for (name, own), symbol in zip(rows.groupby("method", sort=False), SYMBOLS, strict=False):
        colour, reach = colour_of(name), _Z * own.mcse.fillna(0)
        if measure == "coverage":  # Wilson's limit, where no replicate differs from another
            reach = reach.mask(own.estimate.isin([0, 1]), _Z**2 / (replicates + _Z**2))
        lower, upper = own.estimate - reach, own.estimate + reach
        if measure == "coverage":
            lower, upper = lower.clip(lower=0), upper.clip(upper=1)
        figure.add_traces(ribbon(own[setting], lower, upper, "", faded(colour, 0.14)))
        trace = line(own[setting], own.estimate, label_of(name), colour)
        if len(own) == 1:  # a band has no width then
            bars = {"array": upper - own.estimate, "arrayminus": own.estimate - lower}
            trace.update(error_y=bars | {"color": colour, "thickness": 1.2})
        figure.add_trace(trace.update(mode="lines+markers", marker={"symbol": symbol, "size": 8}))
    if measure != "width":
        reference_line(figure, y=level if measure == "coverage" else 0)
    axis = {
        "tickvals": rows[setting].unique(),
        "type": "log" if setting in ("n", "trees") else "linear",
    }
    layout = {"xaxis": axis, "yaxis_tickformat": ".0%" if measure == "coverage" else None}
    return styled(
        figure, 340, SWEEPS[setting], MEASURES[measure], legend_traceorder="normal", **layout
    )


def coverage_against_width(table: pd.DataFrame, level: float) -> go.Figure:
    figure = go.Figure()
    for at, (label, rows) in enumerate(table.groupby("model", sort=False)):
        width, coverage = (rows.set_index("measure").loc[name] for name in ("width", "coverage"))
        colour, bars = SERIES[at % len(SERIES)], {"thickness": 1.2, "width": 3}
        figure.add_scatter(
            x=[width.estimate],
            y=[coverage.estimate],
            error_x={"array": [_Z * width.mcse]} | bars,
            error_y={"array": [_Z * coverage.mcse]} | bars,
            mode="markers",
            marker={"color": colour, "size": 13, "symbol": SYMBOLS[at % len(SYMBOLS)]},
            name=label,
            hovertemplate="Coverage %{y:.1%}, width %{x:.3f}",
        )
    reference_line(figure, "Stated level", y=level)
    layout = {"xaxis_rangemode": "tozero", "yaxis_tickformat": ".0%"}
    return styled(figure, 440, MEASURES["width"], MEASURES["coverage"], **layout)
