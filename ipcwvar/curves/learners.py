"""Learners of whole curves, for the ensemble bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.curves.coxtime import CoxTime
from ipcwvar.curves.ensemble_bootstrap import CurveLearner, CurveTask
from ipcwvar.errors import InputError
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.bootstrap import vote_sums
from ipcwvar.models.bagging.forest import TreeGrower, forest_seeds
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.bagging.smoothing_bias import smoothing_bias
from ipcwvar.models.catalogue import MODELS
from ipcwvar.models.model import Model
from ipcwvar.progress import tracked
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.threads import map_threads


@dataclass(frozen=True)
class TreeCurves(CurveLearner):
    """A small forest of the recommended preset at each horizon."""

    averages_refits = True
    n_times = 12
    caveat = (
        "For trees they hold at the marked horizons, and pointwise intervals cover a little less"
        " than stated: the Patients page has the better interval for one horizon."
    )
    trees: int = 30  # in each forest

    @property
    def model(self) -> BaggedTrees:
        """Bagged trees of the recommended preset."""
        return BaggedTrees()

    def curves(self, task: CurveTask, n_fits: int) -> FloatArray:
        """Return each fit's survival curves, shape (fits, patients, times)."""

        def at_horizon(horizon: int) -> FloatArray:
            return self._vote_sums(task, horizon, n_fits)

        return np.stack(tracked(at_horizon, range(len(task.times))), axis=-1) / self.trees

    def bias(self, task: CurveTask) -> FloatArray:
        """Return the trees' estimated smoothing bias, shape (patients, times)."""

        def at_horizon(horizon: int) -> FloatArray:
            grower = self._grower(task, horizon)
            return smoothing_bias(grower, task.patients, derive_seed(task.seed, horizon))

        return np.stack(map_threads(at_horizon, range(len(task.times))), axis=-1)

    def _grower(self, task: CurveTask, horizon: int) -> TreeGrower:
        """Return the grower of trees that predict survival at ``task.times[horizon]``."""
        return self.model.grower(replace(task.training, tau=float(task.times[horizon])))

    def _vote_sums(self, task: CurveTask, horizon: int, n_fits: int) -> FloatArray:
        """Return each forest's sum of votes at ``task.times[horizon]``, shape (fits, patients)."""
        grower = self._grower(task, horizon)
        training = grower.training
        patients = grower.learner.prepare(task.patients)

        def for_block(fits: slice) -> FloatArray:
            frequencies = [
                np.bincount(task.rows(fit), minlength=len(training))
                for fit in range(fits.start, fits.stop)
            ]
            raw_weights = training.censoring.resampled_weights(
                training.tau, np.array(frequencies), training.weights.known
            )
            drew_no_label = raw_weights.sum(axis=1) == 0
            raw_weights[drew_no_label] = training.weights.known_shares
            weights = raw_weights / raw_weights.sum(axis=1, keepdims=True)
            rng = generator(task.seed, "curve", horizon, fits.start)
            seeds = forest_seeds(rng, len(frequencies))
            return vote_sums(grower, weights, seeds, self.trees, patients)[0]

        fits_per_block = grower.learner.block_size // self.trees
        return np.concatenate(map_threads(for_block, blocks(n_fits, fits_per_block)))


@dataclass(frozen=True)
class RefittedCurves(CurveLearner):
    """A model with ``abilities.any_time``, whose one fit gives the whole curve."""

    randomised = False
    recipe: Model

    @property
    def model(self) -> Model:
        """The model that is refitted."""
        return self.recipe

    def curves(self, task: CurveTask, n_fits: int) -> FloatArray:
        """Return each fit's survival curves, shape (fits, patients, times)."""

        def refit(fit_number: int) -> FloatArray:
            try:
                fit = self.model.fit(task.training[task.rows(fit_number)], task.seed)
            except InputError as error:
                if fit_number < task.n_refits:  # the cohort itself is at fault, not a resample
                    raise
                raise InputError(
                    f"The cohort is too small to resample. In one resample: {error}"
                ) from None
            prediction: Any = fit.predict(task.patients)
            return np.asarray(prediction.survival_at(task.times))

        return np.array(map_threads(refit, range(n_fits)))


@dataclass(frozen=True)
class FunctionCurves(CurveLearner):
    """A user's function that learns curves; see `ipcwvar.survival_curves`."""

    validation_share = 0.2
    function: Callable[..., ArrayLike]

    def curves(self, task: CurveTask, n_fits: int) -> FloatArray:
        """Return the curves of ``n_fits`` calls of the function, shape (fits, patients, times)."""
        expected_shape = (len(task.patients), len(task.times))

        def refit(fit_number: int) -> FloatArray:
            assert task.validation is not None
            training = _features_and_outcome(task.training[task.rows(fit_number)])
            validation = _features_and_outcome(task.validation)
            seed = derive_seed(task.seed, fit_number)
            returned = self.function(training, validation, task.patients, task.times, seed)
            curves = np.asarray(returned, dtype=np.float64)
            if curves.shape != expected_shape or not np.isfinite(curves).all():
                raise InputError(
                    f"The learner returned shape {curves.shape}, or values that are not finite. It"
                    f" must return a probability for each patient and time: shape {expected_shape}."
                )
            return curves

        return np.array(tracked(refit, range(n_fits)))


def _features_and_outcome(cohort: Training) -> tuple[FloatArray, pd.DataFrame]:
    """Return a cohort as the pair (X, y) that a user's function takes."""
    outcome = pd.DataFrame({"time": cohort.outcome.time, "event": cohort.outcome.status})
    return cohort.features, outcome


def curve_learners() -> dict[str, CurveLearner]:
    """Return the learners that users can choose by name: the catalogue's models, and CoxTime."""
    learners: dict[str, CurveLearner] = {}
    for name, model_class in MODELS.items():
        if model_class.abilities.votes:
            learners[name] = TreeCurves()
        elif model_class.abilities.any_time:
            learners[name] = RefittedCurves(model_class())
    return learners | {"coxtime": CoxTime()}
