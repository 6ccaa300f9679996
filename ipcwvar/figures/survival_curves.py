"""Figures of whole survival curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ipcwvar.analysis.whole_curves import GroupCurves
from ipcwvar.curves.ensemble_bootstrap import BANDS
from ipcwvar.figures.style import (
    BLUE,
    GREY,
    PROBABILITY,
    SERIES,
    TEAL,
    as_text,
    faded,
    line,
    ribbon,
    styled,
)
from ipcwvar.figures.time_axis import TimeAxis, with_numbers_at_risk

_DASHES = ("solid", "dash", "dot", "dashdot")


def group_curves(found: GroupCurves, tau: float, unit: str) -> go.Figure:
    groups, time = found.curves, TimeAxis.up_to(tau, unit)
    figure, alone = go.Figure(), len(groups) == 1
    for index, (name, group) in enumerate(groups.items()):
        curve, colour = group.curve.assign(time=time(group.curve.time)), SERIES[index]
        figure.add_traces(
            ribbon(
                curve.time,
                curve.band_lower,
                curve.band_upper,
                "Simultaneous band" if alone else "",
                faded(colour, 0.14),
                "hv",
            )
        )
        figure.add_traces(
            ribbon(
                curve.time,
                curve.lower,
                curve.upper,
                "Pointwise intervals" if alone else "",
                faded(colour, 0.24),
                "hv",
            )
        )
        figure.add_trace(
            line(
                curve.time,
                curve.survival,
                as_text(name),
                colour,
                shape="hv",
                dash=_DASHES[index % 4],
            )
        )
    lowest = min(group.curve.band_lower.min() for group in groups.values())
    axis = PROBABILITY | {"range": [max(lowest - 0.08, -0.02), 1.02]}
    styled(figure, 400, "", "Event-free", xaxis=time.layout, yaxis=axis, legend_traceorder="normal")
    return with_numbers_at_risk(figure, time, found.outcomes)


def curve_with_band(curve: pd.DataFrame, horizons: Sequence[float], unit: str) -> go.Figure:
    """One patient's, under a model that has whole curves."""
    axis, marked = TimeAxis.up_to(horizons[-1], unit), curve[curve.time.isin(horizons)]
    time = axis(np.append(0, curve.time))
    own = {name: np.append(1, column) for name, column in curve.select_dtypes("number").items()}
    figure = go.Figure(
        [
            *ribbon(time, own["band_lower"], own["band_upper"], "Band", faded(TEAL, 0.16)),
            *ribbon(time, own["lower"], own["upper"], "Pointwise intervals", faded(TEAL, 0.26)),
            line(time, own["survival"], "Estimate", TEAL, width=2.5),
        ]
    )
    figure.add_scatter(
        x=axis(marked.time),
        y=marked.survival,
        mode="markers",
        marker={"color": TEAL, "size": 9},
        name="Horizon",
        showlegend=False,
    )
    layout = {"xaxis": axis.layout, "yaxis": PROBABILITY, "legend_traceorder": "normal"}
    return styled(figure, 330, "", "Event-free", **layout)


def patient_curve(curve: pd.DataFrame, band: str, unit: str) -> go.Figure:
    """``band`` is filled; the others are outlines that the legend turns on."""
    axis = TimeAxis.up_to(curve.time.max(), unit)
    time = axis(np.append(0, curve.time))

    def from_one(column: str) -> np.ndarray:
        return np.append(1, curve[column])

    figure = go.Figure(
        ribbon(
            time,
            from_one(f"{band}_lower"),
            from_one(f"{band}_upper"),
            BANDS[band],
            faded(BLUE, 0.16),
        )
    )
    figure.add_traces(
        ribbon(time, from_one("lower"), from_one("upper"), "Pointwise intervals", faded(BLUE, 0.26))
    )
    for other, dash in zip([name for name in BANDS if name != band], _DASHES[1:], strict=False):
        outline = np.concatenate([from_one(f"{other}_lower"), [np.nan], from_one(f"{other}_upper")])
        trace = line(
            np.concatenate([time, [np.nan], time]),
            outline,
            BANDS[other],
            GREY,
            dash=dash,
            width=1.2,
        )
        figure.add_trace(trace.update(visible="legendonly" if other == "naive" else True))
    estimate = line(time, from_one("survival"), "Estimate", BLUE, width=2.5)
    figure.add_trace(estimate.update(mode="lines+markers" if len(time) < 20 else "lines"))
    return styled(
        figure,
        400,
        "",
        "Event-free",
        xaxis=axis.layout,
        yaxis=PROBABILITY,
        legend_traceorder="normal",
    )
