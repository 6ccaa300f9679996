"""Figures of an analysis of a user's table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ipcwvar.analysis.comparison import ModelResult
from ipcwvar.analysis.drivers import SIDES, sides_of
from ipcwvar.curves.cohort_curve import step_times
from ipcwvar.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    PROBABILITY,
    RED,
    as_text,
    axis_title,
    colour_of,
    faded,
    interval_marks,
    label_rows,
    line,
    reference_line,
    styled,
)
from ipcwvar.figures.time_axis import TimeAxis, with_numbers_at_risk
from ipcwvar.inputs.training import Training
from ipcwvar.models.catalogue import label_of
from ipcwvar.models.estimate import Estimate
from ipcwvar.survival.weights import CensoringCurve, survival_curve

MOST_CATERPILLAR_LEGS = 1000
_CROWDED_FROM = 400  # patients, whose marks are then drawn finer
_EVEN_TIMES = 200  # at which the follow-up curves are drawn, besides the steps of survival
_WEIGHT_BINS = 20
_SHORTEST_WEIGHT_AXIS_END = 1.2  # without censoring, every weight is 1


def caterpillar(table: pd.DataFrame, cohort_survival: float, label: str) -> go.Figure:
    """Draw each patient's survival and interval, from the highest risk to the lowest.

    ``table`` holds the predictions at one horizon, and ``horizon`` names that in words.
    """
    shown = _ranked(table)
    colour = colour_of(table.method.iloc[0])
    crowded = len(shown) >= _CROWDED_FROM
    intervals = _interval_lines(shown, "Interval", colour, crowded=crowded)
    estimates = _estimate_dots(shown, "Estimate", colour, crowded=crowded)
    figure = go.Figure([intervals, estimates])
    reference_line(figure, "Whole cohort", y=cohort_survival)
    return _styled_over_patients(figure, label)


def threshold_plot(table: pd.DataFrame, threshold: float, horizon: str) -> go.Figure:
    """Draw each patient's risk and interval, coloured by their side of a threshold of risk."""
    shown = _ranked(table)
    sides = sides_of(shown, threshold).to_numpy()
    crowded = len(shown) >= _CROWDED_FROM
    # The traces draw the column called survival, so the risk takes its place.
    risks = shown.assign(survival=1 - shown.survival, lower=1 - shown.upper, upper=1 - shown.lower)
    figure = go.Figure()
    for side, colour in zip(SIDES, (RED, GREY, BLUE), strict=True):
        on_side = risks[sides == side]
        intervals = _interval_lines(on_side, "", colour, crowded=crowded)
        estimates = _estimate_dots(on_side, side, colour, crowded=crowded)
        figure.add_traces([intervals, estimates])
    reference_line(figure, "Threshold", y=threshold)
    return _styled_over_patients(figure, f"Risk by {horizon}", legend_itemsizing="constant")


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Return patients by rising survival, with their place from 1; of many, an even selection."""
    ranked = table.dropna(subset="survival").sort_values("survival", kind="stable")
    n_shown = min(len(ranked), MOST_CATERPILLAR_LEGS)
    ranks = np.linspace(0, len(ranked) - 1, n_shown).astype(int)
    return ranked.iloc[ranks].assign(place=ranks + 1)


def _interval_lines(shown: pd.DataFrame, name: str, colour: str, *, crowded: bool) -> go.Scatter:
    """Return one trace with an upright line for each patient's interval."""
    breaks = np.full(len(shown), np.nan)
    ends = np.column_stack([shown.lower, shown.upper, breaks]).ravel()
    places = np.repeat(shown.place.to_numpy(), 3)
    faint_colour = faded(colour, 0.35 if crowded else 0.6)
    trace = line(places, ends, name, faint_colour, width=1 if crowded else 2)
    return trace.update(hoverinfo="skip")


def _estimate_dots(shown: pd.DataFrame, name: str, colour: str, *, crowded: bool) -> go.Scatter:
    """Return a dot for each patient, which carries their row of the table for a click to find."""
    hover_texts = [
        f"ID {as_text(row.id)}: {row.survival:.1%} ({row.lower:.1%} to {row.upper:.1%})"
        for row in shown.itertuples()
    ]
    return go.Scatter(
        x=shown.place,
        y=shown.survival,
        customdata=shown.index.tolist(),
        mode="markers",
        name=name,
        marker={"color": colour, "size": 4 if crowded else 7},
        unselected={"marker": {"opacity": 1}},
        hovertext=np.array(hover_texts),  # Plotly would check a list item by item
        hoverinfo="text",
    )


def _styled_over_patients(figure: go.Figure, y_title: str, **layout: Any) -> go.Figure:
    return styled(
        figure,
        360,
        "Patients, from the highest risk to the lowest",
        axis_title(y_title),
        **layout,
        yaxis=PROBABILITY,
        xaxis_tickformat=",d",
        hovermode="x",
    )


