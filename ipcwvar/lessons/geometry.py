"""Resampling three observations, seen as points on a triangle of weights."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
from scipy.stats import multinomial

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import BLUE, GREEN, GREY, PINK, PLUM, RED, styled
from ipcwvar.lessons.lesson import Choice, Lesson, Panels, Slider
from ipcwvar.lessons.resampling import (
    infinitesimal_variance,
    influence_values,
    jackknife_variance,
    leave_one_out,
)
from ipcwvar.lessons.statistics import STATISTICS

FIRST_TWO = (1.0, 3.0)
Points = tuple[FloatArray, FloatArray]
"""Weights of shape (points, 3), and the height at each."""


@dataclass(frozen=True)
class Geometry:
    observations: FloatArray
    surface: Points
    centre: Points
    bootstrap: Points
    chances: FloatArray  # of the bootstrap points
    jackknife: Points
    secant: Points  # each plane, at the triangle's corners
    tangent: Points
    variances: dict[str, float]


def _lattice(steps: int) -> FloatArray:
    counts = [(a, b, steps - a - b) for a in range(steps + 1) for b in range(steps + 1 - a)]
    return np.array(counts, np.float64)


def geometry(statistic_name: str, third: float) -> Geometry:
    statistic, data = STATISTICS[statistic_name], np.array([*FIRST_TWO, third])[:, None]

    def on_surface(counts: FloatArray) -> Points:
        return counts / counts.sum(axis=1, keepdims=True), statistic(data, counts)

    centre, bootstrap, jackknife = map(on_surface, (np.ones((1, 3)), _lattice(3), 1 - np.eye(3)))
    chances, influence = (
        multinomial.pmf(_lattice(3), 3, np.ones(3) / 3),
        influence_values(statistic, data),
    )
    return Geometry(
        data[:, 0],
        on_surface(_lattice(24)),
        centre,
        bootstrap,
        chances,
        jackknife,
        secant=(np.eye(3), np.linalg.solve(*jackknife)),
        tangent=(np.eye(3), centre[1] + influence),
        variances={
            "bootstrap": float(chances @ (bootstrap[1] - chances @ bootstrap[1]) ** 2),
            "jackknife": jackknife_variance(leave_one_out(statistic, data)),
            "infinitesimal jackknife": infinitesimal_variance(influence),
        },
    )


def _in_space(points: Points) -> dict[str, FloatArray]:
    weights, height = points
    return {"x": weights @ [0, 1, 0.5], "y": weights @ [0, 0, np.sqrt(0.75)], "z": height}


def figure(lesson: Geometry, planes: str) -> Panels:
    common = {"showlegend": True, "hoverinfo": "skip"}
    plot = go.Figure(
        go.Mesh3d(**_in_space(lesson.surface), color=GREY, opacity=0.55, name="Statistic", **common)
    )
    for name, plane, colour in (("secant", lesson.secant, PINK), ("tangent", lesson.tangent, BLUE)):
        if planes in (name, "both"):
            plot.add_mesh3d(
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
        plot.add_scatter3d(
            **_in_space(points),
            mode="markers",
            name=name,
            marker={"color": colour, "size": size, "symbol": symbol},
            hovertext=labels,
            hoverinfo="text",
        )
    floor = min(lesson.secant[1].min(), lesson.surface[1].min(), lesson.tangent[1].min())
    corners = _in_space((np.eye(3)[[0, 1, 2, 0]], np.full(4, floor)))
    plot.add_scatter3d(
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
    return [styled(plot, 480, scene=scene, dragmode="turntable", uirevision="kept")]


def sentence(lesson: Geometry) -> str:
    parts = [f"{name} **{value:.2f}**" for name, value in lesson.variances.items()]
    return f"Estimated variance: {', '.join(parts)}. Drag the figure to turn it."


LESSON = Lesson(
    title="The geometry for n = 3",
    text=(
        "With three observations, every resample is a point on a triangle of weights M, and the"
        " statistic is a surface above it. The bootstrap visits ten points of the surface, each"
        " with its own chance. The jackknife swaps the surface for the **secant plane** through the"
        " three midpoints of the sides; the infinitesimal jackknife, for the **tangent plane** at"
        " the centre. They agree as far as the surface is flat."
    ),
    formulas=(r"\theta_\text{tangent}(M) = \hat\theta + \sum_i \left(M_i - \tfrac13\right) U_i",),
    controls=(
        Choice(
            "statistic_name",
            "Statistic",
            ("variance", "geometric mean", "mean"),
            "From strongly curved to flat.",
        ),
        Slider("third", "Third observation", (4, 20), 8, 1, "The first two are 1 and 3."),
        Choice(
            "planes",
            "Planes",
            ("both", "secant", "tangent", "neither"),
            "Which approximations to draw.",
            for_figure=True,
        ),
    ),
    compute=geometry,
    figure=figure,
    sentence=sentence,
    exercise=(
        "Choose the mean. The planes melt into the surface, yet the jackknife is still 3/2 of the"
        " others. Where does that factor come from?"
    ),
)
