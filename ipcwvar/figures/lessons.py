"""Figures of the lessons. Each function gives the panels of one lesson."""

import numpy as np
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    PLUM,
    RED,
    SERIES,
    SYMBOLS,
    colour_of,
    faded,
    interval_marks,
    label_of,
    label_rows,
    line,
    reference_line,
    ribbon,
    styled,
)
from ipcwvar.lessons import intervals
from ipcwvar.lessons.bagged_mean import REFIT, BySize
from ipcwvar.lessons.censoring import LAST_HORIZON, CensoringLesson
from ipcwvar.lessons.coverage import PresetRun
from ipcwvar.lessons.geometry import Geometry, Points
from ipcwvar.lessons.resampling import ThreeEstimators
from ipcwvar.lessons.step_function import StepLesson, step_function
from ipcwvar.models.presets import PRESETS
from ipcwvar.survival.outcome import EVENT

Panels = list[go.Figure]
_HEIGHT = 390
_RESAMPLERS = {"Jackknife": PLUM, "Bootstrap": RED, "Infinitesimal jackknife": BLUE}


def censoring(lesson: CensoringLesson) -> Panels:
    few, weights, rows = lesson.few, lesson.few_weights, np.arange(len(lesson.few))
    end, timelines = few.time.clip(max=LAST_HORIZON + 0.5), go.Figure()
    for name, colour, chosen in (
        ("Event-free", BLUE, weights.event_free & (weights.raw > 0)),
        ("Event", RED, ~weights.event_free),
        ("Unknown", GREY, weights.raw == 0),
    ):
        x = np.column_stack([0 * end, end, np.nan * end])[chosen].ravel()
        timelines.add_trace(
            line(x, np.repeat(rows[chosen], 3), name, colour).update(hoverinfo="skip")
        )
        symbols = np.select(
            [few.time > end, few.status == EVENT], ["triangle-right", "x"], "circle-open"
        )
        timelines.add_scatter(
            x=end[chosen],
            y=rows[chosen],
            mode="markers+text",
            text=[f" {w:.2f}" for w in weights.raw[chosen]],
            textposition="middle right",
            textfont_size=11,
            marker={"color": colour, "symbol": symbols[chosen], "size": 8},
            showlegend=False,
            hoverinfo="skip",
        )
    reference_line(timelines, x=lesson.horizon)
    estimates = go.Figure(
        [
            line(lesson.horizons, lesson.truth, "Truth", faded(GREY, 0.5), width=7),
            line(lesson.horizons, lesson.weighted, "Weighted", BLUE),
            line(lesson.horizons, lesson.dropped, "Censored dropped", ORANGE, dash="dash"),
        ]
    )
    reference_line(estimates, x=lesson.horizon)
    return [
        styled(
            timelines,
            _HEIGHT,
            "Years (× event, ○ censored), and each weight",
            yaxis_visible=False,
            xaxis_range=[0, LAST_HORIZON + 1.4],
        ),
        styled(
            estimates,
            _HEIGHT,
            "Horizon in years",
            "Share event-free",
            yaxis={"range": [0, 1.02], "tickformat": ".0%"},
        ),
    ]


def three_estimators(lesson: ThreeEstimators) -> Panels:
    influence, boxes = go.Figure(), go.Figure()
    for name, values, symbol in (
        ("Jackknife", lesson.jackknife_influence, "circle-open"),
        ("Infinitesimal jackknife", lesson.infinitesimal_influence, "x-thin-open"),
    ):
        influence.add_scatter(
            x=lesson.values,
            y=values,
            mode="markers",
            name=name,
            marker={"color": _RESAMPLERS[name], "symbol": symbol, "size": 9, "line_width": 1.5},
        )
    for name, ratios in lesson.ratios.items():
        boxes.add_box(
            y=ratios,
            name=name.replace(" ", "<br>"),
            marker_color=_RESAMPLERS[name],
            boxpoints=False,
            boxmean=True,
            showlegend=False,
        )
    reference_line(boxes, "True variance", y=1)
    top = max(np.quantile(ratios, 0.97) for ratios in lesson.ratios.values())
    return [
        styled(influence, _HEIGHT, "Observation", "Influence"),
        styled(
            boxes,
            _HEIGHT,
            "",
            "Estimated over true variance",
            yaxis_range=[-0.03 * top, 1.1 * top],
            showlegend=True,
        ),
    ]


