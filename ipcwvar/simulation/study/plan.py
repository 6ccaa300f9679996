"""A grid of scenarios, cut into batches of replicates."""

import itertools
from dataclasses import asdict, dataclass, fields
from typing import Any

from ipcwvar.arrays import blocks
from ipcwvar.errors import InputError, require_between, require_count
from ipcwvar.findings import Remedy
from ipcwvar.models.bagging.model import MAX_TREES
from ipcwvar.models.catalogue import build_model
from ipcwvar.simulation.scenario import MOST_REPLICATES, Scenario
from ipcwvar.simulation.study.thesis_tables import PUBLISHED, Setting

BATCH_SIZE = 25
_LEAN_BATCH_SIZE = 125
GRID_AXES = ("shape", "n", "trees", "censoring", "event_ratio")
_OVERHEAD_IN_ROWS = 300  # a replicate takes about as long as n plus this many rows
_LEAN_SHARE_OF_TIME = 0.4  # of a usual replicate's

# These are written to a file only if they are changed, so that older files read back whole.
_FIELDS_ADDED_LATER = ("model", "panel", "total_replicates")
_FLAGS_ALWAYS_SHOWN = ("preset", "replicates", "seed")

_ANY_TREES = 0
_SETTINGS_IN_THE_TABLES = {value.setting._replace(trees=_ANY_TREES) for value in PUBLISHED}


@dataclass(frozen=True)
class Batch:
    """The replicates ``start:stop`` of one scenario, whose largest forest serves every B."""

    scenario: Scenario
    forest_sizes: tuple[int, ...]
    start: int
    stop: int

    @property
    def names(self) -> list[str]:
        """The name to save the batch under, then those that an earlier release may have used."""
        sizes = "_".join(map(str, self.forest_sizes))
        keys = [self.scenario.key, *self.scenario.former_keys]
        return [f"{key}-{sizes}-{self.start}-{self.stop}" for key in keys]

    @property
    def name(self) -> str:
        """The name to save the batch under."""
        return self.names[0]

    @property
    def cost(self) -> float:
        """A number that is roughly proportional to the batch's running time."""
        share = _LEAN_SHARE_OF_TIME if self.scenario.is_lean else 1
        return share * (self.stop - self.start) * (self.scenario.n + _OVERHEAD_IN_ROWS)


@dataclass(frozen=True)
class StudyPlan:
    """A grid of settings to simulate. The defaults are the thesis's grid.

    Each field is also a flag of `ipcwvar study`, and a key in a study's file.
    """

    shape: tuple[float, ...] = (1.0, 1.5)
    n: tuple[int, ...] = (499, 999, 1999)
    trees: tuple[int, ...] = (500, 1000, 2000, 4000)
    censoring: tuple[float, ...] = (0.1, 0.3, 0.5, 0.7)
    event_ratio: tuple[float, ...] = (0.1, 0.2, 0.3, 0.4)  # events = ratio × (1 − censoring)
    preset: str = "published"
    methods: tuple[str, ...] = ()
    replicates: int = 250
    table_replicates: int = 0  # for the settings in the thesis's tables, if more
    seed: int = 0
    model: str = "trees"
    panel: int = 0
    total_replicates: int = 0  # lean ones are added to each cell up to this many

    def __post_init__(self) -> None:
        for axis in GRID_AXES:
            values = getattr(self, axis)
            if not values:
                raise InputError(f"The grid needs at least one value of {axis.replace('_', ' ')}.")
            object.__setattr__(self, axis, tuple(sorted(set(values))))  # the class is frozen
        for n_trees in self.trees:
            require_count("The number of trees", n_trees, 2, MAX_TREES)
        for ratio in self.event_ratio:
            require_between("An event ratio", ratio, 0, 1)
        require_count("The number of replicates", self.replicates, 2, MOST_REPLICATES)
        require_count("The number of table replicates", self.table_replicates, 0, MOST_REPLICATES)
        require_count("The total number of replicates", self.total_replicates, 0, MOST_REPLICATES)
        if 0 < self.total_replicates < self.replicates:
            raise InputError(
                f"The total number of replicates includes the {self.replicates:,} usual ones. Give"
                " at least that many, or leave it out."
            )

    def scenarios(self) -> list[Scenario]:
        """Return the grid's scenarios, each with the largest forest.

        The cheapest come first, so that a time limit completes as many as it can.
        """
        model = build_model(self.model, {"preset": self.preset, "trees": max(self.trees)})
        if len(self.trees) > 1 and not model.abilities.stages:
            raise InputError(
                f"{model.label} cannot serve several values of B at once. Give one.",
                Remedy.see("trees"),
            )
        grid = itertools.product(self.n, self.shape[::-1], self.censoring, self.event_ratio)
        return [
            Scenario(
                censoring=censoring,
                events=event_ratio * (1 - censoring),
                shape=shape,
                n=n,
                model=model,
                methods=self.methods,
                panel=self.panel,
                seed=self.seed,
            )
            for n, shape, censoring, event_ratio in grid
        ]

    def batches(self, scenario: Scenario) -> list[Batch]:
        """Return the batches that make up the usual replicates of one of the plan's scenarios."""
        return [
            Batch(scenario, self.trees, replicates.start, replicates.stop)
            for replicates in blocks(self._usual_replicates(scenario), BATCH_SIZE)
        ]

    def lean_batches(self, scenario: Scenario) -> list[Batch]:
        """Return the batches of lean replicates that follow a scenario's usual ones."""
        lean_scenario = scenario.made_lean()
        starts = range(self._usual_replicates(scenario), self.total_replicates, _LEAN_BATCH_SIZE)
        stops = [min(start + _LEAN_BATCH_SIZE, self.total_replicates) for start in starts]
        return [
            Batch(lean_scenario, self.trees, start, stop)
            for start, stop in zip(starts, stops, strict=True)
        ]

    def _usual_replicates(self, scenario: Scenario) -> int:
        if setting_of(scenario, _ANY_TREES) in _SETTINGS_IN_THE_TABLES:
            return max(self.replicates, self.table_replicates)
        return self.replicates

    def to_plain(self) -> dict[str, Any]:
        """Return the plan's fields by name, as a study's file holds them."""
        plain = asdict(self)
        for name in _FIELDS_ADDED_LATER:
            if plain[name] == getattr(StudyPlan, name):
                del plain[name]
        return plain

    def command(self) -> str:
        """Return the command line that runs this plan."""
        words = ["ipcwvar study"]
        for field in fields(self):
            value = getattr(self, field.name)
            if value != field.default or field.name in _FLAGS_ALWAYS_SHOWN:
                text = ",".join(map(str, value)) if isinstance(value, tuple) else value
                words.append(f"--{field.name.replace('_', '-')} {text}")
        return " ".join(words)


def setting_of(scenario: Scenario, trees: int) -> Setting:
    """Return the setting of the cell that holds a scenario's results with this many trees."""
    return Setting(scenario.shape, scenario.n, trees, scenario.censoring, scenario.events)
