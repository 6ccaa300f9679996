"""Any classifier that takes sample weights, fitted with IPC weights and jackknifed by refitting."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.findings import Finding
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.models.classifier.fitting import classifier_survival, fit_weighted, single_threaded
from ipcwvar.models.jackknifed import GROUPS, JACKKNIVES, JackknifedModel, require_both_labels
from ipcwvar.models.model import Abilities, Fit
from ipcwvar.seeds import derive_seed
from ipcwvar.threads import stream_threads
from ipcwvar.variance.jackknife import Deletions, JackknifeVariances, jackknife_variances

_CROSS_FITTING_FOLDS = 5
# To tell whether a classifier is randomised, two seeds are compared on this many patients.
_PATIENTS_TO_COMPARE = 200
_HARMLESS_SE = 0.005  # that such randomness may add


@dataclass(frozen=True)
class WeightedClassifier(JackknifedModel):
    """The model that fits a scikit-learn classifier, with censoring weights as sample weights."""

    name = "classifier"
    label = "Weighted classifier"
    explanation = "A classifier of your own, fitted with the censoring weights."
    methods = JACKKNIVES
    options = (GROUPS,)
    abilities = Abilities(weights=True, competing_events=True)

    classifier: Any = None  # None in a subclass that chooses its classifier itself

    @property
    def own_classifier(self) -> Any:
        return self.classifier

    def n_folds(self, n_patients: int) -> int:
        """Return the number of cross-fitting folds: few, since each needs a whole jackknife."""
        return _CROSS_FITTING_FOLDS

    def choose_classifier(self, training: Training, seed: int) -> tuple[Any, dict[str, object]]:
        """Return the classifier to fit, and its settings to report, by label."""
        return self.classifier, {"Classifier": type(self.classifier).__name__}

    def fit(
        self, training: Training, seed: int, only_for: FloatArray | None = None
    ) -> "ClassifierFit":
        """Return the fitted classifier, with a warning if a user's classifier is randomised."""
        require_both_labels(training)
        classifier, settings = self.choose_classifier(training, seed)
        fit = ClassifierFit(
            training=training,
            classifier=classifier,
            fitted=fit_weighted(classifier, training, seed),
            seed=seed,
            deletions=self.deletions(training, seed),
            chosen_settings=settings,
        )
        if self.classifier is None:
            return fit
        return replace(fit, warnings=_randomness_warnings(fit))


@dataclass(frozen=True)
class ClassifierFit(Fit):
    """A fitted classifier, with all that the jackknife needs to fit it again."""

    training: Training
    classifier: Any  # before fitting
    fitted: Any
    seed: int
    deletions: Deletions
    chosen_settings: dict[str, object]
    warnings: tuple[Finding, ...] = ()

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The warning that the classifier is randomised, if it is."""
        return self.warnings

    @property
    def settings(self) -> dict[str, object]:
        """The classifier's settings, by label."""
        return self.chosen_settings

    def predict(self, features: FloatArray) -> "ClassifierPrediction":
        """Return the classifier's prediction for the patients in ``features``."""
        return ClassifierPrediction(self, features)


def _randomness_warnings(fit: ClassifierFit) -> tuple[Finding, ...]:
    """Return a warning if another seed changes the predictions enough to inflate the jackknife.

    The jackknife takes each refit's own noise for a patient's influence, and sums it.
    """
    second_seed = derive_seed(fit.seed, "again")
    second_fit = replace(fit, fitted=fit_weighted(fit.classifier, fit.training, second_seed))
    patients = fit.training.features[:_PATIENTS_TO_COMPARE]
    differences = fit.predict(patients).survival - second_fit.predict(patients).survival
    variance_per_refit = np.mean(differences**2) / 2
    if np.sqrt(len(fit.deletions) * variance_per_refit) < _HARMLESS_SE:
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
    """What a fitted classifier predicts for some patients."""

    fit: ClassifierFit
    features: FloatArray

    @lazy
    def survival(self) -> FloatArray:
        """Each patient's probability of being event-free at the horizon."""
        return self._survival_under(self.fit.fitted)

    @lazy
    def jackknife(self) -> JackknifeVariances:
        """Each patient's jackknife variances, from refitting without each training row or group."""
        fit = self.fit

        def survival_without(group: int) -> tuple[slice, FloatArray]:
            is_kept = fit.deletions.group != group
            refitted = fit_weighted(fit.classifier, fit.training, fit.seed, is_kept)
            return slice(group, group + 1), self._survival_under(refitted)[np.newaxis]

        refits = stream_threads(survival_without, range(len(fit.deletions)))
        return jackknife_variances(self.survival, fit.deletions, refits)

    def _survival_under(self, fitted: Any) -> FloatArray:
        with single_threaded():
            return classifier_survival(fitted, self.features)
