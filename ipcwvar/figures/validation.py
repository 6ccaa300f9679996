"""Figures of how well predictions match outcomes."""

import plotly.graph_objects as go

from ipcwvar.figures.style import BLUE, GREY, ORANGE, faded, interval_marks, line, ribbon, styled
from ipcwvar.models.validation import Validation


def calibration_plot(validation: Validation) -> go.Figure:
    groups = validation.calibration
    high = min(max(groups.upper.max(), groups.predicted.max()) + 0.05, 1.01)
    marks = interval_marks(
        groups.predicted,
        groups.observed,
        groups.lower,
        groups.upper,
        "Groups of patients",
        BLUE,
        upright=True,
        weight=2,
        in_legend=True,
    )
    figure = go.Figure([line([0, high], [0, high], "Perfect", GREY, dash="dash", width=1.5), marks])
    axis = {"range": [-0.01, high], "tickformat": ".0%"}
    return styled(figure, 340, "Predicted risk", "Observed risk", xaxis=axis, yaxis=axis)


def decision_curve(validation: Validation) -> go.Figure:
    curve = validation.decision_curve
    top = max(curve.upper.max(), curve.everyone.max(), 0.01)
    figure = go.Figure(
        [
            *ribbon(curve.threshold, curve.lower, curve.upper, "", faded(BLUE, 0.18)),
            line(curve.threshold, curve.estimate, "Model", BLUE, width=2.5),
            line(curve.threshold, curve.everyone, "Act on all", ORANGE, dash="dot"),
            line(curve.threshold, 0 * curve.threshold, "Act on none", GREY, dash="dash", width=1.5),
        ]
    )
    return styled(
        figure,
        340,
        "Risk at which one would act",
        "Net benefit",
        xaxis_tickformat=".0%",
        yaxis_range=[-0.25 * top, 1.05 * top],
        legend_traceorder="normal",
    )
