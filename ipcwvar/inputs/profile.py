"""A cohort in aggregate: all that a saved model keeps of the patients that it learned from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.encoding import MOST_DUMMIES, Category, Encoder, Number
from ipcwvar.inputs.training import Training
from ipcwvar.survival.censoring_pattern import FollowUpLimit
from ipcwvar.survival.outcome import COMPETING, EVENT
from ipcwvar.survival.sampling import weighted_quantiles
from ipcwvar.survival.weights import survival_curve

_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)  # the middle of each fifth of the patients


@dataclass(frozen=True)
class CovariateProfile:
    """How one covariate is distributed in a cohort."""

    missing: float  # the share of patients with a gap
    values: list[Any]  # the commonest categories, 0 and 1, or five rounded quantiles
    shares: list[float]  # of the other patients, that each value stands for
    mean: float | None = None  # None for a category
    sd: float | None = None

    @classmethod
    def of(
        cls, covariate: Number | Category, column: pd.Series, weights: FloatArray
    ) -> "CovariateProfile":
        """Return the profile of a weighted column. A category keeps the levels of ``covariate``."""
        is_present = column.notna().to_numpy()
        missing = float(np.average(~is_present, weights=weights))
        if isinstance(covariate, Category):
            return cls._of_category(covariate, column[is_present], weights[is_present], missing)
        return cls._of_number(covariate, column[is_present], weights[is_present], missing)

    @classmethod
    def _of_category(
        cls, category: Category, present: pd.Series, weights: FloatArray, missing: float
    ) -> "CovariateProfile":
        totals = pd.Series(weights).groupby(category.keys_of(present).to_numpy()).sum()
        share_by_key = totals / totals.sum()
        keys = list(category.levels)[:MOST_DUMMIES]
        spellings = [category.levels[key] for key in keys]
        return cls(missing, spellings, [float(share_by_key.get(key, 0)) for key in keys])

    @classmethod
    def _of_number(
        cls, number: Number, present: pd.Series, weights: FloatArray, missing: float
    ) -> "CovariateProfile":
        if len(present):
            values = pd.to_numeric(present).to_numpy(np.float64)
        else:
            values = np.array([number.fill])
            weights = np.ones(1)
        mean = float(np.average(values, weights=weights))
        sd = float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
        if set(np.unique(values)) == {0, 1}:
            return cls(missing, [0.0, 1.0], [1 - mean, mean], mean, sd)
        quantiles = nearest_quantiles(values, weights, _QUANTILES).round(number.digits)
        equal_shares = [1 / len(_QUANTILES)] * len(_QUANTILES)
        return cls(missing, quantiles.tolist(), equal_shares, mean, sd)


def nearest_quantiles(
    values: FloatArray, weights: FloatArray, shares: Sequence[float]
) -> FloatArray:
    """Return the values that lie nearest to these quantiles of a weighted sample."""
    if np.ptp(weights):
        return weighted_quantiles(values, weights, np.array(shares))
    return np.asarray(np.quantile(values, shares, method="nearest"))


@dataclass(frozen=True)
class CohortProfile:
    """A cohort's counts, its survival, and how each covariate is distributed."""

    patients: int
    events: int  # at any time
    competing: int
    unit: str
    survival: list[float]  # Kaplan-Meier, at each horizon
    limits: list[list[FollowUpLimit]]  # at each horizon
    covariates: list[CovariateProfile]  # in the encoder's order
    landmark: float = 0
    is_weighted: bool = False  # then the survival and the covariates are the population's
    clusters: int = 0  # their number, if there are any
    has_delayed_entry: bool = False

    @classmethod
    def of(
        cls,
        training: Training,
        covariates: pd.DataFrame,
        encoder: Encoder,
        horizons: Sequence[float],
    ) -> "CohortProfile":
        """Return the profile of the training patients, whose values as read are ``covariates``."""
        outcome = training.outcome
        weights = outcome.sampling_weights
        return cls(
            patients=len(outcome),
            events=int(np.sum(outcome.status == EVENT)),
            competing=int(np.sum(outcome.status == COMPETING)),
            unit=outcome.unit,
            survival=survival_curve(outcome, np.array(horizons)).tolist(),
            limits=[list(training.at(tau).censoring_pattern.limits) for tau in horizons],
            covariates=[
                CovariateProfile.of(covariate, covariates[covariate.name], weights)
                for covariate in encoder.covariates
            ],
            landmark=outcome.landmark,
            is_weighted=outcome.weight is not None,
            clusters=0 if outcome.cluster is None else outcome.n_clusters,
            has_delayed_entry=outcome.entry is not None,
        )


class _Cell(NamedTuple):
    """One cohort's entry in a row of the covariate table."""

    mean: float
    sd: float
    text: str


def covariate_table(encoder: Encoder, profiles: Mapping[str, CohortProfile]) -> pd.DataFrame:
    """Return a table of the covariates, with a column for each cohort's label in ``profiles``.

    Two cohorts also get their standardised difference (Austin, 2009).
    """
    rows = []
    for position, covariate in enumerate(encoder.covariates):
        by_cohort = [profile.covariates[position] for profile in profiles.values()]
        for label, cells in _rows_of(covariate, by_cohort):
            row: dict[str, str | float] = {"Covariate": label}
            for cohort, cell in zip(profiles, cells, strict=True):
                row[cohort] = cell.text
            if len(cells) == 2:
                row["Standardised difference"] = _standardised_difference(*cells)
            rows.append(row)
    return pd.DataFrame(rows)


def _rows_of(
    covariate: Number | Category, profiles: list[CovariateProfile]
) -> Iterator[tuple[str, list[_Cell]]]:
    """Yield the label of each of a covariate's rows, and its cell in each cohort."""
    name = covariate.name
    if isinstance(covariate, Category):
        for level, spelling in enumerate(profiles[0].values):
            cells = [_share_cell(profile.shares[level]) for profile in profiles]
            yield f"{name}: {spelling}", cells
    elif all(profile.values == [0, 1] for profile in profiles):
        yield f"{name}: 1", [_share_cell(profile.shares[1]) for profile in profiles]
    else:
        yield f"{name}, mean (SD)", [_mean_cell(profile, covariate.digits) for profile in profiles]
    if any(profile.missing for profile in profiles):
        yield f"{name}: missing", [_share_cell(profile.missing) for profile in profiles]


def _share_cell(share: float) -> _Cell:
    return _Cell(share, np.sqrt(share * (1 - share)), f"{share:.1%}")


def _mean_cell(profile: CovariateProfile, digits: int) -> _Cell:
    mean = profile.mean or 0
    sd = profile.sd or 0
    return _Cell(mean, sd, f"{mean:,.{digits}f} ({sd:,.{digits}f})")


def _standardised_difference(first: _Cell, second: _Cell) -> float:
    pooled_sd = np.sqrt(np.mean([first.sd**2, second.sd**2]))
    return round((second.mean - first.mean) / pooled_sd, 2) if pooled_sd else 0.0
