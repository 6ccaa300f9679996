"""What a finite number of resamples does to variance estimates (the thesis's Table 2.1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import PLUM, SYMBOLS, colour_of, interval_marks, reference_line, styled
from ipcwvar.lessons.lesson import MONTE_CARLO_Z, PANEL_HEIGHT, SEED, Lesson, Panels, Slider
from ipcwvar.lessons.resampling import jackknife_variance
from ipcwvar.models.catalogue import label_of
from ipcwvar.progress import portion
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads
from ipcwvar.trees.sampling import draw_counts
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.ijk import ijk_awb, ijk_awb_u
from ipcwvar.variance.jab import jab, jab_u, jab_weighted

# The numbers of resamples, B, in each panel. The first are those of the thesis's table.
TABLE_RESAMPLE_COUNTS = (500, 1000, 2000, 4000, 10_000)
SHORTCUT_RESAMPLE_COUNTS = (25, 50, 100, 200, 400, 800)
TABLE_REPLICATES = 30
SHORTCUT_REPLICATES = 60
REFIT = "Jackknife, n × B refits"
# JAB under weights, for a mean of this many values.
JAB_SIZE = 200
JAB_RESAMPLES = 500
ZERO_SHARES = (0, 0.1, 0.3, 0.5, 0.6, 0.7)


@dataclass(frozen=True)
class VarianceEstimates:
    """Estimates of a bagged mean's variance, from more and more resamples."""

    resample_counts: Sequence[int]
    true_variance: float
    by_method: dict[str, FloatArray]  # shape (replicates, resample counts)


def draw_bags(
    weights: FloatArray, n_draws: int, n_resamples: int, rng: np.random.Generator
) -> list[Bag]:
    """Return a bag for each row of ``weights``: ``n_resamples`` resamples of ``n_draws`` draws."""
    n_bags = len(weights)
    seeds = rng.integers(2**64, size=(n_bags, n_resamples), dtype=np.uint64)
    counts_by_bag = np.split(draw_counts(weights, n_draws, seeds), n_bags)
    return [
        Bag(counts, bag_weights, n_draws)
        for counts, bag_weights in zip(counts_by_bag, weights, strict=True)
    ]


def _resample_means(bag: Bag, values: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("bi,i->b", bag.counts, values) / bag.draws)


def _estimates_as_bag_grows(
    estimator: Callable[[Bag, Votes], FloatArray],
    bag: Bag,
    resample_means: FloatArray,
    resample_counts: Sequence[int],
) -> list[float]:
    """Return the variance estimate from the bag's first B resamples, for each B."""
    estimates = []
    for n_resamples in resample_counts:
        smaller_bag = Bag(bag.counts[:n_resamples], bag.weights, bag.draws)
        votes = Votes.of(resample_means[:n_resamples, None])
        estimates.append(estimator(smaller_bag, votes)[0])
    return estimates


def _stack_by_method(replicates: list[dict[str, list[float]]]) -> dict[str, FloatArray]:
    return {
        method: np.array([replicate[method] for replicate in replicates])
        for method in replicates[0]
    }


def weighted_bagged_mean(
    n: int, zero_share: float, seed: int, n_replicates: int = TABLE_REPLICATES
) -> VarianceEstimates:
    """Return IJK-AWB and IJK-AWB-U for the bagged mean of n standard normal values.

    ``zero_share`` of the values have no weight, and the rest have equal ones.
    """
    n_weighted = round(n * (1 - zero_share))
    weights = np.full((1, n_weighted), 1 / n_weighted)
    resample_counts = TABLE_RESAMPLE_COUNTS

    def replicate(index: int) -> dict[str, list[float]]:
        rng = generator(seed, "bagged mean", index)
        (bag,) = draw_bags(weights, n, max(resample_counts), rng)
        means = _resample_means(bag, rng.normal(size=n_weighted))
        return {
            "ijk-awb": _estimates_as_bag_grows(ijk_awb, bag, means, resample_counts),
            "ijk-awb-u": _estimates_as_bag_grows(ijk_awb_u, bag, means, resample_counts),
        }

    replicates = map_threads(replicate, range(n_replicates))
    return VarianceEstimates(resample_counts, 1 / n_weighted, _stack_by_method(replicates))


