"""What a finite number of resamples does to variance estimates (the thesis's Table 2.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import PLUM, SYMBOLS, colour_of, interval_marks, reference_line, styled
from ipcwvar.lessons.lesson import PANEL_HEIGHT, SEED, Lesson, Panels, Slider
from ipcwvar.lessons.resampling import jackknife_variance
from ipcwvar.models.catalogue import label_of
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
        PANEL_HEIGHT,
        "Resamples (B)",
        "Mean estimated variance",
        xaxis={"type": "log", "tickvals": result.sizes},
        yaxis_rangemode="tozero",
    )


def figure(results: tuple[BySize, BySize]) -> Panels:
    return [_by_size(result) for result in results]


def sentence(results: tuple[BySize, BySize]) -> str:
    large = results[0]
    plain, corrected = (
        large.estimates[name].mean(axis=0) / large.truth for name in ("ijk-awb", "ijk-awb-u")
    )
    return (
        f"At B = {large.sizes[0]:,}, IJK-AWB is **{plain[0]:.2f}** times the true variance and"
        f" IJK-AWB-U **{corrected[0]:.2f}** times. At B = {large.sizes[-1]:,} they are"
        f" {plain[-1]:.2f} and {corrected[-1]:.2f} times."
    )


LESSON = Lesson(
    title="Why the bias correction matters",
    text=(
        "A bagged estimate averages B resamples. Its influences are covariances over those same "
        "resamples, so each carries noise, and squaring turns noise into bias. That is IJK-AWB. "
        "**IJK-AWB-U** subtracts the bias, which depends on the variance v between resamples "
        "(first panel; the thesis's Table 2.1). The true jackknife would bag anew without each "
        "observation, n × B fits. **JAB** reuses the B resamples, comparing those that lack it: "
        "n times cheaper, with more of the same noise (second panel)."
    ),
    formulas=(
        (
            r"V_\text{AWB} = \Big(\sum_j w_j^2\Big) \sum_i \frac{\operatorname{cov}_b(N_{bi},"
            r" T_b)^2}{w_i}"
        ),
        (
            r"V_\text{AWB-U} = V_\text{AWB} - \Big(\sum_j w_j^2\Big) \frac{n\,v}{B} \sum_i (1 -"
            r" w_i)"
        ),
    ),
    controls=(
        Slider("n", "Sample size (n)", (200, 1000), 1000, 100, "For the first panel."),
        Slider(
            "zero_share",
            "Share with no weight",
            (0.0, 0.8),
            0.5,
            0.1,
            "Like the censored. For the first panel.",
        ),
        Slider(
            "small_n",
            "Small sample size",
            (10, 30),
            20,
            5,
            "For the second panel, where refitting is affordable.",
        ),
        SEED,
    ),
    compute=bias_correction_lesson,
    figure=figure,
    sentence=sentence,
    exercise="Halve n. How many resamples does IJK-AWB now need to come within 10% of the truth?",
)