def _in_space(points: Points) -> dict[str, FloatArray]:
    weights, height = points
    return {"x": weights @ [0, 1, 0.5], "y": weights @ [0, 0, np.sqrt(0.75)], "z": height}


def geometry(lesson: Geometry, planes: str) -> Panels:
    common = {"showlegend": True, "hoverinfo": "skip"}
    figure = go.Figure(
        go.Mesh3d(**_in_space(lesson.surface), color=GREY, opacity=0.55, name="Statistic", **common)
    )
    for name, plane, colour in (("secant", lesson.secant, PINK), ("tangent", lesson.tangent, BLUE)):
        if planes in (name, "both"):
            figure.add_mesh3d(
                **_in_space(plane),
                i=[0],
                j=[1],
                k=[2],
                color=colour,
                opacity=0.35,
                name=f"{name.title()} plane",
                **common,
            )
    for name, points, colour, size, symbol in (
        ("Bootstrap points", lesson.bootstrap, RED, 7 + 45 * lesson.chances, "circle"),
        ("Jackknife points", lesson.jackknife, PLUM, 5, "diamond"),
        ("The sample", lesson.centre, GREEN, 9, "circle-open"),
    ):
        labels = [
            f"weights {np.round(w, 2).tolist()}: {h:.2f}" for w, h in zip(*points, strict=True)
        ]
        figure.add_scatter3d(
            **_in_space(points),
            mode="markers",
            name=name,
            marker={"color": colour, "size": size, "symbol": symbol},
            hovertext=labels,
            hoverinfo="text",
        )
    floor = min(lesson.secant[1].min(), lesson.surface[1].min(), lesson.tangent[1].min())
    corners = _in_space((np.eye(3)[[0, 1, 2, 0]], np.full(4, floor)))
    figure.add_scatter3d(
        **corners,
        mode="lines+text",
        text=[*(f"only {x:g}" for x in lesson.observations), ""],
        line_color=GREY,
        showlegend=False,
        hoverinfo="skip",
    )
    hidden = {"visible": False}
    camera = {"eye": {"x": 0.55, "y": -1.45, "z": 0.45}, "center": {"z": -0.12}}
    scene = {
        "xaxis": hidden,
        "yaxis": hidden,
        "zaxis_title": "Statistic",
        "camera": camera,
        "aspectratio": {"x": 1.2, "y": 1.04, "z": 0.8},
    }
    return [styled(figure, 480, scene=scene, dragmode="turntable", uirevision="kept")]


def bootstrap_intervals(lesson: intervals.IntervalLesson) -> Panels:
    one, coverage, resampled = go.Figure(), go.Figure(), lesson.bias.resampled
    counts, edges = np.histogram(resampled, 50, tuple(np.quantile(resampled, [0.001, 0.999])))
    one.add_bar(
        x=(edges[1:] + edges[:-1]) / 2,
        y=-1.6 * counts / counts.max(),
        base=-0.6,
        marker_color=faded(GREY, 0.6),
        name="Bootstrap distribution",
        hoverinfo="skip",
    )
    for row, (name, limits) in enumerate(lesson.intervals.items()):
        one.add_trace(interval_marks(row, lesson.bias.estimate, *limits, name, SERIES[row]))
        share = lesson.coverage[name]
        reach = 1.96 * np.sqrt(share * (1 - share) / intervals.SAMPLES)
        coverage.add_trace(
            interval_marks(row, share, share - reach, share + reach, name, SERIES[row])
        )
    reference_line(one, "Truth", x=lesson.truth)
    reference_line(coverage, "Nominal level", x=intervals.LEVEL)
    for figure in (one, coverage):
        label_rows(figure, list(lesson.intervals))
    span = edges[-1] - edges[0]
    ends = np.clip(
        [np.min(list(lesson.intervals.values())), np.max(list(lesson.intervals.values()))],
        edges[0] - span,
        edges[-1] + span,
    )
    x_range = [
        min(ends[0], edges[0], lesson.truth) - span / 20,
        max(ends[1], edges[-1], lesson.truth) + span / 20,
    ]
    return [
        styled(
            one,
            _HEIGHT,
            "One sample's intervals",
            yaxis_range=[3.5, -2.3],
            xaxis_range=x_range,
            bargap=0.05,
        ),
        styled(
            coverage,
            _HEIGHT,
            f"Coverage over {intervals.SAMPLES} samples",
            xaxis_tickformat=".0%",
            showlegend=True,
        ),
    ]


