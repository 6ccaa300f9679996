"""A right standard error is not yet a right interval: the two presets on one patient."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from ipcwvar.figures.style import RED, colour_of, interval_marks, reference_line, styled
from ipcwvar.lessons.lesson import PANEL_HEIGHT, SEED, Lesson, Panels, Slider
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.bagging.presets import PRESETS
from ipcwvar.progress import tracked
from ipcwvar.simulation.measures import Measures, measure
from ipcwvar.simulation.populations.thesis import REFERENCE_PATIENT
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import Scenario

REPLICATES = 50
TREES = 400
_COMPARED_PRESETS = ("published", "recommended")
# Shares of all patients, before the horizon.
_CENSORED_SHARE = 0.1
_EVENT_SHARE = 0.27


@dataclass(frozen=True)
class PresetRun:
    """One preset's predictions and intervals for one patient, from many cohorts."""

    true_survival: float
    replicates: Replicates
    measures: Measures

    @property
    def method(self) -> str:
        """The name of the preset's method for intervals."""
        return self.replicates.methods[0]


def _run_scenario(scenario: Scenario) -> PresetRun:
    replicates = simulate(scenario, REPLICATES)
    true_survival = scenario.truth()
    return PresetRun(float(true_survival[0]), replicates, measure(replicates, true_survival))


def coverage_lesson(age: float, n: int, seed: int) -> dict[str, PresetRun]:
    """Return each preset's run, on the same cohorts, for the reference patient at this age."""
    patient = (age, *REFERENCE_PATIENT[1:])
    scenarios = [
        Scenario(
            censoring=_CENSORED_SHARE,
            events=_EVENT_SHARE,
            n=n,
            model=BaggedTrees(preset, TREES),
            methods=(PRESETS[preset].method,),
            patient=patient,
            seed=seed,
            is_lean=True,
        )
        for preset in _COMPARED_PRESETS
    ]
    runs = tracked(_run_scenario, scenarios)
    return dict(zip(_COMPARED_PRESETS, runs, strict=True))


def _intervals_panel(preset: str, run: PresetRun) -> go.Figure:
    replicates = run.replicates
    order = np.argsort(replicates.get("trees", "survival")[:, 0])
    survival = replicates.get("trees", "survival")[order, 0]
    lower = replicates.get(run.method, "lower")[order, 0]
    upper = replicates.get(run.method, "upper")[order, 0]
    covers = replicates.covers(run.method, np.array([run.true_survival]))[order, 0] > 0

    panel = go.Figure()
    for in_group, name, colour, symbol in (
        (covers, "Holds the truth", colour_of(run.method), "circle"),
        (~covers, "Misses", RED, "x"),
    ):
        marks = interval_marks(
            np.flatnonzero(in_group) + 1,
            survival[in_group],
            lower[in_group],
            upper[in_group],
            name,
            colour,
            upright=True,
            weight=1.2,
            symbol=symbol,
            in_legend=True,
        )
        panel.add_trace(marks)
    reference_line(panel, "Truth", y=run.true_survival)
    x_title = f"{PRESETS[preset].label}, by study"
    return styled(panel, PANEL_HEIGHT, x_title, "Survival probability")


def figure(runs: dict[str, PresetRun]) -> Panels:
    """Return a panel for each preset, on one scale: its intervals, sorted by the prediction."""
    lowest = min(
        np.nanmin(run.replicates.get(run.method, "lower"), initial=run.true_survival)
        for run in runs.values()
    )
    panels = [_intervals_panel(preset, run) for preset, run in runs.items()]
    for panel in panels:
        panel.update_yaxes(range=[lowest - 0.03, 1.02], tickformat=".0%")
    return panels


def sentence(runs: dict[str, PresetRun]) -> str:
    """Return each preset's mean SE, real spread, bias and number of intervals that cover."""
    sentences = []
    for preset, run in runs.items():
        mean_se = run.measures[run.method]["mean_se"].estimate
        coverage = run.measures[run.method]["coverage"].estimate
        empirical_sd = run.measures["trees"]["empirical_sd"].estimate
        bias = run.measures["trees"]["bias"].estimate
        n_intervals = len(run.replicates)
        n_covering = round(coverage * n_intervals)
        sentences.append(
            f"{PRESETS[preset].label}: mean SE {mean_se:.3f} for a real spread of"
            f" {empirical_sd:.3f}, and a bias of {bias:+z.3f}; **{n_covering} of"
            f" {n_intervals}** intervals hold the truth."
        )
    return " ".join(sentences)


LESSON = Lesson(
    title="A right width can still miss",
    text=(
        "A standard error (SE) says how far a prediction strays from its own average, not from"
        " the truth. Shallow trees pull every patient towards the middle, so intervals of the"
        " right width can sit in the wrong place. **The thesis's trees** show this."
        " **Deeper trees** are less biased, and their interval is stretched to allow for the bias"
        " that is left. The **coverage** is the share of studies whose interval holds the truth."
    ),
    formulas=(
        (r"\text{coverage} \approx \Phi(z - d) - \Phi(-z - d)"),
        (r"d = \text{bias} / \text{SD}"),
    ),
    controls=(
        Slider("age", "Patient's age", (30, 75), 50, 5, "The population's mean is 50."),
        Slider(
            "n",
            "Training patients (n)",
            (250, 2000),
            1000,
            250,
            "With 10% censored and 27% events.",
        ),
        SEED,
    ),
    compute=coverage_lesson,
    figure=figure,
    sentence=sentence,
    exercise=(
        "With 2,000 patients the intervals get narrower: will those of the thesis's trees then hold"
        " the truth more often?"
    ),
)
