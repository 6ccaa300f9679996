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
    influence_values,
    jackknife_variance,
    leave_one_out,
)
from ipcwvar.lessons.statistics import STATISTICS, correlated_normals
from ipcwvar.progress import tracked
from ipcwvar.seeds import generator
from ipcwvar.variance.bootstrap import RESAMPLES

SAMPLES, SAMPLES_FOR_THE_TRUTH = 300, 4000
_RESAMPLERS = {"Jackknife": PLUM, "Bootstrap": RED, "Infinitesimal jackknife": BLUE}


@dataclass(frozen=True)
class ThreeEstimators:
    values: FloatArray  # of one sample
    jackknife_influence: FloatArray
    infinitesimal_influence: FloatArray
    ratios: dict[str, FloatArray]  # over many samples: estimated variance / true variance


def three_estimators(statistic_name: str, n: int, seed: int) -> ThreeEstimators:
    statistic, rng = STATISTICS[statistic_name], generator(seed, "three")
    samples = [correlated_normals(rng, n) for _ in range(SAMPLES_FOR_THE_TRUTH)]
    true_variance = np.var([statistic(data, np.ones(n)) for data in samples], ddof=1)

    def variances(data: FloatArray) -> tuple[float, float, float]:
        return (
            jackknife_variance(leave_one_out(statistic, data)),
            float(bootstrap_values(statistic, data, rng, RESAMPLES)[1].var(ddof=1)),
            infinitesimal_variance(influence_values(statistic, data)),
        )

    ratios = np.array(tracked(variances, samples[:SAMPLES])).T / true_variance
    left_out = leave_one_out(statistic, samples[0])
    return ThreeEstimators(
        samples[0][:, 0],
        (n - 1) * (left_out.mean() - left_out),
        influence_values(statistic, samples[0]),
        dict(zip(("Jackknife", "Bootstrap", "Infinitesimal jackknife"), ratios, strict=True)),
    )


def figure(lesson: ThreeEstimators) -> Panels:
    influence, boxes = go.Figure(), go.Figure()
    for name, values, symbol in (
        ("Jackknife", lesson.jackknife_influence, "circle-open"),
        ("Infinitesimal jackknife", lesson.infinitesimal_influence, "x-thin-open"),
    ):
        influence.add_scatter(
            x=lesson.values,
            y=values,
            mode="markers",
            name=name,
            marker={"color": _RESAMPLERS[name], "symbol": symbol, "size": 9, "line_width": 1.5},
        )
    for name, ratios in lesson.ratios.items():
        boxes.add_box(
            y=ratios,
            name=name.replace(" ", "<br>"),
            marker_color=_RESAMPLERS[name],
            boxpoints=False,
            boxmean=True,
            showlegend=False,
        )
    reference_line(boxes, "True variance", y=1)
    top = max(np.quantile(ratios, 0.97) for ratios in lesson.ratios.values())
    return [
        styled(influence, PANEL_HEIGHT, "Observation", "Influence"),
        styled(
            boxes,
            PANEL_HEIGHT,
            "",
            "Estimated over true variance",
            yaxis_range=[-0.03 * top, 1.1 * top],
            showlegend=True,
        ),
    ]


def sentence(lesson: ThreeEstimators) -> str:
    parts = [
        f"{name.lower()} **{ratios.mean():.2f}** (SD {ratios.std():.2f})"
        for name, ratios in lesson.ratios.items()
    ]
    return (
        f"Over {SAMPLES} samples, the estimated variance over the true one averages:"
        f" {', '.join(parts)}."
    )


LESSON = Lesson(
    title="Jackknife and bootstrap",
    text=(
        "How much would a statistic change in another sample? Three methods ask the one sample that"
        " we have. The **jackknife** leaves out each observation in turn. The **bootstrap** draws n"
        " observations with replacement, many times. The **infinitesimal jackknife** raises each"
        " observation's weight by a hair and records the slope, its influence U. A median ignores"
        " such a nudge when n is odd, and jumps when n is even, so it has no useful slope."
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
            (9, 101),
            25,
            2,
            "Odd, so that the median is one observation.",
        ),
        SEED,
    ),
    compute=three_estimators,
    figure=figure,
    sentence=sentence,
    exercise="Choose the median and raise n. Which box narrows, and which never does?",
)
