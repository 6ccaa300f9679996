"""What a simulation will cost, before it runs. The times are rough: within a factor of about 3."""

from dataclasses import dataclass

from ipcwvar.models.boosting import DEPTHS, TUNING_FOLDS
from ipcwvar.progress import rough_duration
from ipcwvar.simulation.measures import cost_in_trees
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.threads import core_count

_SECONDS_A_ROW_AND_LEVEL = 4e-9
_SECONDS_A_BOOSTING_FIT = 0.015


@dataclass(frozen=True)
class Cost:
    fits: int
    unit: str
    core_seconds: float

    def __str__(self) -> str:
        seconds = self.core_seconds / (core_count() if self.unit == "trees" else 1)
        return f"{self.fits:,} {self.unit}, roughly {rough_duration(seconds)}"


def simulation_cost(scenario: Scenario, replicates: int) -> Cost:
    choice, n = scenario.model, scenario.n
    if choice.name == "trees":
        n_trees = choice.trees.n_trees or n // 2
        extra = sum(cost_in_trees(method, n_trees) - n_trees for method in scenario.methods)
        depth = min(choice.trees.max_depth or (4 if choice.preset == "published" else 12), 10)
        # The further forests grow only the nodes that the patients reach.
        work = (n_trees * depth + extra * (depth if scenario.panel else 2.5)) * (n + 100)
        return Cost(
            int(n_trees + extra) * replicates, "trees", work * replicates * _SECONDS_A_ROW_AND_LEVEL
        )
    jackknifed = any(method.startswith("jackknife") for method in scenario.methods)
    fits = 1 + (choice.groups or n) * jackknifed
    if choice.name == "boosting":
        fits += 4 * len(DEPTHS) * TUNING_FOLDS
        return Cost(
            fits * replicates, "fits", fits * replicates * _SECONDS_A_BOOSTING_FIT * (1 + n / 2000)
        )
    return Cost(fits * replicates, "fits", replicates * (0.005 + 2e-8 * fits * n))