def jackknife_and_shortcut(n: int, seed: int) -> VarianceEstimates:
    """Return the jackknife, JAB and JAB-U for the bagged mean of n standard normal values.

    The jackknife bags anew without each observation. JAB reuses the resamples that lack it.
    """
    equal_weights = np.full((1, n), 1 / n)
    leave_one_out_weights = (1 - np.eye(n)) / (n - 1)
    resample_counts = SHORTCUT_RESAMPLE_COUNTS

    def replicate(index: int) -> dict[str, list[float]]:
        rng = generator(seed, "shortcut", index)
        values = rng.normal(size=n)
        (bag,) = draw_bags(equal_weights, n, max(resample_counts), rng)
        refit_bags = draw_bags(leave_one_out_weights, n - 1, max(resample_counts), rng)
        means = _resample_means(bag, values)
        refit_means = np.array([_resample_means(refit_bag, values) for refit_bag in refit_bags])
        return {
            REFIT: [
                jackknife_variance(refit_means[:, :n_resamples].mean(axis=1))
                for n_resamples in resample_counts
            ],
            "jab": _estimates_as_bag_grows(jab, bag, means, resample_counts),
            "jab-u": _estimates_as_bag_grows(jab_u, bag, means, resample_counts),
        }

    replicates = map_threads(replicate, range(SHORTCUT_REPLICATES))
    return VarianceEstimates(resample_counts, 1 / n, _stack_by_method(replicates))


def jab_under_weights(seed: int) -> dict[str, FloatArray]:
    """Return JAB-U and JAB-weighted over the true variance, shape (replicates, `ZERO_SHARES`)."""

    def replicate(index: int) -> dict[str, list[float]]:
        rng = generator(seed, "weighted JAB", index)
        ratios: dict[str, list[float]] = {"jab-u": [], "jab-weighted": []}
        for zero_share in ZERO_SHARES:
            n_weighted = round(JAB_SIZE * (1 - zero_share))
            weights = np.full((1, n_weighted), 1 / n_weighted)
            (bag,) = draw_bags(weights, JAB_SIZE, JAB_RESAMPLES, rng)
            votes = Votes.of(_resample_means(bag, rng.normal(size=n_weighted))[:, None])
            ratios["jab-u"].append(n_weighted * jab_u(bag, votes)[0])
            ratios["jab-weighted"].append(n_weighted * jab_weighted(bag, votes)[0])
        return ratios

    return _stack_by_method(map_threads(replicate, range(TABLE_REPLICATES)))


class BiasCorrectionLesson(NamedTuple):
    """The three experiments, a panel each."""

    infinitesimal: VarianceEstimates
    jackknife: VarianceEstimates
    under_weights: dict[str, FloatArray]


def bias_correction_lesson(
    n: int, zero_share: float, small_n: int, seed: int
) -> BiasCorrectionLesson:
    """Run the experiments: the infinitesimal jackknife at n, the jackknife at ``small_n``."""
    with portion(0.7):
        infinitesimal = weighted_bagged_mean(n, zero_share, seed)
    with portion(0.2):
        jackknife = jackknife_and_shortcut(small_n, seed)
    with portion(0.1):
        under_weights = jab_under_weights(seed)
    return BiasCorrectionLesson(infinitesimal, jackknife, under_weights)


def _means_by_method(x: Sequence[float], by_method: dict[str, FloatArray]) -> go.Figure:
    """Return each method's mean over the replicates, with its Monte Carlo error."""
    panel = go.Figure()
    for (method, estimates), symbol in zip(by_method.items(), SYMBOLS, strict=False):
        label = REFIT if method == REFIT else label_of(method)
        colour = PLUM if method == REFIT else colour_of(method)
        mean = estimates.mean(axis=0)
        half_width = MONTE_CARLO_Z * estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates))
        marks = interval_marks(
            x,
            mean,
            mean - half_width,
            mean + half_width,
            label,
            colour,
            upright=True,
            weight=1.5,
            symbol=symbol,
            in_legend=True,
        )
        marks.update(mode="lines+markers", line_color=colour, hovertemplate="%{y:.3g}")
        panel.add_trace(marks)
    return panel


