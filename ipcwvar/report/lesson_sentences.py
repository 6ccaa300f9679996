"""Sentences that say what each lesson's figure shows."""

import numpy as np

from ipcwvar.lessons.bagged_mean import BySize
from ipcwvar.lessons.censoring import COHORT, CensoringLesson
from ipcwvar.lessons.coverage import PresetRun
from ipcwvar.lessons.geometry import Geometry
from ipcwvar.lessons.intervals import IntervalLesson
from ipcwvar.lessons.resampling import SAMPLES, ThreeEstimators
from ipcwvar.lessons.step_function import StepLesson


def censoring(lesson: CensoringLesson) -> str:
    at = np.searchsorted(lesson.horizons, lesson.horizon)
    return (
        f"At {lesson.horizon:g} years the truth is **{lesson.truth[at]:.0%}**. In a cohort of"
        f" {COHORT:,}, weighting gives **{lesson.weighted[at]:.0%}** and dropping the censored"
        f" **{lesson.dropped[at]:.0%}**."
    )


def three_estimators(lesson: ThreeEstimators) -> str:
    parts = [
        f"{name.lower()} **{ratios.mean():.2f}** (SD {ratios.std():.2f})"
        for name, ratios in lesson.ratios.items()
    ]
    return (
        f"Over {SAMPLES} samples, the estimated variance over the true one averages:"
        f" {', '.join(parts)}."
    )


def geometry(lesson: Geometry) -> str:
    parts = [f"{name} **{value:.2f}**" for name, value in lesson.variances.items()]
    return f"Estimated variance: {', '.join(parts)}. Drag the figure to turn it."


def bootstrap_intervals(lesson: IntervalLesson) -> str:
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


def bias_correction(results: tuple[BySize, BySize]) -> str:
    large = results[0]
    plain, corrected = (
        large.estimates[name].mean(axis=0) / large.truth for name in ("ijk-awb", "ijk-awb-u")
    )
    return (
        f"At B = {large.sizes[0]:,}, IJK-AWB is **{plain[0]:.2f}** times the true variance and"
        f" IJK-AWB-U **{corrected[0]:.2f}** times. At B = {large.sizes[-1]:,} they are"
        f" {plain[-1]:.2f} and {corrected[-1]:.2f} times."
    )


def step(lesson: StepLesson) -> str:
    real = lesson.predictions.var(axis=0, ddof=1)
    return (
        f"The real variance peaks at x = {lesson.grid[real.argmax()]:.2f}, at"
        f" **{real.max() / np.median(real):.0f} times** its median. Averaged over x, IJK-AWB-U is"
        f" {lesson.variances.mean() / real.mean():.2f} times the real variance."
    )


def presets(runs: dict[str, PresetRun]) -> str:
    sentences = []
    for preset, run in runs.items():
        model, method = run.measures["trees"], run.measures[run.results.methods[0]]
        held = round(method["coverage"].estimate * len(run.results))
        sentences.append(
            f"{preset.title()}: mean SE {method['mean_se'].estimate:.3f} for a real spread of "
            f"{model['empirical_sd'].estimate:.3f}, and a bias of {model['bias'].estimate:+z.3f}; "
            f"**{held} of {len(run.results)}** intervals hold the truth."
        )
    return " ".join(sentences)
