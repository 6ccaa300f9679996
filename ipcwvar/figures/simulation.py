"""Figures of one simulation."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import (
    DARK_TEXT,
    GRADES,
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
from ipcwvar.simulation.grades import grade, is_settled, mrb_text
from ipcwvar.simulation.measures import Measures, limits_of, methods_in, models_in
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.variance.intervals import normal_quantile

EMPIRICAL = "Empirical spread"
_BADGE_PIXELS = 90
_PINNED_SYMBOL = "diamond-open"
# A box holds the middle half of the replicates, and its whiskers 95%.
_BOX_QUANTILES = {"lowerfence": 0.025, "q1": 0.25, "median": 0.5, "q3": 0.75, "upperfence": 0.975}
_MOST_ZIP_LINES = 400
_MOST_THICK_ZIP_LINES = 100
_STUB_HALF_WIDTH = 1e-3  # of the line that stands in for a missing interval
_SMALLEST_WIDTH = 1e-12  # to divide by
_RANKED_LAST = 1e9

_Annotation = dict[str, object]


def mean_ses(measures: Measures) -> dict[str, float]:
    """Return each method's mean standard error, by name."""
    return {method: measures[method]["mean_se"].estimate for method in methods_in(measures)}


class Badge(NamedTuple):
    """A graded mean relative bias (MRB) as it is drawn."""

    text: str
    background: str
    text_colour: str


def badge_of(mrb: Value, unit: str = "%") -> Badge:
    """Return a badge such as "✓ −4% ±3" in its grade's colour, which is pale while unsettled."""
    if not np.isfinite(mrb.estimate):
        return Badge("–", GREY, DARK_TEXT)
    mark, colour, pale_colour = GRADES[grade(mrb.estimate)]
    text = f"{mark} {mrb_text(mrb, unit)}"
    if is_settled(mrb):
        return Badge(text, colour, "white")
    return Badge(text, pale_colour, DARK_TEXT)


def error_bars(measures: Measures, level: float, pinned: Measures | None = None) -> go.Figure:
    """Draw the mean prediction ± z times each method's mean SE, as in the thesis's Figure 3.2.

    The first row has the empirical SD instead. A ``pinned`` run is drawn below, in thinner bars.
    """
    z = normal_quantile(level)
    model = models_in(measures)[0]
    methods = list(dict.fromkeys([*methods_in(measures), *methods_in(pinned or {})]))
    offset = -0.14 if pinned else 0
    traces, badges = _run_marks(measures, methods, z, offset, weight=3, is_pinned=False)
    if pinned:
        pinned_traces, pinned_badges = _run_marks(
            pinned, methods, z, 0.2, weight=1.5, is_pinned=True
        )
        marker = {"symbol": _PINNED_SYMBOL, "color": GREY}
        for_legend = go.Scatter(
            x=[None], y=[None], mode="markers", marker=marker, name="Pinned run"
        )
        traces += [*pinned_traces, for_legend]
        badges += pinned_badges

    mean_prediction = measures[model]["mean_prediction"].estimate
    empirical_sd = measures[model]["empirical_sd"].estimate
    empirical_range = {
        "type": "rect",
        "x0": mean_prediction - z * empirical_sd,
        "x1": mean_prediction + z * empirical_sd,
        "y0": 0,
        "y1": 1,
        "yref": "y domain",
        "fillcolor": faded(GREY, 0.14),
        "line": {"width": 0},
        "layer": "below",
    }
    # All at once, since Plotly checks every earlier one again whenever one is added.
    annotations = [_in_right_margin("<b>MRB</b>", row=0), *badges]
    figure = go.Figure(traces, {"annotations": annotations, "shapes": [empirical_range]})
    reference_line(figure, "True probability", x=measures[model]["truth"].estimate)
    label_rows(figure, [EMPIRICAL, *map(label_of, methods)])
    row_pixels = 64 if pinned else 52
    height = 110 + row_pixels * (1 + len(methods))
    return styled(
        figure,
        height,
        "Survival probability",
        xaxis_tickformat=".3~%",
        margin={"r": _BADGE_PIXELS + 14},
        showlegend=True,
    )


