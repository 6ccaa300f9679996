"""Performance measures, each with its Monte Carlo standard error.

A measure that is a smooth function of means is carried with each replicate's influence on it, so
one rule gives every SE. Over a panel, means and SDs are averaged over the patients first.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.models.catalogue import MODELS, all_methods
from ipcwvar.seeds import generator
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.variance.bootstrap import RESAMPLES, resample_frequencies

MEASURES = {
    "truth": "True probability",
    "mean_prediction": "Mean prediction",
    "bias": "Bias",
    "empirical_sd": "Empirical SD",
    "rmse": "RMSE",
    "brier": "Brier score",
    "failed": "Share of failed fits",
    "mean_se": "Mean SE",
    "mrb": "MRB (%)",
    "cv": "CV of the SE",
    "coverage": "Coverage of the truth",
    "coverage_p10": "Coverage, tenth percentile of patients",
    "coverage_of_mean": "Coverage of the mean prediction",
    "width": "Interval width",
    "interval_score": "Interval score",
    "negative_share": "Share of negative variances",
    "trees": "Cost in trees",
}


class Value(NamedTuple):
    estimate: float
    mcse: float = np.nan


Measures = dict[str, dict[str, Value]]
"""By model or method, then by measure."""


@dataclass(frozen=True)
class _Smooth:
    estimate: float
    influence: FloatArray

    def value(self, scale: float = 1, shift: float = 0) -> Value:
        count = len(self.influence)
        mcse = self.influence.std(ddof=1) / np.sqrt(count) if count > 1 else np.nan
        return Value(scale * self.estimate + shift, scale * float(mcse))

    def over(self, other: "_Smooth") -> "_Smooth":
        if not other.estimate > 0:
            return _Smooth(np.nan, self.influence * np.nan)
        ratio = self.estimate / other.estimate
        return _Smooth(ratio, (self.influence - ratio * other.influence) / other.estimate)

    def root(self) -> "_Smooth":
        root = float(np.sqrt(self.estimate))
        return _Smooth(root, self.influence / (2 * root or 1))


def _mean(values: FloatArray) -> _Smooth:
    by_replicate = values.reshape(len(values), -1).mean(axis=1)
    by_replicate = by_replicate[np.isfinite(by_replicate)]
    return _Smooth(float(by_replicate.mean()) if len(by_replicate) else np.nan, by_replicate)


def _sd(values: FloatArray) -> _Smooth:
    sd = values.std(axis=0, ddof=1)
    influence = (values - values.mean(axis=0)) ** 2 / np.where(sd > 0, 2 * sd, 1)
    return _Smooth(float(sd.mean()), influence.mean(axis=1))


def _tenth_percentile(covered: FloatArray) -> Value:
    """Not smooth, so its SE comes from a bootstrap of the replicates."""
    frequencies = resample_frequencies(generator(0, "percentile"), RESAMPLES, len(covered))
    resampled = np.quantile(frequencies @ covered / len(covered), 0.1, axis=1)
    return Value(float(np.quantile(covered.mean(axis=0), 0.1)), float(resampled.std(ddof=1)))


def _model_measures(results: Replicates, model: str, truth: FloatArray) -> dict[str, Value]:
    survival = results.get(model, "survival")
    return {
        "truth": Value(float(truth.mean())),
        "mean_prediction": _mean(survival).value(),
        "bias": _mean(survival - truth).value(),
        "empirical_sd": _sd(survival).value(),
        "rmse": _mean((survival - truth) ** 2).root().value(),
        "brier": _mean(results.get(model, "brier")).value(),
    }


def _method_measures(results: Replicates, method: str, truth: FloatArray) -> dict[str, Value]:
    survival = results.get(results.models[0], "survival")
    se, covered = results.standard_errors(method), results.covers(method, truth)
    width = np.nan_to_num(results.get(method, "upper") - results.get(method, "lower"))
    values = {
        "mean_se": _mean(se).value(),
        "mrb": _mean(se).over(_sd(survival)).value(100, -100),
        "cv": _sd(se).over(_mean(se)).value(),
        "coverage": _mean(covered).value(),
        "coverage_of_mean": _mean(results.covers(method, survival.mean(axis=0))).value(),
        "width": _mean(width).value(),
        "negative_share": _mean(1.0 * (results.get(method, "variance") < 0)).value(),
    }
    if len(truth) > 1:
        values["coverage_p10"] = _tenth_percentile(covered)
    if n_trees := float(results.get("forest", "trees").mean()):
        values["trees"] = Value(n_trees + all_methods()[method].extra_trees(n_trees))
    return values


def measure(results: Replicates, truth: FloatArray) -> Measures:
    """Failed fits are counted in ``failed`` and left out of the other measures."""
    measures: Measures = {}
    for model in results.models:
        usable = results.succeeded(model)
        failed = _mean(1.0 * np.isnan(results.get(model, "survival"))).value()
        own = _model_measures(usable, model, truth) if len(usable) > 1 else {}
        measures[model] = own | {"failed": failed}
    if results.models and len(usable := results.succeeded(results.models[0])) > 1:
        for name in results.methods:  # a model's only method may share its name
            measures[name] = measures.get(name, {}) | _method_measures(usable, name, truth)
    return measures


def tidy_rows(measures: Measures) -> Iterator[tuple[str, str, float, float]]:
    for owner, values in measures.items():
        for name, value in values.items():
            yield owner, name, value.estimate, value.mcse


def grade(mrb: float) -> str:
    """The grades of the thesis's Figure 3.2, for the whole number that is shown."""
    return "good" if abs(mrb) < 10.5 else "fair" if abs(mrb) < 20.5 else "poor"


def methods_in(measures: Measures) -> list[str]:
    return [name for name, values in measures.items() if "coverage" in values]


def models_in(measures: Measures) -> list[str]:
    """The model under study, then any comparator."""
    return [name for name in measures if name in MODELS]


def possible_grades(mrb: Value) -> set[str]:
    """Those within 1.96 Monte Carlo SEs. With more than one, the grade is unsettled."""
    reach = 1.96 * np.nan_to_num(mrb.mcse)
    size = abs(mrb.estimate)
    return {grade(own) for own in (max(size - reach, 0), size, size + reach)}


def unsettled_methods(measures: Measures) -> list[str]:
    return [
        name for name in methods_in(measures) if len(possible_grades(measures[name]["mrb"])) > 1
    ]


def interval_score(results: Replicates, method: str, truth: FloatArray, level: float) -> Value:
    """The width, plus 2/α times any miss (Gneiting and Raftery, 2007). No interval is a point."""
    survival = results.get(results.models[0], "survival")
    limits = (results.get(method, side) for side in ("lower", "upper"))
    lower, upper = (np.where(np.isnan(own), survival, own) for own in limits)
    miss = (lower - truth).clip(min=0) + (truth - upper).clip(min=0)
    return _mean(upper - lower + 2 / (1 - level) * miss).value()
