"""The jackknife, the bootstrap and the infinitesimal jackknife, side by side."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import BLUE, PLUM, RED, reference_line, styled
from ipcwvar.lessons.lesson import PANEL_HEIGHT, SEED, Choice, Lesson, Panels, Slider
from ipcwvar.lessons.resampling import (
    bootstrap_values,
    infinitesimal_variance,
    influence_of_a_copy,
    influence_values,
    jackknife_variance,
    leave_one_out,
)
from ipcwvar.lessons.statistics import STATISTICS, correlated_normals
from ipcwvar.progress import tracked
from ipcwvar.seeds import generator
from ipcwvar.variance.bootstrap import RESAMPLES

SAMPLES_FOR_THE_TRUTH = 4000
JACKKNIFE = "Jackknife"
BOOTSTRAP = "Bootstrap"
INFINITESIMAL = "Infinitesimal jackknife"
_COLOURS = {JACKKNIFE: PLUM, BOOTSTRAP: RED, INFINITESIMAL: BLUE}
_QUANTILE_IN_VIEW = 0.97  # of the ratios, so that a few huge ones do not flatten the boxes


@dataclass(frozen=True)
class JackknifeLesson:
    """One sample's influences, and three methods' variance estimates over many samples."""

    observations: FloatArray  # of the first sample, as are the influences
    jackknife_influence: FloatArray
    infinitesimal_influence: FloatArray
    variance_ratios: dict[str, FloatArray]  # by method: each sample's estimate / the true variance


def jackknife_lesson(statistic_name: str, n: int, n_samples: int, seed: int) -> JackknifeLesson:
    """Estimate a statistic's variance in three ways, in many normal samples of size n."""
    statistic = STATISTICS[statistic_name]
    rng = generator(seed, "three")
    samples = [correlated_normals(rng, n) for _ in range(SAMPLES_FOR_THE_TRUTH)]
    true_variance = 1 / n
    if statistic_name != "mean":
        estimates = [statistic(sample, np.ones(n)) for sample in samples]
        true_variance = float(np.var(estimates, ddof=1))
    jumps = statistic_name == "median" and n % 2 == 0
    influence = influence_of_a_copy if jumps else influence_values

    def estimate_variance(sample: FloatArray) -> dict[str, float]:
        _, resampled = bootstrap_values(statistic, sample, rng, RESAMPLES)
        return {
            JACKKNIFE: jackknife_variance(leave_one_out(statistic, sample)),
            BOOTSTRAP: float(resampled.var(ddof=1)),
            INFINITESIMAL: infinitesimal_variance(influence(statistic, sample)),
        }

    estimates_by_sample = tracked(estimate_variance, samples[:n_samples])
    variance_ratios: dict[str, FloatArray] = {}
    for method in (JACKKNIFE, BOOTSTRAP, INFINITESIMAL):
        variances = np.array([by_method[method] for by_method in estimates_by_sample])
        variance_ratios[method] = variances / true_variance

    first_sample = samples[0]
    left_out = leave_one_out(statistic, first_sample)
    return JackknifeLesson(
        observations=first_sample[:, 0],
        jackknife_influence=(n - 1) * (left_out.mean() - left_out),
        infinitesimal_influence=influence(statistic, first_sample),
        variance_ratios=variance_ratios,
    )


def _influence_panel(lesson: JackknifeLesson) -> go.Figure:
    panel = go.Figure()
    for method, influence, symbol in (
        (JACKKNIFE, lesson.jackknife_influence, "circle-open"),
        (INFINITESIMAL, lesson.infinitesimal_influence, "x-thin-open"),
    ):
        panel.add_scatter(
            x=lesson.observations,
            y=influence,
            mode="markers",
            name=method,
            marker={"color": _COLOURS[method], "symbol": symbol, "size": 9, "line_width": 1.5},
        )
    return styled(panel, PANEL_HEIGHT, "Observation", "Influence")


def _ratios_panel(variance_ratios: dict[str, FloatArray]) -> go.Figure:
    panel = go.Figure()
    for method, ratios in variance_ratios.items():
        panel.add_box(
            y=ratios,
            name=method.replace(" ", "<br>"),
            marker_color=_COLOURS[method],
            boxpoints=False,
            boxmean=True,
            showlegend=False,
        )
    reference_line(panel, "True variance", y=1)
    highest = max(np.quantile(ratios, _QUANTILE_IN_VIEW) for ratios in variance_ratios.values())
    return styled(
        panel,
        PANEL_HEIGHT,
        "",
        "Estimated over true variance",
        yaxis_range=[-0.03 * highest, 1.1 * highest],
        showlegend=True,
    )


def figure(lesson: JackknifeLesson) -> Panels:
    """Return one sample's influences, and a box plot of each method's variance ratios."""
    return [_influence_panel(lesson), _ratios_panel(lesson.variance_ratios)]


def sentence(lesson: JackknifeLesson) -> str:
    """Return the mean and SD of each method's estimated over true variance."""
    n_samples = len(lesson.variance_ratios[JACKKNIFE])
    summaries = [
        f"{method.lower()} **{ratios.mean():.2f}** (SD {ratios.std():.2f})"
        for method, ratios in lesson.variance_ratios.items()
    ]
    return (
        f"Over {n_samples:,} samples, the estimated variance over the true one averages:"
        f" {', '.join(summaries)}."
    )


LESSON = Lesson(
    title="Jackknife and bootstrap",
    text=(
        "How much would a statistic change in another sample? Three methods ask the one sample that"
        " we have. The **jackknife** leaves out each observation in turn. The **bootstrap** draws n"
        " observations with replacement, many times. The **infinitesimal jackknife** raises each"
        " observation's weight by a hair and records the slope, its influence U. A median ignores"
        " such a nudge when n is odd, and jumps when n is even, so then we add a whole copy of the"
        " observation instead."
    ),
    formulas=(
        r"V_\text{jack} = \frac{n-1}{n}\sum_i (\hat\theta_{-i} - \bar\theta_{-})^2",
        r"V_\text{boot} = \operatorname{var}_b\, \hat\theta^{*b}",
        r"V_\text{IJK} = \frac{1}{n^2}\sum_i U_i^2",
    ),
    controls=(
        Choice(
            "statistic_name",
            "Statistic",
            ("mean", "correlation", "median"),
            "Linear, smooth and not smooth. The data are normal.",
        ),
        Slider(
            "n",
            "Sample size (n)",
            (9, 400),
            25,
            1,
            "The thesis's Figures 2.6 to 2.8 have 100 for the mean, and 400 for the other two.",
        ),
        Slider(
            "n_samples",
            "Samples",
            (300, 2000),
            300,
            100,
            "The thesis has 2,000. Except for the mean, the true variance comes from"
            f" {SAMPLES_FOR_THE_TRUTH:,} samples, and so may be 4% off.",
        ),
        SEED,
    ),
    compute=jackknife_lesson,
    figure=figure,
    sentence=sentence,
    exercise="If you choose the median and raise n to 400, will the jackknife's box narrow?",
)
