"""The variance estimators of bagged trees. To add one, add an entry."""

from collections.abc import Callable

from ipcwvar.arrays import FloatArray
from ipcwvar.models.bagging.fit import BaggedPrediction
from ipcwvar.models.estimate import Estimate, Method
from ipcwvar.variance.bootstrap import FAST_TREES, RESAMPLES
from ipcwvar.variance.ijk import ijk_awb_u
from ipcwvar.variance.intervals import wald_interval
from ipcwvar.variance.jab import jab_u
from ipcwvar.variance.stable import (
    LABEL_SETS,
    TREES_A_SET,
    StableVariance,
    ijk_calibrated,
    ijk_stable,
    stable_interval,
)


def _wald(variance: Callable[[BaggedPrediction], FloatArray]) -> Callable[..., Estimate]:
    def estimate(prediction: BaggedPrediction, level: float) -> Estimate:
        spread = variance(prediction)  # first, since its pass over the votes also gives their mean
        return Estimate.of(prediction.survival, spread, wald_interval, level)

    return estimate


def _stable(variance: Callable[..., StableVariance]) -> Callable[..., Estimate]:
    def estimate(prediction: BaggedPrediction, level: float) -> Estimate:
        spread = variance(prediction.bag, prediction.votes, prediction.plain_ijk)
        lower, upper = stable_interval(
            prediction.survival, spread, prediction.auxiliary.bias, level=level
        )
        return Estimate(
            survival=prediction.survival,
            variance=spread.variance,
            lower=lower,
            upper=upper,
            noise_share=spread.noise_share,
        )

    return estimate


TREE_METHODS = {
    "ijk-stable": Method(
        "IJK-stable",
        "An infinitesimal jackknife that is never negative, in a beta interval that allows for"
        " bias.",
        _stable(ijk_stable),
        extra_trees=lambda _: LABEL_SETS * TREES_A_SET,
    ),
    "ijk-calibrated": Method(
        "IJK-calibrated",
        "IJK-stable, with a standard error that is not too low where events are few.",
        _stable(ijk_calibrated),
        extra_trees=lambda _: LABEL_SETS * TREES_A_SET,
    ),
    "ijk-awb-u": Method(
        "IJK-AWB-U",
        "The infinitesimal jackknife after a weighted bootstrap, less its Monte Carlo bias.",
        _wald(lambda p: ijk_awb_u(p.bag, p.votes, p.ijk_awb)),
    ),
    "bootstrap-fast": Method(
        "Bootstrap (fast)",
        "200 resamples of 10 trees each, corrected for the noise of such small forests.",
        _wald(lambda p: p.auxiliary.fast_bootstrap.for_larger_forest(p.votes.variance, p.n_trees)),
        extra_trees=lambda _: RESAMPLES * FAST_TREES,
    ),
    "bootstrap": Method(
        "Bootstrap (full)",
        "200 resamples, each with new weights and a whole new forest.",
        _wald(lambda p: p.full_bootstrap().between),
        extra_trees=lambda n_trees: RESAMPLES * n_trees,
        on_request=True,
    ),
    "jab-u": Method(
        "JAB-U",
        "The jackknife-after-bootstrap, less the Monte Carlo bias it would have without weights.",
        _wald(lambda p: jab_u(p.bag, p.votes, p.jab)),
    ),
    "jab": Method(
        "JAB",
        "The jackknife-after-bootstrap: compares the trees that left out each patient.",
        _wald(lambda p: p.jab),
    ),
    "ijk-awb": Method(
        "IJK-AWB",
        "The infinitesimal jackknife after a weighted bootstrap, with no correction for a"
        " finite B.",
        _wald(lambda p: p.ijk_awb),
    ),
}