def _by_size(result: BySize) -> go.Figure:
    figure = go.Figure()
    for (name, values), symbol in zip(result.estimates.items(), SYMBOLS, strict=False):
        label, colour = (name, PLUM) if name == REFIT else (label_of(name), colour_of(name))
        mean, reach = values.mean(axis=0), 1.96 * values.std(axis=0, ddof=1) / np.sqrt(len(values))
        marks = interval_marks(
            result.sizes,
            mean,
            mean - reach,
            mean + reach,
            label,
            colour,
            upright=True,
            weight=1.5,
            symbol=symbol,
            in_legend=True,
        )
        figure.add_trace(
            marks.update(mode="lines+markers", line_color=colour, hovertemplate="%{y:.3g}")
        )
    reference_line(figure, "True variance", y=result.truth)
    return styled(
        figure,
        _HEIGHT,
        "Resamples (B)",
        "Mean estimated variance",
        xaxis={"type": "log", "tickvals": result.sizes},
        yaxis_rangemode="tozero",
    )


def bias_correction(results: tuple[BySize, BySize]) -> Panels:
    return [_by_size(result) for result in results]


def step(lesson: StepLesson) -> Panels:
    grid, colour = lesson.grid, colour_of("ijk-awb-u")
    fit = go.Figure(
        go.Scatter(
            x=lesson.x,
            y=lesson.y,
            mode="markers",
            marker={"color": faded(GREY, 0.45), "size": 4},
            name="One sample",
            hoverinfo="skip",
        )
    )
    fit.add_traces(
        [
            line(grid, step_function(grid), "Truth", ORANGE, shape="hv", dash="dash"),
            line(grid, lesson.predictions[0], "Bagged trees", colour),
        ]
    )
    mean, sd = lesson.variances.mean(axis=0), lesson.variances.std(axis=0, ddof=1)
    spread = go.Figure(ribbon(grid, (mean - sd).clip(min=0), mean + sd, "", faded(colour, 0.2)))
    spread.add_traces(
        [
            line(grid, mean, "IJK-AWB-U, mean ± SD", colour),
            line(grid, lesson.predictions.var(axis=0, ddof=1), "Empirical", ORANGE, dash="dot"),
        ]
    )
    return [
        styled(fit, _HEIGHT, "x", "y"),
        styled(spread, _HEIGHT, "x", "Variance of the prediction"),
    ]


def presets(runs: dict[str, PresetRun]) -> Panels:
    panels = []
    for preset, run in runs.items():
        (method,), figure = run.results.methods, go.Figure()
        order = np.argsort(run.results.get("trees", "survival")[:, 0])
        survival, lower, upper = [
            run.results.get(*name)[order, 0]
            for name in (("trees", "survival"), (method, "lower"), (method, "upper"))
        ]
        covers = run.results.covers(method, np.array([run.truth]))[order, 0] > 0
        for rows, name, colour, symbol in (
            (covers, "Holds the truth", colour_of(method), "circle"),
            (~covers, "Misses", RED, "x"),
        ):
            figure.add_trace(
                interval_marks(
                    np.flatnonzero(rows) + 1,
                    survival[rows],
                    lower[rows],
                    upper[rows],
                    name,
                    colour,
                    upright=True,
                    weight=1.2,
                    symbol=symbol,
                    in_legend=True,
                )
            )
        reference_line(figure, "Truth", y=run.truth)
        panels.append(
            styled(
                figure,
                _HEIGHT,
                f"{PRESETS[preset].label} preset, cohort by cohort",
                "Survival probability",
            )
        )
    lowest = min(
        np.nanmin(run.results.get(run.results.methods[0], "lower"), initial=run.truth)
        for run in runs.values()
    )
    return [panel.update_yaxes(range=[lowest - 0.03, 1.02], tickformat=".0%") for panel in panels]
