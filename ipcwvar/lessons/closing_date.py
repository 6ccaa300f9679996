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

COHORT, SHOWN, TREES = 2000, 400, 200
_RISK, _SHAPE = 0.25, 1.0
KAPLAN_MEIER, COX, BLEND, TRUTH = "Kaplan-Meier weights", "Cox weights", "Blend", "Truth"


@dataclass(frozen=True)
class ClosingDateLesson:
    training: Training
    by_year: pd.DataFrame  # the mean survival of each year's patients: true, and under each model


def closing_date_lesson(censoring: float, seed: int) -> ClosingDateLesson:
    population = closing_date_population(censoring, _RISK * (1 - censoring), _SHAPE)
    features, outcome = population.cohort(generator(seed, "closing date"), COHORT)
    training, trees = Training(features, outcome, population.tau), BaggedTrees("recommended", TREES)
    fits = {
        KAPLAN_MEIER: trees.fit(training, seed),
        COX: trees.fit(replace(training, censoring_model="cox"), seed),
        BLEND: Blend(TREES).fit(training, seed),
    }
    others = population.covariates(generator(seed, "other patients"), COHORT)
    survival = {name: fit.predict(others).survival for name, fit in fits.items()}
    table = pd.DataFrame({TRUTH: population.survival(others, population.tau)} | survival)
    return ClosingDateLesson(training, table.groupby(others[:, -1]).mean())


def figure(lesson: ClosingDateLesson) -> Panels:
    few, tau = lesson.training[np.arange(SHOWN)], lesson.training.tau
    years = few.features[:, -1] + np.linspace(-0.35, 0.35, SHOWN)
    weights, follow_up = few.weights, go.Figure()
    for name, colour, symbol, rows in (
        ("Event-free", BLUE, "circle", weights.event_free & (weights.raw > 0)),
        ("Event", RED, "x", ~weights.event_free),
        ("Unknown", GREY, "circle-open", weights.raw == 0),
    ):
        marker = {"color": colour, "symbol": symbol, "size": 5}
        follow_up.add_scatter(
            x=years[rows],
            y=few.outcome.time[rows] / 12,
            mode="markers",
            marker=marker,
            name=name,
            hoverinfo="skip",
        )
    reference_line(follow_up, "Horizon", y=tau / 12)
    means = lesson.by_year
    estimates = go.Figure(
        [
            line(means.index, means[TRUTH], TRUTH, faded(GREY, 0.5), width=7),
            line(means.index, means[BLEND], BLEND, TEAL),
            line(means.index, means[KAPLAN_MEIER], KAPLAN_MEIER, ORANGE, dash="dash"),
            line(means.index, means[COX], COX, RED, dash="dot"),
        ]
    )
    return [
        styled(follow_up, PANEL_HEIGHT, "Year of entry", "Years followed", xaxis_tickformat="d"),
        styled(
            estimates,
            PANEL_HEIGHT,
            "Year of entry",
            "Mean predicted survival",
            yaxis=PROBABILITY,
            xaxis_tickformat="d",
        ),
    ]


def sentence(lesson: ClosingDateLesson) -> str:
    last = lesson.by_year.iloc[-1]
    return (
        f"For those who entered in the last year, the truth is **{last[TRUTH]:.0%}**. Trees give"
        f" **{last[KAPLAN_MEIER]:.0%}** with Kaplan-Meier weights and **{last[COX]:.0%}** with Cox"
        f" weights. The blend gives **{last[BLEND]:.0%}**."
    )


LESSON = Lesson(
    title="When weights fail",
    text=(
        "A registry closes on one date, so its recent patients cannot yet have reached the horizon."
        " Among them, the only known outcomes are events. Give a tree the year of entry, and it"
        " learns that recent patients all fail, although the year changes nothing. No weight can"
        " mend that, since there is no survivor to weigh up. A hazard model instead counts every"
        " month that was seen, and takes the later months from earlier patients."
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
        "In Simulate, set the type of censoring to “Closing date” and put the models side by side."
        " Then let the sick drop out instead. Why do weights suffer so much less from that?"
    ),
)
