"""New outcomes for a real cohort's patients, drawn from a truth that is known."""

from dataclasses import replace

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.inputs.training import Training
from ipcwvar.models.classifier.boosting import Boosting
from ipcwvar.models.hazard.model import completed_outcomes
from ipcwvar.seeds import generator
from ipcwvar.simulation.populations.donors import N_DONORS, Donors
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, Outcome
from ipcwvar.survival.weights import CensoringCurve


class StandInTruth:
    """A boosted model of a cohort, whose predictions stand in for the truth.

    A forest or a smooth model would flatter its own kind. Where weights do not hold, the boosted
    model learns from outcomes that a smooth hazard has completed. A patient with gaps has the
    mean over similar patients' values, which is their probability given what is known.
    """

    def __init__(self, training: Training, seed: int) -> None:
        learns_from = training
        if training.censoring_pattern.depends_on:
            learns_from = _without_censoring(training, seed)
        donors = Donors(training, generator(seed, "donors"))
        self._fit = Boosting().fit(replace(learns_from, features=donors.completed(0)), seed)
        turns = range(N_DONORS if donors else 1)
        by_donor = [self.of_new(donors.completed(turn)) for turn in turns]
        self.of_cohort: FloatArray = np.mean(by_donor, axis=0)

    def of_new(self, features: FloatArray) -> FloatArray:
        """Return the survival of patients without gaps."""
        return self._fit.predict(features).survival


def _without_censoring(training: Training, seed: int) -> Training:
    """Return the cohort with each patient's state at the horizon drawn, given what was seen."""
    uniforms = generator(seed, "completed").random(len(training))
    is_event_free = uniforms < completed_outcomes(training, seed)
    # Only the side of the horizon matters to a classifier.
    time = np.where(is_event_free, 2 * training.tau, training.tau / 2)
    status = np.where(is_event_free, CENSORED, EVENT).astype(np.int8)
    return replace(training, outcome=Outcome(time, status), censoring_model="kaplan-meier")


def simulate_outcome(
    training: Training, truth: FloatArray, rows: IntArray, rng: np.random.Generator
) -> Outcome:
    """Return new outcomes, up to the horizon, for some ``rows`` of the cohort, which may repeat.

    The cohort's survival in ``truth`` decides who has the event. Each patient then takes the time,
    and any competing event, of a donor who ended alike, drawn by the cohort's weights.
    """
    weights = training.checking_weights
    n_patients = len(rows)

    def draw_donors(is_eligible: BoolArray) -> IntArray:
        shares = weights.shares * is_eligible
        chances = shares / shares.sum() if shares.any() else None
        return rng.choice(len(is_eligible), n_patients, p=chances)

    has_event = rng.random(n_patients) >= truth[rows]
    donors_with_event = draw_donors(weights.has_event)
    donors_without_event = draw_donors(~weights.has_event)
    donated = weights.outcome[np.where(has_event, donors_with_event, donors_without_event)]
    has_competing_event = (donated.status == COMPETING) & (donated.time <= training.tau)
    status = np.select([has_event, has_competing_event], [EVENT, COMPETING], CENSORED)
    time = np.where(status == CENSORED, training.tau, donated.time)
    censoring_time = _draw_censoring_times(training, rows, rng)
    is_censored = censoring_time < time
    status = np.where(is_censored, CENSORED, status)
    return Outcome(np.minimum(time, censoring_time), status, landmark=training.outcome.landmark)


def _draw_censoring_times(
    training: Training, rows: IntArray, rng: np.random.Generator
) -> FloatArray:
    """Draw them as in the cohort: by the Cox model, or in each stratum that was followed alike."""
    uniforms = rng.random(len(rows))
    relative_risk = training.censoring.risk
    if relative_risk is not None and not training.censoring_pattern.limits:
        # A patient's curve is the baseline to the power of their relative risk.
        return _invert(training.censoring, uniforms ** (1 / relative_risk[rows]), training.tau)
    times = np.empty(len(rows))
    for stratum in training.censoring_strata:
        is_member = np.isin(rows, stratum)
        curve = CensoringCurve(training.outcome[stratum])
        times[is_member] = _invert(curve, uniforms[is_member], training.tau)
    return times


def _invert(curve: CensoringCurve, chances: FloatArray, tau: float) -> FloatArray:
    """Return when the chance of staying uncensored first falls to each of ``chances``.

    If it never does before ``tau``, that is infinity, or the end of a follow-up that stops short.
    """
    outcome = curve.outcome
    steps = np.unique(outcome.time[outcome.censored_before(tau)])
    uncensored_after_step = curve.before(np.nextafter(steps, np.inf))
    longest_follow_up = outcome.time.max()
    beyond_the_steps = longest_follow_up if longest_follow_up < tau else np.inf
    return np.append(steps, beyond_the_steps)[np.searchsorted(-uncensored_after_step, -chances)]