def _weights_panel(ratios: dict[str, FloatArray]) -> go.Figure:
    panel = _means_by_method(ZERO_SHARES, ratios)
    reference_line(panel, "True variance", y=1)
    titles = "Share with no weight", "Estimated over true variance"
    return styled(panel, PANEL_HEIGHT, *titles, xaxis_tickformat=".0%", yaxis_rangemode="tozero")


def _panel(experiment: VarianceEstimates) -> go.Figure:
    panel = _means_by_method(experiment.resample_counts, experiment.by_method)
    reference_line(panel, "True variance", y=experiment.true_variance)
    return styled(
        panel,
        PANEL_HEIGHT,
        "Resamples (B)",
        "Mean estimated variance",
        xaxis={"type": "log", "tickvals": experiment.resample_counts},
        yaxis_rangemode="tozero",
    )


def figure(lesson: BiasCorrectionLesson) -> Panels:
    """Return a panel for each experiment."""
    return [
        _panel(lesson.infinitesimal),
        _panel(lesson.jackknife),
        _weights_panel(lesson.under_weights),
    ]


def sentence(lesson: BiasCorrectionLesson) -> str:
    """Return how IJK-AWB and IJK-AWB-U compare with the truth, at the smallest and largest B."""
    experiment = lesson.infinitesimal
    resample_counts = experiment.resample_counts
    plain_ratio = experiment.by_method["ijk-awb"].mean(axis=0) / experiment.true_variance
    corrected_ratio = experiment.by_method["ijk-awb-u"].mean(axis=0) / experiment.true_variance
    return (
        f"At B = {resample_counts[0]:,}, IJK-AWB is **{plain_ratio[0]:.2f}** times the true"
        f" variance and IJK-AWB-U **{corrected_ratio[0]:.2f}** times. At B ="
        f" {resample_counts[-1]:,} they are {plain_ratio[-1]:.2f} and {corrected_ratio[-1]:.2f}"
        f" times. Where {ZERO_SHARES[-1]:.0%} have no weight, JAB-U is"
        f" **{lesson.under_weights['jab-u'][:, -1].mean():.1f}** times the true variance, and"
        f" JAB-weighted {lesson.under_weights['jab-weighted'][:, -1].mean():.1f} times."
    )


LESSON = Lesson(
    title="Why the bias correction matters",
    text=(
        "A bagged estimate averages B resamples. To learn how much observation i matters, take the"
        " covariance c between how often each resample drew it (N) and that resample's result (T)."
        " The squares, with the weights w, add up to a variance: the infinitesimal jackknife after"
        " weighted bootstrap, **IJK-AWB**. But each c is noisy, and squaring turns noise into"
        " bias. The unbiased **IJK-AWB-U** subtracts that bias, which grows with the variance v of"
        " the T (first figure; the thesis's Table 2.1).\n\n"
        "The true jackknife would bag anew without each observation, which takes n × B fits. The"
        " jackknife-after-bootstrap, **JAB**, instead averages the resamples that happen to lack"
        " it, and **JAB-U** subtracts the noise of that (second figure).\n\n"
        "**JAB-U fails under weights** (third figure). Its correction assumes that each"
        " observation is missing from 37% of the resamples. One with three times the weight is"
        " missing from only 5%, so its average is far noisier, and far too little is subtracted."
        " **JAB-weighted** subtracts each observation's own noise."
    ),
    formulas=(
        r"c_i = \operatorname{cov}_b(N_{bi}, T_b)",
        r"V_\text{AWB} = \sum_j w_j^2 \sum_i \frac{c_i^2}{w_i}",
        r"\text{bias} = \frac{n\,v}{B} \sum_j w_j^2 \sum_i (1 - w_i)",
    ),
    controls=(
        Slider("n", "Sample size (n)", (200, 1000), 1000, 100, "For the first figure."),
        Slider(
            "zero_share",
            "Share with no weight",
            (0.0, 0.8),
            0.5,
            0.1,
            "Like the censored. For the first figure.",
        ),
        Slider(
            "small_n",
            "Small sample size",
            (10, 30),
            20,
            5,
            "For the second figure, where refitting is affordable.",
        ),
        SEED,
    ),
    compute=bias_correction_lesson,
    figure=figure,
    sentence=sentence,
    exercise="If you halve n, will IJK-AWB need more resamples or fewer to get near the truth?",
)
