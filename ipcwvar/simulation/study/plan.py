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
_IN_THE_TABLES = {value.setting._replace(trees=0) for value in PUBLISHED}


@dataclass(frozen=True)
class Batch:
    """Some replicates of one scenario, whose largest forest serves every B."""

    scenario: Scenario
    forest_sizes: tuple[int, ...]
    start: int
    stop: int

    @property
    def names(self) -> list[str]:
        """The name to save it under, then those that it may have been saved under before."""
        sizes, scenario = "_".join(map(str, self.forest_sizes)), self.scenario
        keys = scenario.key, *scenario.former_keys
        return [f"{key}-{sizes}-{self.start}-{self.stop}" for key in keys]

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def cost(self) -> int:
        """Roughly proportional to its running time."""
        return (self.stop - self.start) * (self.scenario.n + 300)


@dataclass(frozen=True)
class StudyPlan:
    """The defaults are the thesis's grid. Each field is also a flag of `ipcwvar study`."""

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

    def __post_init__(self) -> None:
        for axis in ("shape", "n", "trees", "censoring", "event_ratio"):
            if not getattr(self, axis):
                raise InputError(f"The grid needs at least one value of {axis.replace('_', ' ')}.")
            vars(self)[axis] = tuple(sorted(set(getattr(self, axis))))
        for n_trees in self.trees:
            require_count("The number of trees", n_trees, 2, MAX_TREES)
        for ratio in self.event_ratio:
            require_between("An event ratio", ratio, 0, 1)
        require_count("The number of replicates", self.replicates, 2, MOST_REPLICATES)
        require_count("The number of table replicates", self.table_replicates, 0, MOST_REPLICATES)

    def scenarios(self) -> list[Scenario]:
        """Cheapest first, so that a time limit completes as many as it can."""
        model = build_model(self.model, {"preset": self.preset, "trees": max(self.trees)})
        if len(self.trees) > 1 and not model.abilities.stages:
            raise InputError(
                f"{model.label} cannot serve several values of B at once. Give one.",
                Remedy.see("trees"),
            )
        grid = itertools.product(self.n, self.shape[::-1], self.censoring, self.event_ratio)
        return [
            Scenario(
                censoring,
                ratio * (1 - censoring),
                shape,
                n,
                model,
                self.methods,
                panel=self.panel,
                seed=self.seed,
            )
            for n, shape, censoring, ratio in grid
        ]

    def batches(self, scenario: Scenario) -> list[Batch]:
        tabled = setting_of(scenario, 0) in _IN_THE_TABLES
        count = max(self.replicates, self.table_replicates if tabled else 0)
        return [
            Batch(scenario, self.trees, run.start, run.stop) for run in blocks(count, BATCH_SIZE)
        ]

    def to_plain(self) -> dict[str, Any]:
        """Later fields are written only if changed, so that older files read back whole."""
        later = ("model", "panel")
        return {
            name: value
            for name, value in asdict(self).items()
            if name not in later or value != getattr(StudyPlan, name)
        }

    def command(self) -> str:
        words = ["ipcwvar study"]
        for field in fields(self):
            value = getattr(self, field.name)
            if value != field.default or field.name in ("preset", "replicates", "seed"):
                text = ",".join(map(str, value)) if isinstance(value, tuple) else value
                words.append(f"--{field.name.replace('_', '-')} {text}")
        return " ".join(words)


def setting_of(scenario: Scenario, trees: int) -> Setting:
    return Setting(scenario.shape, scenario.n, trees, scenario.censoring, scenario.events)
