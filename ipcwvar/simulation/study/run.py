"""Running the batches that a study still lacks, and summarising them into cells."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path

from ipcwvar.models.catalogue import MODELS
from ipcwvar.progress import portion
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.measures import measure
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.scenario import algorithm_version
from ipcwvar.simulation.study.atlas import Cell, Study
from ipcwvar.simulation.study.checkpoints import Checkpoints
from ipcwvar.simulation.study.plan import Batch, StudyPlan, setting_of
from ipcwvar.store import Arrays
from ipcwvar.threads import map_threads, stream_threads

FinishedBatches = Generator[tuple[Batch, Arrays] | None, None, None]
"""Each batch with its results, as it finishes and in any order; or None while waiting."""

Executor = Callable[[Sequence[Batch]], FinishedBatches]
"""Something that runs batches, here or on a cluster."""


def run_batch(batch: Batch) -> Arrays:
    """Return a batch's results, as arrays named "B:model or method/quantity"."""
    experiment = Experiment.from_scenario(batch.scenario)
    results_by_replicate = map_threads(
        lambda index: experiment.nested_replicates(index, batch.forest_sizes),
        range(batch.start, batch.stop),
    )
    results_by_size = zip(*results_by_replicate, strict=True)
    arrays: Arrays = {}
    for n_trees, replicates in zip(batch.forest_sizes, results_by_size, strict=True):
        arrays |= Replicates.joined(replicates).with_prefix(f"{n_trees}:")
    return arrays


def run_locally(batches: Sequence[Batch]) -> FinishedBatches:
    """Yield each batch with its results, running them on this computer's threads."""
    with portion(0):
        yield from stream_threads(lambda batch: (batch, run_batch(batch)), batches)


def run_study(
    plan: StudyPlan,
    work_dir: Path,
    *,
    execute: Executor = run_locally,
    minutes: float | None = None,
    on_batch: Callable[[int, int, float | None], None] = lambda *_: None,
) -> Study:
    """Run the batches that ``work_dir`` lacks, and return the study of the complete scenarios.

    It stops early after ``minutes``. ``on_batch`` is told the number of batches done, their
    total, and an estimate of the seconds left.
    """
    batches = []
    for scenario in plan.scenarios():
        batches += plan.batches(scenario) + plan.lean_batches(scenario)
    checkpoints = Checkpoints(work_dir)
    missing = [batch for batch in batches if checkpoints.load(batch) is None]
    n_done = len(batches) - len(missing)
    on_batch(n_done, len(batches), None)

    total_cost = sum(batch.cost for batch in missing)
    cost_done = 0.0
    started = time.monotonic()
    with closing(execute(missing)) as finished_batches:
        for finished in finished_batches:
            elapsed = time.monotonic() - started
            if finished is not None:
                batch, arrays = finished
                checkpoints.save(batch, arrays)
                n_done += 1
                cost_done += batch.cost
                seconds_left = elapsed * (total_cost / cost_done - 1)
                on_batch(n_done, len(batches), seconds_left)
            if minutes is not None and elapsed > 60 * minutes:
                break

    command = plan.command()
    if minutes is not None:
        command += f" --minutes {minutes:g}"
    version = algorithm_version(MODELS[plan.model])
    return Study(plan, command, version, _complete_cells(plan, checkpoints))


def _complete_cells(plan: StudyPlan, checkpoints: Checkpoints) -> list[Cell]:
    """Return a cell for each forest size of each scenario whose batches have all finished."""
    cells = []
    for scenario in plan.scenarios():
        usual_by_size = _load_all(plan.batches(scenario), checkpoints)
        further_by_size = _load_all(plan.lean_batches(scenario), checkpoints)
        if usual_by_size is None or further_by_size is None:
            continue
        truth = scenario.truth()
        cheap_methods = scenario.made_lean().methods
        for n_trees in plan.trees:
            usual = usual_by_size.under_prefix(f"{n_trees}:")
            further = further_by_size.under_prefix(f"{n_trees}:")
            lean = Replicates.joined([usual.made_lean(cheap_methods), further])
            measures = measure(usual, truth, lean)
            cells.append(Cell(setting_of(scenario, n_trees), len(usual), measures, len(further)))
    return cells


def _load_all(batches: Sequence[Batch], checkpoints: Checkpoints) -> Replicates | None:
    """Return the batches' results, named as by `run_batch`, or None if one has not finished."""
    loaded = [checkpoints.load(batch) for batch in batches]
    finished = [Replicates(arrays) for arrays in loaded if arrays is not None]
    return Replicates.joined(finished) if len(finished) == len(loaded) else None
