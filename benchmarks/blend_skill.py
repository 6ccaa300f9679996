"""Cross-validated Brier skill over Kaplan-Meier on eight public cohorts. About 5 minutes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from sklearn.preprocessing import StandardScaler
from sksurv.ensemble import RandomSurvivalForest
from sksurv.linear_model import CoxPHSurvivalAnalysis

from benchmarks.common import print_machine, print_table, resumable
from benchmarks.real_cohorts import COHORTS, real_training, survival_at
from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.hazard.model import Blend, PiecewiseHazard
from ipcwvar.models.model import Model
from ipcwvar.store import Arrays
from ipcwvar.survival.scores import brier_score

FOLDS, SPLITS, SPLITS_IF_LARGE = 5, 20, 2
Predictor = Callable[[Training, FloatArray], FloatArray]


def _ours(model: Model) -> Predictor:
    return lambda training, new: model.fit(training, 0).predict(new).survival


def _theirs(model: object) -> Predictor:
    def predict(training: Training, new: FloatArray) -> FloatArray:
        scaled = StandardScaler().fit(training.features).transform
        own = replace(training, features=scaled(training.features))
        return survival_at(model, own, scaled(new), np.array([training.tau]))[:, 0]

    return predict


PREDICTORS = {
    "Blend": _ours(Blend()),
    "Smooth hazard": _ours(PiecewiseHazard()),
    "Cox": _theirs(CoxPHSurvivalAnalysis(alpha=0.01)),
    "Trees, recommended": _ours(BaggedTrees()),
    "Random survival forest": _theirs(
        RandomSurvivalForest(min_samples_leaf=15, random_state=0, n_jobs=-1)
    ),
}


def _skill(training: Training, predict: Predictor, split: int) -> Arrays:
    folds, (survival, flat) = training.folds(FOLDS, split), np.empty((2, len(training)))
    for fold in range(FOLDS):
        rest = training[folds != fold]
        survival[folds == fold] = predict(rest, training.features[folds == fold])
        flat[folds == fold] = rest.weights.mean_survival
    ours, theirs = (brier_score(training.weights, own) for own in (survival, flat))
    return {"skill": np.array(100 * (1 - ours / theirs))}


def rows() -> Iterator[list[object]]:
    means = []
    for name in COHORTS:
        training = real_training(name)
        splits = range(SPLITS if len(training) < 2000 else SPLITS_IF_LARGE)
        means.append(
            [
                np.mean(
                    [
                        resumable(
                            f"skill {name} {label} {split}", partial(_skill, training, own, split)
                        )["skill"]
                        for split in splits
                    ]
                )
                for label, own in PREDICTORS.items()
            ]
        )
        yield [name, f"{len(training):,}", *(f"{own:.1f}" for own in means[-1])]
    yield ["Mean", "", *(f"{own:.1f}" for own in np.mean(means, axis=0))]


if __name__ == "__main__":
    print_machine()
    print_table(["Cohort", "n", *PREDICTORS], rows())
