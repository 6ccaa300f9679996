"""A right standard error is not yet a right interval: the two presets on one patient."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from ipcwvar.figures.style import RED, colour_of, interval_marks, reference_line, styled
from ipcwvar.inputs.training import Training
from ipcwvar.lessons.lesson import PANEL_HEIGHT, SEED, Lesson, Panels, Slider
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.bagging.presets import PRESETS
from ipcwvar.progress import tracked
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.measures import Measures, measure
from ipcwvar.simulation.populations.thesis import REFERENCE_PATIENT
from ipcwvar.simulation.replicates import Replicates, one_replicate
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.threads import map_threads

REPLICATES, TREES = 50, 400


@dataclass(frozen=True)
class PresetRun:
    truth: float
    results: Replicates
    measures: Measures


def _run(scenario: Scenario) -> PresetRun:
    population, model, patient = (
        scenario.build_population(),
        scenario.model.for_simulations(),
        scenario.patients(),
    )
    method = model.default_method

    def replicate(index: int) -> Replicates:
        training = Training(
            *population.cohort(generator(scenario.seed, "cohort", index), scenario.n),
            population.tau,
        )
        fit = model.fit(training, derive_seed(scenario.seed, "fit", index), patient)
        prediction = fit.predict(patient)
        return one_replicate(
            {model.name: (prediction.survival, np.nan)},
            model.estimate(prediction, [method], scenario.level),
        )

    results = Replicates.joined(map_threads(replicate, range(REPLICATES)))
    return PresetRun(float(scenario.truth()[0]), results, measure(results, scenario.truth()))


def coverage_lesson(age: float, n: int, seed: int) -> dict[str, PresetRun]:
    """By preset, on the same cohorts."""
    presets, patient = ("published", "recommended"), (age, *REFERENCE_PATIENT[1:])
    scenarios = [
        Scenario(
            0.1,
            0.27,
            n=n,
            model=BaggedTrees(preset, TREES),
            patient=patient,
            seed=seed,
        )
        for preset in presets
    ]
    return dict(zip(presets, tracked(_run, scenarios), strict=True))


def figure(runs: dict[str, PresetRun]) -> Panels:
    panels = []
    for preset, run in runs.items():
        (method,), plot = run.results.methods, go.Figure()
        order = np.argsort(run.results.get("trees", "survival")[:, 0])
        survival, lower, upper = [
            run.results.get(*name)[order, 0]
            for name in (("trees", "survival"), (method, "lower"), (method, "upper"))
        ]
        covers = run.results.covers(method, np.array([run.truth]))[order, 0] > 0
        for rows, name, colour, symbol in (
            (covers, "Holds the truth", colour_of(method), "circle"),
            (~covers, "Misses", RED, "x"),
        ):
            plot.add_trace(
                interval_marks(
                    np.flatnonzero(rows) + 1,
                    survival[rows],
                    lower[rows],
                    upper[rows],
                    name,
                    colour,
                    upright=True,
                    weight=1.2,
                    symbol=symbol,
                    in_legend=True,
                )
            )
        reference_line(plot, "Truth", y=run.truth)
        panels.append(
            styled(
                plot,
                PANEL_HEIGHT,
                f"{PRESETS[preset].label} preset, cohort by cohort",
                "Survival probability",
            )
        )
    lowest = min(
        np.nanmin(run.results.get(run.results.methods[0], "lower"), initial=run.truth)
        for run in runs.values()
    )
    return [panel.update_yaxes(range=[lowest - 0.03, 1.02], tickformat=".0%") for panel in panels]


def sentence(runs: dict[str, PresetRun]) -> str:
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


LESSON = Lesson(
    title="A right SE is not yet a right interval",
    text=(
        "A standard error says how far a prediction strays from its own average, not from the"
        " truth. Shallow trees pull every patient towards the middle, so intervals of the right"
        " width can sit in the wrong place. The **published** preset shows this. The"
        " **recommended** one grows deeper trees, estimates the bias that is left, and stretches"
        " the interval towards it."
    ),
    formulas=(
        (
            r"\text{coverage} \approx \Phi\Big(z - \frac{\text{bias}}{\text{SD}}\Big) -"
            r" \Phi\Big(-z - \frac{\text{bias}}{\text{SD}}\Big)"
        ),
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
        "Raise n. The published intervals get narrower: do they get better? Then find the age at"
        " which their bias vanishes."
    ),
)
