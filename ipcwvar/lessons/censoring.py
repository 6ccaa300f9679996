"""Why dropping the censored is biased, and weighting is not."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import BLUE, GREY, ORANGE, RED, faded, line, reference_line, styled
from ipcwvar.lessons.lesson import PANEL_HEIGHT, SEED, Lesson, Panels, Slider
from ipcwvar.seeds import generator
from ipcwvar.survival.outcome import EVENT, Outcome
from ipcwvar.survival.weights import Weights, ipc_weights

MEAN_SURVIVAL = 5.0
SHOWN, COHORT = 20, 20_000
LAST_HORIZON = 6.0


@dataclass(frozen=True)
class CensoringLesson:
    horizon: float
    few: Outcome  # a cohort small enough to draw
    few_weights: Weights
    horizons: FloatArray  # the estimates below are from a large cohort, at each of these
    truth: FloatArray
    weighted: FloatArray
    dropped: FloatArray


def _cohort(rng: np.random.Generator, size: int, yearly_loss: float) -> Outcome:
    event = rng.exponential(MEAN_SURVIVAL, size)
    leaves = rng.standard_exponential(size) / max(-np.log1p(-yearly_loss), 1e-12)
    return Outcome(np.minimum(event, leaves), (event <= leaves).astype(np.int8))


def censoring_lesson(horizon: float, yearly_loss: float, seed: int) -> CensoringLesson:
    rng = generator(seed, "censoring")
    few, many = _cohort(rng, SHOWN, yearly_loss), _cohort(rng, COHORT, yearly_loss)
    few = few[np.argsort(-few.time)]
    horizons = np.union1d(np.linspace(0, LAST_HORIZON, 25), [horizon])
    weights = [ipc_weights(many, tau) for tau in horizons]
    return CensoringLesson(
        horizon,
        few,
        ipc_weights(few, horizon),
        horizons,
        truth=np.exp(-horizons / MEAN_SURVIVAL),
        weighted=np.array([own.mean_survival for own in weights]),
        dropped=np.array([own.known_labels.mean() for own in weights]),
    )


def figure(lesson: CensoringLesson) -> Panels:
    few, weights, rows = lesson.few, lesson.few_weights, np.arange(len(lesson.few))
    end, timelines = few.time.clip(max=LAST_HORIZON + 0.5), go.Figure()
    for name, colour, chosen in (
        ("Event-free", BLUE, weights.event_free & (weights.raw > 0)),
        ("Event", RED, ~weights.event_free),
        ("Unknown", GREY, weights.raw == 0),
    ):
        x = np.column_stack([0 * end, end, np.nan * end])[chosen].ravel()
        timelines.add_trace(
            line(x, np.repeat(rows[chosen], 3), name, colour).update(hoverinfo="skip")
        )
        symbols = np.select(
            [few.time > end, few.status == EVENT], ["triangle-right", "x"], "circle-open"
        )
        timelines.add_scatter(
            x=end[chosen],
            y=rows[chosen],
            mode="markers+text",
            text=[f" {w:.2f}" for w in weights.raw[chosen]],
            textposition="middle right",
            textfont_size=11,
            marker={"color": colour, "symbol": symbols[chosen], "size": 8},
            showlegend=False,
            hoverinfo="skip",
        )
    reference_line(timelines, x=lesson.horizon)
    estimates = go.Figure(
        [
            line(lesson.horizons, lesson.truth, "Truth", faded(GREY, 0.5), width=7),
            line(lesson.horizons, lesson.weighted, "Weighted", BLUE),
            line(lesson.horizons, lesson.dropped, "Censored dropped", ORANGE, dash="dash"),
        ]
    )
    reference_line(estimates, x=lesson.horizon)
    return [
        styled(
            timelines,
            PANEL_HEIGHT,
            "Years (× event, ○ censored), and each weight",
            yaxis_visible=False,
            xaxis_range=[0, LAST_HORIZON + 1.4],
        ),
        styled(
            estimates,
            PANEL_HEIGHT,
            "Horizon in years",
            "Share event-free",
            yaxis={"range": [0, 1.02], "tickformat": ".0%"},
        ),
    ]


def sentence(lesson: CensoringLesson) -> str:
    at = np.searchsorted(lesson.horizons, lesson.horizon)
    return (
        f"At {lesson.horizon:g} years the truth is **{lesson.truth[at]:.0%}**. In a cohort of"
        f" {COHORT:,}, weighting gives **{lesson.weighted[at]:.0%}** and dropping the censored"
        f" **{lesson.dropped[at]:.0%}**."
    )


LESSON = Lesson(
    title="Censoring and weights",
    text=(
        "A patient who leaves before the horizon has no known outcome. Dropping them looks"
        " harmless, but an early event is nearly always seen, while a survivor must stay the whole"
        " way to be counted, so too few survivors remain. Instead, let each known patient stand in"
        " for those like them who were lost: weigh them by one over G, the chance of still being"
        " observed."
    ),
    formulas=(r"w_i = \frac{1}{G(\min(t_i, \tau)-)}", r"w_i = 0 \text{ if censored before } \tau"),
    controls=(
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
        SEED,
    ),
    compute=censoring_lesson,
    figure=figure,
    sentence=sentence,
    exercise=(
        "Move the horizon to the right. Who gains weight, and why does the gap between the curves"
        " open?"
    ),
)
