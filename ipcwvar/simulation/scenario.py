"""One setting of a simulation: everything that decides its numbers but how many replicates."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, look_up, require_between, require_count, require_level
from ipcwvar.models.catalogue import ModelChoice
from ipcwvar.models.methods import methods_of, require_method
from ipcwvar.models.model import Model
from ipcwvar.models.presets import PRESETS, TreeSettings
from ipcwvar.seeds import generator
from ipcwvar.simulation.hazard_populations import HAZARD_POPULATIONS
from ipcwvar.simulation.population import Population
from ipcwvar.simulation.thesis_population import (
    REFERENCE_PATIENT,
    require_feasible,
    thesis_population,
)

# Raise this whenever a change moves any simulated number. It retires cached results, and the
# atlas must then be run again.
ALGORITHM_VERSION = 1

POPULATIONS = {"thesis": "Weibull (thesis)"} | {
    name: population.label for name, population in HAZARD_POPULATIONS.items()
}
CENSORING_RANGE, EVENTS_RANGE, SHAPE_RANGE = (0.0, 0.9), (0.01, 0.9), (0.5, 3.0)
THESIS_METHODS = ("ijk-awb-u", "bootstrap-fast", "jab-u", "ijk-awb")
DEFAULT_REPLICATES, MOST_REPLICATES = 200, 100_000


def default_methods(choice: ModelChoice) -> tuple[str, ...]:
    if choice.name != "trees":
        return tuple(methods_of(choice.name))
    return tuple(dict.fromkeys((PRESETS[choice.preset].method, *THESIS_METHODS)))


@dataclass(frozen=True)
class Scenario:
    censoring: float = 0.3
    events: float = 0.21
    shape: float = 1.5
    n: int = 499
    model: ModelChoice = field(default=ModelChoice(preset="published", trees=TreeSettings(500)))
    methods: tuple[str, ...] = ()  # empty: the model's usual ones
    population: str = "thesis"
    patient: tuple[float, ...] = REFERENCE_PATIENT
    panel: int = 0  # score this many patients drawn from the population instead
    level: float = 0.95
    seed: int = 0

    def __post_init__(self) -> None:
        look_up("population", self.population, POPULATIONS)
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
        methods = dict.fromkeys(self.methods or default_methods(self.model))
        # Frozen, but equal settings must get one key however they were spelled.
        vars(self).update(
            methods=tuple(require_method(self.model.name, name) for name in methods),
            patient=tuple(round(float(value), 6) for value in self.patient),
            **{
                name: round(float(vars(self)[name]), 6) for name in ("censoring", "events", "shape")
            },
        )

    @property
    def key(self) -> str:
        described = json.dumps([ALGORITHM_VERSION, asdict(self)], sort_keys=True)
        return hashlib.sha256(described.encode()).hexdigest()[:32]

    def build_model(self) -> Model:
        trees = self.model.trees.over(PRESETS[self.model.preset].in_simulations)
        return replace(self.model, trees=trees).build()

    def build_population(self) -> Population:
        if self.population == "thesis":
            return thesis_population(self.censoring, self.events, self.shape)
        return HAZARD_POPULATIONS[self.population]

    def patients(self) -> FloatArray:
        """Who is predicted. A panel is the same for every seed."""
        population = self.build_population()
        if self.panel:
            return population.panel(self.panel)
        if self.population == "thesis":
            return np.array([self.patient])
        typical = np.median(population.covariates(generator(0, "panel"), 10_000), axis=0)
        return np.asarray(typical.round(1)[np.newaxis])

    def truth(self) -> FloatArray:
        population = self.build_population()
        return population.survival(self.patients(), population.tau)
