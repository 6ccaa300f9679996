"""Running a study so that it survives being killed: each finished batch is a file."""

import os
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from ipcwvar.errors import InputError
from ipcwvar.progress import portion
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.measures import measure
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.scenario import ALGORITHM_VERSION
from ipcwvar.simulation.study.atlas import Cell, Study
from ipcwvar.simulation.study.plan import Batch, StudyPlan, setting_of
from ipcwvar.store import Arrays, pack_arrays, unpack_arrays
from ipcwvar.threads import map_threads, stream_threads

Finished = Generator[tuple[Batch, Arrays] | None, None, None]
Executor = Callable[[Sequence[Batch]], Finished]
"""Runs batches, and yields them as they finish, in any order; or None while it waits."""


def run_batch(batch: Batch) -> Arrays:
    """Arrays named "B:model or method/quantity"."""
    experiment = Experiment.of(batch.scenario)
    replicates = map_threads(
        lambda index: experiment.nested_replicates(index, batch.forest_sizes),
        range(batch.start, batch.stop),
    )
    return {
        f"{size}:{name}": values
        for size, parts in zip(batch.forest_sizes, zip(*replicates, strict=True), strict=True)
        for name, values in Replicates.joined(parts).arrays.items()
    }


def run_locally(batches: Sequence[Batch]) -> Finished:
    with portion(0):
        yield from stream_threads(lambda batch: (batch, run_batch(batch)), batches)


class Checkpoints:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot keep the study's batches in {self.folder}: {error.strerror}. "
            "Choose another folder with --work-dir."
        )

    def load(self, batch: Batch) -> Arrays | None:
        """None if it is missing or damaged, and so has to be run."""
        for name in batch.names:
            with suppress(OSError, ValueError):
                return unpack_arrays((self.folder / f"{name}.npz").read_bytes())
        return None

    def save(self, batch: Batch, arrays: Arrays) -> None:
        partial = self.folder / f"{batch.name}.{os.getpid()}.partial"
        try:
            partial.write_bytes(pack_arrays(arrays))
            partial.replace(self.folder / f"{batch.name}.npz")
        except OSError as error:
            raise self._unwritable(error) from None


def run_study(
    plan: StudyPlan,
    work_dir: Path,
    *,
    execute: Executor = run_locally,
    minutes: float | None = None,
    on_batch: Callable[[int, int, float | None], None] = lambda *_: None,
) -> Study:
    """Run what ``work_dir`` lacks, and summarise every scenario that is then complete.

    ``on_batch`` hears the batches done, their total and an estimate of the seconds left.
    """
    batches = [batch for scenario in plan.scenarios() for batch in plan.batches(scenario)]
    checkpoints = Checkpoints(work_dir)
    missing = [batch for batch in batches if checkpoints.load(batch) is None]
    done, cost_done, cost_total = len(batches) - len(missing), 0, sum(b.cost for b in missing)
    on_batch(done, len(batches), None)
    started = time.monotonic()
    with closing(execute(missing)) as finished:
        for result in finished:
            elapsed = time.monotonic() - started
            if result:
                checkpoints.save(*result)
                done, cost_done = done + 1, cost_done + result[0].cost
                on_batch(done, len(batches), elapsed * (cost_total / cost_done - 1))
            if minutes is not None and elapsed > 60 * minutes:
                break
    limit = "" if minutes is None else f" --minutes {minutes:g}"
    return Study(plan, plan.command() + limit, ALGORITHM_VERSION, _summarise(plan, checkpoints))


def _summarise(plan: StudyPlan, checkpoints: Checkpoints) -> list[Cell]:
    cells = []
    for scenario in plan.scenarios():
        loaded = [checkpoints.load(batch) for batch in plan.batches(scenario)]
        if any(arrays is None for arrays in loaded):
            continue
        whole = Replicates.joined([Replicates(arrays or {}) for arrays in loaded]).arrays
        for size in plan.trees:
            own = {k.split(":")[1]: v for k, v in whole.items() if k.startswith(f"{size}:")}
            results = Replicates(own)
            cells.append(
                Cell(setting_of(scenario, size), len(results), measure(results, scenario.truth()))
            )
    return cells
