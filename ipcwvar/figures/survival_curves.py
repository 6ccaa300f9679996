"""Figures of whole survival curves."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ipcwvar.analysis.one_patient import PatientResult
from ipcwvar.analysis.whole_curves import GroupCurves
from ipcwvar.arrays import FloatArray
from ipcwvar.curves.ensemble_bootstrap import BANDS
from ipcwvar.figures.style import (
    BLUE,
    GREY,
    PROBABILITY,
    SERIES,
    TEAL,
    as_text,
    axis_title,
    faded,
    line,
    ribbon,
    styled,
)
from ipcwvar.figures.time_axis import TimeAxis, with_numbers_at_risk
from ipcwvar.survival.outcome import Outcome

_DASHES = ("solid", "dash", "dot", "dashdot")
_STEPS = "hv"  # Plotly's shape for a line that holds its value until the next time
_POINTWISE = "Pointwise intervals"
_MOST_MARKED_TIMES = 19  # a curve with more is drawn without markers


def group_curves(groups: GroupCurves, tau: float, cohort: Outcome) -> go.Figure:
    """Draw each group's survival curve with its intervals and band, above the numbers at risk."""
    figure = go.Figure()
    axis = TimeAxis.up_to(tau, cohort.unit, cohort.landmark)
    # With several groups, the legend names only the groups.
    is_one_group = len(groups.curves) == 1
    band_name = "Simultaneous band" if is_one_group else ""
    pointwise_name = _POINTWISE if is_one_group else ""
    for index, (name, group) in enumerate(groups.curves.items()):
        curve = group.curve
        time = axis.positions(curve.time)
        colour = SERIES[index]
        dash = _DASHES[index % len(_DASHES)]
        figure.add_traces(
            ribbon(time, curve.band_lower, curve.band_upper, band_name, faded(colour, 0.14), _STEPS)
        )
        figure.add_traces(
            ribbon(time, curve.lower, curve.upper, pointwise_name, faded(colour, 0.24), _STEPS)
        )
        figure.add_trace(line(time, curve.survival, as_text(name), colour, shape=_STEPS, dash=dash))
    lowest = min(group.curve.band_lower.min() for group in groups.curves.values())
    y_axis = PROBABILITY | {"range": [max(lowest - 0.08, -0.02), 1.02]}
    y_title = axis_title(cohort.state.capitalize(), cohort.condition)
    styled(figure, 400, "", y_title, xaxis=axis.layout, yaxis=y_axis, legend_traceorder="normal")
    return with_numbers_at_risk(figure, axis, groups.outcomes)


def curve_with_band(outlook: PatientResult) -> go.Figure:
    """Draw one patient's curve under a model that has whole curves, with a dot at each horizon."""
    curve = outlook.curve
    assert curve is not None
    horizons = outlook.table.index
    axis = TimeAxis.up_to(horizons[-1], outlook.unit, outlook.landmark)
    time = axis.positions(np.append(outlook.landmark, curve.time))
    figure = go.Figure(
        [
            *_ribbon_from_one(time, curve.band_lower, curve.band_upper, "Band", faded(TEAL, 0.16)),
            *_ribbon_from_one(time, curve.lower, curve.upper, _POINTWISE, faded(TEAL, 0.26)),
            line(time, _from_one(curve.survival), "Estimate", TEAL, width=2.5),
        ]
    )
    at_horizons = curve[curve.time.isin(horizons)]
    figure.add_scatter(
        x=axis.positions(at_horizons.time),
        y=at_horizons.survival,
        mode="markers",
        marker={"color": TEAL, "size": 9},
        name="Horizon",
        showlegend=False,
    )
    return _styled_over_time(figure, 330, axis, outlook.state, outlook.condition)


def patient_curve(curve: pd.DataFrame, band: str, cohort: Outcome) -> go.Figure:
    """Draw one patient's curve from the ensemble bootstrap.

    ``band``, one of `BANDS`, is filled. The others are outlines that the legend turns on and off.
    """
    axis = TimeAxis.up_to(curve.time.max(), cohort.unit, cohort.landmark)
    time = axis.positions(np.append(cohort.landmark, curve.time))
    band_lower, band_upper = curve[f"{band}_lower"], curve[f"{band}_upper"]
    figure = go.Figure(
        [
            *_ribbon_from_one(time, band_lower, band_upper, BANDS[band], faded(BLUE, 0.16)),
            *_ribbon_from_one(time, curve.lower, curve.upper, _POINTWISE, faded(BLUE, 0.26)),
        ]
    )
    outlined_bands = [name for name in BANDS if name != band]
    for name, dash in zip(outlined_bands, _DASHES[1:], strict=False):
        lower = _from_one(curve[f"{name}_lower"])
        upper = _from_one(curve[f"{name}_upper"])
        # One trace holds both edges, with a break between them.
        outline = line(
            np.concatenate([time, [np.nan], time]),
            np.concatenate([lower, [np.nan], upper]),
            BANDS[name],
            GREY,
            dash=dash,
            width=1.2,
        )
        figure.add_trace(outline.update(visible="legendonly" if name == "naive" else True))
    estimate = line(time, _from_one(curve.survival), "Estimate", BLUE, width=2.5)
    mode = "lines+markers" if len(time) <= _MOST_MARKED_TIMES else "lines"
    figure.add_trace(estimate.update(mode=mode))
    return _styled_over_time(figure, 400, axis, cohort.state, cohort.condition)


def _from_one(survival: pd.Series) -> FloatArray:
    """Return the probabilities with a 1 in front, for time zero or the landmark."""
    return np.append(1, survival)


def _ribbon_from_one(
    time: FloatArray, lower: pd.Series, upper: pd.Series, name: str, fill: str
) -> list[go.Scatter]:
    return ribbon(time, _from_one(lower), _from_one(upper), name, fill)


def _styled_over_time(
    figure: go.Figure, height: int, axis: TimeAxis, state: str, condition: str
) -> go.Figure:
    return styled(
        figure,
        height,
        y_title=axis_title(state.capitalize(), condition),
        xaxis=axis.layout,
        yaxis=PROBABILITY,
        legend_traceorder="normal",
    )
