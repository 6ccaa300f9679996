"""A simulation's settings in words."""

from collections.abc import Collection

from ipcwvar.errors import counted
from ipcwvar.report.sentences import replicates_phrase
from ipcwvar.simulation.populations.dependent_censoring import CENSORING_TYPES
from ipcwvar.simulation.scenario import POPULATIONS, Scenario
from ipcwvar.simulation.snapshot import Snapshot


def settings_text(scenario: Scenario, without: Collection[str] = ()) -> str:
    """Return a scenario's settings in words, ``without`` those that are named because they vary."""
    population = scenario.population
    phrases = {
        "population": POPULATIONS[population] if isinstance(population, str) else population.label
    }
    if scenario.population == "thesis":
        phrases = {
            "censoring": f"{scenario.censoring:.0%} censored",
            "events": f"{scenario.events:.0%} events",
            "shape": f"k = {scenario.shape:g}",
        }
    phrases |= {"n": f"n = {scenario.n:,}", "model": scenario.model.description}
    if "trees" in without:
        phrases["model"] = scenario.model.label
        preset = scenario.model.option_values.get("preset")
        if preset:
            phrases["model"] += f" ({preset})"
    if scenario.censoring_type != Scenario.censoring_type:
        phrases["censoring_type"] = CENSORING_TYPES[scenario.censoring_type].label.lower()
    if scenario.censoring_model != Scenario.censoring_model:
        phrases["censoring_model"] = "Cox weights"
    if scenario.panel:
        phrases["panel"] = f"panel of {scenario.panel}"
    if scenario.own_patients is not None:
        phrases["panel"] = counted(len(scenario.own_patients), "given patient")
    return ", ".join(phrase for name, phrase in phrases.items() if name not in without)


def run_text(snapshot: Snapshot) -> str:
    """Return a run's settings and its number of replicates in words."""
    return f"{settings_text(snapshot.scenario)}, {replicates_phrase(*snapshot.counts)}"
