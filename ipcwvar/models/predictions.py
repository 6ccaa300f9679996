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
    """Some patients' estimates under one model and method, at each horizon."""

    patients: Patients
    model: Model
    method: str
    level: float
    estimates: dict[float, Estimate]  # by horizon, rising
    notes: dict[float, RowNotes]  # likewise
    settings: dict[str, str]  # of the fits, by label; a range where folds differ
    findings: tuple[Finding, ...]

    def table_at(self, tau: float) -> pd.DataFrame:
        """Return a row for each patient at one horizon, with the columns that users get."""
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

    def patients_at(self, tau: float) -> pd.DataFrame:
        """Return `table_at`, with a row that stands for several patients repeated that often.

        Those whose follow-up ended by the landmark are left out.
        """
        table = self.table_at(tau)
        counts = np.ones(len(table), int) if self.patients.counts is None else self.patients.counts
        if self.patients.is_gone_by_landmark is not None:
            counts = counts * ~self.patients.is_gone_by_landmark
        return table if (counts == 1).all() else table.loc[table.index.repeat(counts)]

    @lazy
    def table(self) -> pd.DataFrame:
        """A row for each patient; with several horizons, for each patient and horizon."""
        if len(self.estimates) == 1:
            (tau,) = self.estimates
            return self.table_at(tau)
        tables = [self.table_at(tau).assign(horizon=tau) for tau in self.estimates]
        by_patient = pd.concat(tables).sort_index(kind="stable")
        return by_patient.reset_index(drop=True)

    @property
    def method_label(self) -> str:
        """The method's label, with the model's remark on it if there is one."""
        label = self.model.methods[self.method].label
        remark = self.model.method_remark(self.method)
        return f"{label}, {remark}" if remark else label

    @property
    def noise_share(self) -> float:
        """The median share of Monte Carlo noise in an SE; NaN if the method does not measure it."""
        shares = np.concatenate([estimate.noise_share for estimate in self.estimates.values()])
        return float(np.nanmedian(shares)) if np.isfinite(shares).any() else np.nan
