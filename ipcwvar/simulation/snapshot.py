"""A scenario with its replicates so far: what the pages, the command and `simulate` all show."""

from dataclasses import dataclass

from ipcwvar.arrays import FloatArray
from ipcwvar.lazy import lazy
from ipcwvar.simulation.measures import Measures, absolute_bias, measure
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.simulation.scoreboard import Scoreboard


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A scenario's replicates at one moment of a run. Any two that are as far along are equal."""

    scenario: Scenario
    results: Replicates
    lean: Replicates | None = None  # these begin with the same cohorts, and may go further

    @lazy
    def truth(self) -> FloatArray:
        """The true survival probability of each patient who is predicted."""
        return self.scenario.truth()

    @lazy
    def succeeded(self) -> Replicates:
        """The replicates in which the model could be fitted."""
        if not len(self.results):
            return self.results
        return self.results.succeeded(self.scenario.model.name)

    @lazy
    def measures(self) -> Measures:
        """The performance of each model and method over these replicates."""
        return measure(self.results, self.truth, self.lean)

    @property
    def attempts(self) -> Replicates:
        """All the simulated cohorts, with those in which the model could not be fitted."""
        return max(self.results, self.lean or self.results, key=len)

    @lazy
    def results_by_method(self) -> dict[str, Replicates]:
        """For each method, all the replicates that have it and in which the model was fitted."""
        results = dict.fromkeys(self.succeeded.methods, self.succeeded)
        if self.lean:
            lean = self.lean.succeeded(self.scenario.model.name)
            results |= dict.fromkeys(lean.methods, lean)
        return results

    @lazy
    def scoreboard(self) -> Scoreboard:
        """The methods side by side. It takes at least two replicates with a fit."""
        scenario = self.scenario
        fits_by_method = {
            method: scenario.model.replicate_cost(scenario.n, [method], scenario.panel).count
            for method in scenario.methods
            if method in scenario.model.methods
        }
        studies = {method: len(results) for method, results in self.results_by_method.items()}
        return Scoreboard.of(
            self.measures, studies, scenario.level, len(self.truth), fits_by_method
        )

    @property
    def absolute_bias(self) -> float:
        """The size of the model's bias, averaged over the patients."""
        return absolute_bias(self.attempts.succeeded(self.scenario.model.name), self.truth)

    @property
    def n_fitted(self) -> int:
        """The number of replicates, lean ones included, in which the model could be fitted."""
        return max(map(len, self.results_by_method.values()), default=0)

    @property
    def counts(self) -> tuple[int, int]:
        """The numbers of usual replicates, and of further lean ones."""
        n_usual = len(self.results)
        return n_usual, len(self.lean) - n_usual if self.lean else 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Snapshot):
            return NotImplemented
        return (self.scenario, self.counts) == (other.scenario, other.counts)

    def __hash__(self) -> int:
        return hash((self.scenario, self.counts))
