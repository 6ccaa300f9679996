"""Whether the intervals of Quality and of validate hold under a closing date and late reports.

The truth is each measure's expected value for the patients who were checked, given their
predictions. It takes about 8 minutes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.common import print_machine, print_table, resumable
from ipcwvar.analysis.quality import assess
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.arrays import FloatArray
from ipcwvar.cohort.cohort import read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.hazard.model import Blend
from ipcwvar.models.validation import Validation, validate
from ipcwvar.seeds import generator
from ipcwvar.survival.outcome import Outcome
from ipcwvar.tables.reading import read_table
from ipcwvar.threads import map_threads

N = 1000
N_COHORTS = 200
N_YEARS = 8
TAU = 2.0
MEASURES = ("brier", "auc", "observed_over_expected")
REPORTING = {
    "at once": "Everyone is followed to the closing date",
    "yearly": "Survivors are seen on each anniversary",
    "irregular": "Survivors were last seen up to 18 months before",
}


class Registry(NamedTuple):
    """A registry's table, and each patient's true risk by the horizon."""

    table: pd.DataFrame
    risk: FloatArray


def draw_registry(rng: np.random.Generator, reporting: str, n: int = N) -> Registry:
    """Return patients who enter evenly until a closing date, by which every death is known."""
    entered = rng.uniform(0, N_YEARS, n)
    age, marker = rng.normal(size=(2, n))
    rate = 0.1 * np.exp(0.6 * age + 0.4 * marker)
    event_time = rng.exponential(1 / rate)
    until_closing = N_YEARS - entered
    last_seen = {
        "at once": until_closing,
        "yearly": np.floor(until_closing),
        "irregular": (until_closing - rng.uniform(0, 1.5, n)).clip(min=0),
    }[reporting]
    has_event = event_time <= until_closing
    table = {
        "year": 2015 + entered.astype(int),
        "age": age,
        "marker": marker,
        "time": np.where(has_event, event_time, last_seen),
        "status": 1 * has_event,
    }
    return Registry(pd.DataFrame(table), -np.expm1(-rate * TAU))


def true_measures(true_risk: FloatArray, predicted: FloatArray) -> list[float]:
    """Return the expected Brier score, AUC and observed over expected."""
    brier = np.mean(true_risk * (1 - predicted) ** 2 + (1 - true_risk) * predicted**2)
    pair_weights = np.outer(true_risk, 1 - true_risk)
    np.fill_diagonal(pair_weights, 0)
    auc = np.average(predicted[:, None] > predicted, weights=pair_weights)
    return [brier, auc, true_risk.mean() / predicted.mean()]


def judged(validation: Validation, registry: Registry) -> list[float]:
    """Return whether each interval holds and late reports were found, and the share checked."""
    checked = validation.weights.checked
    truths = true_measures(registry.risk[checked], 1 - validation.survival[checked])
    limits = [validation.measures[name] for name in MEASURES]
    holds = [
        lower <= truth <= upper for (_, lower, upper), truth in zip(limits, truths, strict=True)
    ]
    is_found = bool(validation.training.censoring_pattern.late_reports)
    return [*holds, is_found, len(checked) / len(registry.risk)]


def replicate(reporting: str, index: int) -> list[list[float]]:
    """Return `judged` for the quality of a fit, and for its validation on a second registry."""
    rng = generator(0, "quality", reporting, index)
    first = draw_registry(rng, reporting)
    second = draw_registry(rng, reporting)
    table = read_table(first.table.to_csv(index=False).encode())
    cohort = read_cohort(table, Columns(time="time", event="status"))
    analysis = Analysis.of(cohort, Settings(TAU, Blend(), seed=index))
    patients = Patients.new(second.table, analysis.fitted.encoder)
    outcome = Outcome(second.table.time.to_numpy(), second.table.status.to_numpy())
    external = validate(analysis.fitted, patients, outcome, 0.95)[TAU]
    return [judged(assess(analysis), first), judged(external, second)]


def rows() -> Iterator[list[str]]:
    for reporting, description in REPORTING.items():

        def run(reporting: str = reporting) -> dict[str, FloatArray]:
            results = map_threads(lambda index: replicate(reporting, index), range(N_COHORTS))
            return {"results": np.array(results)}

        shares = resumable(f"quality {reporting}", run)["results"].mean(axis=0)
        for check, row in zip(("Quality", "validate"), shares, strict=True):
            yield [description, check, *(f"{100 * share:.1f}" for share in row)]


if __name__ == "__main__":
    print_machine()
    header = ["Reporting", "Check", "Brier", "AUC", "Observed over expected", "Warned", "Checked"]
    print_table(header, rows())
