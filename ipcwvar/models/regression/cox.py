"""A plain Cox model, as the yardstick that quality is set beside.

It is written out because cross-validation fits many, in threads; it is tested against lifelines.
Ties follow Breslow. With competing events each cause has a model of its own.
"""

import numpy as np
from scipy.special import exprel

from ipcwvar.arrays import FloatArray, IntArray, blocks
from ipcwvar.inputs.training import Training
from ipcwvar.survival.newton import maximise
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, Outcome

_MOST_STEPS = 500  # of the cumulative incidence
_RIDGE = 0.01  # on standardised coefficients: enough for dummies and for separation


def _risk_sums(values: FloatArray, spans: tuple[IntArray, IntArray], n_steps: int) -> FloatArray:
    """For each step, the sum of the rows of ``values`` that are at risk then."""
    sums = np.zeros((n_steps + 1, values.shape[1]))
    np.add.at(sums, spans[1], values)
    np.subtract.at(sums, spans[0], values * (spans[0] > 0)[:, None])
    return np.cumsum(sums[::-1], axis=0)[::-1][1:]


def _cause_fit(
    matrix: FloatArray, outcome: Outcome, cause: int, steps: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The coefficients, and the baseline hazard at each of ``steps``."""
    spans, happened = outcome.steps_at_risk(steps), outcome.status == cause
    counts = np.bincount(spans[1][happened] - 1, minlength=len(steps))
    padded = np.column_stack([np.ones(len(matrix)), matrix])

    def parts(coefficients: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        risk = np.exp(matrix @ coefficients)
        sums = _risk_sums(padded * risk[:, None], spans, len(steps))
        return risk, sums[:, 0], sums[:, 1:] / sums[:, :1]

    def likelihood(coefficients: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        risk, totals, means = parts(coefficients)
        cumulative = np.append(0, np.cumsum(counts / totals))
        expected = risk * (cumulative[spans[1]] - cumulative[spans[0]])
        value = happened @ matrix @ coefficients - counts @ np.log(totals)
        information = (matrix.T * expected) @ matrix - (means.T * counts) @ means
        return float(value), (happened - expected) @ matrix, information

    start = np.zeros(matrix.shape[1])
    coefficients = maximise(likelihood, start, start + _RIDGE).parameters
    return coefficients, counts / parts(coefficients)[1]


def cox_survival(training: Training, features: FloatArray) -> FloatArray:
    """Of the patients in ``features``, at the training set's horizon."""
    outcome, centre, spread = (
        training.outcome,
        training.features.mean(axis=0),
        training.features.std(axis=0),
    )
    matrix, new = (
        (own - centre) / np.where(spread > 0, spread, np.inf)
        for own in (training.features, features)
    )
    steps = np.unique(outcome.time[outcome.status != CENSORED])
    causes = (EVENT, COMPETING) if outcome.has_competing else (EVENT,)
    fits = [_cause_fit(matrix, outcome, cause, steps) for cause in causes]
    risks = np.exp(np.array([new @ coefficients for coefficients, _ in fits]).clip(-50, 50))
    hazards = np.array([baseline[steps <= training.tau] for _, baseline in fits])
    if len(causes) == 1:
        return np.exp(-risks[0] * hazards.sum())
    free, incidence = np.ones(len(new)), np.zeros(len(new))
    for run in blocks(hazards.shape[1], -(-hazards.shape[1] // _MOST_STEPS)):
        own, other = risks * hazards[:, run].sum(axis=1, keepdims=True)
        incidence += free * own * exprel(-own - other)
        free *= np.exp(-own - other)
    return 1 - incidence
