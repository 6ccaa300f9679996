"""Figures of how well predictions match outcomes."""

import pandas as pd
import plotly.graph_objects as go

from ipcwvar.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    as_text,
    axis_title,
    faded,
    interval_marks,
    label_rows,
    line,
    ribbon,
    styled,
)
from ipcwvar.models.validation import Validation


def calibration_plot(validation: Validation) -> go.Figure:
    """Draw the observed risk against the predicted, in groups of patients with like predictions."""
    groups = validation.calibration
    highest_risk = max(groups.upper.max(), groups.predicted.max())
    axis_end = min(highest_risk + 0.05, 1.01)
    diagonal = line([0, axis_end], [0, axis_end], "Perfect", GREY, dash="dash", width=1.5)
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
    figure = go.Figure([diagonal, marks])
    axis = {"range": [-0.01, axis_end], "tickformat": ".0%"}
    x_title = axis_title("Predicted risk", validation.training.outcome.condition)
    return styled(figure, 340, x_title, "Observed risk", xaxis=axis, yaxis=axis)


def decision_curve(validation: Validation) -> go.Figure:
    """Draw the net benefit by threshold of acting on the model, on everyone and on no one."""
    curve = validation.decision_curve
    figure = go.Figure(
        [
            *ribbon(curve.threshold, curve.lower, curve.upper, "", faded(BLUE, 0.18)),
            line(curve.threshold, curve.estimate, "Model", BLUE, width=2.5),
            line(curve.threshold, curve.everyone, "Act on all", ORANGE, dash="dot"),
            line(curve.threshold, 0 * curve.threshold, "Act on none", GREY, dash="dash", width=1.5),
        ]
    )
    highest_benefit = max(curve.upper.max(), curve.everyone.max(), 0.01)
    return styled(
        figure,
        340,
        axis_title("Risk at which one would act", validation.training.outcome.condition),
        "Net benefit",
        xaxis_tickformat=".0%",
        # Acting on all falls without limit, so the axis stops a little below zero.
        yaxis_range=[-0.25 * highest_benefit, 1.05 * highest_benefit],
        legend_traceorder="normal",
    )


def calibration_by_group(by_group: pd.DataFrame, horizon: str) -> go.Figure:
    """Draw each group's observed risk with its interval, and its predicted risk."""
    rows = list(range(len(by_group)))
    observed = interval_marks(
        rows,
        by_group.observed,
        by_group.lower,
        by_group.upper,
        "Observed",
        BLUE,
        weight=2,
        in_legend=True,
    )
    figure = go.Figure(observed)
    figure.add_scatter(
        x=by_group.predicted,
        y=rows,
        mode="markers",
        marker={"color": ORANGE, "size": 12, "symbol": "diamond"},
        name="Predicted",
        hovertemplate="%{x:.1%}",
    )
    label_rows(figure, [as_text(group, 28) for group in by_group.group])
    return styled(
        figure, 130 + 34 * len(rows), axis_title(f"Risk by {horizon}"), xaxis_tickformat=".0%"
    )
