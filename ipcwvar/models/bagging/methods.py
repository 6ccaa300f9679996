"""The variance estimators of bagged trees. To add one, add an entry."""

from collections.abc import Callable

from ipcwvar.arrays import FloatArray
from ipcwvar.models.bagging.fit import BaggedPrediction
from ipcwvar.models.estimate import Estimate, Method, RawVariance
from ipcwvar.variance.bootstrap import FAST_TREES, RESAMPLES, BootstrapSpread
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.ijk import ijk_awb_noise, ijk_awb_u
from ipcwvar.variance.intervals import wald_interval
from ipcwvar.variance.jab import jab_noise, jab_u, jab_weighted_noise
from ipcwvar.variance.stable import (
    LABEL_SETS,
    TREES_PER_LABEL_SET,
    StableVariance,
    ijk_calibrated,
    ijk_stable,
    plain_ijk_noise,
    stable_interval,
)

_Estimator = Callable[[BaggedPrediction, float], Estimate]
"""A prediction and a confidence level in, an estimate with its interval out."""


def _wald(variance_of: Callable[[BaggedPrediction], FloatArray]) -> _Estimator:
    """Return the estimator that puts a Wald interval around a prediction, with this variance."""

    def estimate(prediction: BaggedPrediction, level: float) -> Estimate:
        # First, since its pass over the votes also gives their mean.
        variance = variance_of(prediction)
        return Estimate.of(prediction.survival, variance, wald_interval, level)

    return estimate


def _stable(variance_of: Callable[[Bag, Votes, FloatArray], StableVariance]) -> _Estimator:
    """Return the estimator that gives a beta interval with this variance, allowing for bias."""

    def estimate(prediction: BaggedPrediction, level: float) -> Estimate:
        stable = variance_of(prediction.bag, prediction.votes, prediction.plain_ijk)
        survival = prediction.survival
        lower, upper = stable_interval(survival, stable, prediction.auxiliary.bias, level=level)
        return Estimate(
            survival=survival,
            variance=stable.variance,
            lower=lower,
            upper=upper,
            noise_share=stable.noise_share,
        )

    return estimate


def _ijk_awb_u_variance(prediction: BaggedPrediction) -> FloatArray:
    return ijk_awb_u(prediction.bag, prediction.votes, prediction.ijk_awb)


def _jab_u_variance(prediction: BaggedPrediction) -> FloatArray:
    return jab_u(prediction.bag, prediction.votes, prediction.jab)


def _fast_bootstrap_variance(prediction: BaggedPrediction) -> FloatArray:
    small_forests = prediction.auxiliary.fast_bootstrap
    return small_forests.for_larger_forest(prediction.votes.variance, prediction.n_trees)


def _raw_plain_ijk(prediction: BaggedPrediction) -> RawVariance:
    return RawVariance(prediction.plain_ijk, plain_ijk_noise(prediction.bag, prediction.votes))


def _raw_ijk_awb(prediction: BaggedPrediction) -> RawVariance:
    return RawVariance(prediction.ijk_awb, ijk_awb_noise(prediction.bag, prediction.votes))


def _raw_jab(prediction: BaggedPrediction) -> RawVariance:
    return RawVariance(prediction.jab, jab_noise(prediction.bag, prediction.votes))


def _raw_jab_weighted(prediction: BaggedPrediction) -> RawVariance:
    noise = jab_weighted_noise(prediction.bag, prediction.votes)
    return RawVariance(prediction.jab_weighted + noise, noise)


def _raw_bootstrap(spread: BootstrapSpread) -> RawVariance:
    return RawVariance(spread.between, spread.noise)


TREE_METHODS = {
    "ijk-stable": Method(
        "IJK-stable",
        "An infinitesimal jackknife that is never negative, in a beta interval that allows for"
        " bias.",
        _stable(ijk_stable),
        raw_variance=_raw_plain_ijk,
        full_name="infinitesimal jackknife, kept positive",
        extra_trees=lambda _: LABEL_SETS * TREES_PER_LABEL_SET,
    ),
    "ijk-calibrated": Method(
        "IJK-calibrated",
        "IJK-stable, with a standard error that is not too low where events are few.",
        _stable(ijk_calibrated),
        raw_variance=_raw_plain_ijk,
        full_name="infinitesimal jackknife, calibrated for few events",
        extra_trees=lambda _: LABEL_SETS * TREES_PER_LABEL_SET,
    ),
    "ijk-awb-u": Method(
        "IJK-AWB-U",
        "The infinitesimal jackknife after a weighted bootstrap, less its Monte Carlo bias.",
        _wald(_ijk_awb_u_variance),
        raw_variance=_raw_ijk_awb,
        full_name="infinitesimal jackknife after weighted bootstrap, unbiased",
    ),
    "bootstrap-fast": Method(
        "Bootstrap (fast)",
        "200 resamples of 10 trees each, corrected for the noise of such small forests.",
        _wald(_fast_bootstrap_variance),
        raw_variance=lambda prediction: _raw_bootstrap(prediction.auxiliary.fast_bootstrap),
        full_name="bootstrap with a small forest on each resample",
        extra_trees=lambda _: RESAMPLES * FAST_TREES,
    ),
    "bootstrap": Method(
        "Bootstrap (full)",
        "200 resamples, each with new weights and a whole new forest.",
        _wald(lambda prediction: prediction.full_bootstrap.between),
        raw_variance=lambda prediction: _raw_bootstrap(prediction.full_bootstrap),
        full_name="bootstrap with a whole forest on each resample",
        extra_trees=lambda n_trees: RESAMPLES * n_trees,
        on_request=True,
    ),
    "jab-u": Method(
        "JAB-U",
        "The jackknife-after-bootstrap, less the Monte Carlo bias it would have without weights.",
        _wald(_jab_u_variance),
        raw_variance=_raw_jab,
        full_name="jackknife-after-bootstrap, unbiased for equal weights",
    ),
    "jab-weighted": Method(
        "JAB-weighted",
        "The jackknife-after-bootstrap, less the Monte Carlo bias that it has under these weights.",
        _wald(lambda prediction: prediction.jab_weighted),
        raw_variance=_raw_jab_weighted,
        full_name="jackknife-after-bootstrap, corrected for the weights",
    ),
    "jab": Method(
        "JAB",
        "The jackknife-after-bootstrap: compares the trees that left out each patient.",
        _wald(lambda prediction: prediction.jab),
        raw_variance=_raw_jab,
        full_name="jackknife-after-bootstrap",
    ),
    "ijk-awb": Method(
        "IJK-AWB",
        "The infinitesimal jackknife after a weighted bootstrap, with no correction for a"
        " finite B.",
        _wald(lambda prediction: prediction.ijk_awb),
        raw_variance=_raw_ijk_awb,
        full_name="infinitesimal jackknife after weighted bootstrap",
    ),
}
