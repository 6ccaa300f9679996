"""Figures of one simulation."""

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import (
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
from ipcwvar.simulation.measures import (
    Measures,
    Value,
    grade,
    methods_in,
    models_in,
    possible_grades,
)
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.variance.intervals import normal_quantile

EMPIRICAL = "Empirical spread"
_ZIP_LINES = 400


def spreads(measures: Measures) -> dict[str, float]:
    """The model's empirical SD, then each method's mean SE."""
    model = models_in(measures)[0]
    own = {name: measures[name]["mean_se"].estimate for name in methods_in(measures)}
    return {model: measures[model]["empirical_sd"].estimate} | own


def graded(mrb: Value) -> tuple[str, str]:
    """An MRB as text with its grade's mark, and the grade's colour."""
    if not np.isfinite(mrb.estimate):
        return "–", GREY
    mark, colour = GRADES[grade(mrb.estimate) if len(possible_grades(mrb)) == 1 else "unsettled"]
    return f"{mark} {round(mrb.estimate):+d}%".replace("-", "−"), colour


def error_bars(measures: Measures, level: float, pinned: Measures | None = None) -> go.Figure:
    """The mean prediction ± z times each method's mean SE, as in the thesis's Figure 3.2."""
    figure, z, model = go.Figure(), normal_quantile(level), models_in(measures)[0]
    rows = list(dict.fromkeys([model, *methods_in(measures), *methods_in(pinned or {})]))
    for run, offset, weight in ((measures, -0.14 if pinned else 0, 3), (pinned, 0.2, 1.5)):
        if not run:
            continue
        own_model, is_pinned = models_in(run)[0], run is pinned
        centre = run[own_model]["mean_prediction"].estimate
        for name, spread in spreads(run).items():
            row = 0 if name == own_model else rows.index(name)
            label = ("Pinned: " if is_pinned else "") + (label_of(name) if row else EMPIRICAL)
            limits = centre - z * spread, centre + z * spread
            colour, symbol = (
                colour_of(name) if row else GREY,
                "diamond-open" if is_pinned else "circle",
            )
            figure.add_trace(
                interval_marks(
                    row + offset, centre, *limits, label, colour, weight=weight, symbol=symbol
                )
            )
            if row:
                _add_grade(figure, row + offset * 1.2, run[name]["mrb"], filled=not is_pinned)
    centre, spread = (
        measures[model][name].estimate for name in ("mean_prediction", "empirical_sd")
    )
    figure.add_vrect(
        centre - z * spread,
        centre + z * spread,
        fillcolor=faded(GREY, 0.14),
        line_width=0,
        layer="below",
    )
    reference_line(figure, "True probability", x=measures[model]["truth"].estimate)
    if pinned:
        marker = {"symbol": "diamond-open", "color": GREY}
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=marker, name="Pinned run")
    figure.add_annotation(
        text="<b>MRB</b>", x=1, y=0, xref="paper", xanchor="left", xshift=20, showarrow=False
    )
    label_rows(figure, [EMPIRICAL, *map(label_of, rows[1:])])
    height = 110 + (64 if pinned else 52) * len(rows)
    return styled(figure, height, "Survival probability", margin={"r": 84}, showlegend=True)


def _add_grade(figure: go.Figure, row: float, mrb: Value, *, filled: bool) -> None:
    text, colour = graded(mrb)
    look = (
        {"bgcolor": colour, "font": {"color": "white", "size": 13}}
        if filled
        else {"font": {"size": 12}}
    )
    figure.add_annotation(
        text=text,
        x=1,
        y=row,
        xref="paper",
        xanchor="left",
        xshift=8,
        width=66,
        borderpad=2,
        showarrow=False,
        **look,
    )


def se_distribution(results: Replicates, measures: Measures) -> go.Figure:
    figure, methods = go.Figure(), results.methods
    for row, name in enumerate(methods):
        quantiles = np.quantile(results.standard_errors(name), [0.025, 0.25, 0.5, 0.75, 0.975])
        parts = dict(
            zip(("lowerfence", "q1", "median", "q3", "upperfence"), quantiles[:, None], strict=True)
        )
        figure.add_box(
            y=[row],
            orientation="h",
            width=0.5,
            name=label_of(name),
            marker_color=colour_of(name),
            showlegend=False,
            **parts,
        )
    reference_line(figure, "Empirical SD", x=measures[results.models[0]]["empirical_sd"].estimate)
    label_rows(figure, list(map(label_of, methods)))
    return styled(
        figure,
        340,
        "Standard error",
        xaxis_rangemode="tozero",
        xaxis_hoverformat=".4f",
        showlegend=True,
    )


