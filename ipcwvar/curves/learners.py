"""Learners of whole curves, for the ensemble bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.curves.coxtime import CoxTime
from ipcwvar.curves.ensemble_bootstrap import CurveLearner, CurveTask
from ipcwvar.errors import InputError
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.bootstrap import vote_sums
from ipcwvar.models.bagging.forest import TreeGrower, forest_seeds
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.bagging.smoothing_bias import smoothing_bias
from ipcwvar.models.model import Model
from ipcwvar.models.regression.aft import Aft, LogLogistic, Weibull
from ipcwvar.progress import tracked
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.threads import map_threads


@dataclass(frozen=True)
class TreeCurves(CurveLearner):
    """A small forest of the recommended preset at each horizon."""

    averages_refits = True
    trees: int = 30

    @property
    def model(self) -> BaggedTrees:
        return BaggedTrees()

    def _grower(self, task: CurveTask, horizon: int) -> TreeGrower:
        return self.model.grower(replace(task.training, tau=float(task.times[horizon])))

    def curves(self, task: CurveTask, n_fits: int) -> FloatArray:
        def at_horizon(horizon: int) -> FloatArray:
            grower = self._grower(task, horizon)
            training, patients = grower.training, grower.learner.prepare(task.patients)

            def run(fits: slice) -> FloatArray:
                drawn = [
                    np.bincount(task.rows(i), minlength=len(training))
                    for i in range(fits.start, fits.stop)
                ]
                raw = training.censoring.resampled_weights(
                    training.tau, np.array(drawn), training.weights.known
                )
                raw[raw.sum(axis=1) == 0] = training.weights.known_shares  # drew no known label
                seeds = forest_seeds(generator(task.seed, "curve", horizon, fits.start), len(drawn))
                return vote_sums(
                    grower, raw / raw.sum(axis=1, keepdims=True), seeds, self.trees, patients
                )[0]

            return np.concatenate(
                map_threads(run, blocks(n_fits, grower.learner.block_size // self.trees))
            )

        return np.stack(tracked(at_horizon, range(len(task.times))), axis=-1) / self.trees

    def bias(self, task: CurveTask) -> FloatArray:
        def at_horizon(horizon: int) -> FloatArray:
            return smoothing_bias(
                self._grower(task, horizon), task.patients, derive_seed(task.seed, horizon)
            )

        return np.stack(map_threads(at_horizon, range(len(task.times))), axis=-1)


@dataclass(frozen=True)
class AftCurves(CurveLearner):
    randomised = False
    aft: Aft

    @property
    def model(self) -> Aft:
        return self.aft

    def curves(self, task: CurveTask, n_fits: int) -> FloatArray:
        def refit(index: int) -> FloatArray:
            try:
                fit = self.model.fit(task.training[task.rows(index)], task.seed)
            except InputError as error:
                if index < task.n_refits:
                    raise
                raise InputError(
                    f"The cohort is too small to resample. In one resample: {error}"
                ) from None
            return fit.predict(task.patients).survival_at(task.times)

        return np.array(map_threads(refit, range(n_fits)))


@dataclass(frozen=True)
class FunctionCurves(CurveLearner):
    """A user's function; see `ipcwvar.survival_curves`."""

    validation_share = 0.2
    function: Callable[..., Any]

    def curves(self, task: CurveTask, n_fits: int) -> FloatArray:
        def pair(part: Training) -> tuple[FloatArray, pd.DataFrame]:
            return part.features, pd.DataFrame(
                {"time": part.outcome.time, "event": part.outcome.status}
            )

        def refit(index: int) -> FloatArray:
            assert task.validation is not None
            data = pair(task.training[task.rows(index)]), pair(task.validation)
            found = self.function(*data, task.patients, task.times, derive_seed(task.seed, index))
            curves = np.asarray(found, dtype=np.float64)
            if (
                curves.shape != (len(task.patients), len(task.times))
                or not np.isfinite(curves).all()
            ):
                raise InputError(
                    f"The learner returned shape {curves.shape}, or values that are not finite. It"
                    " must return a probability for each patient and time: shape"
                    f" {len(task.patients), len(task.times)}."
                )
            return curves

        return np.array(tracked(refit, range(n_fits)))


@dataclass(frozen=True)
class CurveModel:
    label: str
    learner: CurveLearner
    n_times: int  # in the default grid
    caveat: str = ""
    megabytes: float = 0
    weighted: Model | None = None  # the model whose censoring weights it learns from


_TREE_CAVEAT = (
    "For trees they hold at the marked horizons, and pointwise intervals cover a little less than"
    " stated: the Patients page has the better interval for one horizon."
)


CURVE_MODELS = {
    "trees": CurveModel(BaggedTrees.label, TreeCurves(), 12, _TREE_CAVEAT, weighted=BaggedTrees()),
    "weibull": CurveModel(Weibull.label, AftCurves(Weibull()), 60),
    "loglogistic": CurveModel(LogLogistic.label, AftCurves(LogLogistic()), 60),
    "coxtime": CurveModel("CoxTime network", CoxTime(), 60, megabytes=400),
}
