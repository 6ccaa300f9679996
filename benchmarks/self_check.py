"""How often the check after a fit fires: on clean cohorts, on a planted bias, on a running total.

The check is that of the Python estimators' `fit`, and that of the commands and pages. It takes
about 8 minutes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.common import print_machine, print_table, resumable
from benchmarks.designs import draw_covariates, followed, relative_risk
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.arrays import FloatArray
from ipcwvar.cohort.cohort import read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.models.catalogue import build_model
from ipcwvar.models.self_check import check_answer, quick_validations
from ipcwvar.models.validation import Validation
from ipcwvar.seeds import generator
from ipcwvar.tables.reading import read_table
from ipcwvar.threads import map_threads

HORIZONS = (1.5, 3.0)
BIAS = 0.1


@dataclass(frozen=True)
class Scenario:
    """Cohorts on which the check is tried."""

    label: str
    model: str
    n: int
    n_cohorts: int
    strength: float = 1  # of the covariates' effects
    has_total: bool = False


SCENARIOS = [
    Scenario("Blend, 500 patients", "blend", 500, 200),
    Scenario("Blend, 100 patients", "blend", 100, 200),
    Scenario("Blend, 500 patients of noise", "blend", 500, 100, strength=0),
    Scenario("Trees, 500 patients", "trees", 500, 100),
    Scenario("Logistic, 500 patients", "logistic", 500, 100),
    Scenario("Blend, 500 patients with a running total", "blend", 500, 50, has_total=True),
]


def draw_table(rng: np.random.Generator, scenario: Scenario) -> pd.DataFrame:
    patients = draw_covariates(rng, scenario.n)
    rates = 0.15 * relative_risk(patients) ** scenario.strength
    table = followed(rng, patients, rng.exponential(1 / rates))
    if scenario.has_total:
        return table.assign(total=table.time * rng.lognormal(4, 0.3, scenario.n))
    return table


def replicate(scenario: Scenario, index: int) -> list[bool]:
    """Return whether each of the two checks fires, as it is and with the predictions shifted."""
    rng = generator(0, "self check", scenario.label, index)
    table = draw_table(rng, scenario)
    # Named covariates are never set aside, which switches off the check for a running total.
    covariates = tuple(table.columns.drop(["time", "event"]))
    columns = Columns(time="time", event="event", covariates=covariates)
    cohort = read_cohort(read_table(table.to_csv(index=False).encode()), columns)
    analysis = Analysis.of(cohort, Settings(HORIZONS, build_model(scenario.model, {}), seed=index))
    quick = quick_validations(analysis.fitted)
    shown = analysis.shown_validations() if analysis.fitted.n_folds else quick
    bias = rng.choice([-BIAS, BIAS])

    def fires(validations: dict[float, Validation]) -> bool:
        findings = check_answer(analysis.fitted, validations)
        if scenario.has_total:
            return any(finding.columns == ("total",) for finding in findings)
        return bool(findings)

    def shifted(validations: dict[float, Validation]) -> dict[float, Validation]:
        last = validations[HORIZONS[-1]]
        return {HORIZONS[-1]: replace(last, survival=(last.survival + bias).clip(0, 1))}

    return [fires(quick), fires(shown), fires(shifted(quick)), fires(shifted(shown))]


def rows() -> Iterator[list[object]]:
    for scenario in SCENARIOS:

        def run(scenario: Scenario = scenario) -> dict[str, FloatArray]:
            indices = range(scenario.n_cohorts)
            return {
                "fired": np.array(map_threads(lambda index: replicate(scenario, index), indices))
            }

        shares = 100 * resumable(f"self check {scenario.label}", run)["fired"].mean(axis=0)
        with_bias = "" if scenario.has_total else f"{shares[2]:.1f} / {shares[3]:.1f}"
        yield [scenario.label, scenario.n_cohorts, f"{shares[0]:.1f} / {shares[1]:.1f}", with_bias]


if __name__ == "__main__":
    print_machine()
    print("The % of cohorts in which it fires: in Python / in the commands and pages.\n")
    print_table(["Scenario", "Cohorts", "As it is", "With a bias of 10 points"], rows())
