"""Several scenarios that are shown together: a sweep of one setting, or models side by side."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ipcwvar.errors import InputError, look_up, require_count
from ipcwvar.models.bagging.presets import PRESETS
from ipcwvar.models.catalogue import MODELS, build_model, label_of
from ipcwvar.models.cost import Cost
from ipcwvar.progress import portion
from ipcwvar.simulation.populations.thesis import LARGEST_TOTAL_SHARE
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import simulate, simulate_stages
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.store import Store

SWEEPS = {
    "censoring": "Censoring proportion",
    "events": "Event proportion",
    "shape": "Weibull shape (k)",
    "n": "Training patients (n)",
    "trees": "Trees (B)",
}
_USUAL_VALUES: dict[str, tuple[float, ...]] = {
    "censoring": (0, 0.1, 0.3, 0.5, 0.7),
    "events": (0.03, 0.1, 0.2, 0.3, 0.45),
    "shape": (0.5, 1, 1.5, 2, 3),
    "n": (100, 250, 499, 999, 1999),
    "trees": (100, 250, 500, 1000, 2000),
}
MOST_POINTS, SIDE_BY_SIDE_PANEL = 12, 50
_FIRST_ROUND = 10


@dataclass(frozen=True)
class Series:
    scenarios: tuple[Scenario, ...]
    labels: tuple[Any, ...]  # a sweep's values, or the models' names in words
    setting: str = ""  # that is swept

    @property
    def shares_forests(self) -> bool:
        return self.setting == "trees" and self.scenarios[0].model.abilities.stages

    def cost(self, replicates: int, done: Sequence[Replicates]) -> Cost:
        pairs = zip(self.scenarios, done, strict=True)
        costs = [own.cost(max(replicates - len(known), 0)) for own, known in pairs]
        dearest = max(costs, key=lambda own: own.core_seconds)
        if self.shares_forests:
            return dearest
        seconds, count = (
            sum(getattr(own, name) for own in costs) for name in ("core_seconds", "count")
        )
        unit = dearest.unit if self.setting else "trees and fits"
        return replace(dearest, count=count, unit=unit, core_seconds=seconds)

    def run(
        self,
        replicates: int,
        store: Store | None,
        done: Sequence[Replicates] = (),
        on_update: Callable[[list[Replicates]], None] = lambda _: None,
    ) -> list[Replicates]:
        """Each scenario's results, as `simulate` gives them. They fill in evenly, in rounds."""
        results = list(done) or [Replicates({})] * len(self.scenarios)
        if self.shares_forests:
            return simulate_stages(self.scenarios, replicates, store, results, on_update)
        reached = 0
        while reached < replicates:
            target = min(max(2 * reached, _FIRST_ROUND), replicates)
            for at, scenario in enumerate(self.scenarios):
                with portion((target - reached) / replicates / len(results)):
                    if len(results[at]) < target:
                        results[at] = simulate(scenario, target, store, done=results[at])
                on_update(list(results))
            reached = target
        return [own.first(replicates) for own in results]


def sweep(scenario: Scenario, text: str) -> Series:
    """``text`` is SETTING or SETTING=A,B,C."""
    setting, _, listed = (part.strip() for part in text.partition("="))
    label = look_up("setting to sweep", setting, SWEEPS)
    if setting == "trees" and setting not in scenario.model.option_values:
        raise InputError(f"{scenario.model.label} has no trees. Sweep another setting.")
    if scenario.population != "thesis" and setting not in ("n", "trees"):
        raise InputError(f"This population fixes its own {label.lower()}. Sweep n or the trees.")
    try:
        kind = int if setting in ("n", "trees") else float
        values = sorted({kind(own) for own in listed.split(",") if own.strip()})
    except ValueError:
        usual = ",".join(map(str, _USUAL_VALUES[setting][1:4]))
        raise InputError(
            f"A sweep's values are numbers separated by commas, such as {usual}."
        ) from None
    if not values:
        other = {"censoring": scenario.events, "events": scenario.censoring}.get(setting, -math.inf)
        values = [
            own for own in _USUAL_VALUES[setting] if own + other <= LARGEST_TOTAL_SHARE + 1e-9
        ]
    require_count("The number of values in a sweep", len(values), 1, MOST_POINTS)

    def at(value: Any) -> Scenario:
        if setting == "trees":
            return replace(scenario, model=replace(scenario.model, **{setting: value}))
        return replace(scenario, **{setting: value})

    return Series(tuple(map(at, values)), tuple(values), setting)


def side_by_side(scenario: Scenario, n_trees: int) -> Series:
    """Every model that is quick enough, under its own default method, on the same cohorts."""
    common = replace(
        scenario,
        panel=scenario.panel or SIDE_BY_SIDE_PANEL,
        censoring_model=Scenario.censoring_model,
    )
    models = {}
    for name in MODELS:
        if "preset" in build_model(name, {}).option_values:
            for preset, recipe in sorted(PRESETS.items()):
                models[f"{recipe.label} trees"] = build_model(
                    name, {"preset": preset, "trees": n_trees}
                )
        else:
            models[label_of(name)] = build_model(name, {})
    series = {}
    for label, model in models.items():
        own = replace(common, model=model, methods=(model.default_method,))
        if not own.cost(1).ask_first:
            series[label] = own
            if (
                model.abilities.weights
                and model.holds_out
                and own.censoring_type != Scenario.censoring_type
            ):
                series[f"{label}, Cox weights"] = replace(own, censoring_model="cox")
    return Series(tuple(series.values()), tuple(series))
