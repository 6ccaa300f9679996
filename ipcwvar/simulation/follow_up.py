"""The second run that explains a first: across patients, and with each variance split.

It has the same cohorts and forests. Were it part of the first run, that one's figure would wait.
"""

from dataclasses import dataclass, replace

from ipcwvar.lazy import lazy
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from ipcwvar.simulation.snapshot import Snapshot

PANEL = 20
_SHOWN_BESIDE = {"jab-u": "jab-weighted"}  # a method, and the one that mends it
_CORE_SECONDS_TO_SPEND = 60
_FEWEST_REPLICATES = 10


def follow_up_scenario(scenario: Scenario) -> Scenario | None:
    """Return the scenario of the second run, or None if it would add nothing."""
    splits_variance = scenario.model.abilities.votes
    if scenario.panel and not splits_variance:
        return None
    methods = []
    for name in scenario.methods:
        methods += [name, _SHOWN_BESIDE.get(name, name)]
    return replace(
        scenario,
        methods=tuple(methods),
        is_lean=True,
        splits_variance=splits_variance,
        further_panel=0 if scenario.panel else PANEL,
    )


def follow_up_replicates(follow_up: Scenario, usual_replicates: int) -> int:
    """Return how many replicates the second run gets: 0 if even a few would take too long."""
    affordable = int(_CORE_SECONDS_TO_SPEND / follow_up.cost(1).core_seconds)
    replicates = min(usual_replicates, DEFAULT_REPLICATES, affordable)
    return replicates if replicates >= _FEWEST_REPLICATES else 0


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The results of the second run."""

    first: Scenario
    scenario: Scenario
    results: Replicates

    @lazy
    def across_patients(self) -> Snapshot | None:
        """The first run's methods on the panel, or None if that run had a panel of its own."""
        if not self.scenario.further_panel:
            return None
        results = self.results.made_lean(self.first.methods).of_patients(slice(1, None))
        return Snapshot(replace(self.first, panel=self.scenario.further_panel), results)

    @lazy
    def split(self) -> Snapshot | None:
        """The first run's patients with each variance split, or None without a forest."""
        if not self.scenario.splits_variance:
            return None
        columns = slice(1 if self.scenario.further_panel else None)
        return Snapshot(replace(self.scenario, further_panel=0), self.results.of_patients(columns))
