"""The blend beside recommended trees, a saved model beside its fit, and a sweep beside one run."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from benchmarks.common import best_in_turns, best_seconds, print_machine, print_table
from benchmarks.registry_scale import measure_job, prepare_analysis
from ipcwvar.analysis.one_patient import explain_patient, usual_patient
from ipcwvar.examples.synthetic import HORIZON, ROWS
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.hazard.model import Blend
from ipcwvar.models.model import Model
from ipcwvar.models.model_file import read_model, write_model
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from ipcwvar.simulation.series import sweep


def _row(task: str, seconds: float, against: str, other: float) -> list[str]:
    return [task, f"{seconds:.3g}", against, f"{other:.3g}", f"{seconds / other:.3g}"]


def _alone(rows: int, model: Model) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure_job, prepare_analysis, rows, model).result()


def table() -> Iterator[list[str]]:
    for rows in (1000, ROWS):
        jobs = prepare_analysis(rows, Blend()), prepare_analysis(rows, BaggedTrees())
        blend, trees = best_in_turns(jobs, 10 if rows < ROWS else 1)
        yield _row(f"The blend, {rows:,} intervals", blend, "Recommended trees", trees)
    (usual, _), (tenfold, gigabytes) = _alone(ROWS, Blend()), _alone(10 * ROWS, Blend())
    yield _row(
        f"The blend, {10 * ROWS:,} intervals, in {gigabytes:.1f} GB",
        tenfold,
        "A tenth of the rows",
        usual,
    )

    analysis = prepare_analysis(ROWS, Blend())()
    fit = best_seconds(lambda: Blend().fit(analysis.training, 0))
    saved = write_model(analysis.fitted)
    opened = read_model(saved)
    patient = usual_patient(opened.encoder)
    for task, work in {
        "One patient's interval from a saved model": lambda: opened.predict(patient, None, 0.95),
        "The same, with the curve and the contributions": lambda: explain_patient(
            opened, patient, None, 0.95, HORIZON
        ),
        f"Opening that model, of {len(saved) / 1e6:.1f} MB": lambda: read_model(saved),
    }.items():
        yield _row(task, best_seconds(work), f"One fit to {ROWS:,}", fit)

    series = sweep(Scenario(), "trees")
    swept, largest = best_in_turns(
        [
            lambda: series.run(DEFAULT_REPLICATES, None),
            lambda: simulate(series.scenarios[-1], DEFAULT_REPLICATES),
        ],
        3,
    )
    yield _row("The default sweep over B", swept, "Its largest point", largest)


if __name__ == "__main__":
    print_machine()
    print_table(["Task", "Seconds", "Against", "Its seconds", "Ratio"], table())
