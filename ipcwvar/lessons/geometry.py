"""Resampling three observations, seen as points on a triangle of weights."""

from dataclasses import dataclass
from typing import NamedTuple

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

FIRST_TWO_OBSERVATIONS = (1.0, 3.0)
_SURFACE_STEPS = 24  # along each side of the triangle
_HEIGHT = 480  # pixels
# Where the triangle's corners are drawn, so that its sides are equally long.
_CORNER_X = (0, 1, 0.5)
_CORNER_Y = (0, 0, np.sqrt(0.75))


class Points(NamedTuple):
    """Points above the triangle of weights."""

    weights: FloatArray  # shape (points, 3); each row sums to 1
    heights: FloatArray


@dataclass(frozen=True)
class GeometryLesson:
    """A statistic's surface over the weights, and how each resampling method sees it."""

    observations: FloatArray
    surface: Points
    centre: Points  # equal weights: the sample itself
    bootstrap: Points
    bootstrap_probabilities: FloatArray
    jackknife: Points
    secant: Points  # each plane, at the triangle's corners
    tangent: Points
    variances: dict[str, float]  # by method


def _all_counts(total: int) -> FloatArray:
    """Return every way to share ``total`` draws among three observations, shape (ways, 3)."""
    counts = []
    for first in range(total + 1):
        for second in range(total + 1 - first):
            counts.append((first, second, total - first - second))
    return np.array(counts, np.float64)


def geometry_lesson(statistic_name: str, third: float) -> GeometryLesson:
    """Work out the surface, planes and variances of a statistic of 1, 3 and ``third``."""
    statistic = STATISTICS[statistic_name]
    observations = np.array([*FIRST_TWO_OBSERVATIONS, third])
    data = observations[:, None]

    def on_surface(counts: FloatArray) -> Points:
        return Points(counts / counts.sum(axis=1, keepdims=True), statistic(data, counts))

    centre = on_surface(np.ones((1, 3)))
    jackknife = on_surface(1 - np.eye(3))
    influence = influence_values(statistic, data)

    # There are only ten resamples, so the bootstrap variance is exact.
    bootstrap_counts = _all_counts(3)
    bootstrap = on_surface(bootstrap_counts)
    probabilities = multinomial.pmf(bootstrap_counts, 3, np.ones(3) / 3)
    bootstrap_mean = probabilities @ bootstrap.heights
    bootstrap_variance = probabilities @ (bootstrap.heights - bootstrap_mean) ** 2

    corners = np.eye(3)
    return GeometryLesson(
        observations=observations,
        surface=on_surface(_all_counts(_SURFACE_STEPS)),
        centre=centre,
        bootstrap=bootstrap,
        bootstrap_probabilities=probabilities,
        jackknife=jackknife,
        secant=Points(corners, np.linalg.solve(jackknife.weights, jackknife.heights)),
        tangent=Points(corners, centre.heights + influence),
        variances={
            "bootstrap": float(bootstrap_variance),
            "jackknife": jackknife_variance(leave_one_out(statistic, data)),
            "infinitesimal jackknife": infinitesimal_variance(influence),
        },
    )


def _coordinates(points: Points) -> dict[str, FloatArray]:
    return {"x": points.weights @ _CORNER_X, "y": points.weights @ _CORNER_Y, "z": points.heights}


def _mesh(points: Points, name: str, colour: str, opacity: float) -> go.Mesh3d:
    return go.Mesh3d(
        **_coordinates(points),
        color=colour,
        opacity=opacity,
        name=name,
        showlegend=True,
        hoverinfo="skip",
    )


def _markers(
    points: Points, name: str, colour: str, size: float | FloatArray, symbol: str
) -> go.Scatter3d:
    labels = [
        f"weights {np.round(weights, 2).tolist()}: {height:.2f}"
        for weights, height in zip(points.weights, points.heights, strict=True)
    ]
    return go.Scatter3d(
        **_coordinates(points),
        mode="markers",
        name=name,
        marker={"color": colour, "size": size, "symbol": symbol},
        hovertext=labels,
        hoverinfo="text",
    )


def _floor_triangle(lesson: GeometryLesson) -> go.Scatter3d:
    """Return the triangle's outline below all else, with each corner's observation."""
    floor = min(points.heights.min() for points in (lesson.secant, lesson.surface, lesson.tangent))
    closed_outline = Points(np.eye(3)[[0, 1, 2, 0]], np.full(4, floor))
    labels = [f"only {observation:g}" for observation in lesson.observations]
    return go.Scatter3d(
        **_coordinates(closed_outline),
        mode="lines+text",
        text=[*labels, ""],
        line_color=GREY,
        showlegend=False,
        hoverinfo="skip",
    )


def figure(lesson: GeometryLesson, planes: str) -> Panels:
    """Return one panel in 3D: the surface, the chosen ``planes`` and the resamples."""
    panel = go.Figure(_mesh(lesson.surface, "Statistic", GREY, opacity=0.55))
    for name, plane, colour in (("secant", lesson.secant, PINK), ("tangent", lesson.tangent, BLUE)):
        if planes in (name, "both"):
            mesh = _mesh(plane, f"{name.title()} plane", colour, opacity=0.35)
            panel.add_trace(mesh.update(i=[0], j=[1], k=[2]))  # one face, between the corners
    bootstrap_sizes = 7 + 45 * lesson.bootstrap_probabilities
    panel.add_traces(
        [
            _markers(lesson.bootstrap, "Bootstrap points", RED, bootstrap_sizes, "circle"),
            _markers(lesson.jackknife, "Jackknife points", PLUM, 5, "diamond"),
            _markers(lesson.centre, "The sample", GREEN, 9, "circle-open"),
            _floor_triangle(lesson),
        ]
    )
    scene = {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False},
        "zaxis_title": "",  # the legend names it, and a phone would cut it off
        # From far enough away that the whole triangle fits a phone's width.
        "camera": {"eye": {"x": 0.6, "y": -2.15, "z": 0.65}, "center": {"x": -0.15, "z": -0.12}},
        "aspectratio": {"x": 1.2, "y": 1.04, "z": 0.8},
    }
    return [styled(panel, _HEIGHT, scene=scene, dragmode="turntable", uirevision="kept")]


def sentence(lesson: GeometryLesson) -> str:
    """Return the variance that each of the three methods estimates."""
    variances = [f"{method} **{variance:.2f}**" for method, variance in lesson.variances.items()]
    return f"Estimated variance: {', '.join(variances)}. Drag the figure to turn it."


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
    compute=geometry_lesson,
    figure=figure,
    sentence=sentence,
    exercise=(
        "If you choose the mean, the surface is flat: will all three methods then give the same"
        " variance?"
    ),
)
