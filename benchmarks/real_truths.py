"""Flexible fits to real cohorts, which serve as known truths on realistic covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import scale
from sksurv.ensemble import GradientBoostingSurvivalAnalysis, RandomSurvivalForest
from sksurv.util import Surv

from benchmarks.common import resumable
from benchmarks.real_cohorts import COHORTS, FURTHER_COHORTS
from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.training import Training
from ipcwvar.seeds import generator
from ipcwvar.simulation.populations.curve import CurvePopulation
from ipcwvar.survival.weights import CensoringCurve

MOST_ROWS = 2000


def sksurv_survival(
    model: Any, training: Training, features: FloatArray, times: FloatArray
) -> FloatArray:
    """Return survival under a model of scikit-survival, shape (patients, times)."""
    y = Surv.from_arrays(training.outcome.status == 1, training.outcome.time)
    model.fit(training.features, y)
    steps = np.searchsorted(model.unique_times_, times, side="right") - 1
    return model.predict_survival_function(features, return_array=True)[:, steps]


def _boosted(training: Training, times: FloatArray) -> FloatArray:
    model = GradientBoostingSurvivalAnalysis(
        learning_rate=0.1, n_estimators=100, min_samples_leaf=10, subsample=0.7, random_state=0
    )
    return sksurv_survival(model, training, training.features, times)


def _forest(training: Training, times: FloatArray) -> FloatArray:
    model = RandomSurvivalForest(200, min_samples_leaf=10, random_state=0)
    return sksurv_survival(model, training, training.features, times)


def _network(training: Training, times: FloatArray) -> FloatArray:
    """Return survival under a network for the chance of an event in each interval."""
    outcome = training.outcome
    starts = np.append(-1, times[:-1])
    patient, interval = np.divmod(np.arange(len(training) * len(times)), len(times))
    inputs = np.column_stack([scale(training.features)[patient], np.eye(len(times))[interval]])
    at_risk = outcome.time[patient] > starts[interval]
    event = (outcome.status[patient] == 1) & (outcome.time[patient] <= times[interval])
    network = MLPClassifier((16,), "tanh", solver="lbfgs", alpha=8, max_iter=5000, random_state=0)
    network.fit(inputs[at_risk], event[at_risk])
    hazard = network.predict_proba(inputs)[:, 1]
    return np.cumprod(1 - hazard.reshape(len(training), -1), axis=1)


TRUTHS = {"boosted": _boosted, "forest": _forest, "network": _network}


@dataclass(frozen=True)
class FittedPopulation(CurvePopulation):
    """A cohort's patients, each with the curve that a fit gives them, and its censoring."""

    real: Training
    encoder: Encoder  # turns the features back into a table with categories and gaps
    times: FloatArray  # from 0
    hazards: FloatArray  # cumulative, shape (patients, times); straight between the times

    @property
    def tau(self) -> float:
        return self.real.tau

    def _hazards_of(self, covariates: FloatArray) -> FloatArray:
        row_of = {features.tobytes(): row for row, features in enumerate(self.real.features)}
        return self.hazards[[row_of[features.tobytes()] for features in covariates]]

    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.real.features[rng.integers(len(self.real), size=size)]

    def survival(self, covariates: FloatArray, time: float) -> FloatArray:
        curves = self._hazards_of(covariates)
        return np.exp([-np.interp(time, self.times, curve) for curve in curves])

    def event_times(self, covariates: FloatArray, hazard: FloatArray) -> FloatArray:
        curves = self._hazards_of(covariates)
        times = [
            np.interp(threshold, curve, self.times, right=np.inf)
            for threshold, curve in zip(hazard, curves, strict=True)
        ]
        return np.array(times)

    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        steps = np.unique(self.real.outcome.time)
        uncensored = CensoringCurve(self.real.outcome).before(np.nextafter(steps, np.inf))
        positions = np.searchsorted(-uncensored, -rng.random(len(covariates)))
        return np.append(steps, np.inf)[positions].clip(max=self.times[-1])


def fitted_population(cohort_name: str, truth: str) -> FittedPopulation:
    """Return the population in which the fit called ``truth`` to that cohort is true."""
    cohort = (COHORTS | FURTHER_COHORTS)[cohort_name]()
    real = cohort.encoded()
    real = real[np.sort(generator(0, "rows").permutation(len(real))[:MOST_ROWS])]
    event_times = real.outcome.time[real.outcome.event_by(np.inf)]
    times = np.unique(np.quantile(event_times, np.linspace(0.1, 1, 10)))
    stored = resumable(
        f"truth {cohort_name} {truth}", lambda: {"survival": TRUTHS[truth](real, times)}
    )
    # The tiny slope makes each curve rise strictly, so that it can be inverted.
    hazards = -np.log(stored["survival"].clip(min=1e-9)) + 1e-9 * times / times[-1]
    return FittedPopulation(
        real,
        Encoder.fit(cohort.covariates),
        np.append(0, times),
        np.pad(hazards, ((0, 0), (1, 0))),
    )