def zip_plot(results: Replicates, method: str, truth: FloatArray, level: float) -> go.Figure:
    """Intervals minus the truth, ranked by how nearly they miss."""
    survival = (results.get(results.models[0], "survival") - truth).ravel()
    lower, upper = ((results.get(method, side) - truth).ravel() for side in ("lower", "upper"))
    missing = np.isnan(lower)
    lower, upper = (
        np.where(missing, survival - 1e-3, lower),
        np.where(missing, survival + 1e-3, upper),
    )
    strain = np.abs(lower + upper) / (upper - lower).clip(min=1e-12) + 1e9 * missing
    order = np.argsort(strain)[
        np.linspace(0, len(strain) - 1, min(len(strain), _ZIP_LINES)).astype(int)
    ]
    centile, covers = np.linspace(0, 100, len(order)), strain[order] <= 1
    figure = go.Figure()
    for chosen, name, colour in (
        (covers, "Holds the truth", colour_of(method)),
        (~covers, "Misses", GREY if colour_of(method) == RED else RED),
    ):
        rows, gap = order[chosen], np.full(chosen.sum(), np.nan)
        x, y = (
            np.column_stack([lower[rows], upper[rows], gap]).ravel(),
            np.repeat(centile[chosen], 3),
        )
        width = 1 if len(order) > 100 else 2
        figure.add_trace(line(x, y, name, colour, width=width).update(hoverinfo="skip"))
    if (absent := missing[order]).any():
        figure.add_scatter(
            x=survival[order[absent]],
            y=centile[absent],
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
    results: Replicates, truth: FloatArray, level: float, methods: list[str]
) -> go.Figure:
    figure = go.Figure()
    for name, symbol in zip(methods, SYMBOLS, strict=False):
        marker = {"color": colour_of(name), "symbol": symbol, "size": 8, "opacity": 0.85}
        coverage = results.covers(name, truth).mean(axis=0)
        figure.add_scatter(
            x=1 - truth, y=coverage, mode="markers", marker=marker, name=label_of(name)
        )
    reference_line(figure, y=level)
    percent = {"tickformat": ".0%", "hoverformat": ".1%"}
    return styled(
        figure,
        380,
        "Patient's true risk of the event",
        "Coverage",
        xaxis=percent,
        yaxis=percent | {"range": [-0.03, 1.04]},
        showlegend=True,
    )


def coverage_and_width(measures: Measures, level: float) -> go.Figure:
    """Bars are ± 1.96 Monte Carlo SEs."""
    methods = methods_in(measures)
    figure = make_subplots(1, 2, shared_yaxes=True, horizontal_spacing=0.06)
    for column, name in enumerate(("coverage", "width"), 1):
        for row, method in enumerate(methods):
            value, mcse = measures[method][name]
            limits = value - 1.96 * mcse, value + 1.96 * mcse
            figure.add_trace(
                interval_marks(row, value, *limits, label_of(method), colour_of(method)), 1, column
            )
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
    """Mean predictions ± z empirical SDs, and Brier scores ± 1.96 Monte Carlo SEs."""
    models = [name for name in models_in(measures) if "brier" in measures[name]]
    figure, z = (
        make_subplots(1, 2, shared_yaxes=True, column_widths=[0.6, 0.4], horizontal_spacing=0.08),
        normal_quantile(level),
    )
    for row, name in enumerate(models):
        own = measures[name]
        pairs = (
            (own["mean_prediction"].estimate, z * own["empirical_sd"].estimate),
            (own["brier"].estimate, 1.96 * own["brier"].mcse),
        )
        for column, (centre, reach) in enumerate(pairs, 1):
            figure.add_trace(
                interval_marks(
                    row, centre, centre - reach, centre + reach, label_of(name), colour_of(name)
                ),
                1,
                column,
            )
    reference_line(figure, "True probability", x=measures[models[0]]["truth"].estimate)
    label_rows(figure, list(map(label_of, models)))
    return styled(
        figure,
        220,
        "Prediction and spread",
        xaxis2={"title": "Brier score", "nticks": 4},
        showlegend=True,
    )