def patient_under_methods(title: str, estimates: Mapping[str, Estimate], label: str) -> go.Figure:
    """Draw one patient's interval under each method, as in a panel of the thesis's Figure 4.1."""
    traces = []
    for row, (method, estimate) in enumerate(estimates.items()):
        marks = interval_marks(
            row,
            estimate.survival,
            estimate.lower,
            estimate.upper,
            label_of(method),
            colour_of(method),
            weight=2.5,
        )
        if np.isnan(estimate.lower).all():
            marks.update(marker_symbol="x", hovertext="no interval: the variance is not positive")
        traces.append(marks)
    figure = go.Figure(traces)
    label_rows(figure, list(map(label_of, estimates)))
    return styled(
        figure,
        110 + 26 * len(estimates),
        axis_title(label),
        title={"text": as_text(title), "font": {"size": 14}},
        xaxis=PROBABILITY | {"dtick": 0.5, "tick0": 0, "showgrid": True},
        margin={"r": 24},
    )


def follow_up_curves(training: Training) -> go.Figure:
    """Draw the cohort's curves of survival and of censoring, above the numbers at risk."""
    outcome = training.outcome
    longest = float(outcome.time.max())
    axis = TimeAxis.up_to(longest, outcome.unit, outcome.landmark)
    even_times = np.linspace(outcome.landmark, longest, _EVEN_TIMES)
    times = np.union1d(step_times(outcome, longest), even_times)
    survival = survival_curve(outcome, times)
    uncensored = CensoringCurve(outcome).before(times)
    estimator = "Aalen-Johansen" if outcome.has_competing else "Kaplan-Meier"

    positions = axis.positions(times)
    figure = go.Figure(
        line(positions, survival, f"{outcome.state.capitalize()}, by {estimator}", BLUE, shape="hv")
    )
    figure.add_trace(
        line(positions, uncensored, "Not yet censored", ORANGE, shape="hv", dash="dot")
    )
    reference_line(figure, "Horizon", x=float(axis.positions(training.tau)))
    y_title = axis_title("Share of patients", outcome.condition)
    styled(figure, 330, "", y_title, xaxis=axis.layout, yaxis=PROBABILITY)
    return with_numbers_at_risk(figure, axis, {"": outcome})


def weight_histogram(training: Training) -> go.Figure:
    """Draw the censoring weights of the patients whose outcome at the horizon is known."""
    all_weights = training.censoring_weights
    weights = all_weights[training.weights.known]
    axis_end = max(weights.max(), _SHORTEST_WEIGHT_AXIS_END)
    counts, edges = np.histogram(weights, _WEIGHT_BINS, (min(weights.min(), 1), axis_end))
    bin_width = edges[1] - edges[0]
    bars = go.Bar(
        x=edges[:-1] + bin_width / 2,
        y=counts,
        width=0.9 * bin_width,
        marker_color=BLUE,
        name="Patients",
    )
    n_censored = len(all_weights) - len(weights)
    x_title = f"Weight ({n_censored:,} censored patients have 0)"
    return styled(go.Figure(bars), 320, x_title, "Patients")


def model_results(
    results: Sequence[ModelResult], brier: Mapping[str, float | None], label: str
) -> go.Figure:
    """Draw one patient's interval under each model, beside that model's Brier score.

    ``brier`` is by model, with None for one that could not be fitted.
    """
    figure = make_subplots(
        1, 2, shared_yaxes=True, column_widths=[0.68, 0.32], horizontal_spacing=0.08
    )
    row_labels = []
    for row, model_result in enumerate(results):
        colour = colour_of(model_result.model)
        label = label_of(model_result.model)
        row_labels.append(f"{label} ⚠" if model_result.misled else label)
        estimate = model_result.estimate
        if estimate is not None:
            marks = interval_marks(
                row, estimate.survival, estimate.lower, estimate.upper, label, colour
            )
            figure.add_trace(marks, row=1, col=1)
        score = brier[model_result.model]
        if score is not None:
            figure.add_scatter(
                x=[score],
                y=[row],
                mode="markers+text",
                marker={"color": colour, "size": 10},
                name=label,
                text=f"{score:.4f}",
                textposition="top center",
                cliponaxis=False,
                row=1,
                col=2,
            )
    label_rows(figure, row_labels)
    # With a margin of its own, the axis does not blow a trivial difference up to its full width.
    scores = [score for score in brier.values() if score is not None]
    score_range = [0.85 * min(scores, default=0), 1.15 * max(scores, default=1)]
    return styled(
        figure,
        380,
        axis_title(label),
        xaxis=PROBABILITY,
        xaxis2={"title": "Brier score", "range": score_range, "showticklabels": False},
        showlegend=False,
    )
