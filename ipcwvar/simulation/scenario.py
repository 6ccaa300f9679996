"""One setting of a simulation: everything that decides its numbers but how many replicates."""

import hashlib
import json
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, look_up, require_between, require_count, require_level
from ipcwvar.inputs.training import CENSORING_MODELS
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.bagging.presets import TreeSettings
from ipcwvar.models.cost import Cost
from ipcwvar.models.model import Model
from ipcwvar.seeds import generator
from ipcwvar.simulation.populations.dependent_censoring import CENSORING_TYPES
from ipcwvar.simulation.populations.hazards import HAZARD_POPULATIONS
from ipcwvar.simulation.populations.population import Population
from ipcwvar.simulation.populations.thesis import (
    REFERENCE_PATIENT,
    require_feasible,
)

# Raise this whenever a change moves any simulated number. It retires cached results, and the
# atlas must then be run again.
ALGORITHM_VERSION = 1

POPULATIONS = {"thesis": "Weibull (thesis)"} | {
    name: population.label for name, population in HAZARD_POPULATIONS.items()
}
CENSORING_RANGE, EVENTS_RANGE, SHAPE_RANGE = (0.0, 0.9), (0.01, 0.9), (0.5, 3.0)

DEFAULT_TREES, DEFAULT_REPLICATES, MOST_REPLICATES = 500, 200, 100_000
_SECONDS_A_COX_ROW = 1e-4
DEFAULT_OPTIONS = {"preset": "published", "trees": DEFAULT_TREES}


@dataclass(frozen=True)
class Scenario:
    censoring: float = 0.3
    events: float = 0.21
    shape: float = 1.5
    n: int = 499
    model: Model = BaggedTrees("published", DEFAULT_TREES)
    methods: tuple[str, ...] = ()  # empty: the model's usual ones
    population: str = "thesis"
    patient: tuple[float, ...] = REFERENCE_PATIENT
    panel: int = 0  # score this many patients drawn from the population instead
    level: float = 0.95
    seed: int = 0
    censoring_type: str = "independent"
    censoring_model: str = "kaplan-meier"  # behind the weights

    def __post_init__(self) -> None:
        look_up("population", self.population, POPULATIONS)
        look_up("type of censoring", self.censoring_type, CENSORING_TYPES)
        look_up("censoring model", self.censoring_model, CENSORING_MODELS)
        if self.population != "thesis" and self.censoring_type != Scenario.censoring_type:
            raise InputError(
                "Only the thesis's population has other types of censoring. Choose it, or"
                " independent censoring."
            )
        if not self.model.abilities.weights:
            vars(self)["censoring_model"] = Scenario.censoring_model
        if self.population == "thesis":
            require_between("The censoring proportion", self.censoring, *CENSORING_RANGE)
            require_between("The event proportion", self.events, *EVENTS_RANGE)
            require_between("The Weibull shape", self.shape, *SHAPE_RANGE)
            require_feasible(self.censoring, self.events)
        require_count("The training size n", self.n, 20, 500_000)
        require_count("The panel size", self.panel, 0, 1000)
        require_count("The seed", self.seed, 0)
        require_level(self.level)
        if len(self.patient) != len(REFERENCE_PATIENT) or not self.patient[-1] > 0:
            raise InputError("The patient needs five covariates, with a positive creatine kinase.")
        methods = dict.fromkeys(self.methods or self.model.simulated_methods)
        # Frozen, but equal settings must get one key however they were spelled.
        vars(self).update(
            methods=tuple(self.model.require_method(name) for name in methods),
            patient=tuple(round(float(value), 6) for value in self.patient),
            **{
                name: round(float(vars(self)[name]), 6) for name in ("censoring", "events", "shape")
            },
        )

    @property
    def key(self) -> str:
        return _digest(self._described({"name": self.model.name} | self.model.option_values))

    @property
    def former_keys(self) -> list[str]:
        """Those under which release 1.0.0 stored it. Its keys held every model's options."""
        own = self.model.option_values
        shape = {setting.name: own.get(setting.name) for setting in fields(TreeSettings)}
        n_trees = shape.pop("trees")
        model = {
            "name": self.model.name,
            "preset": own.get("preset", "published"),
            "splines": own.get("splines", False),
            "groups": own.get("groups"),
        }
        return [
            _digest(self._described(model | {"trees": shape | {"n_trees": count}}))
            for count in ([n_trees] if "trees" in own else [DEFAULT_TREES, None])
        ]

    def _described(self, model: dict[str, Any]) -> dict[str, Any]:
        """Later settings count only if they are changed, so that adding one keeps the keys."""
        later = ("censoring_type", "censoring_model")
        described = {
            name: value
            for name, value in vars(self).items()
            if name not in later or value != getattr(Scenario, name)
        }
        return described | {"model": model}

    def cost(self, replicates: int) -> Cost:
        cost = self.model.replicate_cost(self.n, self.methods, self.panel)
        if self.censoring_model == "cox":
            cost = replace(cost, core_seconds=cost.core_seconds + _SECONDS_A_COX_ROW * self.n)
        return cost.times(replicates)

    def build_population(self) -> Population:
        if self.population == "thesis":
            return CENSORING_TYPES[self.censoring_type].population(
                self.censoring, self.events, self.shape
            )
        return HAZARD_POPULATIONS[self.population]

    def patients(self) -> FloatArray:
        """Who is predicted. A panel is the same for every seed."""
        population = self.build_population()
        if self.panel:
            return population.panel(self.panel)
        if self.population == "thesis":
            return np.array(
                [self.patient + CENSORING_TYPES[self.censoring_type].further_covariates]
            )
        typical = np.median(population.covariates(generator(0, "panel"), 10_000), axis=0)
        return np.asarray(typical.round(1)[np.newaxis])

    def truth(self) -> FloatArray:
        population = self.build_population()
        return population.survival(self.patients(), population.tau)


def _digest(described: dict[str, Any]) -> str:
    text = json.dumps([ALGORITHM_VERSION, described], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]
