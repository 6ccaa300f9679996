"""Figures of one simulation."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import (
    BLUE,
    GREY,
    RED,
    SYMBOLS,
    colour_of,
    faded,
    interval_marks,
    label_rows,
    line,
    reference_line,
    styled,
)
from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import Measures, models_in
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.scoreboard import Scoreboard
from ipcwvar.variance.intervals import normal_quantile

# A box holds the middle half of the replicates, and its whiskers 95%.
_BOX_QUANTILES = {"lowerfence": 0.025, "q1": 0.25, "median": 0.5, "q3": 0.75, "upperfence": 0.975}
_MOST_ZIP_LINES = 400
_MOST_THICK_ZIP_LINES = 100
_STUB_HALF_WIDTH = 1e-3  # of the line that stands in for a missing interval
_SMALLEST_WIDTH = 1e-12  # to divide by
_RANKED_LAST = 1e9


def se_distribution(results_by_method: Mapping[str, Replicates], measures: Measures) -> go.Figure:
    """Draw a box of each method's standard errors, against the empirical SD that they estimate."""
    figure = go.Figure()
    for row, (method, results) in enumerate(results_by_method.items()):
        quantiles = np.quantile(results.standard_errors(method), list(_BOX_QUANTILES.values()))
        box = dict(zip(_BOX_QUANTILES, quantiles[:, None], strict=True))
        figure.add_box(
            y=[row],
            orientation="h",
            width=0.5,
            name=label_of(method),
            marker_color=colour_of(method),
            showlegend=False,
            **box,
        )
    empirical_sd = measures[models_in(measures)[0]]["empirical_sd"].estimate
    reference_line(figure, "The real spread", x=empirical_sd)
    label_rows(figure, list(map(label_of, results_by_method)))
    return styled(
        figure,
        340,
        "Standard error",
        xaxis_rangemode="tozero",
        xaxis_hoverformat=".4f",
        showlegend=True,
    )


def zip_plot(results: Replicates, method: str, truth: FloatArray, level: float) -> go.Figure:
    """Draw a method's intervals minus the truth, ranked by how nearly they miss.

    If the coverage is as stated, the misses start at the centile of the level. Of many intervals,
    an even selection is drawn.
    """
    error = (results.get(results.models[0], "survival") - truth).ravel()
    lower = (results.get(method, "lower") - truth).ravel()
    upper = (results.get(method, "upper") - truth).ravel()
    has_no_interval = np.isnan(lower)
    lower = np.where(has_no_interval, error - _STUB_HALF_WIDTH, lower)
    upper = np.where(has_no_interval, error + _STUB_HALF_WIDTH, upper)

    # From the truth to the middle of the interval, in half-widths: beyond 1 is a miss.
    distance = np.abs(lower + upper) / (upper - lower).clip(min=_SMALLEST_WIDTH)
    distance = distance + _RANKED_LAST * has_no_interval
    n_lines = min(len(distance), _MOST_ZIP_LINES)
    ranks = np.linspace(0, len(distance) - 1, n_lines).astype(int)
    shown = np.argsort(distance)[ranks]
    centiles = np.linspace(0, 100, n_lines)
    covers = distance[shown] <= 1

    figure = go.Figure()
    miss_colour = GREY if colour_of(method) == RED else RED
    line_width = 1 if n_lines > _MOST_THICK_ZIP_LINES else 2
    for in_trace, name, colour in (
        (covers, "Holds the truth", colour_of(method)),
        (~covers, "Misses", miss_colour),
    ):
        rows = shown[in_trace]
        breaks = np.full(len(rows), np.nan)  # so that one trace draws many separate lines
        ends = np.column_stack([lower[rows], upper[rows], breaks]).ravel()
        trace = line(ends, np.repeat(centiles[in_trace], 3), name, colour, width=line_width)
        figure.add_trace(trace.update(hoverinfo="skip"))
    is_crossed = has_no_interval[shown]
    if is_crossed.any():
        figure.add_scatter(
            x=error[shown[is_crossed]],
            y=centiles[is_crossed],
            mode="markers",
            marker={"symbol": "x", "color": RED, "size": 7},
            name="No interval",
        )
    reference_line(figure, x=0)
    reference_line(figure, y=100 * level)
    return styled(
        figure, 340, "Interval minus the true probability", "Percent of studies", showlegend=True
    )


