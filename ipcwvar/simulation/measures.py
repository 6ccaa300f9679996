"""Performance measures, each with its Monte Carlo standard error.

A measure that is a smooth function of means is carried with each replicate's influence on it, so
one rule gives every standard error. Over a panel, means and SDs are averaged over the patients
first. The MRB is the mean relative bias of a standard error, against the SD of the predictions.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray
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

# The grades of the thesis's Figure 3.2 end at 10% and 20%. These apply them to a rounded MRB.
_GOOD_BELOW = 10.5
_FAIR_BELOW = 20.5
_GRADE_MARGIN_IN_SES = 1.96
_LOW_COVERAGE_QUANTILE = 0.1


class Value(NamedTuple):
    """A measure's estimate, with its Monte Carlo standard error."""

    estimate: float
    mcse: float = np.nan


Measures = dict[str, dict[str, Value]]
"""By model or method, then by measure."""


def measure(results: Replicates, truth: FloatArray) -> Measures:
    """Return the measures of each model and method, given the patients' true survival.

    Failed fits are counted in ``failed`` and left out of the other measures.
    """
    measures: Measures = {}
    if not results.models:
        return measures

    for model in results.models:
        usable = results.succeeded(model)
        measures[model] = _model_measures(usable, model, truth) if len(usable) > 1 else {}
        has_failed = np.isnan(results.get(model, "survival"))
        measures[model]["failed"] = _share(has_failed).value()

    usable = results.succeeded(results.models[0])
    if len(usable) > 1:
        for method in results.methods:
            # A model's only method may share its name.
            measures.setdefault(method, {}).update(_method_measures(usable, method, truth))
    return measures


def interval_score(results: Replicates, method: str, truth: FloatArray, level: float) -> Value:
    """Return the mean interval score: the width, plus 2/α times any miss. Lower is better.

    It is that of Gneiting and Raftery (2007). A missing interval counts as the prediction alone.
    """
    survival = results.get(results.models[0], "survival")
    lower = results.get(method, "lower")
    upper = results.get(method, "upper")
    lower = np.where(np.isnan(lower), survival, lower)
    upper = np.where(np.isnan(upper), survival, upper)
    miss = (lower - truth).clip(min=0) + (truth - upper).clip(min=0)
    return _mean(upper - lower + 2 / (1 - level) * miss).value()


def tidy_rows(measures: Measures) -> Iterator[tuple[str, str, float, float]]:
    """Yield (model or method, measure, estimate, Monte Carlo SE) for each of ``measures``."""
    for model_or_method, values in measures.items():
        for name, value in values.items():
            yield model_or_method, name, value.estimate, value.mcse


def methods_in(measures: Measures) -> list[str]:
    """Return the names of the interval methods that have measures."""
    return [name for name, values in measures.items() if "coverage" in values]


def models_in(measures: Measures) -> list[str]:
    """Return the names of the models that have measures: that under study, then any comparator."""
    return [name for name in measures if name in MODELS]


def grade(mrb: float) -> str:
    """Return "good", "fair" or "poor" for a mean relative bias in percent, as the thesis does."""
    if abs(mrb) < _GOOD_BELOW:
        return "good"
    if abs(mrb) < _FAIR_BELOW:
        return "fair"
    return "poor"


def possible_grades(mrb: Value) -> set[str]:
    """Return the grades within 1.96 Monte Carlo SEs of an MRB. With several, it is unsettled."""
    margin = _GRADE_MARGIN_IN_SES * np.nan_to_num(mrb.mcse)
    magnitude = abs(mrb.estimate)
    return {grade(max(magnitude - margin, 0)), grade(magnitude), grade(magnitude + margin)}


def unsettled_methods(measures: Measures) -> list[str]:
    """Return the methods whose grade more replicates could still change."""
    return [
        name for name in methods_in(measures) if len(possible_grades(measures[name]["mrb"])) > 1
    ]


