"""What a simulation did, in words."""

from collections.abc import Collection

from ipcwvar.errors import counted
from ipcwvar.models.bagging.model import PRESET, TREES
from ipcwvar.simulation.populations.dependent_censoring import CENSORING_TYPES
from ipcwvar.simulation.populations.thesis import TAU
from ipcwvar.simulation.scenario import POPULATIONS, Scenario
from ipcwvar.simulation.snapshot import Snapshot
from ipcwvar.wording import joined, percent

_A_GOOD_BAR = "A good error bar is as wide as the real spread of those predictions."
_USUAL = Scenario()
_ALWAYS_NAMED = ("population", "censoring", "events", "shape", "n", "model", "trees")


def studies(count: int) -> str:
    """Return "1 simulated study" or "200 simulated studies"."""
    return f"{count:,} simulated {'study' if count == 1 else 'studies'}"


def patient_phrase(scenario: Scenario) -> str:
    """Return who is predicted, such as "a 50-year-old with diabetes"."""
    if scenario.own_patients is not None:
        return counted(len(scenario.own_patients), "given patient")
    if scenario.panel > 1:
        return f"{scenario.panel} patients from low to high risk"
    if scenario.panel or scenario.population != "thesis":
        return "one typical patient"
    age, hypertension, bmi, diabetes, kinase = scenario.patient
    _, _, usual_bmi, _, usual_kinase = _USUAL.patient
    traits = {
        "hypertension": hypertension,
        "diabetes": diabetes,
        f"a BMI of {bmi:g}": bmi != usual_bmi,
        f"a creatine kinase of {kinase:,.0f}": kinase != usual_kinase,
    }
    present = [trait for trait, is_present in traits.items() if is_present]
    return f"one {age:g}-year-old" + (f" with {joined(present)}" if present else "")


def what_was_done(scenario: Scenario, n_studies: int) -> str:
    """Return, in Markdown, the line that stands above a simulation's first figure."""
    cohort = f"{scenario.n:,} patients"
    prediction = "the survival"
    if scenario.population == "thesis":
        cohort += f", {scenario.censoring:.0%} censored"
        prediction = f"the {TAU:g}-month survival"
    return (
        f"**{studies(n_studies)}** of {cohort}. Each fits {scenario.model.in_a_sentence} and"
        f" predicts {prediction} of {patient_phrase(scenario)}. {_A_GOOD_BAR}"
    )


def settings_text(scenario: Scenario, without: Collection[str] = ()) -> str:
    """Return the main settings and any unusual ones, ``without`` those named because they vary."""
    usual = _phrases(_USUAL)
    return ", ".join(
        phrase
        for name, phrase in _phrases(scenario).items()
        if name not in without and (name in _ALWAYS_NAMED or phrase != usual.get(name))
    )


def difference_text(scenario: Scenario, other: Scenario) -> str:
    """Return the settings in which ``scenario`` differs from the ``other``."""
    other_phrases = _phrases(other)
    phrases = _phrases(scenario)
    differing = [phrase for name, phrase in phrases.items() if phrase != other_phrases.get(name)]
    if not differing and phrases != other_phrases:
        return "the model's usual options"
    return ", ".join(differing) or "the same settings"


def run_text(snapshot: Snapshot) -> str:
    """Return a run's settings and its number of studies in words."""
    return f"{settings_text(snapshot.scenario)}; {studies(len(snapshot.attempts))}"


def _phrases(scenario: Scenario) -> dict[str, str]:
    """Return every setting that decides the numbers in words, by its name."""
    population = scenario.population
    if population == "thesis":
        phrases = {
            "censoring": f"{percent(scenario.censoring)} censored",
            "events": f"{percent(scenario.events)} events",
            "shape": f"k = {scenario.shape:g}",
        }
    else:
        label = POPULATIONS[population] if isinstance(population, str) else population.label
        phrases = {"population": label}
    model = scenario.model
    phrases |= {"n": f"n = {scenario.n:,}", "model": model.title}
    for option in model.options:
        value = model.option_values[option.name]
        if value is None or (value is False and not option.choices) or option is PRESET:
            continue
        phrases[option.name] = f"B = {value:,}" if option is TREES else option.phrase(value)
    censoring_type = CENSORING_TYPES[scenario.censoring_type].label.lower()
    weights = "Cox" if scenario.censoring_model == "cox" else "Kaplan-Meier"
    return phrases | {
        "patient": f"predicting {patient_phrase(scenario)}",
        "censoring_type": f"censoring: {censoring_type}",
        "censoring_model": f"{weights} weights",
        "level": f"{percent(scenario.level)} intervals",
        "seed": f"seed {scenario.seed}",
    }
