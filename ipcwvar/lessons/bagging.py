"""From one tree to a bagged forest: averaging takes away much of a tree's spread, but not all."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from ipcwvar.arrays import FloatArray
from ipcwvar.figures.style import BLUE, GREY, ORANGE, PROBABILITY, faded, line, styled
from ipcwvar.lessons.bias_correction import draw_bags
from ipcwvar.lessons.lesson import PANEL_HEIGHT, SEED, Lesson, Panels, Slider
from ipcwvar.lessons.trees import regression_tree_votes
from ipcwvar.seeds import generator
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.weights import ipc_weights
from ipcwvar.threads import map_threads

STUDIES = 100
MOST_TREES = 200
TREES_SHOWN = 4
AGES = np.linspace(40, 80, 81)
# In years.
HORIZON = 3
_MEAN_TIME_TO_CENSORING = 8


def _mean_survival(age: FloatArray) -> FloatArray:
    return 5 * np.exp((60 - age) / 15)


@dataclass(frozen=True)
class BaggingLesson:
    """One study's trees, and how much a forest's prediction varies between studies."""

    n_trees: int
    votes: FloatArray  # of the first study's trees, shape (`MOST_TREES`, ages)
    spreads: FloatArray  # for 1, 2, … trees: the SD between studies, averaged over the ages


def bagging_lesson(n_trees: int, n_leaves: int, n: int, seed: int) -> BaggingLesson:
    """Grow trees that predict survival from age, in each of many studies of n patients."""

    def votes_in_study(index: int) -> FloatArray:
        rng = generator(seed, "bagging", index)
        age = np.sort(rng.uniform(AGES[0], AGES[-1], n))
        event_time = rng.exponential(_mean_survival(age))
        censoring_time = rng.exponential(_MEAN_TIME_TO_CENSORING, n)
        has_event = event_time <= censoring_time
        outcome = Outcome(np.minimum(event_time, censoring_time), has_event.astype(np.int8))
        weights = ipc_weights(outcome, HORIZON)
        (bag,) = draw_bags(weights.known_shares[None], n, MOST_TREES, rng)
        labels = weights.known_labels.astype(float)
        return regression_tree_votes(age[weights.known], labels, bag.counts, n_leaves, AGES)

    votes = np.array(map_threads(votes_in_study, range(STUDIES)))
    forests = np.cumsum(votes, axis=1) / np.arange(1, MOST_TREES + 1)[:, None]
    return BaggingLesson(n_trees, votes[0], forests.std(axis=0, ddof=1).mean(axis=1))


def _trees_panel(lesson: BaggingLesson) -> go.Figure:
    votes = lesson.votes[: lesson.n_trees]
    panel = go.Figure()
    for position, tree in enumerate(votes[:TREES_SHOWN]):
        name = "" if position else "Single trees"
        panel.add_trace(line(AGES, tree, name, faded(GREY, 0.6), width=1, shape="hvh"))
    truth = np.exp(-HORIZON / _mean_survival(AGES))
    panel.add_trace(line(AGES, votes.mean(axis=0), "Forest", BLUE, width=3))
    panel.add_trace(line(AGES, truth, "Truth", ORANGE, dash="dash"))
    y_title = f"Chance of surviving {HORIZON} years"
    return styled(panel, PANEL_HEIGHT, "Age, in one study", y_title, yaxis=PROBABILITY)


def _spread_panel(lesson: BaggingLesson) -> go.Figure:
    points = 100 * lesson.spreads
    panel = go.Figure(line(np.arange(1, MOST_TREES + 1), points, "", GREY))
    panel.add_scatter(
        x=[lesson.n_trees],
        y=[points[lesson.n_trees - 1]],
        name="This forest",
        mode="markers",
        marker={"color": BLUE, "size": 12},
    )
    return styled(
        panel,
        PANEL_HEIGHT,
        "Trees (B)",
        "SD between studies, in points",
        xaxis={"type": "log", "tickvals": [1, 2, 5, 10, 20, 50, 100, MOST_TREES]},
        yaxis_rangemode="tozero",
        showlegend=True,
    )


def figure(lesson: BaggingLesson) -> Panels:
    """Return one study's trees and their mean, and the spread against the number of trees."""
    return [_trees_panel(lesson), _spread_panel(lesson)]


def sentence(lesson: BaggingLesson) -> str:
    """Return the spread of one tree, of the chosen forest, and of the largest."""
    points = 100 * lesson.spreads
    return (
        f"Over {STUDIES} studies, one tree's prediction has an SD of **{points[0]:.1f}** percentage"
        f" points. With B = {lesson.n_trees} it is **{points[lesson.n_trees - 1]:.1f}**, and with"
        f" B = {MOST_TREES} it is {points[-1]:.1f}. What more trees leave comes from the patients"
        " who happened to be in the study. An error bar has to measure that."
    )


LESSON = Lesson(
    title="From one tree to a forest",
    text=(
        "A **tree** splits the patients into groups, here by age, and predicts the share of"
        " survivors in each group. Those groups are its leaves. One tree is jumpy: other patients"
        " would give other splits. **Bagging** steadies it. Draw n patients from the study with"
        " replacement, each with a chance in proportion to their censoring weight, and grow a tree"
        " on that **resample**. Do so B times, and average the trees' predictions T. That is a"
        " bagged forest."
    ),
    formulas=(r"\hat S(x) = \frac1B \sum_{b=1}^B T_b(x)",),
    controls=(
        Slider("n_trees", "Trees (B)", (1, MOST_TREES), 20, 1, "Each has its own resample."),
        Slider("n_leaves", "Leaves", (2, 10), 4, 1, "The groups that each tree makes."),
        Slider("n", "Patients (n)", (100, 1200), 300, 100, "In each study."),
        SEED,
    ),
    compute=bagging_lesson,
    figure=figure,
    sentence=sentence,
    exercise=(
        "Which will lower the spread between studies more: ten times the trees, or four times the"
        " patients?"
    ),
)
