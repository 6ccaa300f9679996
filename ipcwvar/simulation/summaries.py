"""Simulations as tidy tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ipcwvar.simulation.measures import interval_score, measure, tidy_rows
from ipcwvar.simulation.replicates import METHOD_QUANTITIES, Replicates
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.simulation.series import Series
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.simulation.snapshot import Snapshot

_COLUMNS = ["method", "measure", "estimate", "mcse"]


def sweep_table(
    series: Series, results: Sequence[Replicates], lean: Sequence[Replicates] = ()
) -> pd.DataFrame:
    """Return a row for each measure at each point of a sweep, sharpened by any ``lean`` replicates.

    The columns are method, measure, estimate and mcse, then the swept setting under its name.
    """
    rows = []
    points = zip(series.scenarios, series.labels, results, lean or results, strict=True)
    for scenario, value, replicates, lean_replicates in points:
        measures = measure(replicates, scenario.truth(), lean_replicates)
        rows += [(*row, value) for row in tidy_rows(measures)]
    return pd.DataFrame(rows, columns=[*_COLUMNS, series.setting])


def models_table(series: Series, results: Sequence[Replicates]) -> pd.DataFrame:
    """Return a row for each model's coverage, width, RMSE, interval score and share of failures.

    The columns are method, measure, estimate, mcse and model. Each model has its default method.
    """
    rows = []
    for scenario, label, replicates in zip(series.scenarios, series.labels, results, strict=True):
        method = scenario.methods[0]
        for name, value in _compared_measures(scenario, replicates).items():
            rows.append((method, name, value.estimate, value.mcse, label))
    return pd.DataFrame(rows, columns=[*_COLUMNS, "model"])


def _compared_measures(scenario: Scenario, replicates: Replicates) -> dict[str, Value]:
    """Return the measures by which models are compared, or none if too few fits have succeeded."""
    model = scenario.model.name
    method = scenario.methods[0]
    truth = scenario.truth()
    measures = measure(replicates, truth)
    if "coverage" not in measures.get(method, {}):
        return {}
    usable = replicates.succeeded(model)
    return {
        "coverage": measures[method]["coverage"],
        "width": measures[method]["width"],
        "rmse": measures[model]["rmse"],
        "interval_score": interval_score(usable, method, truth, scenario.level),
        "failed": measures[model]["failed"],
    }


def replicates_table(snapshot: Snapshot) -> pd.DataFrame:
    """Return the raw results, with a row for each method, replicate and patient.

    A failed fit keeps its rows, with NaN. A variance that is negative or NaN has the SE 0, as in
    the measures, so that no other program drops it.
    """
    tables = []
    for method in snapshot.results.methods:
        is_in_all = method in snapshot.attempts.methods
        results = snapshot.attempts if is_in_all else snapshot.results
        survival = results.get(results.models[0], "survival")
        replicate, patient = np.indices(survival.shape).reshape(2, -1)
        columns = {
            "method": method,
            "replicate": replicate + 1,
            "patient": patient + 1,
            "truth": snapshot.truth[patient],
            "survival": survival.ravel(),
        }
        for quantity in METHOD_QUANTITIES:
            columns[quantity] = results.get(method, quantity).ravel()
        columns["se"] = np.where(
            np.isnan(survival), np.nan, results.standard_errors(method)
        ).ravel()
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
