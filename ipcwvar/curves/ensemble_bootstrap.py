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

REFITS = 20  # M, the fits to the data as they are
RESAMPLES = 200  # B, the fits to bootstrap resamples
BANDS = {"proportional": "Proportional-KS band", "ks": "KS band", "naive": "Naive bootstrap band"}
DEFAULT_BAND = "ks"

_FEWEST_RESAMPLES = 20
_FITTING_SHARE_OF_WORK = 0.9
_BIAS_SHARE_OF_WORK = 0.1


@dataclass(frozen=True)
class CurveTask:
    """What a learner is given: the cohort, and the patients and times whose curves are wanted."""

    training: Training
    validation: Training | None  # split off before any resampling
    patients: FloatArray  # their features
    times: FloatArray
    seed: int
    n_refits: int

    def rows(self, fit: int) -> IntArray:
        """Return the training rows of a fit: all for the first M fits, then a resample each."""
        size = len(self.training)
        if fit < self.n_refits:
            return np.arange(size)
        return generator(self.seed, "resample", fit).integers(size, size=size)


class CurveLearner(ABC):
    """A way of learning survival curves, which the ensemble bootstrap refits many times."""

    validation_share: ClassVar[float] = 0.0  # of the cohort, held out to decide when to stop
    randomised: ClassVar[bool] = True  # whether two fits to the same rows can differ
    # The paper's estimate is one fit. Small forests, though, average to one large forest.
    averages_refits: ClassVar[bool] = False
    n_times: ClassVar[int] = 60  # in the default grid
    caveat: ClassVar[str] = ""  # follows the page's sentence about the bands
    megabytes: ClassVar[float] = 0  # of memory that a job reserves

    @property
    def label(self) -> str:
        """What the pages call the learner."""
        return self.model.label if self.model else type(self).__name__

    @property
    def model(self) -> Model | None:
        """The model that the learner refits, if it is one of the catalogue's."""
        return None

    @abstractmethod
    def curves(self, task: CurveTask, n_fits: int) -> FloatArray:
        """Return each fit's survival curves, shape (fits, patients, times)."""

    def require_installed(self) -> None:  # noqa: B027  (most learners need nothing)
        """Raise InputError if the learner needs an extra that is missing."""

    def bias(self, task: CurveTask) -> FloatArray:
        """Return the curves' estimated bias, shape (patients, times), which the bands allow for."""
        return np.zeros((len(task.patients), len(task.times)))


@dataclass(frozen=True)
class CurveEnsemble:
    """Patients' estimated curves, with the refitted and resampled ones that give their bands."""

    times: FloatArray
    curve: FloatArray  # (patients, times)
    refits: FloatArray  # (M, patients, times)
    resampled: FloatArray  # (B, patients, times)
    bias: FloatArray  # (patients, times)
    n_patients: int  # in the training set

    def bands(self, level: float) -> dict[str, Interval]:
        """Return the "pointwise" intervals and then each of `BANDS`, shape (patients, times)."""
        level = require_level(level)
        curve = self.curve
        centre = self.refits.mean(axis=0)
        unadjusted = {
            "pointwise": pointwise_intervals(curve, centre, self.resampled, level=level),
            "proportional": proportional_band(curve, centre, self.resampled, level=level),
            "ks": ks_band(curve, centre, self.resampled, level=level),
            "naive": ks_band(curve, self.refits[0], self.resampled, level=level),
        }
        # Where all fits agree, as before the first event, claim no more than the cohort could.
        narrowest = beta_interval(curve, np.full(curve.shape, float(self.n_patients)), level=level)
        return {
            name: never_rising(allow_for_bias(band, self.bias).joined(narrowest))
            for name, band in unadjusted.items()
        }

    def frame(self, level: float) -> pd.DataFrame:
        """Return a row for each patient and time, with the survival and the limits of `bands`."""
        patient, time = np.meshgrid(np.arange(len(self.curve)), self.times, indexing="ij")
        columns = {"patient": patient, "time": time, "survival": self.curve}
        for name, band in self.bands(level).items():
            prefix = "" if name == "pointwise" else f"{name}_"
            columns[f"{prefix}lower"] = band.lower
            columns[f"{prefix}upper"] = band.upper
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
    """Return the curves of ``patients`` at ``times``, with all the fits that their bands need."""
    n_refits = require_count("The number of refits (M)", n_refits, 1) if learner.randomised else 1
    require_count("The number of bootstrap resamples (B)", n_resamples, _FEWEST_RESAMPLES)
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
    if not training.outcome.is_simple_sample:
        raise InputError(
            "This model cannot allow for sampling weights or clusters. Choose the blend or the"
            " smooth hazard."
        )
    validation = None
    if learner.validation_share:
        n_folds = round(1 / learner.validation_share)
        held_out = training.folds(n_folds, seed) == 0
        validation = training[held_out]
        training = training[~held_out]
    task = CurveTask(training, validation, patients, times, seed, n_refits)
    with portion(_FITTING_SHARE_OF_WORK):
        curves = learner.curves(task, n_refits + n_resamples).clip(0, 1)
        # Sorting makes a curve fall, and never moves it further from a falling truth.
        curves = -np.sort(-curves, axis=-1)
    with portion(_BIAS_SHARE_OF_WORK):
        bias = learner.bias(task)
    refits = curves[:n_refits]
    resampled = curves[n_refits:]
    curve = refits.mean(axis=0) if learner.averages_refits else refits[0]
    return CurveEnsemble(times, curve, refits, resampled, bias, len(training))
