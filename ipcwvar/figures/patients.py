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
from ipcwvar.figures.time_axis import TimeAxis, with_numbers_at_risk
from ipcwvar.inputs.training import Training
from ipcwvar.models.catalogue import label_of
from ipcwvar.models.estimate import Estimate
from ipcwvar.survival.weights import CensoringCurve, survival_curve

MOST_CATERPILLAR_LEGS, _FEW = 1000, 400


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Patients in order of their estimate; of a large cohort, an even selection."""
    ranked = table.dropna(subset="survival").sort_values("survival", kind="stable")
    ranks = np.linspace(0, len(ranked) - 1, min(len(ranked), MOST_CATERPILLAR_LEGS)).astype(int)
    return ranked.iloc[ranks].assign(place=ranks + 1)


def _legs(shown: pd.DataFrame, name: str, colour: str, *, few: bool) -> go.Scatter:
    ends = np.column_stack([shown.lower, shown.upper, np.full(len(shown), np.nan)]).ravel()
    faint = faded(colour, 0.6 if few else 0.35)
    legs = line(np.repeat(shown.place.to_numpy(), 3), ends, name, faint, width=2 if few else 1)
    return legs.update(hoverinfo="skip")


def _dots(shown: pd.DataFrame, name: str, colour: str, *, few: bool) -> go.Scatter:
    """Each carries its row of the table, for a click to find."""
    return go.Scatter(
        x=shown.place,
        y=shown.survival,
        customdata=shown.index.tolist(),
        mode="markers",
        name=name,
        marker={"color": colour, "size": 7 if few else 4},
        unselected={"marker": {"opacity": 1}},
        hovertext=[
            f"ID {as_text(row.id)}: {row.survival:.1%} ({row.lower:.1%} to {row.upper:.1%})"
            for row in shown.itertuples()
        ],
        hoverinfo="text",
    )


def _over_patients(figure: go.Figure, y_title: str, **layout: Any) -> go.Figure:
    layout |= {"yaxis": PROBABILITY, "xaxis_tickformat": ",d", "hovermode": "x"}
    return styled(figure, 360, "Patients, from the highest risk to the lowest", y_title, **layout)


def caterpillar(table: pd.DataFrame, cohort_survival: float, horizon: str) -> go.Figure:
    shown, colour = _ranked(table), colour_of(table.method.iloc[0])
    few = len(shown) < _FEW
    figure = go.Figure(
        [_legs(shown, "Interval", colour, few=few), _dots(shown, "Estimate", colour, few=few)]
    )
    reference_line(figure, "Whole cohort", y=cohort_survival)
    return _over_patients(figure, f"Event-free at {horizon}")


def threshold_plot(table: pd.DataFrame, threshold: float, horizon: str) -> go.Figure:
    shown = _ranked(table)
    sides, few, figure = sides_of(shown, threshold), len(shown) < _FEW, go.Figure()
    risk = shown.assign(survival=1 - shown.survival, lower=1 - shown.upper, upper=1 - shown.lower)
    for side, colour in zip(SIDES, (RED, GREY, BLUE), strict=True):
        own = risk[sides == side]
        figure.add_traces([_legs(own, "", colour, few=few), _dots(own, side, colour, few=few)])
    reference_line(figure, "Threshold", y=threshold)
    return _over_patients(figure, f"Risk by {horizon}", legend_itemsizing="constant")


def patients_under_methods(patients: Mapping[str, Mapping[str, Estimate]]) -> go.Figure:
    """The thesis's Figure 4.1. The keys are the patients' titles, then the methods."""
    figure, named = go.Figure(), set()
    for column, estimates in enumerate(patients.values()):
        offsets = (np.arange(len(estimates)) - (len(estimates) - 1) / 2) * min(
            0.11, 0.7 / len(estimates)
        )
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
    return styled(figure, 420, "", "Survival probability", xaxis=axis, yaxis=PROBABILITY)


def follow_up_curves(training: Training) -> go.Figure:
    outcome = training.outcome
    end = float(outcome.time.max())
    times = np.union1d(step_times(outcome, end), np.linspace(0, end, 200))
    axis, survival = TimeAxis.up_to(end, outcome.unit), survival_curve(outcome, times)
    name = "Aalen-Johansen" if outcome.has_competing else "Kaplan-Meier"
    staying = CensoringCurve(outcome).before(times)
    figure = go.Figure(line(axis(times), survival, f"Event-free ({name})", BLUE, shape="hv"))
    figure.add_trace(line(axis(times), staying, "Not yet censored", ORANGE, shape="hv", dash="dot"))
    reference_line(figure, "Horizon", x=axis(training.tau))
    styled(figure, 330, "", "Share of patients", xaxis=axis.layout, yaxis=PROBABILITY)
    return with_numbers_at_risk(figure, axis, {"": outcome})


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


def model_results(results: Sequence[ModelResult], brier: Mapping[str, float | None]) -> go.Figure:
    figure = make_subplots(
        1, 2, shared_yaxes=True, column_widths=[0.68, 0.32], horizontal_spacing=0.08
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
    label_rows(figure, [label_of(own.model) + (" ⚠" if own.misled else "") for own in results])
    # With a margin of its own, the axis does not blow a trivial difference up to its full width.
    scores = [score for score in brier.values() if score is not None]
    span = [0.85 * min(scores, default=0), 1.15 * max(scores, default=1)]
    return styled(
        figure,
        380,
        "Survival probability",
        xaxis=PROBABILITY,
        xaxis2={"title": "Brier score", "range": span, "showticklabels": False},
        showlegend=False,
    )
