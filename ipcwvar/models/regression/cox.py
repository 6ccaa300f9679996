"""A plain Cox model, against which the quality of the other models is judged.

It is written out because cross-validation fits many, in threads; it is tested against lifelines.
Ties follow Breslow. With competing events each cause has a model of its own.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from ipcwvar.arrays import FloatArray, IntArray, blocks
from ipcwvar.inputs.training import Training
from ipcwvar.survival.newton import maximise
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, Outcome

_MOST_INCIDENCE_STEPS = 500  # beyond this many event times, neighbours are pooled
_RIDGE = 0.01  # on standardised coefficients: enough for dummies and for separation
_LOG_RISK_RANGE = (-50, 50)  # so that an extreme patient cannot overflow


class _CauseFit(NamedTuple):
    coefficients: FloatArray
    baseline_hazard: FloatArray  # its jump at each event time


def cox_survival(training: Training, features: FloatArray) -> FloatArray:
    """Fit a Cox model, and return the survival at the horizon of each patient in ``features``.

    With competing events, that is one minus the cumulative incidence of the event.
    """
    mean = training.features.mean(axis=0)
    sd = training.features.std(axis=0)
    scale = np.where(sd > 0, sd, np.inf)  # a constant column becomes zero
    training_matrix = (training.features - mean) / scale
    patient_matrix = (features - mean) / scale

    outcome = training.outcome
    event_times = np.unique(outcome.time[outcome.status != CENSORED])
    causes = (EVENT, COMPETING) if outcome.has_competing else (EVENT,)
    fits = [_fit_cause(training_matrix, outcome, cause, event_times) for cause in causes]

    log_risks = np.array([patient_matrix @ fit.coefficients for fit in fits])
    relative_risks = np.exp(log_risks.clip(*_LOG_RISK_RANGE))
    baseline_hazards = np.array([fit.baseline_hazard[event_times <= training.tau] for fit in fits])
    if len(causes) == 1:
        return np.exp(-relative_risks[0] * baseline_hazards.sum())
    return 1 - _cumulative_incidence(relative_risks, baseline_hazards)


def _cumulative_incidence(relative_risks: FloatArray, baseline_hazards: FloatArray) -> FloatArray:
    """Return each patient's chance that the first of two causes strikes by the last time.

    ``relative_risks`` has shape (2, patients), and ``baseline_hazards`` has shape (2, times).
    """
    n_patients = relative_risks.shape[1]
    n_times = baseline_hazards.shape[1]
    free_of_both = np.ones(n_patients)
    incidence = np.zeros(n_patients)
    for step in blocks(n_times, math.ceil(n_times / _MOST_INCIDENCE_STEPS)):
        step_baselines = baseline_hazards[:, step].sum(axis=1, keepdims=True)
        event_hazard, competing_hazard = relative_risks * step_baselines
        log_step_survival = -event_hazard - competing_hazard
        # This is exact if both hazards are constant within the step.
        incidence += free_of_both * event_hazard * exprel(log_step_survival)
        free_of_both *= np.exp(log_step_survival)
    return incidence


def _fit_cause(
    matrix: FloatArray, outcome: Outcome, cause: int, event_times: FloatArray
) -> _CauseFit:
    """Return the Cox model of the hazard of one cause, with the other counted as censoring."""
    first, stop = outcome.steps_at_risk(event_times)
    event = outcome.status == cause
    weights = outcome.sampling_weights
    weighted_events = weights * event
    n_events = np.bincount(stop[event] - 1, weights[event], len(event_times))
    ones_and_matrix = np.column_stack([np.ones(len(matrix)), matrix])

    def risk_set_moments(relative_risk: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each risk set's total risk, and its risk-weighted mean covariates."""
        weighted = ones_and_matrix * relative_risk[:, None]
        sums = _risk_set_sums(weighted, first, stop, len(event_times))
        return sums[:, 0], sums[:, 1:] / sums[:, :1]

    def partial_likelihood(coefficients: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        relative_risk = weights * np.exp(matrix @ coefficients)
        total_risk, means = risk_set_moments(relative_risk)
        cumulative_hazard = np.append(0, np.cumsum(n_events / total_risk))
        expected_events = relative_risk * (cumulative_hazard[stop] - cumulative_hazard[first])
        log_likelihood = weighted_events @ matrix @ coefficients - n_events @ np.log(total_risk)
        gradient = (weighted_events - expected_events) @ matrix
        information = (matrix.T * expected_events) @ matrix - (means.T * n_events) @ means
        return float(log_likelihood), gradient, information

    start = np.zeros(matrix.shape[1])
    penalty = np.full(matrix.shape[1], _RIDGE)
    coefficients = maximise(partial_likelihood, start, penalty).parameters
    total_risk, _ = risk_set_moments(weights * np.exp(matrix @ coefficients))
    return _CauseFit(coefficients, n_events / total_risk)


def _risk_set_sums(values: FloatArray, first: IntArray, stop: IntArray, n_times: int) -> FloatArray:
    """Return the sum of the rows of ``values`` at risk at each time, shape (times, columns).

    A row is at risk at the times ``first:stop``.
    """
    # Going back in time, a row joins the risk set at its stop, and leaves it at its entry.
    changes = np.zeros((n_times + 1, values.shape[1]))
    np.add.at(changes, stop, values)
    enters_late = first > 0
    np.subtract.at(changes, first, values * enters_late[:, None])
    sums_from_the_end = np.cumsum(changes[::-1], axis=0)[::-1]
    return sums_from_the_end[1:]
