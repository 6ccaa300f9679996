"""What to use on a user's table: which estimator, how many trees, and what more patients buy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ipcwvar.lazy import lazy
from ipcwvar.progress import portion
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.scenario import TRAINING_SIZE_RANGE, Scenario
from ipcwvar.simulation.scoreboard import COVERAGE_THAT_MATTERS, Estimator
from ipcwvar.simulation.series import Series, sweep
from ipcwvar.simulation.snapshot import Snapshot

FEWEST_FITS = 5  # that a model needs to be judged
FOREST_SIZES = (100, 250, 500, 1000, 2000, 4000)
SIZE_MULTIPLES = (1, 2, 4)
# A mean width varies little, so the sweeps need far fewer replicates than a coverage does.
SWEEP_REPLICATES = 20
# Trees are enough once the width is this near to that with the most, and few intervals are missing.
WIDTH_THAT_MATTERS = 0.05
MOST_NEGATIVE = 0.01
# Rough shares of the time, for the progress bar.
_COMPARISON_SHARE = 0.5
_TREES_SHARE = 0.2
_PATIENTS_SHARE = 0.3


class Candidate(NamedTuple):
    """A model with one of its estimators."""

    run: Snapshot
    estimator: Estimator

    @property
    def width(self) -> float:
        """The mean width of its intervals."""
        return self.estimator.values["width"].estimate

    @property
    def scenario(self) -> Scenario:
        """The run's scenario, with this estimator alone."""
        return replace(self.run.scenario, methods=(self.estimator.method,))

    @property
    def keeps_its_promise(self) -> bool:
        """Whether it holds the truth about as often as its level says, or more."""
        return self.estimator.coverage >= self.run.scenario.level - COVERAGE_THAT_MATTERS


@dataclass(frozen=True, eq=False)
class Advice:
    """The runs behind the advice, as far as they have come."""

    runs: Sequence[Snapshot]  # one for each model, on the same cohorts
    by_trees: Sequence[Snapshot] = ()  # of `best_with_trees`, at each of `FOREST_SIZES`
    by_size: Sequence[Snapshot] = ()  # of `best`, at each of `SIZE_MULTIPLES`

    @lazy
    def judged_runs(self) -> list[Snapshot]:
        """The runs in which the model was fitted often enough to be judged."""
        return [run for run in self.runs if len(run.succeeded) >= FEWEST_FITS]

    @lazy
    def candidates(self) -> list[Candidate]:
        """Each model with each of its estimators."""
        return [
            Candidate(run, estimator)
            for run in self.judged_runs
            for estimator in run.scoreboard.estimators
        ]

    @property
    def best(self) -> Candidate | None:
        """The narrowest candidate that keeps its promise, or else the one that comes nearest."""
        return _best_of(self.candidates)

    @property
    def best_with_trees(self) -> Candidate | None:
        """The best of the candidates whose variance comes from a forest."""
        return _best_of([one for one in self.candidates if one.run.scenario.model.abilities.stages])

    @property
    def enough_trees(self) -> int | None:
        """The smallest forest from which more trees change little; None if they still do."""
        *smaller, largest = [run.scoreboard.estimators[0].values for run in self.by_trees]
        enough = None
        for n_trees, values in reversed(list(zip(FOREST_SIZES, smaller, strict=False))):
            change = abs(values["width"].estimate / largest["width"].estimate - 1)
            if change > WIDTH_THAT_MATTERS or values["negative_share"].estimate > MOST_NEGATIVE:
                break
            enough = n_trees
        return enough

    @property
    def widths_by_size(self) -> dict[int, float]:
        """The mean width of the best candidate's intervals, by the number of patients."""
        return {
            run.scenario.n: run.scoreboard.estimators[0].values["width"].estimate
            for run in self.by_size
        }


def _best_of(candidates: list[Candidate]) -> Candidate | None:
    reliable = [candidate for candidate in candidates if candidate.keeps_its_promise]
    if reliable:
        return min(reliable, key=lambda candidate: candidate.width)
    return max(candidates, key=lambda candidate: candidate.estimator.coverage, default=None)


def advise(
    series: Series,
    replicates: int,
    done: Sequence[Replicates] = (),
    on_update: Callable[[Advice], None] = lambda _: None,
) -> Advice:
    """Compare the models of ``series``, then vary the trees and the patients. Nothing is stored."""

    def compared(results: Sequence[Replicates]) -> Advice:
        firsts = [replicates_of_model.first(replicates) for replicates_of_model in results]
        return Advice(list(map(Snapshot, series.scenarios, firsts)))

    with portion(_COMPARISON_SHARE):
        results = series.run(replicates, None, done, lambda so_far: on_update(compared(so_far)))
    advice = compared(results)
    n_for_sweeps = min(replicates, SWEEP_REPLICATES)
    with portion(_TREES_SHARE):
        if with_trees := advice.best_with_trees:
            by_trees = _swept(with_trees.scenario, "trees", FOREST_SIZES, n_for_sweeps)
            advice = replace(advice, by_trees=by_trees)
            on_update(advice)
    with portion(_PATIENTS_SHARE):
        if best := advice.best:
            sizes = [multiple * best.scenario.n for multiple in SIZE_MULTIPLES]
            sizes = [size for size in sizes if size <= TRAINING_SIZE_RANGE[1]]
            advice = replace(advice, by_size=_swept(best.scenario, "n", sizes, n_for_sweeps))
    on_update(advice)
    return advice


def _swept(
    scenario: Scenario, setting: str, values: Sequence[int], replicates: int
) -> list[Snapshot]:
    """Return a run at each value, or none at all if one of them has too few fits."""
    series = sweep(scenario, f"{setting}={' '.join(map(str, values))}")
    runs = list(map(Snapshot, series.scenarios, series.run(replicates, None)))
    return runs if all(len(run.succeeded) >= FEWEST_FITS for run in runs) else []
