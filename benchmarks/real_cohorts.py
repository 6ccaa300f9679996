"""Public cohorts from lifelines and scikit-survival, and flexible fits to them as known truths."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from lifelines import datasets
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import scale
from sksurv import datasets as sksurv_datasets
from sksurv.ensemble import GradientBoostingSurvivalAnalysis, RandomSurvivalForest
from sksurv.util import Surv

from benchmarks.common import resumable
from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.training import Training
from ipcwvar.seeds import generator
from ipcwvar.simulation.populations.population import Population
from ipcwvar.survival.outcome import Outcome, as_outcome
from ipcwvar.survival.weights import CensoringCurve

Table = tuple[pd.DataFrame, Outcome]
MOST_ROWS = 2000


def _sksurv(name: str, *dropped: str) -> Table:
    covariates, y = getattr(sksurv_datasets, f"load_{name}")()
    return covariates.drop(columns=list(dropped)), as_outcome(y)


def _lifelines(name: str, time: str, event: str, *dropped: str) -> Table:
    table = getattr(datasets, f"load_{name}")()
    return table.drop(columns=[time, event, *dropped]), as_outcome(table[[time, event]])


COHORTS: dict[str, Callable[[], Table]] = {
    "gbsg2": lambda: _sksurv("gbsg2"),
    "lung": lambda: _lifelines("lung", "time", "status"),
    "aids": lambda: _sksurv("aids"),
    "kidney": lambda: _lifelines("kidney_transplant", "time", "death"),
    "whas500": lambda: _sksurv("whas500"),
    "flchain": lambda: _sksurv("flchain", "chapter"),
    "veterans": lambda: _sksurv("veterans_lung_cancer"),
    "rossi": lambda: _lifelines("rossi", "week", "arrest"),
}

# No constant was settled on these.
FURTHER_COHORTS: dict[str, Callable[[], Table]] = {
    "larynx": lambda: _lifelines("larynx", "time", "death"),
    "breast_cancer": lambda: _sksurv("breast_cancer"),
    "dd": lambda: _lifelines("dd", "duration", "observed", "ctryname", "ehead", "leaderspellreg"),
}


def real_training(name: str) -> Training:
    """Its horizon is the time of 60% of the events."""
    covariates, outcome = (COHORTS | FURTHER_COHORTS)[name]()
    encoder = Encoder.fit(covariates)
    tau = float(np.quantile(outcome.time[outcome.event_by(np.inf)], 0.6))
    return Training(encoder.encode(covariates)[0], outcome, tau, columns=encoder.features)


def survival_at(
    model: object, training: Training, new: FloatArray, times: FloatArray
) -> FloatArray:
    """Under one of scikit-survival's models, shape (new patients, times)."""
    model.fit(
        training.features, Surv.from_arrays(training.outcome.status == 1, training.outcome.time)
    )
    steps = np.searchsorted(model.unique_times_, times, side="right") - 1
    return model.predict_survival_function(new, return_array=True)[:, steps]


def _boosted(training: Training, times: FloatArray) -> FloatArray:
    model = GradientBoostingSurvivalAnalysis(
        learning_rate=0.1, n_estimators=100, min_samples_leaf=10, subsample=0.7, random_state=0
    )
    return survival_at(model, training, training.features, times)


def _forest(training: Training, times: FloatArray) -> FloatArray:
    model = RandomSurvivalForest(200, min_samples_leaf=10, random_state=0)
    return survival_at(model, training, training.features, times)


def _network(training: Training, times: FloatArray) -> FloatArray:
    """A network for the chance of an event in each interval, given the covariates."""
    size, outcome, starts = len(training), training.outcome, np.append(-1, times[:-1])
    patient, piece = np.divmod(np.arange(size * len(times)), len(times))
    inputs = np.column_stack([scale(training.features)[patient], np.eye(len(times))[piece]])
    at_risk = outcome.time[patient] > starts[piece]
    ends = (outcome.status[patient] == 1) & (outcome.time[patient] <= times[piece])
    network = MLPClassifier((16,), "tanh", solver="lbfgs", alpha=8, max_iter=5000, random_state=0)
    hazard = network.fit(inputs[at_risk], ends[at_risk]).predict_proba(inputs)[:, 1]
    return np.cumprod(1 - hazard.reshape(size, -1), axis=1)


TRUTHS = {"boosted": _boosted, "forest": _forest, "network": _network}


@dataclass(frozen=True)
class FittedPopulation(Population):
    """A cohort's patients, each with the curve that a fit gives them, and its censoring."""

    real: Training
    times: FloatArray  # from 0
    hazards: FloatArray  # cumulative, shape (patients, times); straight between the times

    @property
    def tau(self) -> float:
        return self.real.tau

    def _hazards_of(self, covariates: FloatArray) -> FloatArray:
        rows = {own.tobytes(): row for row, own in enumerate(self.real.features)}
        return self.hazards[[rows[own.tobytes()] for own in covariates]]

    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.real.features[rng.integers(len(self.real), size=size)]

    def survival(self, covariates: FloatArray, time: float) -> FloatArray:
        return np.exp([-np.interp(time, self.times, own) for own in self._hazards_of(covariates)])

    def event_times(self, covariates: FloatArray, hazard: FloatArray) -> FloatArray:
        pairs = zip(hazard, self._hazards_of(covariates), strict=True)
        return np.array([np.interp(h, own, self.times, right=np.inf) for h, own in pairs])

    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        steps = np.unique(self.real.outcome.time)
        staying = CensoringCurve(self.real.outcome).before(np.nextafter(steps, np.inf))
        leaves = np.append(steps, np.inf)[np.searchsorted(-staying, -rng.random(len(covariates)))]
        return leaves.clip(max=self.times[-1])


def fitted_population(cohort: str, truth: str) -> FittedPopulation:
    real = real_training(cohort)
    real = real[np.sort(generator(0, "rows").permutation(len(real))[:MOST_ROWS])]
    events = real.outcome.time[real.outcome.event_by(np.inf)]
    times = np.unique(np.quantile(events, np.linspace(0.1, 1, 10)))
    survival = resumable(f"truth {cohort} {truth}", lambda: {"s": TRUTHS[truth](real, times)})["s"]
    hazards = -np.log(survival.clip(min=1e-9)) + 1e-9 * times / times[-1]
    return FittedPopulation(real, np.append(0, times), np.pad(hazards, ((0, 0), (1, 0))))
