"""Bagged regression trees on a step function (the thesis's Figure 2.11)."""

from dataclasses import dataclass
from typing import NamedTuple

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

STEPS = np.array([0.35, 0.45, 0.55, 0.65])  # the x at which the true function jumps
HEIGHTS = np.array([0, 0.7, 1.4, 0.7, 0])  # before, between and after them
REPLICATES = 100
_GRID_POINTS = 151


def step_function(x: FloatArray) -> FloatArray:
    """Return the true function that the trees learn, for x from 0 to 1."""
    return HEIGHTS[np.searchsorted(STEPS, x)]


@inlined
def _best_split(
    cumulative_count: FloatArray, cumulative_y: FloatArray, start: int, stop: int
) -> tuple[float, int]:
    """Return the largest fall in a leaf's squared error, and the first row right of that split."""
    best_gain = 0.0
    best_cut = 0
    for cut in range(start + 1, stop):
        n_left = cumulative_count[cut] - cumulative_count[start]
        n_right = cumulative_count[stop] - cumulative_count[cut]
        sum_left = cumulative_y[cut] - cumulative_y[start]
        sum_right = cumulative_y[stop] - cumulative_y[cut]
        # The fall is n_left n_right / (n_left + n_right) times the squared difference in means.
        scaled_difference = sum_left * n_right - sum_right * n_left
        gain = scaled_difference * scaled_difference / (n_left * n_right * (n_left + n_right))
        if gain > best_gain:
            best_gain = gain
            best_cut = cut
    return best_gain, best_cut


@kernel
def regression_tree_votes(
    x: FloatArray, y: FloatArray, counts: IntArray, n_leaves: int, grid: FloatArray
) -> FloatArray:
    """Return the predictions of best-first trees on one covariate, shape (trees, grid).

    ``x`` and ``grid`` are sorted. ``counts`` says how often each tree drew each row.
    """
    votes = np.empty((len(counts), len(grid)))
    drawn_x = np.empty(len(x) + 1)
    cumulative_count = np.zeros(len(x) + 2)
    cumulative_y = np.zeros(len(x) + 2)
    for tree in range(len(counts)):
        # Keep the rows that were drawn. Any other is overwritten by the next, to spare a branch.
        n_drawn = 0
        for row in range(len(x)):
            drawn_x[n_drawn] = x[row]
            cumulative_count[n_drawn + 1] = cumulative_count[n_drawn] + counts[tree, row]
            cumulative_y[n_drawn + 1] = cumulative_y[n_drawn] + counts[tree, row] * y[row]
            n_drawn += counts[tree, row] > 0

        # Leaf i holds the rows from edges[i] to edges[i + 1]; splits[i] is its best (gain, cut).
        edges = [0, n_drawn]
        splits = [_best_split(cumulative_count, cumulative_y, 0, n_drawn)]
        while len(splits) < n_leaves and max(splits)[0] > 0:
            leaf = splits.index(max(splits))
            start, stop = edges[leaf], edges[leaf + 1]
            _, cut = splits[leaf]
            edges.insert(leaf + 1, cut)
            splits[leaf] = _best_split(cumulative_count, cumulative_y, start, cut)
            splits.insert(leaf + 1, _best_split(cumulative_count, cumulative_y, cut, stop))

        # Walk along the grid. A leaf ends midway between its last x and the next leaf's first.
        leaf = 0
        for point in range(len(grid)):
            while (
                leaf + 1 < len(splits)
                and 2 * grid[point] > drawn_x[edges[leaf + 1] - 1] + drawn_x[edges[leaf + 1]]
            ):
                leaf += 1
            start, stop = edges[leaf], edges[leaf + 1]
            leaf_sum = cumulative_y[stop] - cumulative_y[start]
            leaf_count = cumulative_count[stop] - cumulative_count[start]
            votes[tree, point] = leaf_sum / leaf_count
    return votes


@dataclass(frozen=True)
class StepLesson:
    """Bagged trees' predictions of the step function, and their variances, from many samples."""

    x: FloatArray  # the weighted half of the first sample
    y: FloatArray
    grid: FloatArray
    predictions: FloatArray  # shape (replicates, grid)
    estimated_variances: FloatArray  # by IJK-AWB-U, in the same shape

    @property
    def empirical_variance(self) -> FloatArray:
        """The variance of the predictions between samples, at each point of the grid."""
        return np.asarray(self.predictions.var(axis=0, ddof=1))


