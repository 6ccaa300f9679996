"""Figures of whole survival curves."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ipcwvar.curves.cohort_curve import CohortCurve
from ipcwvar.curves.ensemble_bootstrap import BANDS
from ipcwvar.figures.style import BLUE, GREY, SERIES, as_text, faded, line, ribbon, styled

_DASHES = ("solid", "dash", "dot", "dashdot")
_PROBABILITY = {"range": [-0.02, 1.02], "tickformat": ".0%", "hoverformat": ".1%"}


def group_curves(groups: Mapping[str, CohortCurve]) -> go.Figure:
    figure, alone = go.Figure(), len(groups) == 1
    for index, (name, group) in enumerate(groups.items()):
        curve, colour = group.curve, SERIES[index]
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
    axis = _PROBABILITY | {"range": [max(lowest - 0.08, -0.02), 1.02]}
    return styled(figure, 400, "Time", "Event-free", yaxis=axis, legend_traceorder="normal")


def patient_curve(curve: pd.DataFrame, band: str) -> go.Figure:
    """``band`` is filled; the others are outlines that the legend turns on."""
    time = np.append(0, curve.time)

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
        figure, 400, "Time", "Survival probability", yaxis=_PROBABILITY, legend_traceorder="normal"
    )
