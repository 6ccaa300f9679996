"""The design matrix of a regression model, without the columns that cannot be estimated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Finding
from ipcwvar.inputs.training import Feature, Training
from ipcwvar.models.options import Option

SPLINES = Option("splines", "Splines", "Let each continuous covariate's effect bend.")

_FEWEST_VALUES_FOR_A_SPLINE = 10
_KNOT_QUANTILES = (0, 0.5, 1)
# A term is collinear if the earlier ones leave no more than this share of its variance.
_COLLINEARITY_TOLERANCE = 1e-8


class SplineBasis(Protocol):
    """The terms that let one feature's effect bend."""

    def transform(self, column: FloatArray, /) -> FloatArray:
        """Return the terms of a column of shape (patients, 1)."""


@dataclass(frozen=True)
class Design:
    """How features become a design matrix. Call it with features to get that matrix.

    The matrix has an intercept, then standardised terms, none a combination of earlier ones.
    """

    spline_bases: dict[int, SplineBasis]  # by the feature's column
    kept: IntArray  # positions among the terms: the features, then their splines
    mean: FloatArray  # of each kept term
    sd: FloatArray
    findings: tuple[Finding, ...]

    def __call__(self, features: FloatArray) -> FloatArray:
        """Return the design matrix, shape (patients, 1 + kept terms)."""
        terms = _with_splines(features, self.spline_bases)[:, self.kept]
        return np.column_stack([np.ones(len(features)), (terms - self.mean) / self.sd])

    def features_of_terms(self, n_features: int) -> IntArray:
        """Return the feature that each kept term is made from."""
        features = list(range(n_features))
        for column, basis in self.spline_bases.items():
            features += [column] * basis.transform(np.zeros((1, 1))).shape[1]
        return np.array(features)[self.kept]


def fit_design(
    training: Training,
    features: FloatArray,
    spline_for: Callable[[FloatArray], SplineBasis | None] | None = None,
    references: Sequence[int] = (),
) -> Design:
    """Return the design for ``features``, the rows of ``training`` that the model learns from.

    ``spline_for`` makes a spline from a continuous feature's values. ``references`` are dummies to
    leave out; without them, the last of each category is.
    """
    spline_bases = _spline_bases(features, spline_for) if spline_for else {}
    terms = _with_splines(features, spline_bases)
    mean = terms.mean(axis=0)
    sd = terms.std(axis=0)
    varies = np.ptp(terms, axis=0) > 0
    varies[list(references)] = False
    standardised = (terms - mean) * varies / np.where(varies, sd, 1)
    kept = _independent_columns(standardised)
    if len(kept) + 1 >= len(features):
        raise InputError(
            f"The model has as many coefficients as there are usable patients ({len(features)}). "
            "Use fewer covariates, or bagged trees."
        )
    findings = _collinearity_findings(training, np.append(kept, references).astype(np.int64))
    return Design(spline_bases, kept, mean[kept], sd[kept], findings)


def _collinearity_findings(training: Training, kept: IntArray) -> tuple[Finding, ...]:
    """Return a finding that names the features that were left out, if any is unexpected."""
    columns = list(training.columns)
    if not columns:
        columns = [Feature(f"x{position}") for position in range(training.features.shape[1])]
    dropped = [
        column.name
        for position, column in enumerate(columns)
        if position not in kept and not column.implied
    ]
    if not dropped:
        return ()
    sentence = f"Left out of the model, being constant or collinear with others: {quoted(dropped)}."
    return (Finding("collinear", sentence, columns=tuple(dropped)),)


def _with_splines(features: FloatArray, spline_bases: dict[int, SplineBasis]) -> FloatArray:
    """Return the features, followed by the spline terms of those that have any."""
    splines = [basis.transform(features[:, [column]]) for column, basis in spline_bases.items()]
    return np.hstack([features, *splines])


def _spline_bases(
    features: FloatArray, spline_for: Callable[[FloatArray], SplineBasis | None]
) -> dict[int, SplineBasis]:
    spline_bases = {}
    for column, values in enumerate(features.T):
        if len(np.unique(values)) >= _FEWEST_VALUES_FOR_A_SPLINE and (basis := spline_for(values)):
            spline_bases[column] = basis
    return spline_bases


def b_spline_for(values: FloatArray) -> SplineBasis:
    """Return cubic B-splines for a continuous feature: one inner knot, and straight tails."""
    from sklearn.preprocessing import SplineTransformer

    knots = np.unique(np.quantile(values, _KNOT_QUANTILES))
    basis: SplineBasis = SplineTransformer(knots=knots[:, None], extrapolation="linear").fit(
        values[:, None]
    )
    return basis


def _independent_columns(standardised: FloatArray) -> IntArray:
    """Return the columns that add something to those before them, by Gaussian elimination."""
    # The correlations at first; then what is left of them, given the columns kept so far.
    covariance = standardised.T @ standardised / len(standardised)
    kept = []
    for column in range(len(covariance)):
        variance_left = covariance[column, column]
        if variance_left > _COLLINEARITY_TOLERANCE:
            kept.append(column)
            covariance -= np.outer(covariance[column], covariance[column] / variance_left)
    return np.array(kept, dtype=np.int64)
