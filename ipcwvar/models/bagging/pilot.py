"""A smooth stand-in for the truth: penalised logistic regression with bends and interactions.

Each covariate's slope, its square, its bends and each interaction has its own ridge penalty, set
by MacKay's (1992) evidence updates, so that terms without support fade away.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.pilot_terms import PilotTerms, additive_terms
from ipcwvar.seeds import generator
from ipcwvar.survival.newton import logistic_likelihood, maximise

_MOST_ROWS = 20_000  # that the pilot learns from, or predicts at once
_MOST_INTERACTIONS = 20
_SMALLEST_SCORE_VARIANCE = 1e-12

_INTERCEPT_PENALTY = 0.01  # just enough to keep it finite when all labels agree
_FIRST_SLOPE_PENALTY = 4.0
_FIRST_NONLINEAR_PENALTY = 20.0
_PENALTY_RANGE = (0.1, 1e4)
_EVIDENCE_UPDATES = 4
_FIRST_NEWTON_STEPS = 4
_NEWTON_STEPS_PER_UPDATE = 2
# Added above and below the line in an evidence update, where a term that has faded gives 0/0.
_FREEDOM_OFFSET = 0.05
_SQUARES_OFFSET = 1e-5


@dataclass(frozen=True)
class Pilot:
    """A fitted pilot model. Call it with features to get survival probabilities."""

    terms: PilotTerms
    coefficients: FloatArray

    def __call__(self, features: FloatArray) -> FloatArray:
        """Return each patient's probability of being event-free at the horizon."""
        chunks = np.array_split(features, 1 + len(features) // _MOST_ROWS)
        survival = [expit(self.terms.design(chunk) @ self.coefficients) for chunk in chunks]
        return np.concatenate(survival)


def fit_pilot(training: Training) -> Pilot:
    """Return the pilot fitted to the rows with a known label, or to a sample if they are many."""
    rows = training.weights.known
    if len(rows) > _MOST_ROWS:
        rows = generator(0, "pilot").choice(rows, _MOST_ROWS, replace=False)
    features = training.features[rows]
    labels = training.weights.event_free[rows]
    raw_weights = training.weights.raw[rows]
    # Scaled to sum to the effective sample size.
    weights = raw_weights * raw_weights.sum() / np.sum(raw_weights**2)

    terms = additive_terms(features, labels, weights)
    additive_pilot = _fit_terms(terms, features, labels, weights)
    interactions = _promising_interactions(additive_pilot, features, labels, weights)
    if not interactions.size:
        return additive_pilot
    return _fit_terms(replace(terms, interactions=interactions), features, labels, weights)


def _promising_interactions(
    additive_pilot: Pilot, features: FloatArray, labels: BoolArray, weights: FloatArray
) -> IntArray:
    """Return the pairs of covariates whose product passes a score test, shape (2, pairs)."""
    z = additive_pilot.terms.standardise(features)
    fitted = additive_pilot(features)
    score = (z.T * (weights * (labels - fitted))) @ z
    variance = (z.T**2 * (weights * fitted * (1 - fitted))) @ z**2
    chi_squared = score**2 / variance.clip(min=_SMALLEST_SCORE_VARIANCE)

    pairs = np.array(np.triu_indices(z.shape[1], 1))
    statistics = chi_squared[pairs[0], pairs[1]]
    # About the largest statistic that chance gives among so many.
    threshold = 2 * np.log(max(len(statistics), 3)) - 2
    strongest = np.argsort(-statistics)[:_MOST_INTERACTIONS]
    passing = strongest[statistics[strongest] > threshold]
    return pairs[:, passing]


def _fit_terms(
    terms: PilotTerms, features: FloatArray, labels: BoolArray, weights: FloatArray
) -> Pilot:
    """Return the pilot with these terms, updating the coefficients and the penalties in turn."""
    likelihood = logistic_likelihood(terms.design(features), labels, weights)
    groups = terms.penalty_groups()
    is_linear = groups <= len(terms.main_effects)
    penalty = np.where(is_linear, _FIRST_SLOPE_PENALTY, _FIRST_NONLINEAR_PENALTY)
    coefficients: FloatArray = np.zeros(len(groups))
    for update in range(_EVIDENCE_UPDATES + 1):
        penalty[0] = _INTERCEPT_PENALTY
        n_steps = _NEWTON_STEPS_PER_UPDATE if update else _FIRST_NEWTON_STEPS
        maximum = maximise(likelihood, coefficients, penalty, most_steps=n_steps)
        coefficients = maximum.parameters

        # A group's next penalty is its effective degrees of freedom over its sum of squares.
        posterior_variances = np.diag(np.linalg.inv(maximum.information))
        freedom = np.bincount(groups, 1 - penalty * posterior_variances)
        sum_of_squares = np.bincount(groups, coefficients**2)
        group_penalties = (freedom + _FREEDOM_OFFSET) / (sum_of_squares + _SQUARES_OFFSET)
        penalty = group_penalties.clip(*_PENALTY_RANGE)[groups]
    return Pilot(terms, coefficients)
