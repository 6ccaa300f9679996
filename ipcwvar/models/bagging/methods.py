"""The variance estimators of bagged trees. To add one, add an entry."""

from collections.abc import Callable

from ipcwvar.arrays import FloatArray
from ipcwvar.models.bagging.fit import BaggedPrediction
from ipcwvar.models.estimate import Estimate, Method
from ipcwvar.variance.bootstrap import FAST_TREES, RESAMPLES
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.ijk import ijk_awb_u
from ipcwvar.variance.intervals import wald_interval
from ipcwvar.variance.jab import jab_u, jab_weighted
from ipcwvar.variance.stable import (
    LABEL_SETS,
    TREES_PER_LABEL_SET,
    StableVariance,
    ijk_calibrated,
    ijk_stable,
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


TREE_METHODS = {
    "ijk-stable": Method(
        "IJK-stable",
        "An infinitesimal jackknife that is never negative, in a beta interval that allows for"
        " bias.",
        _stable(ijk_stable),
        extra_trees=lambda _: LABEL_SETS * TREES_PER_LABEL_SET,
    ),
    "ijk-calibrated": Method(
        "IJK-calibrated",
        "IJK-stable, with a standard error that is not too low where events are few.",
        _stable(ijk_calibrated),
        extra_trees=lambda _: LABEL_SETS * TREES_PER_LABEL_SET,
    ),
    "ijk-awb-u": Method(
        "IJK-AWB-U",
        "The infinitesimal jackknife after a weighted bootstrap, less its Monte Carlo bias.",
        _wald(_ijk_awb_u_variance),
    ),
    "bootstrap-fast": Method(
        "Bootstrap (fast)",
        "200 resamples of 10 trees each, corrected for the noise of such small forests.",
        _wald(_fast_bootstrap_variance),
        extra_trees=lambda _: RESAMPLES * FAST_TREES,
    ),
    "bootstrap": Method(
        "Bootstrap (full)",
        "200 resamples, each with new weights and a whole new forest.",
        _wald(lambda prediction: prediction.full_bootstrap().between),
        extra_trees=lambda n_trees: RESAMPLES * n_trees,
        on_request=True,
    ),
    "jab-u": Method(
        "JAB-U",
        "The jackknife-after-bootstrap, less the Monte Carlo bias it would have without weights.",
        _wald(_jab_u_variance),
    ),
    "jab-weighted": Method(
        "JAB-weighted",
        "The jackknife-after-bootstrap, less the Monte Carlo bias that it has under these weights.",
        _wald(lambda prediction: jab_weighted(prediction.bag, prediction.votes)),
    ),
    "jab": Method(
        "JAB",
        "The jackknife-after-bootstrap: compares the trees that left out each patient.",
        _wald(lambda prediction: prediction.jab),
    ),
    "ijk-awb": Method(
        "IJK-AWB",
        "The infinitesimal jackknife after a weighted bootstrap, with no correction for a"
        " finite B.",
        _wald(lambda prediction: prediction.ijk_awb),
    ),
}
