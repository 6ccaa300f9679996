"""The blend's time: beside trees, a saved model, ten times the rows, and another checkout."""

import itertools
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.checkout import Checkout, checkouts_from_command_line
from benchmarks.common import best_in_turns, best_seconds, print_machine, print_table
from benchmarks.registry_scale import measure_job, prepare_analysis
from ipcwvar.analysis.one_patient import explain_patient, usual_patient
from ipcwvar.examples.synthetic import HORIZON, ROWS, synthetic_registry
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.hazard.model import Blend
from ipcwvar.models.model_file import read_model, write_model
from ipcwvar.seeds import generator
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from ipcwvar.simulation.series import sweep

MISSING_SHARE = 0.2


def _row(task: str, seconds: float, against: str, other_seconds: float) -> list[str]:
    ratio = seconds / other_seconds
    return [task, f"{seconds:.3g}", against, f"{other_seconds:.3g}", f"{ratio:.3g}"]


def registry(n_rows: int, missing_share: float) -> pd.DataFrame:
    """Return the synthetic registry, with this share of its covariates' values blanked."""
    table = synthetic_registry(n_rows)
    covariates = table.columns.difference(["id", "time", "event"])
    is_blanked = generator(0, "gaps").random((n_rows, len(covariates))) < missing_share
    table[covariates] = table[covariates].mask(is_blanked)
    return table


def against_trees() -> Iterator[list[str]]:
    for n_rows in (1000, ROWS):
        jobs = [prepare_analysis(n_rows, Blend()), prepare_analysis(n_rows, BaggedTrees())]
        blend, trees = best_in_turns(jobs, 10 if n_rows < ROWS else 1)
        yield _row(f"The blend, {n_rows:,} intervals", blend, "Recommended trees", trees)


def _alone(n_rows: int, missing_share: float) -> tuple[float, float]:
    """Return the seconds and the peak GB of an analysis in a process of its own."""
    make_table = partial(registry, missing_share=missing_share)
    prepare = partial(prepare_analysis, make_table=make_table)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure_job, prepare, n_rows, Blend()).result()


def tenfold_rows() -> Iterator[list[str]]:
    for missing_share in (0, MISSING_SHARE):
        usual, _ = _alone(ROWS, missing_share)
        tenfold, gigabytes = _alone(10 * ROWS, missing_share)
        gaps = f", {missing_share:.0%} of values blanked" if missing_share else ""
        task = f"The blend, {10 * ROWS:,} intervals{gaps}, in {gigabytes:.1f} GB"
        yield _row(task, tenfold, "A tenth of the rows", usual)


def saved_model_rows() -> Iterator[list[str]]:
    analysis = prepare_analysis(ROWS, Blend())()
    fit_seconds = best_seconds(lambda: Blend().fit(analysis.training, 0))
    content = write_model(analysis.fitted)
    model = read_model(content)
    patient = usual_patient(model.encoder)
    jobs: dict[str, Callable[[], object]] = {
        "One patient's interval from a saved model": partial(model.predict, patient, None, 0.95),
        "The same, with the curve and the contributions": partial(
            explain_patient, model, patient, None, 0.95, HORIZON
        ),
        f"Opening that model, of {len(content) / 1e6:.1f} MB": partial(read_model, content),
    }
    for task, job in jobs.items():
        yield _row(task, best_seconds(job), f"One fit to {ROWS:,}", fit_seconds)


def sweep_row() -> list[str]:
    series = sweep(Scenario(), "trees")
    jobs = [
        partial(series.run, DEFAULT_REPLICATES, None),
        partial(simulate, series.scenarios[-1], DEFAULT_REPLICATES),
    ]
    swept, largest = best_in_turns(jobs, 3)
    return _row("The default sweep over B", swept, "Its largest point", largest)


def against_checkout(checkouts: list[Checkout]) -> Iterator[list[str]]:
    """Yield the best time of this checkout and of the other, which take turns."""
    for n_rows, missing_share in itertools.product((1000, ROWS), (0, MISSING_SHARE)):
        table = registry(n_rows, missing_share)
        X = table.drop(columns=["id", "time", "event"], errors="ignore")
        for with_intervals, label in ((False, "One fit"), (True, "A fit and all intervals")):
            arguments = (X, table[["time", "event"]], HORIZON, with_intervals)
            rounds = [
                [checkout.call("seconds_to_fit", *arguments) for checkout in checkouts]
                for _ in range(8 if n_rows < ROWS else 3)
            ]
            ours, theirs = np.min(rounds, axis=0)
            task = f"{label}, {n_rows:,} rows, {missing_share:.0%} of values blanked"
            yield _row(task, ours, checkouts[1].name, theirs)


def rows(checkouts: list[Checkout]) -> Iterator[list[str]]:
    if len(checkouts) > 1:
        yield from against_checkout(checkouts)
    yield from against_trees()
    yield from tenfold_rows()
    yield from saved_model_rows()
    yield sweep_row()


if __name__ == "__main__":
    print_machine()
    header = ["Task", "Seconds", "Against", "Its seconds", "Ratio"]
    print_table(header, rows(checkouts_from_command_line(__doc__)))
