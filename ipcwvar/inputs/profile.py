"""A cohort in aggregate: all that a saved model keeps of the patients that it learned from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.inputs.encoding import MOST_DUMMIES, Category, Encoder, Number, category_keys
from ipcwvar.inputs.training import Training
from ipcwvar.survival.censoring_pattern import FollowUpLimit
from ipcwvar.survival.outcome import COMPETING, EVENT
from ipcwvar.survival.weights import survival_curve

_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True)
class CovariateProfile:
    missing: float  # a share
    values: list[Any]  # the commonest categories, or five rounded quantiles
    shares: list[float]  # that each of them stands for
    mean: float | None = None
    sd: float | None = None

    @classmethod
    def of(cls, covariate: Number | Category, column: pd.Series) -> "CovariateProfile":
        missing, present = float(column.isna().mean()), column.dropna()
        if isinstance(covariate, Category):
            shares, keys = (
                category_keys(present).value_counts(normalize=True),
                list(covariate.levels)[:MOST_DUMMIES],
            )
            return cls(
                missing,
                [covariate.levels[key] for key in keys],
                [float(shares.get(key, 0)) for key in keys],
            )
        values = (
            pd.to_numeric(present).to_numpy(np.float64)
            if len(present)
            else np.array([covariate.fill])
        )
        quantiles = np.quantile(values, _QUANTILES, method="nearest").round(covariate.digits)
        if set(np.unique(values)) == {0, 1}:
            return cls(
                missing, [0.0, 1.0], [1 - values.mean(), values.mean()], values.mean(), values.std()
            )
        return cls(
            missing,
            quantiles.tolist(),
            [1 / len(_QUANTILES)] * len(_QUANTILES),
            float(values.mean()),
            float(values.std()),
        )


@dataclass(frozen=True)
class CohortProfile:
    patients: int
    events: int
    competing: int
    unit: str
    survival: list[float]  # Kaplan-Meier, at each horizon
    limits: list[list[FollowUpLimit]]  # at each horizon
    covariates: list[CovariateProfile]  # in the encoder's order

    @classmethod
    def of(
        cls,
        training: Training,
        covariates: pd.DataFrame,
        encoder: Encoder,
        horizons: Sequence[float],
    ) -> "CohortProfile":
        outcome = training.outcome
        return cls(
            patients=len(outcome),
            events=int(np.sum(outcome.status == EVENT)),
            competing=int(np.sum(outcome.status == COMPETING)),
            unit=outcome.unit,
            survival=survival_curve(outcome, np.array(horizons)).tolist(),
            limits=[list(training.at(tau).censoring_pattern.limits) for tau in horizons],
            covariates=[
                CovariateProfile.of(own, covariates[own.name]) for own in encoder.covariates
            ],
        )


def covariate_table(encoder: Encoder, profiles: Mapping[str, CohortProfile]) -> pd.DataFrame:
    """A column for each cohort. Two also get their standardised difference (Austin, 2009)."""
    rows = []

    def add(label: str, moments: list[tuple[float, float]], texts: Iterable[str]) -> None:
        row: dict[str, Any] = {"Covariate": label} | dict(zip(profiles, texts, strict=True))
        if len(moments) == 2:
            (first, _), (second, _) = moments
            spread = np.sqrt(np.mean([sd**2 for _, sd in moments]))
            row["Standardised difference"] = round((second - first) / spread, 2) if spread else 0.0
        rows.append(row)

    def add_shares(label: str, shares: list[float]) -> None:
        add(
            label,
            [(own, np.sqrt(own * (1 - own))) for own in shares],
            (f"{own:.1%}" for own in shares),
        )

    for at, covariate in enumerate(encoder.covariates):
        each = [profile.covariates[at] for profile in profiles.values()]
        if isinstance(covariate, Category):
            for level, spelling in enumerate(each[0].values):
                add_shares(f"{covariate.name}: {spelling}", [own.shares[level] for own in each])
        elif all(own.values == [0, 1] for own in each):
            add_shares(f"{covariate.name}: 1", [own.shares[1] for own in each])
        else:
            moments, digits = [(own.mean or 0, own.sd or 0) for own in each], covariate.digits
            add(
                f"{covariate.name}, mean (SD)",
                moments,
                (f"{mean:,.{digits}f} ({sd:,.{digits}f})" for mean, sd in moments),
            )
        if any(own.missing for own in each):
            add_shares(f"{covariate.name}: missing", [own.missing for own in each])
    return pd.DataFrame(rows)
