"""One setting of a simulation: everything that decides its numbers but how many replicates."""

import hashlib
import json
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, look_up, require_between, require_count, require_level
from ipcwvar.inputs.training import CENSORING_MODELS
from ipcwvar.lazy import lazy
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.bagging.presets import TreeSettings
from ipcwvar.models.catalogue import is_catalogued
from ipcwvar.models.cost import Cost
from ipcwvar.models.estimate import Method
from ipcwvar.models.model import Model
from ipcwvar.simulation.own_code import located
from ipcwvar.simulation.own_variance import OwnVariance
from ipcwvar.simulation.populations.curve import CurvePopulation
from ipcwvar.simulation.populations.dependent_censoring import CENSORING_TYPES
from ipcwvar.simulation.populations.hazards import HAZARD_POPULATIONS
from ipcwvar.simulation.populations.source import CohortSource, KnownPatients
from ipcwvar.simulation.populations.thesis import REFERENCE_PATIENT, require_feasible

# Raise this whenever a change moves every model's simulated numbers, and a model's `revision` for
# that model's alone. Either retires cached results, and the atlas must then be run again.
ALGORITHM_VERSION = 1

POPULATIONS = {"thesis": "Weibull (thesis)"} | {
    name: population.label for name, population in HAZARD_POPULATIONS.items()
}
CENSORING_RANGE = (0.0, 0.9)
EVENTS_RANGE = (0.01, 0.9)
SHAPE_RANGE = (0.5, 3.0)
TRAINING_SIZE_RANGE = (20, 500_000)
LARGEST_PANEL = 1000
MOST_REPLICATES = 100_000

DEFAULT_TREES = 500
DEFAULT_REPLICATES = 200
OWN_PANEL = 40  # the patients who are predicted in a user's population, unless they say otherwise
DEFAULT_OPTIONS = {"preset": "published", "trees": DEFAULT_TREES}

SETTING_DECIMALS = 6  # settings that agree this far are the same
_KEY_LENGTH = 32
# These count in a key only if they are changed, so that adding them kept the earlier keys.
_SETTINGS_ADDED_LATER = (
    "censoring_type",
    "censoring_model",
    "is_lean",
    "own_methods",
    "own_patients",
    "splits_variance",
    "further_panel",
)

_SECONDS_PER_COX_ROW = 1e-4


def algorithm_version(model: Model | type[Model]) -> int:
    """Return the number that changes whenever this model's simulated numbers do."""
    return ALGORITHM_VERSION + model.revision


