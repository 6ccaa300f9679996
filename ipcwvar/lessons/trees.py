"""Bagged regression trees on a step function (the thesis's Figure 2.11)."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.figures.style import GREY, ORANGE, colour_of, faded, line, ribbon, styled
from ipcwvar.jit import inlined, kernel
from ipcwvar.lessons.bias_correction import draw_bags
from ipcwvar.lessons.lesson import PANEL_HEIGHT, Lesson, Panels, Slider
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads
from ipcwvar.variance.ensemble import Votes
from ipcwvar.variance.ijk import ijk_awb_u

STEPS, HEIGHTS = np.array([0.35, 0.45, 0.55, 0.65]), np.array([0, 0.7, 1.4, 0.7, 0])
REPLICATES = 100


def step_function(x: FloatArray) -> FloatArray:
    return HEIGHTS[np.searchsorted(STEPS, x)]


@inlined
def _best_cut(size: FloatArray, total: FloatArray, start: int, stop: int) -> tuple[float, int]:
    """The largest fall in squared error within a leaf, from running sums, and where to cut."""
    best_gain, best_cut = 0.0, 0
    for cut in range(start + 1, stop):
        left, right = size[cut] - size[start], size[stop] - size[cut]
        gap = (total[cut] - total[start]) * right - (total[stop] - total[cut]) * left
        gain = gap * gap / (left * right * (left + right))
        if gain > best_gain:
            best_gain, best_cut = gain, cut
    return best_gain, best_cut


@kernel
def regression_tree_votes(
    x: FloatArray, y: FloatArray, counts: IntArray, n_leaves: int, grid: FloatArray
) -> FloatArray:
    """Best-first trees on one covariate, shape (trees, grid). ``x`` and ``grid`` are sorted."""
    votes = np.empty((len(counts), len(grid)))
    drawn, size, total = np.empty(len(x) + 1), np.zeros(len(x) + 2), np.zeros(len(x) + 2)
    for tree in range(len(counts)):
        n_drawn = 0
        for row in range(len(x)):
            drawn[n_drawn] = x[row]
            size[n_drawn + 1] = size[n_drawn] + counts[tree, row]
            total[n_drawn + 1] = total[n_drawn] + counts[tree, row] * y[row]
            n_drawn += counts[tree, row] > 0
        edges, offers = [0, n_drawn], [_best_cut(size, total, 0, n_drawn)]
        while len(offers) < n_leaves and max(offers)[0] > 0:
            leaf = offers.index(max(offers))
            edges.insert(leaf + 1, offers[leaf][1])
            offers[leaf] = _best_cut(size, total, edges[leaf], edges[leaf + 1])
            offers.insert(leaf + 1, _best_cut(size, total, edges[leaf + 1], edges[leaf + 2]))
        leaf = 0
        for point in range(len(grid)):
            while (
                leaf + 1 < len(offers)
                and 2 * grid[point] > drawn[edges[leaf + 1] - 1] + drawn[edges[leaf + 1]]
            ):
                leaf += 1
            start, stop = edges[leaf], edges[leaf + 1]
            votes[tree, point] = (total[stop] - total[start]) / (size[stop] - size[start])
    return votes


@dataclass(frozen=True)
class StepLesson:
    x: FloatArray  # the weighted half of the first sample
    y: FloatArray
    grid: FloatArray
    predictions: FloatArray  # (replicates, grid)
    variances: FloatArray  # by IJK-AWB-U


def step_lesson(n: int, noise: float, n_trees: int, n_leaves: int) -> StepLesson:
    """As in the thesis, half of the n observations have no weight."""
    grid, half = np.linspace(0, 1, 151), n // 2

    def replicate(index: int) -> tuple[FloatArray, ...]:
        rng = generator(0, "step", index)
        x = np.sort(rng.random(half))
        y = step_function(x) + rng.normal(0, noise, half)
        (bag,) = draw_bags(np.full((1, half), 1 / half), n, n_trees, rng)
        votes = Votes.of(regression_tree_votes(x, y, bag.counts, n_leaves, grid))
        return x, y, votes.mean, ijk_awb_u(bag, votes)

    x, y, predictions, variances = map(
        np.array, zip(*map_threads(replicate, range(REPLICATES)), strict=True)
    )
    return StepLesson(x[0], y[0], grid, predictions, variances)


def compile_lesson_kernel() -> None:
    step_lesson(n=10, noise=1.0, n_trees=2, n_leaves=2)


def figure(lesson: StepLesson) -> Panels:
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
        styled(fit, PANEL_HEIGHT, "x", "y"),
        styled(spread, PANEL_HEIGHT, "x", "Variance of the prediction"),
    ]


def sentence(lesson: StepLesson) -> str:
    real = lesson.predictions.var(axis=0, ddof=1)
    return (
        f"The real variance peaks at x = {lesson.grid[real.argmax()]:.2f}, at"
        f" **{real.max() / np.median(real):.0f} times** its median. Averaged over x, IJK-AWB-U is"
        f" {lesson.variances.mean() / real.mean():.2f} times the real variance."
    )


LESSON = Lesson(
    title="Where trees are unsure",
    text=(
        "Here bagged regression trees learn a step function from noisy data, half of which has no "
        "weight. On a plateau, a leaf averages many points and hardly moves. Near a step, a "
        "few points decide which side x falls on, and the prediction swings by the whole step. "
        "IJK-AWB-U finds those places from one sample; the empirical curve needs a hundred "
        "(the thesis's Figure 2.11)."
    ),
    formulas=(
        r"\hat f(x) = \frac1B \sum_b T_b(x)",
        r"c_i(x) = \operatorname{cov}_b\big(N_{bi}, T_b(x)\big)",
    ),
    controls=(
        Slider("n", "Sample size (n)", (200, 1000), 1000, 100, "Half of them have no weight."),
        Slider("noise", "Noise (SD)", (0.1, 1.0), 0.5, 0.1, "Each step is 0.7 high."),
        Slider(
            "n_trees",
            "Trees (B)",
            (100, 1000),
            500,
            100,
            "Fewer trees make the estimate noisier.",
        ),
        Slider("n_leaves", "Leaves", (2, 10), 5, 1, "The true function has five levels."),
    ),
    compute=step_lesson,
    figure=figure,
    sentence=sentence,
    exercise=(
        "Give the trees ten leaves. What do the spare ones do to the variance on the plateaus?"
    ),
)