def coverage_by_risk(
    lines: Sequence[tuple[str, Replicates]],
    truth: FloatArray,
    level: float,
    *,
    without_bias: bool = False,
) -> go.Figure:
    """Draw each method's coverage for each patient of a panel, against that patient's true risk.

    ``lines`` are the methods with their results, and ``truth`` the patients' true survival.
    ``without_bias`` asks instead how often an interval holds the model's mean prediction.
    """
    figure = go.Figure()
    for (method, results), symbol in zip(lines, cycle(SYMBOLS), strict=False):
        marker = {"color": colour_of(method), "symbol": symbol, "size": 7, "opacity": 0.85}
        mean_prediction = results.get(results.models[0], "survival").mean(axis=0)
        coverage = results.covers(method, mean_prediction if without_bias else truth).mean(axis=0)
        figure.add_scatter(
            x=1 - truth, y=coverage, mode="markers", marker=marker, name=label_of(method)
        )
    reference_line(figure, y=level)
    in_percent = {"tickformat": ".0%", "hoverformat": ".1%"}
    return styled(
        figure,
        340,
        "Patient's true risk of the event",
        "Would hold it without the bias" if without_bias else "Holds the truth",
        xaxis=in_percent,
        yaxis=in_percent | {"range": [-0.03, 1.04]},
        showlegend=True,
    )


def variance_parts(board: Scoreboard, real_variance: float) -> go.Figure:
    """Draw each method's mean variance as its parts, in multiples of the real variance."""
    lasting, noise, correction = (
        np.array([estimator.values[part].estimate for estimator in board.estimators])
        / real_variance
        for part in ("lasting_variance", "forest_noise", "correction")
    )
    rows = np.arange(len(board.estimators))
    final = lasting + noise - correction
    hover = "%{customdata:.2f}"
    bar = {"orientation": "h", "hovertemplate": hover}
    upper_bar = bar | {"y": rows - 0.12, "width": 0.4}
    hatched = {"color": faded(RED, 0.25), "pattern": {"shape": "/", "fgcolor": RED, "size": 6}}
    traces = [
        go.Bar(
            x=lasting,
            customdata=lasting,
            name="More trees would leave",
            marker_color=BLUE,
            **upper_bar,
        ),
        go.Bar(
            x=noise,
            base=lasting,
            customdata=noise,
            name="Noise of a finite forest",
            marker_color=faded(GREY, 0.55),
            **upper_bar,
        ),
        go.Bar(
            x=correction,
            base=final,
            y=rows + 0.22,
            width=0.22,
            customdata=correction,
            name="Its correction takes off",
            marker=hatched,
            **bar,
        ),
        go.Scatter(
            x=final,
            y=rows + 0.22,
            customdata=final,
            mode="markers",
            marker={"symbol": "diamond", "size": 11, "color": RED},
            name="The variance it gives",
            hovertemplate=hover,
        ),
    ]
    figure = go.Figure(traces)
    reference_line(figure, "The real variance", x=1)
    label_rows(figure, [estimator.label for estimator in board.estimators])
    return styled(
        figure,
        150 + 52 * len(rows),
        "Times the real variance",
        barmode="overlay",
        xaxis_rangemode="tozero",
        showlegend=True,
    )


def model_comparison(measures: Measures, level: float, *, of_a_panel: bool = False) -> go.Figure:
    """Draw each model's mean prediction ± z empirical SDs, and Brier score with its margin.

    A model that could hardly ever be fitted has no Brier score, and is left out. The mean over
    a panel would hide each patient's bias, so there the root mean squared error stands instead.
    """
    models = [model for model in models_in(measures) if "brier" in measures[model]]
    z = normal_quantile(level)
    figure = make_subplots(
        1, 2, shared_yaxes=True, column_widths=[0.6, 0.4], horizontal_spacing=0.08
    )
    for row, model in enumerate(models):
        mean_prediction = measures[model]["mean_prediction"].estimate
        empirical_sd = measures[model]["empirical_sd"].estimate
        brier = measures[model]["brier"]
        prediction_marks = _symmetric_marks(row, mean_prediction, z * empirical_sd, model)
        if of_a_panel:
            rmse = measures[model]["rmse"]
            prediction_marks = _symmetric_marks(row, rmse.estimate, rmse.margin, model)
        brier_marks = _symmetric_marks(row, brier.estimate, brier.margin, model)
        figure.add_trace(prediction_marks, row=1, col=1)
        figure.add_trace(brier_marks, row=1, col=2)
    if not of_a_panel:
        reference_line(figure, "True probability", x=measures[models[0]]["truth"].estimate)
    label_rows(figure, list(map(label_of, models)))
    return styled(
        figure,
        220,
        "Root mean squared error" if of_a_panel else "Prediction and spread",
        xaxis_tickformat=".3~%",
        xaxis2={"title": "Brier score", "nticks": 4},
        showlegend=True,
    )


def _symmetric_marks(row: int, centre: float, half_width: float, name: str) -> go.Scatter:
    """Return ``centre`` ± ``half_width`` under the label and colour of a method or model."""
    lower, upper = centre - half_width, centre + half_width
    return interval_marks(row, centre, lower, upper, label_of(name), colour_of(name))
