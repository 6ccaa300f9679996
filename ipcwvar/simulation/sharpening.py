"""Adding lean replicates to finished runs, until the margins of their MRBs are narrow enough."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ipcwvar.errors import require_between, require_count
from ipcwvar.progress import portion
from ipcwvar.simulation.grades import grade, is_settled
from ipcwvar.simulation.measures import measure, methods_in
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import MOST_REPLICATES, Scenario
from ipcwvar.store import Store

DEFAULT_MARGIN = 3.0
DEFAULT_BUDGET = 20_000
_MARGIN_RANGE = (0.1, 100)

# With fewer, a margin is often narrow only because no outlying prediction has turned up yet.
FEWEST_TO_STOP_AT = 500
# Each look at the margin is a chance to stop on a lucky one, so a round adds at least a tenth.
_LEAST_GROWTH = 1.1
_MOST_GROWTH = 2.0
_ROUND_NUMBER = 100


@dataclass(frozen=True)
class Goal:
    """When sharpening ends: at a margin for the cheap methods' MRBs, or at a budget."""

    margin: float = DEFAULT_MARGIN  # in points
    budget: int = DEFAULT_BUDGET  # replicates in all, the usual ones included
    spares_poor_methods: bool = False  # one that is surely poor needs no narrower margin

    def __post_init__(self) -> None:
        require_between("The margin, in points,", self.margin, *_MARGIN_RANGE)
        require_count("The budget of replicates", self.budget, 2, MOST_REPLICATES)

    def margins(self, scenario: Scenario, lean: Replicates) -> dict[str, float]:
        """Return the margin of each method that the goal is about, if it has an MRB."""
        measures = measure(lean, scenario.truth())
        margins = {}
        for method in methods_in(measures):
            mrb = measures[method]["mrb"]
            is_surely_poor = grade(mrb.estimate) == "poor" and is_settled(mrb)
            if math.isfinite(mrb.margin) and not (self.spares_poor_methods and is_surely_poor):
                margins[method] = mrb.margin
        return margins

    def next_count(self, scenario: Scenario, lean: Replicates) -> int:
        """Return the replicates that the next round should reach: no more, if the goal is met."""
        n_done = len(lean)
        widest_margin = max(self.margins(scenario, lean).values(), default=0)
        if widest_margin <= self.margin:
            count = FEWEST_TO_STOP_AT
        else:
            growth = (widest_margin / self.margin) ** 2  # a margin falls as 1 / √replicates
            growth = min(max(growth, _LEAST_GROWTH), _MOST_GROWTH)
            count = _ROUND_NUMBER * math.ceil(growth * n_done / _ROUND_NUMBER)
        return max(min(count, self.budget), n_done)


def sharpen(
    scenarios: Sequence[Scenario],
    done: Sequence[Replicates],
    goal: Goal,
    store: Store | None = None,
    on_round: Callable[[list[Replicates]], None] = lambda _: None,
) -> list[Replicates]:
    """Return each scenario's lean replicates: those of ``done``, and more until ``goal`` is met.

    The scenarios take turns. Where a run stops depends on its numbers alone, not on how many
    replicates ``store`` already holds. ``on_round`` sees the results after each round.
    """
    lean_scenarios = [scenario.made_lean() for scenario in scenarios]
    results = [
        replicates.made_lean(scenario.methods)
        for scenario, replicates in zip(lean_scenarios, done, strict=True)
    ]
    most_to_run = sum(max(goal.budget - len(replicates), 0) for replicates in results)
    while True:
        counts = list(map(goal.next_count, lean_scenarios, results))
        if counts == list(map(len, results)):
            return results
        for position, scenario in enumerate(lean_scenarios):
            n_further = counts[position] - len(results[position])
            if n_further:
                with portion(n_further / most_to_run):
                    extended = simulate(scenario, counts[position], store, done=results[position])
                results[position] = extended
        on_round(list(results))
