"""Simulations as tidy tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.simulation.measures import Value, interval_score, measure, tidy_rows
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.series import Series

_COLUMNS = ["method", "measure", "estimate", "mcse"]


def sweep_table(series: Series, results: Sequence[Replicates]) -> pd.DataFrame:
    """As for one scenario, with a last column that is named after the setting."""
    rows = [
        (*row, value)
        for scenario, value, own in zip(series.scenarios, series.labels, results, strict=True)
        for row in tidy_rows(measure(own, scenario.truth()))
    ]
    return pd.DataFrame(rows, columns=[*_COLUMNS, series.setting])


def models_table(series: Series, results: Sequence[Replicates]) -> pd.DataFrame:
    """Each model's coverage, width, RMSE and interval score, under its own method."""
    rows = []
    for scenario, label, own in zip(series.scenarios, series.labels, results, strict=True):
        model, method, truth = scenario.model.name, scenario.methods[0], scenario.truth()
        if method not in (found := measure(own, truth)) or "coverage" not in found[method]:
            continue
        values: dict[str, Value] = {name: found[method][name] for name in ("coverage", "width")}
        values["rmse"] = found[model]["rmse"]
        values["interval_score"] = interval_score(
            own.succeeded(model), method, truth, scenario.level
        )
        values["failed"] = found[model]["failed"]
        rows += [(method, name, *value, label) for name, value in values.items()]
    return pd.DataFrame(rows, columns=[*_COLUMNS, "model"])


def replicates_table(results: Replicates, truth: FloatArray) -> pd.DataFrame:
    """A row for each method, replicate and patient."""
    survival = results.get(results.models[0], "survival")
    replicate, patient = np.indices(survival.shape).reshape(2, -1)
    shared = {
        "replicate": replicate + 1,
        "patient": patient + 1,
        "truth": truth[patient],
        "survival": survival.ravel(),
    }
    return pd.concat(
        pd.DataFrame(
            {"method": name}
            | shared
            | {part: results.get(name, part).ravel() for part in ("variance", "lower", "upper")}
        )
        for name in results.methods
    )
