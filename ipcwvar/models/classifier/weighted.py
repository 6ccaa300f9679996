"""Any classifier that takes sample weights, fitted with IPC weights and jackknifed by refitting."""

import functools
import inspect
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.models.classifier.fitting import classifier_survival, fit_classifier
from ipcwvar.models.jackknifed import GROUPS, JACKKNIVES, JackknifedModel, require_both_labels
from ipcwvar.models.model import Abilities, Fit
from ipcwvar.seeds import derive_seed
from ipcwvar.threads import stream_threads
from ipcwvar.variance.jackknife import Deletions, JackknifeVariances, jackknife_variances

_PATIENTS_TO_COMPARE, _HARMLESS_SE = 200, 0.005


@functools.cache
def _openmp() -> ThreadpoolController:
    import sklearn.ensemble  # noqa: F401  (loads the OpenMP library that is to be limited)

    return ThreadpoolController().select(user_api="openmp")


def single_threaded() -> Any:
    """Refits already run side by side, and small fits are slower on several OpenMP threads."""
    return _openmp().limit(limits=1)


def fit_weighted(
    classifier: Any, training: Training, seed: int, keep: BoolArray | slice = slice(None)
) -> Any:
    """Fit to the rows with a known label, or to those of them that ``keep`` selects."""
    weights = training.weights
    rows = weights.known[keep]
    with single_threaded():
        return fit_classifier(
            classifier,
            training.features[rows],
            weights.event_free[rows],
            seed,
            **{_weight_argument(classifier): weights.raw[rows]},
        )


def _weight_argument(classifier: Any) -> str:
    if hasattr(classifier, "steps"):
        name, last = classifier.steps[-1]
        return f"{name}__{_weight_argument(last)}"
    if not hasattr(classifier, "predict_proba") or (
        "sample_weight" not in inspect.signature(classifier.fit).parameters
    ):
        raise InputError(
            f"{type(classifier).__name__} must take sample weights and predict probabilities. "
            "Choose a classifier that does, or bag it with IPCWBagging(estimator=...)."
        )
    return "sample_weight"


@dataclass(frozen=True)
class WeightedClassifier(JackknifedModel):
    name = "classifier"
    label = "Weighted classifier"
    explanation = "A classifier of your own, fitted with the censoring weights."
    methods = JACKKNIVES
    options = (GROUPS,)
    abilities = Abilities(weights=True, competing_events=True)
    classifier: Any = None

    def n_folds(self, n_patients: int) -> int:
        return 5  # each needs a whole jackknife

    def choose(self, training: Training, seed: int) -> tuple[Any, dict[str, object]]:
        """The classifier to fit, and the settings to report."""
        return self.classifier, {"Classifier": type(self.classifier).__name__}

    def fit(
        self, training: Training, seed: int, only_for: FloatArray | None = None
    ) -> "ClassifierFit":
        require_both_labels(training)
        classifier, settings = self.choose(training, seed)
        fitted = fit_weighted(classifier, training, seed)
        fit = ClassifierFit(
            training, classifier, fitted, seed, self.deletions(training, seed), settings
        )
        return replace(fit, doubts=_about_randomness(fit)) if self.classifier is not None else fit


@dataclass(frozen=True)
class ClassifierFit(Fit):
    training: Training
    classifier: Any
    fitted: Any
    seed: int
    deletions: Deletions
    chosen: dict[str, object]
    doubts: tuple[Finding, ...] = ()

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.doubts

    @property
    def settings(self) -> dict[str, object]:
        return self.chosen

    def predict(self, features: FloatArray) -> "ClassifierPrediction":
        return ClassifierPrediction(self, features)


def _about_randomness(fit: ClassifierFit) -> tuple[Finding, ...]:
    """The jackknife takes each refit's own noise for a patient's influence, and sums it."""
    other = replace(
        fit, fitted=fit_weighted(fit.classifier, fit.training, derive_seed(fit.seed, "again"))
    )
    sample = fit.training.features[:_PATIENTS_TO_COMPARE]
    noise = np.mean((fit.predict(sample).survival - other.predict(sample).survival) ** 2) / 2
    if np.sqrt(len(fit.deletions) * noise) < _HARMLESS_SE:
        return ()
    sentence = (
        f"{type(fit.classifier).__name__} gives other predictions under another seed. The jackknife"
        " adds up that noise once for each refit, so its standard errors are too large, often by"
        " far. Use IPCWBagging(estimator=...), which allows for it, or a classifier without"
        " randomness."
    )
    note = "the classifier is randomised, so the standard error is too large"
    return (Finding("randomised classifier", sentence, note=note),)


@dataclass(frozen=True)
class ClassifierPrediction:
    fit: ClassifierFit
    features: FloatArray

    def _predict(self, fitted: Any) -> FloatArray:
        with single_threaded():
            return classifier_survival(fitted, self.features)

    @lazy
    def survival(self) -> FloatArray:
        return self._predict(self.fit.fitted)

    @lazy
    def jackknife(self) -> JackknifeVariances:
        fit = self.fit

        def without(group: int) -> tuple[slice, FloatArray]:
            fitted = fit_weighted(
                fit.classifier, fit.training, fit.seed, fit.deletions.group != group
            )
            return slice(group, group + 1), self._predict(fitted)[np.newaxis]

        refits = stream_threads(without, range(len(fit.deletions)))
        return jackknife_variances(self.survival, fit.deletions, refits)