def _run_marks(
    measures: Measures,
    methods: list[str],
    z: float,
    offset: float,
    *,
    weight: float,
    is_pinned: bool,
) -> tuple[list[go.Scatter], list[_Annotation]]:
    """Return one run's error bars and badges, each ``offset`` rows below the middle of its row."""
    traces = []
    badges = []
    model = models_in(measures)[0]
    mean_prediction = measures[model]["mean_prediction"].estimate
    # A model and its method may share a name, so the first row goes by none.
    spreads = {"": measures[model]["empirical_sd"].estimate} | mean_ses(measures)
    for name, spread in spreads.items():
        is_method = bool(name)
        row = 1 + methods.index(name) if is_method else 0
        label = label_of(name) if is_method else EMPIRICAL
        marks = interval_marks(
            row + offset,
            mean_prediction,
            mean_prediction - z * spread,
            mean_prediction + z * spread,
            f"Pinned: {label}" if is_pinned else label,
            colour_of(name) if is_method else GREY,
            weight=weight,
            symbol=_PINNED_SYMBOL if is_pinned else "circle",
        )
        traces.append(marks)
        if is_method:
            badge = badge_of(measures[name]["mrb"])
            font = {"color": badge.text_colour, "size": 10 if is_pinned else 13}
            look = {"bgcolor": badge.background, "font": font}
            badges.append(_in_right_margin(badge.text, row + offset * 1.2) | look)
    return traces, badges


def _in_right_margin(text: str, row: float) -> _Annotation:
    return {
        "text": text,
        "x": 1,
        "y": row,
        "xref": "paper",
        "xanchor": "left",
        "xshift": 6,
        "width": _BADGE_PIXELS,
        "borderpad": 2,
        "showarrow": False,
    }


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
    reference_line(figure, "Empirical SD", x=empirical_sd)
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
        figure, 340, "Interval minus the true probability", "Centile of replicates", showlegend=True
    )


def coverage_by_risk(
    results_by_method: Mapping[str, Replicates], truth: FloatArray, level: float
) -> go.Figure:
    """Draw each method's coverage for each patient of a panel, against that patient's true risk.

    ``truth`` holds the patients' true survival probabilities.
    """
    figure = go.Figure()
    for (method, results), symbol in zip(results_by_method.items(), SYMBOLS, strict=False):
        marker = {"color": colour_of(method), "symbol": symbol, "size": 8, "opacity": 0.85}
        coverage = results.covers(method, truth).mean(axis=0)
        figure.add_scatter(
            x=1 - truth, y=coverage, mode="markers", marker=marker, name=label_of(method)
        )
    reference_line(figure, y=level)
    in_percent = {"tickformat": ".0%", "hoverformat": ".1%"}
    return styled(
        figure,
        380,
        "Patient's true risk of the event",
        "Coverage",
        xaxis=in_percent,
        yaxis=in_percent | {"range": [-0.03, 1.04]},
        showlegend=True,
    )


def coverage_and_width(measures: Measures, level: float, n_replicates: int) -> go.Figure:
    """Draw each method's coverage, and beside it its mean width, with their margins."""
    methods = methods_in(measures)
    figure = make_subplots(1, 2, shared_yaxes=True, horizontal_spacing=0.06)
    for column, measure in enumerate(("coverage", "width"), 1):
        for row, method in enumerate(methods):
            value = measures[method][measure]
            lower, upper = limits_of(measure, value, n_replicates)
            label = label_of(method)
            marks = interval_marks(row, value.estimate, lower, upper, label, colour_of(method))
            figure.add_trace(marks, row=1, col=column)
    reference_line(figure, "Nominal level", x=level)
    label_rows(figure, list(map(label_of, methods)))
    return styled(
        figure,
        120 + 40 * len(methods),
        "Coverage",
        xaxis_tickformat=".0%",
        xaxis2={"title": "Mean width", "rangemode": "tozero"},
        showlegend=True,
    )


def model_comparison(measures: Measures, level: float) -> go.Figure:
    """Draw each model's mean prediction ± z empirical SDs, and Brier score with its margin.

    A model that could hardly ever be fitted has no Brier score, and is left out.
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
        brier_marks = _symmetric_marks(row, brier.estimate, brier.margin, model)
        figure.add_trace(prediction_marks, row=1, col=1)
        figure.add_trace(brier_marks, row=1, col=2)
    reference_line(figure, "True probability", x=measures[models[0]]["truth"].estimate)
    label_rows(figure, list(map(label_of, models)))
    return styled(
        figure,
        220,
        "Prediction and spread",
        xaxis2={"title": "Brier score", "nticks": 4},
        showlegend=True,
    )


def _symmetric_marks(row: int, centre: float, half_width: float, name: str) -> go.Scatter:
    """Return ``centre`` ± ``half_width`` under the label and colour of a method or model."""
    lower, upper = centre - half_width, centre + half_width
    return interval_marks(row, centre, lower, upper, label_of(name), colour_of(name))
