"""Public cohorts, from lifelines, scikit-survival and SurvSet."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from lifelines import datasets as lifelines_datasets
from sksurv import datasets as sksurv_datasets

from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.training import Training
from ipcwvar.survival.outcome import Outcome, as_outcome

SHARE_OF_EVENTS_BY_THE_HORIZON = 0.6


class RealCohort(NamedTuple):
    """A table of covariates as its source has it, with the outcomes."""

    covariates: pd.DataFrame
    outcome: Outcome

    @property
    def tau(self) -> float:
        """The horizon at which the benchmarks judge this cohort."""
        event_times = self.outcome.time[self.outcome.event_by(np.inf)]
        return float(np.quantile(event_times, SHARE_OF_EVENTS_BY_THE_HORIZON))

    @property
    def y(self) -> FloatArray:
        """The outcomes as the public API takes them."""
        return as_y(self.outcome)

    def encoded(self) -> Training:
        """Return the cohort with dummies, and with gaps filled, as other libraries need it."""
        encoder = Encoder.fit(self.covariates)
        features = encoder.encode(self.covariates)[0]
        return Training(features, self.outcome, self.tau, columns=encoder.features)


def as_y(outcome: Outcome) -> FloatArray:
    """Return the columns (time, event), as the public API takes them."""
    return np.column_stack([outcome.time, outcome.status])


def from_sksurv(name: str, *dropped: str) -> RealCohort:
    """Return a cohort of scikit-survival, without the columns ``dropped``."""
    covariates, y = getattr(sksurv_datasets, f"load_{name}")()
    return RealCohort(covariates.drop(columns=list(dropped)), as_outcome(y))


def from_lifelines(name: str, time: str, event: str, *dropped: str) -> RealCohort:
    """Return a cohort of lifelines, without the columns ``dropped``."""
    table = getattr(lifelines_datasets, f"load_{name}")()
    covariates = table.drop(columns=[time, event, *dropped])
    return RealCohort(covariates, as_outcome(table[[time, event]]))


def from_survset(name: str) -> RealCohort:
    """Return a cohort of the package SurvSet, which is installed apart."""
    from SurvSet.data import SurvLoader

    table = SurvLoader().load_dataset(name)["df"].reset_index(drop=True)
    covariates = table.drop(columns=["pid", "time", "event"])
    for column in covariates.select_dtypes("category"):
        # SurvSet writes a gap in a category as a level.
        covariates[column] = covariates[column].astype(object).replace("missing", None)
    any_event = table[["time"]].assign(event=table.event > 0)
    return RealCohort(covariates, as_outcome(any_event))


# The model's constants are settled on these.
COHORTS: dict[str, Callable[[], RealCohort]] = {
    "gbsg2": partial(from_sksurv, "gbsg2"),
    "lung": partial(from_lifelines, "lung", "time", "status"),
    "aids": partial(from_sksurv, "aids"),
    "kidney": partial(from_lifelines, "kidney_transplant", "time", "death"),
    "whas500": partial(from_sksurv, "whas500"),
    "flchain": partial(from_sksurv, "flchain", "chapter"),
    "veterans": partial(from_sksurv, "veterans_lung_cancer"),
    "rossi": partial(from_lifelines, "rossi", "week", "arrest"),
}

# No constant is settled on these.
FURTHER_COHORTS: dict[str, Callable[[], RealCohort]] = {
    "larynx": partial(from_lifelines, "larynx", "time", "death"),
    "breast_cancer": partial(from_sksurv, "breast_cancer"),
    "dd": partial(
        from_lifelines, "dd", "duration", "observed", "ctryname", "ehead", "leaderspellreg"
    ),
}
