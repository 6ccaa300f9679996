"""Every variance estimator, described once. To add one, add an entry to METHODS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, look_up, require_level
from ipcwvar.models.bagging import BaggedScores
from ipcwvar.models.model import Estimate, Scores
from ipcwvar.progress import tracked
from ipcwvar.variance.ijk import ijk_awb_u
from ipcwvar.variance.intervals import logit_interval, wald_interval
from ipcwvar.variance.jab import jab_u
from ipcwvar.variance.stable import ijk_stable, stable_interval

Estimator = Callable[[Any, float], Estimate]
"""A model's scores and the level in; estimates with intervals out."""


@dataclass(frozen=True)
class Method:
    label: str
    explanation: str
    models: tuple[str, ...]
    function: Estimator


def _wald(variance: Callable[[BaggedScores], FloatArray]) -> Estimator:
    def estimator(scores: BaggedScores, level: float) -> Estimate:
        spread = variance(scores)  # first, since its pass over the votes also gives their mean
        return Estimate.of(scores.survival, spread, wald_interval, level)

    return estimator


def _logit(variance: Callable[[Any], FloatArray]) -> Estimator:
    return lambda scores, level: Estimate.of(
        scores.survival, variance(scores), logit_interval, level
    )


def _stable(scores: BaggedScores, level: float) -> Estimate:
    spread = ijk_stable(scores.bag, scores.votes)
    limits = stable_interval(scores.survival, spread, scores.regrown.bias, level=level)
    return Estimate(scores.survival, spread.variance, *limits, spread.noise_share)


_TREES, _REFITTED = ("trees",), ("logistic", "boosting")

METHODS = {
    "ijk-stable": Method(
        "IJK-stable",
        "An infinitesimal jackknife that is never negative, in a beta interval that allows for"
        " bias.",
        _TREES,
        _stable,
    ),
    "ijk-awb-u": Method(
        "IJK-AWB-U",
        "The infinitesimal jackknife after a weighted bootstrap, less its Monte Carlo bias.",
        _TREES,
        _wald(lambda s: ijk_awb_u(s.bag, s.votes, s.ijk_awb)),
    ),
    "bootstrap-fast": Method(
        "Bootstrap (fast)",
        "200 resamples of 10 trees each, corrected for the noise of such small forests.",
        _TREES,
        _wald(lambda s: s.regrown.fast_bootstrap.for_larger_forest(s.votes.variance, s.n_trees)),
    ),
    "bootstrap": Method(
        "Bootstrap (full)",
        "200 resamples, each with new weights and a whole new forest.",
        _TREES,
        _wald(lambda s: s.full_bootstrap().between),
    ),
    "jab-u": Method(
        "JAB-U",
        "The jackknife-after-bootstrap, less the Monte Carlo bias it would have without weights.",
        _TREES,
        _wald(lambda s: jab_u(s.bag, s.votes, s.jab)),
    ),
    "jab": Method(
        "JAB",
        "The jackknife-after-bootstrap: compares the trees that left out each patient.",
        _TREES,
        _wald(lambda s: s.jab),
    ),
    "ijk-awb": Method(
        "IJK-AWB",
        "The infinitesimal jackknife after a weighted bootstrap, with no correction for a"
        " finite B.",
        _TREES,
        _wald(lambda s: s.ijk_awb),
    ),
    "delta": Method(
        "Delta method",
        "Propagates the uncertainty of the coefficients, and of any estimated weights.",
        ("logistic", "weibull", "loglogistic"),
        _logit(lambda s: s.delta()),
    ),
    "delta-naive": Method(
        "Delta method (naive)",
        "The delta method, treating the weights as known.",
        ("logistic",),
        _logit(lambda s: s.delta(adjusted=False)),
    ),
    "jackknife": Method(
        "Weighted jackknife",
        "Refits without each patient, and weighs each change by one minus their weight.",
        _REFITTED,
        _logit(lambda s: s.jackknife.weighted),
    ),
    "jackknife-naive": Method(
        "Naive jackknife",
        "Refits without each patient, and weighs all changes alike.",
        _REFITTED,
        _logit(lambda s: s.jackknife.naive),
    ),
}


def methods_of(model: str) -> list[str]:
    return [name for name, method in METHODS.items() if model in method.models]


def require_method(model: str, name: str) -> str:
    offered = methods_of(model)
    if name in METHODS and name not in offered:
        raise InputError(
            f"The method {name!r} does not apply to the model {model!r}. "
            f"Choose one of: {', '.join(offered)}."
        )
    look_up("method", name, dict.fromkeys(offered))
    return name


def estimate(scores: Scores, methods: Sequence[str], level: float) -> dict[str, Estimate]:
    level = require_level(level)
    estimates = tracked(lambda name: METHODS[name].function(scores, level), methods)
    return dict(zip(methods, estimates, strict=True))
