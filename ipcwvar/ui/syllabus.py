"""The lessons: their words, formulas and controls."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ipcwvar.figures import lessons as figures
from ipcwvar.lessons.bagged_mean import bias_correction_lesson
from ipcwvar.lessons.censoring import censoring_lesson
from ipcwvar.lessons.coverage import coverage_lesson
from ipcwvar.lessons.geometry import geometry
from ipcwvar.lessons.intervals import STANDARD_ERRORS, interval_lesson
from ipcwvar.lessons.resampling import three_estimators
from ipcwvar.lessons.step_function import step_lesson
from ipcwvar.report import lesson_sentences as sentences


class Slider(NamedTuple):
    argument: str
    label: str
    limits: tuple[float, float]
    default: float
    step: float
    help: str


class Choice(NamedTuple):
    argument: str
    label: str
    options: tuple[str, ...]  # the first is the default
    help: str
    for_figure: bool = False  # passed to the figure, not to the computation


@dataclass(frozen=True)
class Lesson:
    title: str
    text: str
    formulas: tuple[str, ...]
    controls: tuple[Slider | Choice, ...]
    compute: Callable[..., Any]
    figure: Callable[..., figures.Panels]
    sentence: Callable[[Any], str]
    exercise: str


_SEED = Slider("seed", "Random sample", (1, 20), 1, 1, "Another draw of the same experiment.")

LESSONS = {
    "censoring": Lesson(
        "Censoring and weights",
        "A patient who leaves before the horizon has no known outcome. Dropping them looks"
        " harmless, but an early event is nearly always seen, while a survivor must stay the whole"
        " way to be counted, so too few survivors remain. Instead, let each known patient stand in"
        " for those like them who were lost: weigh them by one over G, the chance of still being"
        " observed.",
        (r"w_i = \frac{1}{G(\min(t_i, \tau)-)}", r"w_i = 0 \text{ if censored before } \tau"),
        (
            Slider(
                "horizon",
                "Horizon (τ), in years",
                (0.5, 6.0),
                3.0,
                0.25,
                "The time at which we ask who is event-free.",
            ),
            Slider(
                "yearly_loss",
                "Share lost each year",
                (0.0, 0.4),
                0.2,
                0.05,
                "Loss has nothing to do with the outcome.",
            ),
            _SEED,
        ),
        censoring_lesson,
        figures.censoring,
        sentences.censoring,
        "Move the horizon to the right. Who gains weight, and why does the gap between the curves"
        " open?",
    ),
    "jackknife": Lesson(
        "Jackknife and bootstrap",
        "How much would a statistic change in another sample? Three methods ask the one sample that"
        " we have. The **jackknife** leaves out each observation in turn. The **bootstrap** draws n"
        " observations with replacement, many times. The **infinitesimal jackknife** raises each"
        " observation's weight by a hair and records the slope, its influence U. A median ignores"
        " such a nudge when n is odd, and jumps when n is even, so it has no useful slope.",
        (
            r"V_\text{jack} = \frac{n-1}{n}\sum_i (\hat\theta_{-i} - \bar\theta_{-})^2",
            r"V_\text{boot} = \operatorname{var}_b\, \hat\theta^{*b}",
            r"V_\text{IJK} = \frac{1}{n^2}\sum_i U_i^2",
        ),
        (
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
            _SEED,
        ),
        three_estimators,
        figures.three_estimators,
        sentences.three_estimators,
        "Choose the median and raise n. Which box narrows, and which never does?",
    ),
    "geometry": Lesson(
        "The geometry for n = 3",
        "With three observations, every resample is a point on a triangle of weights M, and the"
        " statistic is a surface above it. The bootstrap visits ten points of the surface, each"
        " with its own chance. The jackknife swaps the surface for the **secant plane** through the"
        " three midpoints of the sides; the infinitesimal jackknife, for the **tangent plane** at"
        " the centre. They agree as far as the surface is flat.",
        (r"\theta_\text{tangent}(M) = \hat\theta + \sum_i \left(M_i - \tfrac13\right) U_i",),
        (
            Choice(
                "statistic_name",
                "Statistic",
                ("variance", "geometric mean", "mean"),
                "From strongly curved to flat.",
            ),
            Slider("third", "Third observation", (4, 20), 8, 1, "The first two are 1 and 3."),
            Choice(
                "planes",
                "Planes",
                ("both", "secant", "tangent", "neither"),
                "Which approximations to draw.",
                for_figure=True,
            ),
        ),
        geometry,
        figures.geometry,
        sentences.geometry,
        "Choose the mean. The planes melt into the surface, yet the jackknife is still 3/2 of the"
        " others. Where does that factor come from?",
    ),
    "intervals": Lesson(
        "Bias, MSE and intervals",
        "Resamples relate to the sample as the sample does to the truth, so their mean miss"
        " estimates the bias, and their mean squared miss the MSE. The **normal** interval uses"
        " only their SD. The **percentile** interval takes their quantiles, and the **basic** one"
        " mirrors those around the estimate. The **studentized** interval resamples a t statistic,"
        " so each resample needs its own standard error. A bias estimate is noisy too: the"
        " resamples that lack each observation give it a jackknife standard error for free.",
        (
            r"\text{bias}_\text{boot} = \bar\theta^* - \hat\theta",
            r"\text{bias}_\text{jack} = (n-1)(\bar\theta_{-} - \hat\theta)",
            (
                r"\left[\hat\theta - t^*_{0.975}\,\widehat{se},\ \hat\theta -"
                r" t^*_{0.025}\,\widehat{se}\right]"
            ),
        ),
        (
            Choice(
                "statistic_name",
                "Statistic",
                ("mean", "trimmed mean", "median", "correlation"),
                "The trimmed mean drops 20% at each end.",
            ),
            Slider(
                "n", "Sample size (n)", (10, 40), 20, 5, "Small, where the intervals differ most."
            ),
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
        interval_lesson,
        figures.bootstrap_intervals,
        sentences.bootstrap_intervals,
        "Raise the skew for the mean: which interval holds up? Then try the median, studentized"
        " with the jackknife.",
    ),
    "bias-correction": Lesson(
        "Why the bias correction matters",
        "A bagged estimate averages B resamples. Its influences are covariances over those same "
        "resamples, so each carries noise, and squaring turns noise into bias. That is IJK-AWB. "
        "**IJK-AWB-U** subtracts the bias, which depends on the variance v between resamples "
        "(first panel; the thesis's Table 2.1). The true jackknife would bag anew without each "
        "observation, n × B fits. **JAB** reuses the B resamples, comparing those that lack it: "
        "n times cheaper, with more of the same noise (second panel).",
        (
            (
                r"V_\text{AWB} = \Big(\sum_j w_j^2\Big) \sum_i \frac{\operatorname{cov}_b(N_{bi},"
                r" T_b)^2}{w_i}"
            ),
            (
                r"V_\text{AWB-U} = V_\text{AWB} - \Big(\sum_j w_j^2\Big) \frac{n\,v}{B} \sum_i (1 -"
                r" w_i)"
            ),
        ),
        (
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
            _SEED,
        ),
        bias_correction_lesson,
        figures.bias_correction,
        sentences.bias_correction,
        "Halve n. How many resamples does IJK-AWB now need to come within 10% of the truth?",
    ),
    "trees": Lesson(
        "Where trees are unsure",
        "Here bagged regression trees learn a step function from noisy data, half of which has no "
        "weight. On a plateau, a leaf averages many points and hardly moves. Near a step, a "
        "few points decide which side x falls on, and the prediction swings by the whole step. "
        "IJK-AWB-U finds those places from one sample; the empirical curve needs a hundred "
        "(the thesis's Figure 2.11).",
        (
            r"\hat f(x) = \frac1B \sum_b T_b(x)",
            r"c_i(x) = \operatorname{cov}_b\big(N_{bi}, T_b(x)\big)",
        ),
        (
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
            Slider("n_leaves", "Leaves", (2, 10), 5, 1, "The true function has five levels."),
        ),
        step_lesson,
        figures.step,
        sentences.step,
        "Give the trees ten leaves. What do the spare ones do to the variance on the plateaus?",
    ),
    "coverage": Lesson(
        "A right SE is not yet a right interval",
        "A standard error says how far a prediction strays from its own average, not from the"
        " truth. Shallow trees pull every patient towards the middle, so intervals of the right"
        " width can sit in the wrong place. The **published** preset shows this. The"
        " **recommended** one grows deeper trees, estimates the bias that is left, and stretches"
        " the interval towards it.",
        (
            (
                r"\text{coverage} \approx \Phi\Big(z - \frac{\text{bias}}{\text{SD}}\Big) -"
                r" \Phi\Big(-z - \frac{\text{bias}}{\text{SD}}\Big)"
            ),
        ),
        (
            Slider("age", "Patient's age", (30, 75), 50, 5, "The population's mean is 50."),
            Slider(
                "n",
                "Training patients (n)",
                (250, 2000),
                1000,
                250,
                "With 10% censored and 27% events.",
            ),
            _SEED,
        ),
        coverage_lesson,
        figures.presets,
        sentences.presets,
        "Raise n. The published intervals get narrower: do they get better? Then find the age at"
        " which their bias vanishes.",
    ),
}
