"""How a closing date breaks censoring weights, and why a hazard model survives it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ipcwvar.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    PROBABILITY,
    RED,
    TEAL,
    faded,
    line,
    reference_line,
    styled,
)
from ipcwvar.inputs.training import Training
from ipcwvar.lessons.lesson import PANEL_HEIGHT, SEED, Lesson, Panels, Slider
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.hazard.model import Blend
from ipcwvar.seeds import generator
from ipcwvar.simulation.populations.dependent_censoring import closing_date_population

COHORT_SIZE = 2000
PATIENTS_SHOWN = 400
TREES = 200
_EVENTS_AMONG_KNOWN = 0.25  # the share with an event, of those not censored before the horizon
_WEIBULL_SHAPE = 1.0
_YEAR_OF_ENTRY = -1  # the population's last covariate
_MONTHS_A_YEAR = 12
_JITTER = 0.35  # years to either side, so that one year's patients do not hide each other

KAPLAN_MEIER = "Kaplan-Meier weights"
COX = "Cox weights"
BLEND = "Blend"
TRUTH = "Truth"


@dataclass(frozen=True)
class ClosingDateLesson:
    """A registry that closes on one date, and what three models predict from it."""

    training: Training  # times are in months
    survival_by_year: pd.DataFrame  # the mean of each year's new patients: true, and by each model


def closing_date_lesson(censoring: float, seed: int) -> ClosingDateLesson:
    """Fit trees under two kinds of weights, and the blend, to a registry with a closing date."""
    events = _EVENTS_AMONG_KNOWN * (1 - censoring)
    population = closing_date_population(censoring, events, _WEIBULL_SHAPE)
    features, outcome = population.cohort(generator(seed, "closing date"), COHORT_SIZE)
    training = Training(features, outcome, population.tau)
    trees = BaggedTrees("recommended", TREES)
    fits = {
        KAPLAN_MEIER: trees.fit(training, seed),
        COX: trees.fit(replace(training, censoring_model="cox"), seed),
        BLEND: Blend(TREES).fit(training[training.order_by_values.rows], seed),
    }
    new_patients = population.covariates(generator(seed, "other patients"), COHORT_SIZE)
    survival = {TRUTH: population.survival(new_patients, population.tau)}
    for name, fit in fits.items():
        survival[name] = fit.predict(new_patients).survival
    survival_by_year = pd.DataFrame(survival).groupby(new_patients[:, _YEAR_OF_ENTRY]).mean()
    return ClosingDateLesson(training, survival_by_year)


def _follow_up_panel(training: Training) -> go.Figure:
    shown = training[np.arange(PATIENTS_SHOWN)]
    jitter = np.linspace(-_JITTER, _JITTER, PATIENTS_SHOWN)
    year_of_entry = shown.features[:, _YEAR_OF_ENTRY] + jitter
    years_followed = shown.outcome.time / _MONTHS_A_YEAR
    weights = shown.weights

    panel = go.Figure()
    for name, colour, symbol, in_group in (
        ("Event-free", BLUE, "circle", weights.event_free & (weights.raw > 0)),
        ("Event", RED, "x", ~weights.event_free),
        ("Unknown", GREY, "circle-open", weights.raw == 0),
    ):
        panel.add_scatter(
            x=year_of_entry[in_group],
            y=years_followed[in_group],
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 5},
            name=name,
            hoverinfo="skip",
        )
    reference_line(panel, "Horizon", y=training.tau / _MONTHS_A_YEAR)
    return styled(panel, PANEL_HEIGHT, "Year of entry", "Years followed", xaxis_tickformat="d")


def _survival_panel(survival_by_year: pd.DataFrame) -> go.Figure:
    years = survival_by_year.index
    panel = go.Figure(
        [
            line(years, survival_by_year[TRUTH], TRUTH, faded(GREY, 0.5), width=7),
            line(years, survival_by_year[BLEND], BLEND, TEAL),
            line(years, survival_by_year[KAPLAN_MEIER], KAPLAN_MEIER, ORANGE, dash="dash"),
            line(years, survival_by_year[COX], COX, RED, dash="dot"),
        ]
    )
    return styled(
        panel,
        PANEL_HEIGHT,
        "Year of entry",
        "Mean predicted survival",
        yaxis=PROBABILITY,
        xaxis_tickformat="d",
    )


def figure(lesson: ClosingDateLesson) -> Panels:
    """Return the follow-up, and each model's mean prediction, against the year of entry."""
    return [_follow_up_panel(lesson.training), _survival_panel(lesson.survival_by_year)]


def sentence(lesson: ClosingDateLesson) -> str:
    """Return the true and the predicted survival of those who entered in the last year."""
    last_year = lesson.survival_by_year.iloc[-1]
    return (
        f"For those who entered in the last year, the truth is **{last_year[TRUTH]:.0%}**. Trees"
        f" give **{last_year[KAPLAN_MEIER]:.0%}** with Kaplan-Meier weights and"
        f" **{last_year[COX]:.0%}** with Cox weights. The blend gives **{last_year[BLEND]:.0%}**."
    )


LESSON = Lesson(
    title="When weights fail",
    text=(
        "A registry closes on one date, so its recent patients cannot yet have reached the horizon."
        " Among them, the only known outcomes are events. Give a tree the year of entry, and it"
        " learns that recent patients all fail, although the year changes nothing. No weight can"
        " mend that, since there is no survivor to weigh up. The blend models the hazard h, the"
        " risk in each month. It counts every month that was seen, and takes the later months from"
        " earlier patients."
    ),
    formulas=(
        r"G(\tau \mid x) = 0 \;\Rightarrow\; w \text{ is undefined}",
        r"S(\tau \mid x) = e^{-\int_0^\tau h(t \mid x)\,dt}",
    ),
    controls=(
        Slider(
            "censoring",
            "Censoring proportion",
            (0.15, 0.6),
            0.3,
            0.05,
            "A shorter registry has more of it.",
        ),
        SEED,
    ),
    compute=closing_date_lesson,
    figure=figure,
    sentence=sentence,
    exercise=(
        "If you lower the censoring to 0.15, will the trees get the last year's patients right?"
    ),
)
