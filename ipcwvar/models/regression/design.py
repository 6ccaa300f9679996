"""The design matrix of a regression model, and the remedies that keep it estimable."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Finding
from ipcwvar.inputs.training import Feature, Training
from ipcwvar.models.estimate import logit_method
from ipcwvar.survival.newton import Likelihood, Maximum, maximise

_FEWEST_VALUES_FOR_A_SPLINE = 10
_PRIOR_SD = 2.5
SEPARATION = Finding(
    "separation",
    "The unpenalised fit did not converge, most likely through separation: in some group of "
    "patients all or none had the event. A weak ridge penalty, a normal prior with SD 2.5 on each "
    "standardised coefficient, keeps the estimates finite. Leave out or merge rare categories to "
    "avoid it.",
)


@dataclass(frozen=True)
class Design:
    """An intercept, then standardised terms of which none is a combination of earlier ones."""

    bases: dict[int, Any]  # a spline transformer, by column
    kept: IntArray
    centre: FloatArray
    spread: FloatArray
    findings: tuple[Finding, ...]

    def __call__(self, features: FloatArray) -> FloatArray:
        terms = (_expanded(features, self.bases)[:, self.kept] - self.centre) / self.spread
        return np.column_stack([np.ones(len(features)), terms])


def fit_design(training: Training, features: FloatArray, *, splines: bool = False) -> Design:
    """For ``features``, the rows of ``training`` that the model learns from."""
    columns = list(training.columns) or [Feature(f"x{j}") for j in range(features.shape[1])]
    bases = _spline_bases(features) if splines else {}
    terms = _expanded(features, bases)
    centre, spread = terms.mean(axis=0), terms.std(axis=0)
    varies = np.ptp(terms, axis=0) > 0
    kept = _independent((terms - centre) * varies / np.where(varies, spread, 1))
    if len(kept) + 1 >= len(features):
        raise InputError(
            f"The model has as many coefficients as there are usable patients ({len(features)}). "
            "Use fewer covariates, or bagged trees."
        )
    dropped = [c.name for j, c in enumerate(columns) if j not in kept and not c.implied]
    note = f"Left out of the model, being constant or collinear with others: {quoted(dropped)}."
    findings = (Finding("collinear", note, columns=tuple(dropped)),) if dropped else ()
    return Design(bases, kept, centre[kept], spread[kept], findings)


def _expanded(values: FloatArray, bases: dict[int, Any]) -> FloatArray:
    return np.hstack([values, *(basis.transform(values[:, [j]]) for j, basis in bases.items())])


def _spline_bases(features: FloatArray) -> dict[int, Any]:
    """Cubic B-splines with a knot at the median, continued as straight lines."""
    from sklearn.preprocessing import SplineTransformer

    bases = {}
    for index, column in enumerate(features.T):
        if len(np.unique(column)) >= _FEWEST_VALUES_FOR_A_SPLINE:
            knots = np.unique(np.quantile(column, [0, 0.5, 1]))[:, None]
            bases[index] = SplineTransformer(knots=knots, extrapolation="linear").fit(
                column[:, None]
            )
    return bases


def _independent(standardised: FloatArray) -> IntArray:
    """Columns that add something to those before them, by elimination on their correlations."""
    residual = standardised.T @ standardised / len(standardised)
    kept = []
    for column in range(len(residual)):
        if residual[column, column] > 1e-8:
            kept.append(column)
            residual -= np.outer(residual[column], residual[column] / residual[column, column])
    return np.array(kept, dtype=np.int64)


@dataclass(frozen=True)
class Regression:
    design: Design
    maximum: Maximum
    penalty: FloatArray

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.design.findings + ((SEPARATION,) if self.penalty.any() else ())


def fit_regression(design: Design, likelihood: Likelihood, start: FloatArray) -> Regression:
    """Unpenalised if that converges, else with a weak ridge on all but the intercept."""
    ridge = np.full(len(start), _PRIOR_SD**-2)
    ridge[0] = 0
    for penalty, most_steps in ((0 * ridge, 25), (ridge, 100)):
        maximum = maximise(likelihood, start, penalty, most_steps=most_steps)
        if maximum.converged:
            return Regression(design, maximum, penalty)
    raise InputError(
        "The model did not converge, even with a ridge penalty. There may be too few events or "
        "too few distinct times for it. Use fewer covariates, or bagged trees."
    )


DELTA = logit_method(
    "Delta method",
    "Propagates the uncertainty of the coefficients, and of any estimated weights.",
    lambda prediction: prediction.delta(),
)
