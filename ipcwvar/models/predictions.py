"""The result that users get, from the API, the commands and the pages alike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.findings import Finding
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.inputs.patients import Patients
from ipcwvar.lazy import lazy
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.model import Model


@dataclass(frozen=True, eq=False)
class Predictions:
    patients: Patients
    model: Model
    method: str
    level: float
    estimates: dict[float, Estimate]  # by horizon, rising
    notes: dict[float, RowNotes]  # likewise
    settings: dict[str, str]  # of the fits, by label; a range where folds differ
    findings: tuple[Finding, ...]

    def table_at(self, tau: float) -> pd.DataFrame:
        estimate = self.estimates[tau]
        columns = {
            "id": self.patients.ids.to_numpy(object),
            "survival": estimate.survival,
            "se": estimate.se,
            "lower": estimate.lower,
            "upper": estimate.upper,
            "method": self.method,
            "note": self.notes[tau].texts,
        }
        return pd.DataFrame(columns)

    @lazy
    def table(self) -> pd.DataFrame:
        """A row a patient. With several horizons, a row for each patient and horizon."""
        if len(self.estimates) == 1:
            return self.table_at(*self.estimates)
        parts = [self.table_at(tau).assign(horizon=tau) for tau in self.estimates]
        return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)

    @property
    def method_label(self) -> str:
        parts = self.model.methods[self.method].label, self.model.method_remark(self.method)
        return ", ".join(filter(None, parts))

    @property
    def noise_share(self) -> float:
        """The median share of Monte Carlo noise in an SE; NaN if the method does not measure it."""
        shares = np.concatenate([own.noise_share for own in self.estimates.values()])
        return float(np.nanmedian(shares)) if np.isfinite(shares).any() else np.nan
