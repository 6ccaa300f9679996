"""What the estimators share whose one fit gives a patient's whole curve."""

from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.api.arguments import warn
from ipcwvar.api.base import SurvivalEstimator
from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.survival.units import format_time


class CurveEstimator(SurvivalEstimator):
    """An estimator whose model has ``abilities.curves``."""

    def predict_curves(
        self, X: Any, times: Any = None, level: float = 0.95, method: str | None = None
    ) -> pd.DataFrame:
        """Whole curves, with pointwise intervals and a simultaneous band.

        Parameters
        ----------
        X : frame or array of shape (patients, covariates)
        times : array of shape (times,), optional
            After any landmark, and at most the last horizon. By default 48, evenly spaced,
            and two more around each time at which the blend or the smooth hazard has a spike.
        level : float, default 0.95
        method : str, optional
            As in `predict_interval`.

        Returns
        -------
        frame with a row for each patient and time
            patient, time, survival, lower, upper, band_lower and band_upper. At a horizon the
            numbers are those of `predict_interval`.
        """
        patients = self._patients_in(X)
        warn(self._unseen_categories(patients))
        if times is not None:
            times = _read_times(times, self._fitted.landmark, self._fitted.horizons[-1])
        if not len(patients):
            raise InputError("X has no rows. Give at least one patient.")
        curves = [
            self._fitted.curve(patients[[row]], level, times, method)
            for row in range(len(patients))
        ]
        table = pd.concat(curves, ignore_index=True)
        n_times = len(curves[0])
        table.insert(0, "patient", patients.covariates.index.repeat(n_times))
        return table


def _read_times(times: Any, landmark: float, last_horizon: float) -> FloatArray:
    """Return the distinct times of a curve, rising."""
    distinct = np.unique(np.asarray(times, np.float64))
    if not (len(distinct) and distinct[0] > landmark and distinct[-1] <= last_horizon):
        after = f"after the landmark {format_time(landmark)}" if landmark else "positive"
        raise InputError(
            f"The times must be {after}, and at most the horizon {format_time(last_horizon)}."
        )
    return distinct