@dataclass(frozen=True)
class Scenario:
    """The population, training size, model and patients of a simulation.

    The names and values of the fields make up the key under which its results are stored, unless
    it `is_private`.
    """

    censoring: float = 0.3  # the share of all patients who are censored before the horizon
    events: float = 0.21  # the share who are seen to have the event by then
    shape: float = 1.5  # of the Weibull event times
    n: int = 499  # training patients
    model: Model = BaggedTrees("published", DEFAULT_TREES)
    methods: tuple[str, ...] = ()  # empty: the model's usual ones
    population: str | CohortSource = "thesis"  # a name, or a user's own
    patient: tuple[float, ...] = REFERENCE_PATIENT
    panel: int = 0  # score this many patients drawn from the population instead
    level: float = 0.95
    seed: int = 0
    censoring_type: str = "independent"
    censoring_model: str = "kaplan-meier"  # behind the weights
    is_lean: bool = False  # see `made_lean`
    own_methods: tuple[OwnVariance, ...] = ()  # those of ``methods`` that a user wrote
    own_patients: KnownPatients | None = None  # to predict instead
    splits_variance: bool = False  # each method's noise and correction are recorded too
    further_panel: int = 0  # the size of a panel that is predicted after the one patient

    def __post_init__(self) -> None:
        self._require_valid()
        # The class is frozen, but equal settings must get one key however they were spelled.
        for name, value in self._canonical_settings().items():
            object.__setattr__(self, name, value)

    @property
    def is_private(self) -> bool:
        """Whether it involves a user's code or data. No key could tell those apart, or may."""
        has_own_parts = bool(self.own_methods) or self.own_patients is not None
        is_named = isinstance(self.population, str) and is_catalogued(self.model)
        return has_own_parts or not is_named

    @property
    def method_table(self) -> dict[str, Method]:
        """The methods that are compared, by name."""
        known = dict(self.model.methods) | {own.name: own.method for own in self.own_methods}
        return {name: known[name] for name in self.methods}

    @property
    def key(self) -> str:
        """The key under which the scenario's results are stored."""
        return self._key_with({"name": self.model.name} | self.model.option_values)

    @property
    def former_keys(self) -> list[str]:
        """The keys under which release 1.0.0 may have stored the scenario's results.

        They held every model's options, so a model without trees has one for each number of trees
        that it was given by default.
        """
        if self.is_lean:  # that release had no lean replicates
            return []
        options = self.model.option_values
        tree_settings = {field.name: options.get(field.name) for field in fields(TreeSettings)}
        n_trees = tree_settings.pop("trees")
        tree_counts = [n_trees] if "trees" in options else [DEFAULT_TREES, None]
        keys = []
        for tree_count in tree_counts:
            model_description = {
                "name": self.model.name,
                "preset": options.get("preset", "published"),
                "splines": options.get("splines", False),
                "groups": options.get("groups"),
                "trees": tree_settings | {"n_trees": tree_count},
            }
            keys.append(self._key_with(model_description))
        return keys

    def made_lean(self) -> "Scenario":
        """Return the scenario with only its cheap methods, and no comparator or test set.

        It draws the same cohorts and makes the same predictions, in a fraction of the time. If no
        method is cheap, all of them stay.
        """
        cheap_methods = tuple(name for name, method in self.method_table.items() if method.is_cheap)
        return replace(
            self, methods=cheap_methods or self.methods, is_lean=True, splits_variance=False
        )

    def cost(self, replicates: int) -> Cost:
        """Return the rough cost of running this many replicates."""
        built_in_methods = [name for name in self.methods if name in self.model.methods]
        cost = self.model.replicate_cost(self.n, built_in_methods, self.panel or self.further_panel)
        if self.censoring_model == "cox":
            cost = replace(cost, core_seconds=cost.core_seconds + _SECONDS_PER_COX_ROW * self.n)
        return cost.times(replicates)

    def build_population(self) -> CohortSource:
        """Return the population from which the cohorts are drawn."""
        if not isinstance(self.population, str):
            return self.population
        if self.population == "thesis":
            censoring_type = CENSORING_TYPES[self.censoring_type]
            return censoring_type.population(self.censoring, self.events, self.shape)
        return HAZARD_POPULATIONS[self.population]

    @lazy
    def patients(self) -> KnownPatients:
        """The patients who are predicted. They are the same for every seed.

        They are the user's own or the panel, or else ``patient`` in the thesis's population and a
        typical patient in any other.
        """
        if self.own_patients is not None:
            return self.own_patients
        population = self.build_population()
        if self.further_panel:
            first = replace(self, further_panel=0).patients
            return first.followed_by(population.known_panel(self.further_panel))
        if self.population == "thesis" and not self.panel:
            assert isinstance(population, CurvePopulation)
            further_covariates = CENSORING_TYPES[self.censoring_type].further_covariates
            return population.with_truth(np.array([self.patient + further_covariates]))
        with located("Before the first replicate"):
            if self.panel:
                return population.known_panel(self.panel)
            return population.typical_patient()

    def truth(self) -> FloatArray:
        """Return the true survival at the horizon of each patient who is predicted."""
        return self.patients.truth

    def _require_valid(self) -> None:
        if isinstance(self.population, str):
            look_up("population", self.population, POPULATIONS)
        elif self.population.has_competing_events:
            self.model.require_competing_events()
        if self.own_methods and not self.model.abilities.votes:
            raise InputError(
                f"A variance function needs the counts and votes of a bagged model, which"
                f" {self.model.label} is not. Use bagged trees, or bag a classifier as the learner."
            )
        look_up("type of censoring", self.censoring_type, CENSORING_TYPES)
        look_up("censoring model", self.censoring_model, CENSORING_MODELS)
        if self.population == "thesis":
            require_between("The censoring proportion", self.censoring, *CENSORING_RANGE)
            require_between("The event proportion", self.events, *EVENTS_RANGE)
            require_between("The Weibull shape", self.shape, *SHAPE_RANGE)
            require_feasible(self.censoring, self.events)
        elif self.censoring_type != "independent":
            raise InputError(
                "Only the thesis's population has other types of censoring. Choose it, or"
                " independent censoring."
            )
        require_count("The training size n", self.n, *TRAINING_SIZE_RANGE)
        require_count("The panel size", self.panel, 0, LARGEST_PANEL)
        require_count("The seed", self.seed, 0)
        require_level(self.level)
        if len(self.patient) != len(REFERENCE_PATIENT) or not self.patient[-1] > 0:
            raise InputError("The patient needs five covariates, with a positive creatine kinase.")

    def _canonical_settings(self) -> dict[str, object]:
        """Return the one spelling of each setting that has several, by the field's name."""
        distinct_methods = dict.fromkeys(self.methods or self.model.simulated_methods)
        own_names = {own.name for own in self.own_methods}
        settings: dict[str, object] = {
            "methods": tuple(
                name if name in own_names else self.model.require_method(name)
                for name in distinct_methods
            ),
            "patient": tuple(_rounded(covariate) for covariate in self.patient),
            "censoring": _rounded(self.censoring),
            "events": _rounded(self.events),
            "shape": _rounded(self.shape),
        }
        if not self.model.abilities.weights:
            settings["censoring_model"] = Scenario.censoring_model
        return settings

    def _key_with(self, model_description: dict[str, Any]) -> str:
        """Return a hash of the algorithm's version and the settings, with the model as given."""
        if self.is_private:
            raise ValueError("A scenario with a user's code or data has no key.")
        settings = {field.name: getattr(self, field.name) for field in fields(self)}
        settings["model"] = model_description
        for name in _SETTINGS_ADDED_LATER:
            if settings[name] == getattr(Scenario, name):
                del settings[name]
        text = json.dumps(
            [algorithm_version(self.model), settings], sort_keys=True, default=np.generic.item
        )
        return hashlib.sha256(text.encode()).hexdigest()[:_KEY_LENGTH]


def _rounded(setting: float) -> float:
    return round(float(setting), SETTING_DECIMALS)
