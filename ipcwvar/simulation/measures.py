"""Performance measures, each with its Monte Carlo standard error.

Over a panel, means and SDs are averaged over the patients first. The MRB is the mean relative bias
of a standard error, against the SD of the predictions.
"""

from collections.abc import Iterator

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.models.catalogue import all_methods
from ipcwvar.seeds import generator
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.smooth_statistics import (
    Z_95,
    SmoothStatistic,
    Value,
    mean_of,
    mean_with_controls,
    sd_of,
    share_of,
)
from ipcwvar.variance.bootstrap import RESAMPLES, resample_frequencies

MEASURES = {
    "truth": "True probability",
    "mean_prediction": "Mean prediction",
    "bias": "Bias",
    "empirical_sd": "Real spread (SD)",
    "rmse": "Root mean squared error",
    "brier": "Brier score",
    "failed": "Share of failed fits",
    "mean_se": "Mean standard error",
    "mrb": "Too wide by (%)",
    "cv": "Unsteadiness (SD over mean)",
    "coverage": "Holds the truth",
    "coverage_p10": "Holds it for the worst tenth of patients",
    "coverage_of_mean": "Holds the mean prediction",
    "width": "Interval width",
    "interval_score": "Interval score",
    "negative_share": "Share of negative variances",
    "nan_share": "Share of variances that are not a number",
    "trees": "Cost in trees",
    "lasting_variance": "Variance that more trees would leave",
    "forest_noise": "Noise of a finite forest",
    "correction": "Taken off by the correction",
}

COVERAGES = ("coverage", "coverage_p10", "coverage_of_mean")
_LOW_COVERAGE_QUANTILE = 0.1

Measures = dict[str, dict[str, Value]]
"""By model or method, then by measure."""


def measure(results: Replicates, truth: FloatArray, lean: Replicates | None = None) -> Measures:
    """Return the measures of each model and method, given the patients' true survival.

    ``lean`` are further replicates with fewer quantities, which begin with those of ``results``.
    Each measure uses the replicates that have it. Failed fits are counted in ``failed``, and left
    out of the other measures.
    """
    measures: Measures = {}
    if not results.models:
        return measures
    if lean is None or len(lean) <= len(results):
        lean = results

    for model in results.models:
        measures[model] = _model_measures(results, lean, model, truth)

    usable = results.succeeded(results.models[0])
    usable_lean = lean.succeeded(results.models[0])
    if len(usable) > 1:
        for method in results.methods:
            values = _method_measures(usable, usable_lean, method, truth)
            # A model's only method may share its name.
            measures.setdefault(method, {}).update(values)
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
    return mean_of(upper - lower + 2 / (1 - level) * miss).value()


def margin_of(name: str, value: Value, n_replicates: int) -> float:
    """Return the 95% margin of Monte Carlo error of the measure of this name.

    A coverage of 0 or 1 shows no spread, and yet is uncertain. It gets Wilson's limit.
    """
    if name in COVERAGES and value.estimate in (0, 1):
        return Z_95**2 / (n_replicates + Z_95**2)
    return value.margin


def absolute_bias(results: Replicates, truth: FloatArray) -> float:
    """Return the size of the model's bias, averaged over the patients, so that none cancel."""
    survival = results.get(results.models[0], "survival")
    return float(np.abs(survival.mean(axis=0) - truth).mean())


def limits_of(name: str, value: Value, n_replicates: int) -> tuple[float, float]:
    """Return a measure's estimate less and plus its margin; for a coverage, between 0 and 1."""
    margin = float(np.nan_to_num(margin_of(name, value, n_replicates)))
    lower = value.estimate - margin
    upper = value.estimate + margin
    if name in COVERAGES:
        return max(lower, 0), min(upper, 1)
    return lower, upper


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
    return [name for name in measures if "failed" in measures[name]]


def _model_measures(
    results: Replicates, lean: Replicates, model: str, truth: FloatArray
) -> dict[str, Value]:
    """Return a model's measures: only its share of failures, if it was hardly ever fitted."""
    with_model = lean if model in lean.models else results
    failed = share_of(np.isnan(with_model.get(model, "survival"))).value()
    usable = results.succeeded(model)
    if len(usable) <= 1:
        return {"failed": failed}

    survival = with_model.succeeded(model).get(model, "survival")
    errors = survival - truth
    values = {
        "truth": Value(float(truth.mean())),
        "mean_prediction": mean_of(survival).value(),
        "bias": mean_of(errors).value(),
        "empirical_sd": sd_of(survival).value(),
        "rmse": mean_of(errors**2).square_root().value(),
    }
    if usable.has(model, "brier"):
        values["brier"] = mean_of(usable.get(model, "brier")).value()
    values["failed"] = failed
    return values


def _method_measures(
    results: Replicates, lean: Replicates, method: str, truth: FloatArray
) -> dict[str, Value]:
    """Return a method's measures, from replicates in which the model could be fitted."""
    survival = lean.get(lean.models[0], "survival")
    with_method = lean if method in lean.methods else results
    standard_errors = with_method.standard_errors(method)
    if with_method is lean:
        mean_se = mean_of(standard_errors)
    else:
        mean_se = _mean_se_of_a_costly_method(standard_errors, lean)
    covers_truth = with_method.covers(method, truth)
    covers_mean = with_method.covers(method, survival.mean(axis=0))
    widths = np.nan_to_num(with_method.get(method, "upper") - with_method.get(method, "lower"))
    values = {
        "mean_se": mean_se.value(),
        "mrb": mean_se.divided_by(sd_of(survival)).value(scale=100, shift=-100),
        "cv": sd_of(standard_errors).divided_by(mean_of(standard_errors)).value(),
        "coverage": mean_of(covers_truth).value(),
        "coverage_of_mean": mean_of(covers_mean).value(),
        "width": mean_of(widths).value(),
        "negative_share": share_of(with_method.get(method, "variance") < 0).value(),
    }
    built_in = all_methods().get(method)
    nan_share = share_of(np.isnan(with_method.get(method, "variance"))).value()
    if nan_share.estimate or not built_in:
        values["nan_share"] = nan_share
    if len(truth) > 1:
        values["coverage_p10"] = _tenth_percentile_of_coverage(covers_truth)
    for name in values.keys() & COVERAGES:
        if values[name].estimate in (0, 1):
            margin = margin_of(name, values[name], len(with_method))
            values[name] = Value(values[name].estimate, margin / Z_95)
    n_trees = float(results.get("forest", "trees").mean())
    if n_trees:
        values["trees"] = Value(n_trees + (built_in.extra_trees(n_trees) if built_in else 0))
    if results.has(method, "noise"):
        raw_variance = results.get(method, "raw_variance")
        noise = results.get(method, "noise")
        values["lasting_variance"] = mean_of(raw_variance - noise).value()
        values["forest_noise"] = mean_of(noise).value()
        values["correction"] = mean_of(raw_variance - results.get(method, "variance")).value()
    return values


def _mean_se_of_a_costly_method(standard_errors: FloatArray, lean: Replicates) -> SmoothStatistic:
    """Return the mean of the SEs that only the first of the ``lean`` replicates have.

    The cheap methods' SEs and the prediction move with them, and so serve as control variates.
    """
    controls = [lean.standard_errors(method).mean(axis=1) for method in lean.methods]
    controls.append(lean.get(lean.models[0], "survival").mean(axis=1))
    return mean_with_controls(standard_errors.mean(axis=1), np.column_stack(controls))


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