@dataclass(frozen=True)
class _SmoothStatistic:
    """A smooth function of means, with each replicate's influence on it, up to a constant."""

    estimate: float
    influence: FloatArray

    def value(self, scale: float = 1, shift: float = 0) -> Value:
        """Return ``scale`` times the statistic plus ``shift``, with its Monte Carlo SE."""
        n_replicates = len(self.influence)
        mcse = self.influence.std(ddof=1) / np.sqrt(n_replicates) if n_replicates > 1 else np.nan
        return Value(scale * self.estimate + shift, scale * float(mcse))

    def divided_by(self, denominator: "_SmoothStatistic") -> "_SmoothStatistic":
        """Return the ratio, which is NaN unless the denominator is positive."""
        if not denominator.estimate > 0:
            return _SmoothStatistic(np.nan, self.influence * np.nan)
        ratio = self.estimate / denominator.estimate
        influence = (self.influence - ratio * denominator.influence) / denominator.estimate
        return _SmoothStatistic(ratio, influence)

    def square_root(self) -> "_SmoothStatistic":
        root = float(np.sqrt(self.estimate))
        return _SmoothStatistic(root, self.influence / (2 * root or 1))


def _mean(values: FloatArray) -> _SmoothStatistic:
    """Return the mean of ``values``, a row a replicate, without the rows that are not finite."""
    by_replicate = values.reshape(len(values), -1).mean(axis=1)
    by_replicate = by_replicate[np.isfinite(by_replicate)]
    estimate = float(by_replicate.mean()) if len(by_replicate) else np.nan
    return _SmoothStatistic(estimate, by_replicate)


def _share(flags: BoolArray) -> _SmoothStatistic:
    return _mean(flags.astype(np.float64))


def _sd(values: FloatArray) -> _SmoothStatistic:
    """Return the patients' mean SD over the replicates, for shape (replicates, patients)."""
    sd = values.std(axis=0, ddof=1)
    influence = (values - values.mean(axis=0)) ** 2 / np.where(sd > 0, 2 * sd, 1)
    return _SmoothStatistic(float(sd.mean()), influence.mean(axis=1))


def _model_measures(results: Replicates, model: str, truth: FloatArray) -> dict[str, Value]:
    survival = results.get(model, "survival")
    errors = survival - truth
    return {
        "truth": Value(float(truth.mean())),
        "mean_prediction": _mean(survival).value(),
        "bias": _mean(errors).value(),
        "empirical_sd": _sd(survival).value(),
        "rmse": _mean(errors**2).square_root().value(),
        "brier": _mean(results.get(model, "brier")).value(),
    }


def _method_measures(results: Replicates, method: str, truth: FloatArray) -> dict[str, Value]:
    survival = results.get(results.models[0], "survival")
    standard_errors = results.standard_errors(method)
    mean_se = _mean(standard_errors)
    covers_truth = results.covers(method, truth)
    covers_mean = results.covers(method, survival.mean(axis=0))
    widths = np.nan_to_num(results.get(method, "upper") - results.get(method, "lower"))
    values = {
        "mean_se": mean_se.value(),
        "mrb": mean_se.divided_by(_sd(survival)).value(scale=100, shift=-100),
        "cv": _sd(standard_errors).divided_by(mean_se).value(),
        "coverage": _mean(covers_truth).value(),
        "coverage_of_mean": _mean(covers_mean).value(),
        "width": _mean(widths).value(),
        "negative_share": _share(results.get(method, "variance") < 0).value(),
    }
    if len(truth) > 1:
        values["coverage_p10"] = _tenth_percentile_of_coverage(covers_truth)
    n_trees = float(results.get("forest", "trees").mean())
    if n_trees:
        values["trees"] = Value(n_trees + all_methods()[method].extra_trees(n_trees))
    return values


def _tenth_percentile_of_coverage(covered: FloatArray) -> Value:
    """Return the coverage that a tenth of the patients fall below.

    A quantile is not smooth, so its standard error comes from a bootstrap of the replicates.
    """
    n_replicates = len(covered)
    estimate = np.quantile(covered.mean(axis=0), _LOW_COVERAGE_QUANTILE)
    frequencies = resample_frequencies(generator(0, "percentile"), RESAMPLES, n_replicates)
    resampled_coverage = frequencies @ covered / n_replicates
    resampled_estimates = np.quantile(resampled_coverage, _LOW_COVERAGE_QUANTILE, axis=1)
    return Value(float(estimate), float(resampled_estimates.std(ddof=1)))
