"""Bagged regression trees on a step function (the thesis's Figure 2.11)."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.jit import inlined, kernel
from ipcwvar.lessons.bagged_mean import draw_bags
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
