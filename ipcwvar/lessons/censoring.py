"""Why dropping the censored is biased, and weighting is not."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import BLUE, GREY, ORANGE, RED, faded, line, reference_line, styled
from ipcwvar.lessons.lesson import SEED, Lesson, Panels, Slider
from ipcwvar.seeds import generator
from ipcwvar.survival.outcome import EVENT, Outcome
from ipcwvar.survival.weights import Weights, ipc_weights

# All times are in years.
MEAN_SURVIVAL = 5.0
LAST_HORIZON = 6.0
SMALL_COHORT_SIZE = 20  # few enough to draw a line for each
LARGE_COHORT_SIZE = 20_000
_N_HORIZONS = 25
_SMALLEST_LOSS_RATE = 1e-12  # stands for no loss at all
_TIMELINE_END = LAST_HORIZON + 0.5
_PANEL_HEIGHT = 440  # pixels, which gives each patient's weight a line of text
_AXIS_END = _TIMELINE_END + 0.2


@dataclass(frozen=True)
class CensoringLesson:
    """A small cohort with its weights, and a large one's survival with and without weights."""

    horizon: float
    small_cohort: Outcome  # the longest follow-up first
    small_cohort_weights: Weights
    horizons: FloatArray  # the three curves below have a value at each
    true_survival: FloatArray
    weighted_survival: FloatArray
    complete_case_survival: FloatArray  # with the censored dropped


def _draw_cohort(rng: np.random.Generator, size: int, yearly_loss: float) -> Outcome:
    loss_rate = max(-np.log1p(-yearly_loss), _SMALLEST_LOSS_RATE)
    event_time = rng.exponential(MEAN_SURVIVAL, size)
    censoring_time = rng.standard_exponential(size) / loss_rate
    has_event = event_time <= censoring_time
    return Outcome(np.minimum(event_time, censoring_time), has_event.astype(np.int8))


def censoring_lesson(horizon: float, yearly_loss: float, seed: int) -> CensoringLesson:
    """Simulate exponential survival, with ``yearly_loss`` of those followed lost each year."""
    rng = generator(seed, "censoring")
    small_cohort = _draw_cohort(rng, SMALL_COHORT_SIZE, yearly_loss)
    small_cohort = small_cohort[np.argsort(-small_cohort.time)]
    large_cohort = _draw_cohort(rng, LARGE_COHORT_SIZE, yearly_loss)
    horizons = np.union1d(np.linspace(0, LAST_HORIZON, _N_HORIZONS), [horizon])
    weights_by_horizon = [ipc_weights(large_cohort, tau) for tau in horizons]
    return CensoringLesson(
        horizon=horizon,
        small_cohort=small_cohort,
        small_cohort_weights=ipc_weights(small_cohort, horizon),
        horizons=horizons,
        true_survival=np.exp(-horizons / MEAN_SURVIVAL),
        weighted_survival=np.array([weights.mean_survival for weights in weights_by_horizon]),
        complete_case_survival=np.array(
            [weights.known_labels.mean() for weights in weights_by_horizon]
        ),
    )


def _timelines_panel(lesson: CensoringLesson) -> go.Figure:
    cohort = lesson.small_cohort
    weights = lesson.small_cohort_weights
    rows = np.arange(len(cohort))
    line_end = cohort.time.clip(max=_TIMELINE_END)
    symbols = np.select(
        [cohort.time > line_end, cohort.status == EVENT], ["triangle-right", "x"], "circle-open"
    )
    # One trace draws many timelines, with a NaN to lift the pen after each.
    segments = np.column_stack([np.zeros(len(rows)), line_end, np.full(len(rows), np.nan)])

    panel = go.Figure()
    for name, colour, in_group in (
        ("Event-free", BLUE, weights.event_free & (weights.raw > 0)),
        ("Event", RED, ~weights.event_free),
        ("Unknown", GREY, weights.raw == 0),
    ):
        timelines = line(segments[in_group].ravel(), np.repeat(rows[in_group], 3), name, colour)
        panel.add_trace(timelines.update(hoverinfo="skip"))
        panel.add_scatter(
            x=line_end[in_group],
            y=rows[in_group],
            mode="markers",
            marker={"color": colour, "symbol": symbols[in_group], "size": 8},
            showlegend=False,
            hoverinfo="skip",
        )
    reference_line(panel, x=lesson.horizon)
    return styled(
        panel,
        _PANEL_HEIGHT,
        "Years (× event, ○ censored)",
        "Weight",
        yaxis={
            "tickvals": rows,
            "ticktext": [f"{weight:.2f}" if weight else "0" for weight in weights.raw],
            "range": [-1, len(rows)],
            "showgrid": False,
        },
        xaxis_range=[0, _AXIS_END],
    )


def _survival_panel(lesson: CensoringLesson) -> go.Figure:
    horizons = lesson.horizons
    panel = go.Figure(
        [
            line(horizons, lesson.true_survival, "Truth", faded(GREY, 0.5), width=7),
            line(horizons, lesson.weighted_survival, "Weighted", BLUE),
            line(horizons, lesson.complete_case_survival, "Censored dropped", ORANGE, dash="dash"),
        ]
    )
    reference_line(panel, x=lesson.horizon)
    return styled(
        panel,
        _PANEL_HEIGHT,
        "Horizon in years",
        "Share event-free",
        yaxis={"range": [0, 1.02], "tickformat": ".0%"},
    )


def figure(lesson: CensoringLesson) -> Panels:
    """Return the small cohort's timelines and weights, and the large one's survival curves."""
    return [_timelines_panel(lesson), _survival_panel(lesson)]


def sentence(lesson: CensoringLesson) -> str:
    """Return the true survival at the horizon, and its estimates with and without weights."""
    position = np.searchsorted(lesson.horizons, lesson.horizon)
    return (
        f"At {lesson.horizon:g} years the truth is **{lesson.true_survival[position]:.0%}**. In a"
        f" cohort of {LARGE_COHORT_SIZE:,}, weighting gives"
        f" **{lesson.weighted_survival[position]:.0%}** and dropping the censored"
        f" **{lesson.complete_case_survival[position]:.0%}**."
    )


LESSON = Lesson(
    title="Censoring and weights",
    text=(
        "We want the share of patients who are still free of an event, such as death, at a chosen"
        " time: the **horizon** τ. A patient who leaves the study before then is **censored**: we"
        " know how long they lasted, but not how they fared. Dropping them looks harmless. But an"
        " early event is nearly always seen, while a survivor must stay the whole way to be"
        " counted, so too few survivors remain. Instead, give each patient with a known outcome a"
        " **weight** w: one over G, the chance of staying in the study until their time t, or"
        " until τ. If half stay that long, each counts twice. The weighted share is the well-known"
        " Kaplan-Meier estimate."
    ),
    formulas=(r"w_i = \frac{1}{G(\min(t_i, \tau))}", r"w_i = 0 \text{ if censored before } \tau"),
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
        "If you move the horizon to 6 years, will the event-free patients' weights rise or fall?"
    ),
)
