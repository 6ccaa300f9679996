"""Why dropping the censored is biased, and weighting is not."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.seeds import generator
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.weights import Weights, ipc_weights

MEAN_SURVIVAL = 5.0
SHOWN, COHORT = 20, 20_000
LAST_HORIZON = 6.0


@dataclass(frozen=True)
class CensoringLesson:
    horizon: float
    few: Outcome  # a cohort small enough to draw
    few_weights: Weights
    horizons: FloatArray  # the estimates below are from a large cohort, at each of these
    truth: FloatArray
    weighted: FloatArray
    dropped: FloatArray


def _cohort(rng: np.random.Generator, size: int, yearly_loss: float) -> Outcome:
    event = rng.exponential(MEAN_SURVIVAL, size)
    leaves = rng.standard_exponential(size) / max(-np.log1p(-yearly_loss), 1e-12)
    return Outcome(np.minimum(event, leaves), (event <= leaves).astype(np.int8))


def censoring_lesson(horizon: float, yearly_loss: float, seed: int) -> CensoringLesson:
    rng = generator(seed, "censoring")
    few, many = _cohort(rng, SHOWN, yearly_loss), _cohort(rng, COHORT, yearly_loss)
    few = few[np.argsort(-few.time)]
    horizons = np.union1d(np.linspace(0, LAST_HORIZON, 25), [horizon])
    weights = [ipc_weights(many, tau) for tau in horizons]
    return CensoringLesson(
        horizon,
        few,
        ipc_weights(few, horizon),
        horizons,
        truth=np.exp(-horizons / MEAN_SURVIVAL),
        weighted=np.array([own.mean_survival for own in weights]),
        dropped=np.array([own.known_labels.mean() for own in weights]),
    )
