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
from ipcwvar.lessons.bootstrap_intervals import (
    LEVEL,
    STANDARD_ERRORS,
    BiasEstimates,
    Limits,
    all_intervals,
    estimate_bias,
)
from ipcwvar.lessons.lesson import MONTE_CARLO_Z, PANEL_HEIGHT, Choice, Lesson, Panels, Slider
from ipcwvar.lessons.statistics import CORRELATION, TRIM, correlated_normals
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads

SAMPLES = 300
_HISTOGRAM_BINS = 50
_HISTOGRAM_QUANTILES = (0.001, 0.999)
# The y axis counts the intervals' rows downwards from 0, and the histogram stands above them.
_HISTOGRAM_BASE = -0.6
_HISTOGRAM_HEIGHT = -1.6
_ROWS_IN_VIEW = (3.5, -2.3)


@dataclass(frozen=True)
class IntervalLesson:
    """One sample's intervals and bias, and how often each kind of interval holds the truth."""

    truth: float
    bias: BiasEstimates  # of the first sample, as are the intervals
    intervals: dict[str, Limits]
    coverage: dict[str, float]


def true_value(statistic_name: str, sigma: float) -> float:
    """Return a statistic's population value, for lognormal data with this SD of the logarithm."""
    mean = np.exp(sigma**2 / 2)
    # The values below the p quantile contribute the share Φ(Φ⁻¹(p) − σ) of a lognormal mean.
    lower_share, upper_share = ndtr(ndtri([TRIM, 1 - TRIM]) - sigma)
    trimming_factor = (upper_share - lower_share) / (1 - 2 * TRIM)
    values = {
        "mean": mean,
        "trimmed mean": mean * trimming_factor,
        "median": 1,
        "correlation": np.expm1(CORRELATION * sigma**2) / np.expm1(sigma**2),
    }
    return float(values[statistic_name])


def interval_lesson(statistic_name: str, n: int, sigma: float, se_kind: str) -> IntervalLesson:
    """Compute the four bootstrap intervals in many lognormal samples of size n."""

    def draw_sample(index: int) -> tuple[FloatArray, np.random.Generator]:
        """Return a sample, and the random stream with which to resample it."""
        rng = generator(0, "intervals", index)
        return np.exp(sigma * correlated_normals(rng, n)), rng

    def intervals_of_sample(index: int) -> dict[str, Limits]:
        sample, rng = draw_sample(index)
        return all_intervals(statistic_name, sample, se_kind, rng)

    truth = true_value(statistic_name, sigma)
    intervals_by_sample = map_threads(intervals_of_sample, range(SAMPLES))
    coverage = {}
    for method in intervals_by_sample[0]:
        lower, upper = np.transpose([intervals[method] for intervals in intervals_by_sample])
        coverage[method] = float(np.mean((lower <= truth) & (truth <= upper)))
    first_sample, rng = draw_sample(0)
    bias = estimate_bias(statistic_name, first_sample, rng)
    return IntervalLesson(truth, bias, intervals_by_sample[0], coverage)


def _range_in_view(lesson: IntervalLesson, histogram_start: float, histogram_end: float) -> Limits:
    """Return an x range for the histogram, the truth, and as much of the intervals as is near."""
    span = histogram_end - histogram_start
    limits = np.clip(list(lesson.intervals.values()), histogram_start - span, histogram_end + span)
    margin = span / 20
    lowest = min(limits.min(), histogram_start, lesson.truth)
    highest = max(limits.max(), histogram_end, lesson.truth)
    return lowest - margin, highest + margin


def _one_sample_panel(lesson: IntervalLesson) -> go.Figure:
    resampled = lesson.bias.resampled
    start, end = np.quantile(resampled, _HISTOGRAM_QUANTILES)
    counts, edges = np.histogram(resampled, _HISTOGRAM_BINS, (start, end))
    panel = go.Figure()
    panel.add_bar(
        x=(edges[1:] + edges[:-1]) / 2,
        y=_HISTOGRAM_HEIGHT * counts / counts.max(),
        base=_HISTOGRAM_BASE,
        marker_color=faded(GREY, 0.6),
        name="Bootstrap distribution",
        hoverinfo="skip",
    )
    estimate = lesson.bias.estimate
    for row, (method, (lower, upper)) in enumerate(lesson.intervals.items()):
        panel.add_trace(interval_marks(row, estimate, lower, upper, method, SERIES[row]))
    reference_line(panel, "Truth", x=lesson.truth)
    label_rows(panel, list(lesson.intervals))
    return styled(
        panel,
        PANEL_HEIGHT,
        "One sample's intervals",
        yaxis_range=_ROWS_IN_VIEW,
        xaxis_range=_range_in_view(lesson, edges[0], edges[-1]),
        bargap=0.05,
    )


def _coverage_panel(coverage_by_method: dict[str, float]) -> go.Figure:
    panel = go.Figure()
    for row, (method, coverage) in enumerate(coverage_by_method.items()):
        half_width = MONTE_CARLO_Z * np.sqrt(coverage * (1 - coverage) / SAMPLES)
        lower, upper = coverage - half_width, coverage + half_width
        panel.add_trace(interval_marks(row, coverage, lower, upper, method, SERIES[row]))
    reference_line(panel, "Stated coverage", x=LEVEL)
    label_rows(panel, list(coverage_by_method))
    return styled(
        panel,
        PANEL_HEIGHT,
        f"Coverage over {SAMPLES} samples",
        xaxis_tickformat=".0%",
        showlegend=True,
    )


def figure(lesson: IntervalLesson) -> Panels:
    """Return one sample's intervals below its bootstrap distribution, and their coverage."""
    return [_one_sample_panel(lesson), _coverage_panel(lesson.coverage)]


def sentence(lesson: IntervalLesson) -> str:
    """Return each interval's coverage, and the estimate, MSE and bias of the sample shown."""
    bias = lesson.bias
    coverages = [f"{method.lower()} **{share:.0%}**" for method, share in lesson.coverage.items()]
    return (
        f"Coverage of the 95% intervals: {', '.join(coverages)}. For the sample shown, the estimate"
        f" is {bias.estimate:.3f} and its bootstrap MSE {bias.mse:.4f}. Its bias is"
        f" {bias.jackknife_bias:+z.3f} by the jackknife and {bias.bootstrap_bias:+z.3f} by the"
        f" bootstrap, with a jackknife-after-bootstrap SE of {bias.bootstrap_bias_se:.3f}."
    )


LESSON = Lesson(
    title="Bias, MSE and intervals",
    text=(
        "Resamples relate to the sample as the sample does to the truth, so their mean miss"
        " estimates the bias, and their mean squared miss the mean squared error (MSE). The"
        " **normal** interval uses only their SD. The **percentile** interval takes their"
        " quantiles, and the **basic** one mirrors those around the estimate. The **studentized**"
        " interval resamples a t statistic, so each resample needs its own standard error. A bias"
        " estimate is noisy too: the resamples that lack each observation give it a jackknife"
        " standard error for free."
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
        "If you raise the skew to 1.5, which of the four intervals will hold the true mean most"
        " often?"
    ),
)
