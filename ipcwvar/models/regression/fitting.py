"""Maximising a regression's likelihood, with a weak ridge penalty where that is needed."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding
from ipcwvar.models.estimate import logit_method
from ipcwvar.models.regression.design import Design
from ipcwvar.survival.newton import Likelihood, Maximum, maximise

_PRIOR_SD = 2.5
_MOST_UNPENALISED_STEPS = 25
_MOST_PENALISED_STEPS = 100

SEPARATION = Finding(
    "separation",
    "The unpenalised fit did not converge, most likely through separation: in some group of "
    "patients all or none had the event. A weak ridge penalty, a normal prior with SD 2.5 on each "
    "standardised coefficient, keeps the estimates finite. Leave out or merge rare categories to "
    "avoid it.",
)
DELTA = logit_method(
    "Delta method",
    "Propagates the uncertainty of the coefficients, and of any estimated weights.",
    lambda prediction: prediction.delta_variance(),
)


@dataclass(frozen=True)
class Regression:
    """A fitted regression: its design, its estimates, and the ridge penalty on each of them."""

    design: Design
    maximum: Maximum
    penalty: FloatArray

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What fitting had to work around: collinear columns, and separation."""
        if self.penalty.any():
            return (*self.design.findings, SEPARATION)
        return self.design.findings


def fit_regression(
    design: Design, likelihood: Likelihood, start: FloatArray, *, has_intercept: bool = True
) -> Regression:
    """Return the unpenalised fit if it converges, or else a fit with a weak ridge penalty."""
    no_penalty = np.zeros(len(start))
    maximum = maximise(likelihood, start, no_penalty, most_steps=_MOST_UNPENALISED_STEPS)
    if maximum.converged:
        return Regression(design, maximum, no_penalty)

    ridge = np.full(len(start), _PRIOR_SD**-2)
    if has_intercept:
        ridge[0] = 0
    maximum = maximise(likelihood, start, ridge, most_steps=_MOST_PENALISED_STEPS)
    if maximum.converged:
        return Regression(design, maximum, ridge)

    raise InputError(
        "The model did not converge, even with a ridge penalty. There may be too few events or "
        "too few distinct times for it. Use fewer covariates, or bagged trees."
    )