class _Replicate(NamedTuple):
    x: FloatArray
    y: FloatArray
    prediction: FloatArray
    estimated_variance: FloatArray


def step_lesson(n: int, noise: float, n_trees: int, n_leaves: int) -> StepLesson:
    """Bag trees on many noisy samples. As in the thesis, half of the n rows have no weight."""
    grid = np.linspace(0, 1, _GRID_POINTS)
    n_weighted = n // 2
    weights = np.full((1, n_weighted), 1 / n_weighted)

    def run_replicate(index: int) -> _Replicate:
        rng = generator(0, "step", index)
        x = np.sort(rng.random(n_weighted))
        y = step_function(x) + rng.normal(0, noise, n_weighted)
        (bag,) = draw_bags(weights, n, n_trees, rng)
        votes = Votes.of(regression_tree_votes(x, y, bag.counts, n_leaves, grid))
        return _Replicate(x, y, votes.mean, ijk_awb_u(bag, votes))

    replicates = map_threads(run_replicate, range(REPLICATES))
    return StepLesson(
        x=replicates[0].x,
        y=replicates[0].y,
        grid=grid,
        predictions=np.array([replicate.prediction for replicate in replicates]),
        estimated_variances=np.array([replicate.estimated_variance for replicate in replicates]),
    )


def compile_lesson_kernel() -> None:
    """Run this lesson on a tiny sample, so that no visitor waits for its kernel to compile."""
    step_lesson(n=10, noise=1.0, n_trees=2, n_leaves=2)


def _fit_panel(lesson: StepLesson, colour: str) -> go.Figure:
    sample = go.Scatter(
        x=lesson.x,
        y=lesson.y,
        mode="markers",
        marker={"color": faded(GREY, 0.45), "size": 4},
        name="One sample",
        hoverinfo="skip",
    )
    truth = line(lesson.grid, step_function(lesson.grid), "Truth", ORANGE, shape="hv", dash="dash")
    prediction = line(lesson.grid, lesson.predictions[0], "Bagged trees", colour)
    return styled(go.Figure([sample, truth, prediction]), PANEL_HEIGHT, "x", "y")


def _variance_panel(lesson: StepLesson, colour: str) -> go.Figure:
    mean = lesson.estimated_variances.mean(axis=0)
    sd = lesson.estimated_variances.std(axis=0, ddof=1)
    panel = go.Figure(
        [
            *ribbon(lesson.grid, (mean - sd).clip(min=0), mean + sd, "", faded(colour, 0.2)),
            line(lesson.grid, mean, "IJK-AWB-U, mean ± SD", colour),
            line(lesson.grid, lesson.empirical_variance, "Real variance", ORANGE, dash="dot"),
        ]
    )
    return styled(panel, PANEL_HEIGHT, "x", "Variance of the prediction")


def figure(lesson: StepLesson) -> Panels:
    """Return the fit to one sample, and the estimated and the empirical variance along x."""
    colour = colour_of("ijk-awb-u")
    return [_fit_panel(lesson, colour), _variance_panel(lesson, colour)]


def sentence(lesson: StepLesson) -> str:
    """Return where the empirical variance peaks, and how IJK-AWB-U compares with it overall."""
    empirical = lesson.empirical_variance
    peak_x = lesson.grid[empirical.argmax()]
    peak_over_median = empirical.max() / np.median(empirical)
    estimated_over_empirical = lesson.estimated_variances.mean() / empirical.mean()
    return (
        f"The real variance peaks at x = {peak_x:.2f}, at **{peak_over_median:.0f} times** its"
        f" median. Averaged over x, IJK-AWB-U is {estimated_over_empirical:.2f} times the real"
        " variance."
    )


LESSON = Lesson(
    title="Where trees are unsure",
    text=(
        "Here bagged regression trees learn a step function from noisy data, half of which has no "
        "weight. On a flat part, a leaf averages many points and hardly moves. Near a step, a "
        "few points decide which side x falls on, and the prediction swings by the whole step. "
        "IJK-AWB-U finds those places from one sample; the real variance takes a hundred "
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
        Slider("n_leaves", "Leaves", (2, 10), 5, 1, "The true function has five flat parts."),
    ),
    compute=step_lesson,
    figure=figure,
    sentence=sentence,
    exercise=(
        "If you give the trees ten leaves, will the variance on the flat parts rise or fall?"
    ),
)
