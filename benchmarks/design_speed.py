"""What each design costs, against a plain fit to as many patients. It takes about 2 minutes.

A time is from the read table to every patient's interval under the blend.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import best_in_turns, print_machine, print_table
from benchmarks.designs import draw_covariates, followed, relative_risk
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.cohort.cohort import read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.models.hazard.model import Blend
from ipcwvar.seeds import generator
from ipcwvar.tables.reading import read_table

SIZES = (500, 5000, 20_000)
PLAIN = Columns(time="time", event="event", covariates=("a", "b", "c", "d"))


def predict(content: bytes, columns: Columns) -> None:
    _ = Analysis.of(read_cohort(read_table(content), columns), Settings(3, Blend())).predictions


def designs(n: int) -> dict[str, tuple[pd.DataFrame, Columns]]:
    """Return a table with n patients in its fit for each design, the plain one first."""
    rng = generator(0, "design speed")
    patients = draw_covariates(rng, n)
    table = followed(rng, patients, rng.exponential(1 / (0.1 * relative_risk(patients))))
    counts = np.resize([1, 3], n // 2)
    entry = table.time * rng.random(n) * (rng.random(n) < 0.7)
    return {
        "Plain": (table, PLAIN),
        "Weights": (table.assign(w=rng.uniform(1, 10, n)), replace(PLAIN, weight="w")),
        "Counts": (table[: n // 2].assign(k=counts), replace(PLAIN, count="k")),
        "Pairs": (table.assign(pair=np.arange(n) // 2), replace(PLAIN, cluster="pair")),
        "Landmark": (table.assign(time=table.time + 0.1), replace(PLAIN, landmark=0.1)),
        "Delayed entry": (table.assign(entry=entry), replace(PLAIN, entry="entry")),
    }


def rows() -> Iterator[list[str]]:
    for n in SIZES:
        rivals = [
            partial(predict, table.to_csv(index=False).encode(), columns)
            for table, columns in designs(n).values()
        ]
        plain, *others = best_in_turns(rivals, repeats=3)
        yield [f"{n:,}", f"{plain:.1f} s", *(f"{seconds / plain:.2f}×" for seconds in others)]


if __name__ == "__main__":
    print_machine()
    print_table(["Patients", *designs(SIZES[0])], rows())
