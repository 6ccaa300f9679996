"""Figures of an analysis of a user's table."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ipcwvar.analysis.comparison import ModelResult
from ipcwvar.curves.cohort_curve import step_times
from ipcwvar.data.training import Training
from ipcwvar.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    SYMBOLS,
    as_text,
    colour_of,
    faded,
    interval_marks,
    label_rows,
    line,
    reference_line,
    styled,
)
from ipcwvar.models.catalogue import label_of
from ipcwvar.models.estimate import Estimate
from ipcwvar.survival.scores import Calibration
from ipcwvar.survival.weights import CensoringCurve, survival_curve
from ipcwvar.variance.intervals import beta_interval

MOST_CATERPILLAR_LEGS = 1000
_PROBABILITY = {"range": [-0.02, 1.02], "tickformat": ".0%"}


def caterpillar(table: pd.DataFrame, cohort_survival: float) -> go.Figure:
    """Patients in order of their estimate; of a large cohort, an even selection."""
    ranked = table.dropna(subset="survival").sort_values("survival", kind="stable")
    ranks = np.linspace(0, len(ranked) - 1, min(len(ranked), MOST_CATERPILLAR_LEGS)).astype(int)
    shown, colour = ranked.iloc[ranks], colour_of(table.method.iloc[0])
    legs = np.column_stack([shown.lower, shown.upper, np.full(len(shown), np.nan)]).ravel()
    few = len(shown) < 150
    figure = go.Figure(
        line(
            np.repeat(ranks + 1, 3),
            legs,
            "Interval",
            faded(colour, 0.6 if few else 0.35),
            width=2 if few else 1,
        )
    )
    figure.update_traces(hoverinfo="skip")
    figure.add_scatter(
        x=ranks + 1,
        y=shown.survival,
        mode="markers",
        name="Estimate",
        marker={"color": colour, "size": 7 if few else 4},
        hovertext=[
            f"ID {as_text(row.id)}: {row.survival:.1%} ({row.lower:.1%} to {row.upper:.1%})"
            for row in shown.itertuples()
        ],
        hoverinfo="text",
    )
    reference_line(figure, "Whole cohort", y=cohort_survival)
    return styled(
        figure,
        380,
        "Patients, from the highest risk to the lowest",
        "Survival probability",
        yaxis=_PROBABILITY,
        xaxis_tickformat=",d",
    )


def patients_under_methods(patients: Mapping[str, Mapping[str, Estimate]]) -> go.Figure:
    """The thesis's Figure 4.1. The keys are the patients' titles, then the methods."""
    figure, named = go.Figure(), set()
    for column, estimates in enumerate(patients.values()):
        offsets = (np.arange(len(estimates)) - (len(estimates) - 1) / 2) * 0.11
        for offset, (name, found), symbol in zip(offsets, estimates.items(), SYMBOLS, strict=False):
            marks = interval_marks(
                column + offset,
                found.survival,
                found.lower,
                found.upper,
                label_of(name),
                colour_of(name),
                upright=True,
                weight=2.5,
                symbol=symbol,
                in_legend=name not in named,
            )
            if np.isnan(found.lower).all():
                marks.update(
                    marker_symbol="x", hovertext="no interval: the variance is not positive"
                )
            figure.add_trace(marks)
            named.add(name)
    titles = ["<br>".join(as_text(part, 22) for part in title.split("\n", 1)) for title in patients]
    axis = {
        "tickvals": list(range(len(titles))),
        "ticktext": titles,
        "range": [-0.5, len(titles) - 0.5],
        "tickangle": 0,
    }
    return styled(figure, 420, "", "Survival probability", xaxis=axis, yaxis=_PROBABILITY)


def follow_up_curves(training: Training) -> go.Figure:
    outcome = training.outcome
    end = float(outcome.time.max())
    times = np.union1d(step_times(outcome, end), np.linspace(0, end, 200))
    survival = survival_curve(outcome, times)
    name = "Aalen-Johansen" if outcome.has_competing else "Kaplan-Meier"
    staying = CensoringCurve(outcome).before(times)
    figure = go.Figure(line(times, survival, f"Event-free ({name})", BLUE, shape="hv"))
    figure.add_trace(line(times, staying, "Not yet censored", ORANGE, shape="hv", dash="dot"))
    reference_line(figure, "Horizon", x=training.tau)
    return styled(figure, 320, "Time", "Share of patients", yaxis=_PROBABILITY)


def weight_histogram(training: Training) -> go.Figure:
    raw = training.weights.raw
    known = raw[training.weights.known]
    counts, edges = np.histogram(known, 20, (1, max(known.max(), 1.2)))
    width = edges[1] - edges[0]
    figure = go.Figure(
        go.Bar(
            x=edges[:-1] + width / 2,
            y=counts,
            width=0.9 * width,
            marker_color=BLUE,
            name="Patients",
        )
    )
    return styled(
        figure, 320, f"Weight ({len(raw) - len(known):,} censored patients have 0)", "Patients"
    )


def calibration_plot(calibration: Calibration) -> go.Figure:
    limits = beta_interval(calibration.observed, calibration.effective_size, level=0.95)
    low = max(min(limits.lower.min(), calibration.predicted.min()) - 0.05, 0)
    figure = go.Figure(
        [
            line([low, 1], [low, 1], "Perfect", GREY, dash="dash", width=1.5),
            interval_marks(
                calibration.predicted,
                calibration.observed,
                *limits,
                "Groups of patients, with 95% intervals",
                BLUE,
                upright=True,
                weight=2,
                in_legend=True,
            ),
        ]
    )
    axis = {"range": [low, 1.01], "tickformat": ".0%"}
    return styled(figure, 400, "Predicted survival", "Observed survival", xaxis=axis, yaxis=axis)


def model_results(results: Sequence[ModelResult], brier: Mapping[str, float | None]) -> go.Figure:
    figure = make_subplots(
        1, 2, shared_yaxes=True, column_widths=[0.68, 0.32], horizontal_spacing=0.06
    )
    for row, result in enumerate(results):
        found, colour, label = result.estimate, colour_of(result.model), label_of(result.model)
        if found is not None:
            figure.add_trace(
                interval_marks(row, found.survival, found.lower, found.upper, label, colour), 1, 1
            )
        if (score := brier[result.model]) is not None:
            text = {"text": f"{score:.4f}", "textposition": "top center", "cliponaxis": False}
            figure.add_scatter(
                x=[score],
                y=[row],
                mode="markers+text",
                marker={"color": colour, "size": 10},
                name=label,
                row=1,
                col=2,
                **text,
            )
    label_rows(figure, [label_of(result.model) for result in results])
    # With a margin of its own, the axis does not blow a trivial difference up to its full width.
    scores = [score for score in brier.values() if score is not None]
    span = [0.85 * min(scores, default=0), 1.15 * max(scores, default=1)]
    return styled(
        figure,
        340,
        "Survival probability",
        xaxis=_PROBABILITY,
        xaxis2={"title": "Brier score", "range": span, "nticks": 4},
        showlegend=False,
    )
