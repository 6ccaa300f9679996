"""Bias, mean squared error and four bootstrap intervals, on skewed data (after Fredrickson)."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
from scipy.special import ndtr, ndtri

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import (
    GREY,
    SERIES,
    faded,
    interval_marks,
    label_rows,
    reference_line,
    styled,
)
from ipcwvar.lessons import statistics
from ipcwvar.lessons.lesson import PANEL_HEIGHT, Choice, Lesson, Panels, Slider
from ipcwvar.lessons.resampling import bootstrap_values, jackknife_variance, leave_one_out
from ipcwvar.lessons.statistics import CORRELATION, STATISTICS, TRIM, correlated_normals
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads
from ipcwvar.variance.intervals import normal_quantile

LEVEL = 0.95
SAMPLES, RESAMPLES, NESTED_RESAMPLES = 300, 199, 20
# The jackknife-after-bootstrap adds Monte Carlo noise, which only very many resamples remove.
_RESAMPLES_FOR_BIAS = 40_000
_TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
Limits = tuple[float, float]


def true_value(name: str, sigma: float) -> float:
    """For lognormal data."""
    middle = np.diff(ndtr(ndtri([TRIM, 1 - TRIM]) - sigma))[0] / (1 - 2 * TRIM)
    values = {
        "mean": np.exp(sigma**2 / 2),
        "trimmed mean": np.exp(sigma**2 / 2) * middle,
        "median": 1,
        "correlation": np.expm1(CORRELATION * sigma**2) / np.expm1(sigma**2),
    }
    return float(values[name])


def _formula_se(
    name: str, data: FloatArray, counts: FloatArray, rng: np.random.Generator
) -> FloatArray:
    size = len(data)
    if name == "correlation":
        return (1 - statistics.correlation(data, counts) ** 2) / np.sqrt(size - 3)
    if name == "median":  # from the slope of the quantile function
        low, high = (
            statistics.quantile(data, counts, 0.5 + side / np.sqrt(size)) for side in (-1, 1)
        )
        return (high - low) / 4
    if name == "mean":
        return np.sqrt(statistics.variance(data, counts) / (size - 1))
    low, high = (statistics.quantile(data, counts, share)[:, None] for share in (TRIM, 1 - TRIM))
    return (
        _root_sum_of_squares(data[:, 0].clip(low, high), counts)
        / np.sqrt(size * (size - 1))
        / (1 - 2 * TRIM)
    )


def _root_sum_of_squares(values: FloatArray, counts: FloatArray) -> FloatArray:
    centre = np.average(values, axis=1, weights=counts, keepdims=True)
    return np.asarray(np.sqrt(np.sum(counts * (values - centre) ** 2, axis=1)))


def _jackknife_se(
    name: str, data: FloatArray, counts: FloatArray, rng: np.random.Generator
) -> FloatArray:
    left_out = STATISTICS[name](data, np.maximum(counts[:, None] - np.eye(len(data)), 0))
    return _root_sum_of_squares(left_out, counts) * np.sqrt(1 - 1 / len(data))


def _nested_se(
    name: str, data: FloatArray, counts: FloatArray, rng: np.random.Generator
) -> FloatArray:
    outer, size = counts.shape
    members = np.repeat(np.tile(np.arange(size), outer), counts.ravel().astype(int))
    picks = (
        rng.integers(size, size=(outer, NESTED_RESAMPLES, size))
        + size * np.arange(outer)[:, None, None]
    )
    slots = members[picks] + size * np.arange(outer * NESTED_RESAMPLES).reshape(outer, -1, 1)
    inner = np.bincount(slots.ravel(), minlength=slots.size).reshape(slots.shape)
    return np.asarray(STATISTICS[name](data, inner.astype(np.float64)).std(axis=1, ddof=1))


STANDARD_ERRORS = {
    "formula": _formula_se,
    "nested bootstrap": _nested_se,
    "jackknife": _jackknife_se,
}


def plain_intervals(estimate: float, resampled: FloatArray) -> dict[str, Limits]:
    low, high = np.quantile(resampled, _TAILS)
    reach = normal_quantile(LEVEL) * resampled.std(ddof=1)
    return {
        "Normal": (estimate - reach, estimate + reach),
        "Basic": (2 * estimate - high, 2 * estimate - low),
        "Percentile": (low, high),
    }


def all_intervals(
    name: str, data: FloatArray, se_kind: str, rng: np.random.Generator
) -> dict[str, Limits]:
    whole = np.ones((1, len(data)))
    estimate = float(STATISTICS[name](data, whole)[0])
    counts, resampled = bootstrap_values(STATISTICS[name], data, rng, RESAMPLES)
    se = STANDARD_ERRORS[se_kind](name, data, np.vstack([whole, counts]), rng).clip(min=1e-9)
    own_se = resampled.std(ddof=1) if se_kind == "nested bootstrap" else se[0]
    low, high = np.quantile((resampled - estimate) / se[1:], _TAILS, method="weibull")
    return plain_intervals(estimate, resampled) | {
        "Studentized": (estimate - own_se * high, estimate - own_se * low)
    }


@dataclass(frozen=True)
class BiasEstimates:
    estimate: float
    bootstrap: float
    bootstrap_se: float  # by the jackknife-after-bootstrap
    jackknife: float
    mse: float
    resampled: FloatArray


def estimate_bias(name: str, data: FloatArray, rng: np.random.Generator) -> BiasEstimates:
    statistic = STATISTICS[name]
    estimate, left_out = float(statistic(data, np.ones(len(data)))), leave_one_out(statistic, data)
    counts, resampled = bootstrap_values(statistic, data, rng, _RESAMPLES_FOR_BIAS)
    bias_without_each = resampled @ (counts == 0) / np.sum(counts == 0, axis=0) - left_out
    return BiasEstimates(
        estimate,
        bootstrap=float(resampled.mean() - estimate),
        bootstrap_se=float(np.sqrt(jackknife_variance(bias_without_each))),
        jackknife=float((len(data) - 1) * (left_out.mean() - estimate)),
        mse=float(np.mean((resampled - estimate) ** 2)),
        resampled=resampled,
    )


@dataclass(frozen=True)
class IntervalLesson:
    truth: float
    bias: BiasEstimates  # of the first sample, as are the intervals
    intervals: dict[str, Limits]
    coverage: dict[str, float]


def interval_lesson(statistic_name: str, n: int, sigma: float, se_kind: str) -> IntervalLesson:
    def sample(index: int) -> tuple[FloatArray, np.random.Generator]:
        rng = generator(0, "intervals", index)
        return np.exp(sigma * correlated_normals(rng, n)), rng

    def intervals(index: int) -> dict[str, Limits]:
        data, rng = sample(index)
        return all_intervals(statistic_name, data, se_kind, rng)

    truth, found = true_value(statistic_name, sigma), map_threads(intervals, range(SAMPLES))
    coverage = {
        kind: float(np.mean([f[kind][0] <= truth <= f[kind][1] for f in found]))
        for kind in found[0]
    }
    return IntervalLesson(truth, estimate_bias(statistic_name, *sample(0)), found[0], coverage)


def figure(lesson: IntervalLesson) -> Panels:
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
        reach = 1.96 * np.sqrt(share * (1 - share) / SAMPLES)
        coverage.add_trace(
            interval_marks(row, share, share - reach, share + reach, name, SERIES[row])
        )
    reference_line(one, "Truth", x=lesson.truth)
    reference_line(coverage, "Nominal level", x=LEVEL)
    for plot in (one, coverage):
        label_rows(plot, list(lesson.intervals))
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
            PANEL_HEIGHT,
            "One sample's intervals",
            yaxis_range=[3.5, -2.3],
            xaxis_range=x_range,
            bargap=0.05,
        ),
        styled(
            coverage,
            PANEL_HEIGHT,
            f"Coverage over {SAMPLES} samples",
            xaxis_tickformat=".0%",
            showlegend=True,
        ),
    ]


def sentence(lesson: IntervalLesson) -> str:
    bias, parts = (
        lesson.bias,
        [f"{name.lower()} **{share:.0%}**" for name, share in lesson.coverage.items()],
    )
    return (
        f"Coverage of the 95% intervals: {', '.join(parts)}. For the sample shown, the estimate is"
        f" {bias.estimate:.3f} and its bootstrap MSE {bias.mse:.4f}. Its bias is"
        f" {bias.jackknife:+z.3f} by the jackknife and {bias.bootstrap:+z.3f} by the bootstrap,"
        f" with a jackknife-after-bootstrap SE of {bias.bootstrap_se:.3f}."
    )


LESSON = Lesson(
    title="Bias, MSE and intervals",
    text=(
        "Resamples relate to the sample as the sample does to the truth, so their mean miss"
        " estimates the bias, and their mean squared miss the MSE. The **normal** interval uses"
        " only their SD. The **percentile** interval takes their quantiles, and the **basic** one"
        " mirrors those around the estimate. The **studentized** interval resamples a t statistic,"
        " so each resample needs its own standard error. A bias estimate is noisy too: the"
        " resamples that lack each observation give it a jackknife standard error for free."
    ),
    formulas=(
        r"\text{bias}_\text{boot} = \bar\theta^* - \hat\theta",
        r"\text{bias}_\text{jack} = (n-1)(\bar\theta_{-} - \hat\theta)",
        (
            r"\left[\hat\theta - t^*_{0.975}\,\widehat{se},\ \hat\theta -"
            r" t^*_{0.025}\,\widehat{se}\right]"
        ),
    ),
    controls=(
        Choice(
            "statistic_name",
            "Statistic",
            ("mean", "trimmed mean", "median", "correlation"),
            "The trimmed mean drops 20% at each end.",
        ),
        Slider("n", "Sample size (n)", (10, 40), 20, 5, "Small, where the intervals differ most."),
        Slider(
            "sigma",
            "Skew (σ)",
            (0.25, 1.5),
            1.0,
            0.25,
            "The data are lognormal, with this SD on the log scale.",
        ),
        Choice(
            "se_kind",
            "Studentize with",
            tuple(STANDARD_ERRORS),
            "Where each resample's standard error comes from.",
        ),
    ),
    compute=interval_lesson,
    figure=figure,
    sentence=sentence,
    exercise=(
        "Raise the skew for the mean: which interval holds up? Then try the median, studentized"
        " with the jackknife."
    ),
)
