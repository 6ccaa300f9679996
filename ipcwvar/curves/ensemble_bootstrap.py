"""The ensemble bootstrap of Ben Arie and Gorfine, for any randomised learner of survival curves.

A learner's own randomness enters twice when bootstrap fits are compared with one fit to the data:
that is the naive band. Comparing them with the mean of M such fits counts it once.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError, require_count, require_level
from ipcwvar.inputs.training import Training
from ipcwvar.models.model import Model
from ipcwvar.progress import portion
from ipcwvar.seeds import generator
from ipcwvar.variance.bands import ks_band, never_rising, pointwise_intervals, proportional_band
from ipcwvar.variance.intervals import Interval, beta_interval
from ipcwvar.variance.stable import allow_for_bias

REFITS, RESAMPLES = 20, 200
BANDS = {"proportional": "Proportional-KS band", "ks": "KS band", "naive": "Naive bootstrap band"}
DEFAULT_BAND = "ks"


@dataclass(frozen=True)
class CurveTask:
    training: Training
    validation: Training | None  # split off before any resampling
    patients: FloatArray
    times: FloatArray
    seed: int
    n_refits: int

    def rows(self, fit: int) -> IntArray:
        """The training rows of one fit: all of them for the first M, then bootstrap resamples."""
        size = len(self.training)
        if fit < self.n_refits:
            return np.arange(size)
        return generator(self.seed, "resample", fit).integers(size, size=size)


class CurveLearner(ABC):
    validation_share: ClassVar[float] = 0.0
    randomised: ClassVar[bool] = True
    # The paper's estimate is one fit. Small forests, though, average to one large forest.
    averages_refits: ClassVar[bool] = False

    @property
    def model(self) -> Model | None:
        """The model that it refits, if it is one of the catalogue's."""
        return None

    @abstractmethod
    def curves(self, task: CurveTask, n_fits: int) -> FloatArray:
        """Each fit's survival curves, shape (fits, patients, times)."""

    def require_installed(self) -> None:  # noqa: B027  (most learners need nothing)
        """Raises InputError if the learner needs an extra that is missing."""

    def bias(self, task: CurveTask) -> FloatArray:
        """An estimate of the curves' bias, which the bands then allow for."""
        return np.zeros((len(task.patients), len(task.times)))


@dataclass(frozen=True)
class CurveEnsemble:
    times: FloatArray
    curve: FloatArray  # (patients, times)
    refits: FloatArray  # (M, patients, times)
    resampled: FloatArray  # (B, patients, times)
    bias: FloatArray
    n_patients: int

    def bands(self, level: float) -> dict[str, Interval]:
        """The pointwise intervals, then each of BANDS."""
        level, curve, centre = require_level(level), self.curve, self.refits.mean(axis=0)
        plain = {
            "pointwise": pointwise_intervals(curve, centre, self.resampled, level=level),
            "proportional": proportional_band(curve, centre, self.resampled, level=level),
            "ks": ks_band(curve, centre, self.resampled, level=level),
            "naive": ks_band(curve, self.refits[0], self.resampled, level=level),
        }
        # Where all fits agree, as before the first event, claim no more than the cohort could.
        floor = beta_interval(curve, np.full(curve.shape, float(self.n_patients)), level=level)
        return {
            name: never_rising(allow_for_bias(band, self.bias).joined(floor))
            for name, band in plain.items()
        }

    def frame(self, level: float) -> pd.DataFrame:
        patient, time = np.meshgrid(np.arange(len(self.curve)), self.times, indexing="ij")
        columns = {"patient": patient, "time": time, "survival": self.curve}
        for name, band in self.bands(level).items():
            prefix = "" if name == "pointwise" else f"{name}_"
            columns |= {f"{prefix}lower": band.lower, f"{prefix}upper": band.upper}
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def ensemble_bootstrap(
    learner: CurveLearner,
    training: Training,
    patients: FloatArray,
    times: FloatArray,
    *,
    seed: int,
    n_refits: int = REFITS,
    n_resamples: int = RESAMPLES,
) -> CurveEnsemble:
    n_refits = require_count("The number of refits (M)", n_refits, 1) if learner.randomised else 1
    require_count("The number of bootstrap resamples (B)", n_resamples, 20)
    if not (times.ndim == 1 and len(times) and times[0] > 0 and (np.diff(times) > 0).all()):
        raise InputError(
            "The times of a curve must be positive and rising, such as [100, 200, 300]."
        )
    training.outcome.require_horizon(float(times[-1]))
    if training.outcome.entry is not None:
        raise InputError(
            "This model cannot allow for delayed entry, and would overstate survival. Choose the"
            " smooth hazard."
        )
    validation = None
    if learner.validation_share:
        held = training.folds(round(1 / learner.validation_share), seed) == 0
        training, validation = training[~held], training[held]
    task = CurveTask(training, validation, patients, times, seed, n_refits)
    with portion(0.9):
        # Sorting makes a curve fall, and never moves it further from a falling truth.
        curves = -np.sort(-learner.curves(task, n_refits + n_resamples).clip(0, 1), axis=-1)
    with portion(0.1):
        bias = learner.bias(task)
    refits, resampled = curves[:n_refits], curves[n_refits:]
    curve = refits.mean(axis=0) if learner.averages_refits else refits[0]
    return CurveEnsemble(times, curve, refits, resampled, bias, len(training))
