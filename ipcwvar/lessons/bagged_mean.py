"""What a finite number of resamples does to variance estimates (the thesis's Table 2.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.lessons.resampling import jackknife_variance
from ipcwvar.progress import portion
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads
from ipcwvar.trees.sampling import draw_counts
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.ijk import ijk_awb, ijk_awb_u
from ipcwvar.variance.jab import jab, jab_u

TABLE_SIZES = (500, 1000, 2000, 4000, 10_000)
SMALL_SIZES = (25, 50, 100, 200, 400, 800)
REPLICATES = 30
REFIT = "Jackknife, n × B refits"


@dataclass(frozen=True)
class BySize:
    sizes: Sequence[int]
    truth: float
    estimates: dict[str, FloatArray]  # shape (replicates, sizes)


def draw_bags(weights: FloatArray, draws: int, size: int, rng: np.random.Generator) -> list[Bag]:
    """A bag of ``size`` resamples for each line of ``weights``."""
    counts = draw_counts(
        weights, draws, rng.integers(2**64, size=(len(weights), size), dtype=np.uint64)
    )
    return [
        Bag(part, line, draws)
        for part, line in zip(np.split(counts, len(weights)), weights, strict=True)
    ]


def _means(bag: Bag, values: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("bi,i->b", bag.counts, values) / bag.draws)


def _first(bag: Bag, means: FloatArray, size: int) -> tuple[Bag, Votes]:
    return Bag(bag.counts[:size], bag.weights, bag.draws), Votes.of(means[:size, None])


def weighted_bagged_mean(
    n: int, zero_share: float, seed: int, replicates: int = REPLICATES
) -> BySize:
    """n standard normal values, of which ``zero_share`` have no weight and the rest equal ones."""
    weighted = round(n * (1 - zero_share))

    def replicate(index: int) -> list[list[float]]:
        rng = generator(seed, "bagged mean", index)
        (bag,) = draw_bags(np.full((1, weighted), 1 / weighted), n, max(TABLE_SIZES), rng)
        means = _means(bag, rng.normal(size=weighted))
        return [
            [f(*_first(bag, means, size))[0] for size in TABLE_SIZES] for f in (ijk_awb, ijk_awb_u)
        ]

    plain, corrected = np.swapaxes(map_threads(replicate, range(replicates)), 0, 1)
    return BySize(TABLE_SIZES, 1 / weighted, {"ijk-awb": plain, "ijk-awb-u": corrected})


def jackknife_and_shortcut(n: int, seed: int) -> BySize:
    """Bagging anew without each observation, beside reusing the resamples that lack it."""

    def replicate(index: int) -> list[list[float]]:
        rng = generator(seed, "shortcut", index)
        values = rng.normal(size=n)
        (bag,) = draw_bags(np.full((1, n), 1 / n), n, max(SMALL_SIZES), rng)
        without = draw_bags((1 - np.eye(n)) / (n - 1), n - 1, max(SMALL_SIZES), rng)
        means, refitted = _means(bag, values), np.array([_means(own, values) for own in without])
        refits = [jackknife_variance(refitted[:, :size].mean(axis=1)) for size in SMALL_SIZES]
        return [
            refits,
            *([f(*_first(bag, means, size))[0] for size in SMALL_SIZES] for f in (jab, jab_u)),
        ]

    found = np.swapaxes(map_threads(replicate, range(2 * REPLICATES)), 0, 1)
    return BySize(SMALL_SIZES, 1 / n, dict(zip((REFIT, "jab", "jab-u"), found, strict=True)))


def bias_correction_lesson(
    n: int, zero_share: float, small_n: int, seed: int
) -> tuple[BySize, BySize]:
    with portion(0.7):
        large = weighted_bagged_mean(n, zero_share, seed)
    with portion(0.3):
        return large, jackknife_and_shortcut(small_n, seed)
