"""Several scenarios that are shown together: a sweep of one setting, or models side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ipcwvar.errors import InputError, look_up, require_count
from ipcwvar.models.bagging.presets import PRESETS
from ipcwvar.models.catalogue import MODELS, build_model, label_of
from ipcwvar.models.cost import Cost
from ipcwvar.models.model import Model
from ipcwvar.simulation.experiment import (
    JointRun,
    run_on_one_cohort,
    run_on_one_forest,
    run_separately,
)
from ipcwvar.simulation.populations.thesis import is_feasible
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import simulate_together
from ipcwvar.simulation.scenario import TRAINING_SIZE_RANGE, Scenario
from ipcwvar.store import Store
from ipcwvar.typed_numbers import read_numbers

SWEEPS = {
    "censoring": "Censoring proportion",
    "events": "Event proportion",
    "shape": "Weibull shape (k)",
    "n": "Patients in a study (n)",
    "trees": "Trees (B)",
}
_USUAL_VALUES: dict[str, tuple[float, ...]] = {
    "censoring": (0, 0.1, 0.3, 0.5, 0.7),
    "events": (0.03, 0.1, 0.2, 0.3, 0.45),
    "shape": (0.5, 1, 1.5, 2, 3),
    "n": (100, 250, 499, 999, 1999),
    "trees": (100, 250, 500, 1000, 2000),
}
_COUNT_SETTINGS = ("n", "trees")  # whole numbers, and the only settings of every population
MOST_POINTS = 12
SIDE_BY_SIDE_PANEL = 50


@dataclass(frozen=True)
class Series:
    """Scenarios that are run and shown together, each with a label."""

    scenarios: tuple[Scenario, ...]
    labels: tuple[Any, ...]  # a sweep's values, or the models' names in words
    setting: str = ""  # that is swept; empty for models side by side
    left_out: tuple[str, ...] = ()  # the labels of models that are too slow for that

    @property
    def shares_forests(self) -> bool:
        """Whether the first trees of the largest forest serve all the other scenarios."""
        return self.setting == "trees" and self.scenarios[0].model.abilities.stages

    def cost(self, replicates: int, done: Sequence[Replicates]) -> Cost:
        """Return the rough cost of taking every scenario from ``done`` to this many replicates."""
        costs = [
            scenario.cost(max(replicates - len(finished), 0))
            for scenario, finished in zip(self.scenarios, done, strict=True)
        ]
        if self.shares_forests:
            return max(costs, key=lambda cost: cost.core_seconds)
        total = Cost.total(costs)
        return total if self.setting else replace(total, unit="trees and fits")

    def run(
        self,
        replicates: int,
        store: Store | None,
        done: Sequence[Replicates] = (),
        on_update: Callable[[list[Replicates]], None] = lambda _: None,
    ) -> list[Replicates]:
        """Return each scenario's results, as `simulate` gives them. They fill in evenly."""
        done = done or [Replicates({})] * len(self.scenarios)
        run_jointly: JointRun = run_separately
        if self.shares_forests:
            run_jointly = run_on_one_forest
        elif not self.setting:
            run_jointly = run_on_one_cohort
        return simulate_together(self.scenarios, replicates, store, done, on_update, run_jointly)


def sweep(scenario: Scenario, text: str, fewest_trees: int = 2) -> Series:
    """Return ``scenario`` at several values of one setting.

    ``text`` is SETTING=A,B,C, or just SETTING for its usual values.
    """
    setting, _, listed_values = text.partition("=")
    setting = setting.strip()
    label = look_up("setting to sweep", setting, SWEEPS)
    if setting == "trees" and "trees" not in scenario.model.option_values:
        raise InputError(f"{scenario.model.label} has no trees. Sweep another setting.")
    if scenario.population != "thesis" and setting not in _COUNT_SETTINGS:
        raise InputError(f"This population fixes its own {label.lower()}. Sweep n or the trees.")
    values = _parse_values(setting, listed_values.strip(), fewest_trees) or _usual_values(
        scenario, setting
    )
    require_count("The number of values in a sweep", len(values), 1, MOST_POINTS)
    scenarios = tuple(_with_setting(scenario, setting, value) for value in values)
    return Series(scenarios, tuple(values), setting)


def _parse_values(setting: str, listed_values: str, fewest_trees: int) -> list[float]:
    """Return the distinct numbers in a comma-separated list, in rising order."""
    parse = int if setting in _COUNT_SETTINGS else float
    lowest = {"n": TRAINING_SIZE_RANGE[0], "trees": fewest_trees}.get(setting, 0)
    try:
        return sorted(set(read_numbers(listed_values, parse, lowest)))
    except ValueError:
        example = ",".join(map(str, _USUAL_VALUES[setting][1:4]))
        raise InputError(
            f"A sweep's values are numbers separated by commas, such as {example}."
        ) from None


def _usual_values(scenario: Scenario, setting: str) -> list[float]:
    """Return the usual values of ``setting`` that the scenario's other settings allow."""
    values = _USUAL_VALUES[setting]
    if setting == "censoring":
        return [censoring for censoring in values if is_feasible(censoring, scenario.events)]
    if setting == "events":
        return [events for events in values if is_feasible(scenario.censoring, events)]
    return list(values)


def _with_setting(scenario: Scenario, setting: str, value: float) -> Scenario:
    change: dict[str, Any] = {setting: value}
    if setting == "trees":
        return replace(scenario, model=replace(scenario.model, **change))
    return replace(scenario, **change)


def side_by_side(scenario: Scenario, n_trees: int) -> Series:
    """Return a scenario for each model that is quick enough, all on the same cohorts and panel.

    Each model has its default method. Where censoring depends on the covariates, a model that
    uses weights and holds patients out appears again with Cox weights.
    """
    shared_scenario = replace(
        scenario,
        panel=scenario.panel or SIDE_BY_SIDE_PANEL,
        censoring_model="kaplan-meier",
        is_lean=True,  # no measure that is compared needs the comparator or the test set
    )
    has_dependent_censoring = scenario.censoring_type != "independent"
    scenarios = {}
    left_out = []
    for label, model in _models_by_label(n_trees).items():
        model_scenario = replace(shared_scenario, model=model, methods=(model.default_method,))
        if model_scenario.cost(1).ask_first:
            left_out.append(label)
            continue
        scenarios[label] = model_scenario
        if has_dependent_censoring and model.abilities.weights and model.holds_out:
            scenarios[f"{label}, Cox weights"] = replace(model_scenario, censoring_model="cox")
    return Series(tuple(scenarios.values()), tuple(scenarios), left_out=tuple(left_out))


def _models_by_label(n_trees: int) -> dict[str, Model]:
    """Return every model of the catalogue. One that has presets appears once for each of them."""
    models = {}
    for name in MODELS:
        model = build_model(name, {})
        if "preset" not in model.option_values:
            models[label_of(name)] = model
            continue
        for preset_name, preset in sorted(PRESETS.items()):
            options = {"preset": preset_name, "trees": n_trees}
            models[preset.label] = build_model(name, options)
    return models
