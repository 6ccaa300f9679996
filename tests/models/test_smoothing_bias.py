"""The pilot, the bias that it measures, and the interval that allows for it."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.bagging.pilot import fit_pilot
from ipcwvar.models.bagging.smoothing_bias import smoothing_bias
from ipcwvar.survival.outcome import Outcome
from ipcwvar.variance.stable import StableVariance, stable_interval


def labelled(features, survival, rng):
    """Everyone is followed to the horizon 1, so the labels are plain coin tosses."""
    survives = rng.random(len(features)) < survival
    return Training(features, Outcome(np.where(survives, 2, 0.5), (~survives).astype(np.int8)), 1.0)


def test_the_pilot_finds_a_slope_a_bend_and_an_interaction(rng):
    def truth(features):
        return expit(
            0.5 + features[:, 0] - 0.5 * features[:, 1] ** 2 + 0.8 * features[:, 2] * features[:, 3]
        )

    features, new = rng.normal(size=(2, 4000, 6))
    error = fit_pilot(labelled(features, truth(features), rng))(new) - truth(new)
    # Each of its 44 or so coefficients can add at most 1/(4n) to the mean squared error.
    assert np.mean(error**2) < 44 / (4 * 4000)


def test_on_noise_the_pilot_is_flatter_than_an_unpenalised_fit(rng):
    features = rng.normal(size=(1000, 8))
    pilot = fit_pilot(labelled(features, 0.7, rng))
    # Without a penalty, each coefficient would add p(1 − p)/n to the variance.
    assert pilot(features).var() < len(pilot.coefficients) * 0.7 * 0.3 / 1000 / 2


def test_the_bias_is_that_of_forests_on_repeated_cohorts(rng):
    features = rng.uniform(-2, 2, (1500, 1))
    patients = np.array([[-1.9], [1.9]])
    model = BaggedTrees(trees=10, max_depth=1)
    truth = expit(1.5 * patients[:, 0])
    cohorts = [labelled(features, expit(1.5 * features[:, 0]), rng) for _ in range(12)]
    real = [model.fit(cohort, 0).predict(patients).survival - truth for cohort in cohorts]
    measured = [smoothing_bias(model.grower(cohort), patients, 0) for cohort in cohorts]
    gap = np.subtract(measured, real)
    assert (np.abs(gap.mean(axis=0)) < 3.5 * stats.sem(gap)).all()
    assert np.mean(measured, axis=0)[0] > 0.1 and np.mean(measured, axis=0)[1] < -0.1


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_stable_interval_is_a_beta_interval_stretched_against_the_bias(level):
    survival = np.full(3, 0.7)
    bias = np.array([0, 0.04, -0.04])
    tail = (1 - level) / 2
    size = 0.7 * 0.3 / 0.05**2 * (stats.norm.ppf(tail) / stats.t.ppf(tail, 30)) ** 2
    lower = stats.beta.ppf(tail, 0.7 * size, 0.3 * size + 1)
    upper = stats.beta.isf(tail, 0.7 * size + 1, 0.3 * size)
    spread = StableVariance(np.full(3, 0.05**2), np.zeros(3), largest_size=1000)
    interval = stable_interval(survival, spread, bias, level=level)
    np.testing.assert_allclose(interval.lower, lower - np.array([0, 0.05, 0]))
    np.testing.assert_allclose(interval.upper, upper + np.array([0, 0, 0.05]))


def test_the_stable_interval_claims_no_more_patients_than_it_may():
    spread = StableVariance(np.full(1, 1e-9), np.zeros(1), largest_size=20)
    interval = stable_interval(np.ones(1), spread, np.zeros(1), level=0.95)
    assert interval.lower[0] == pytest.approx(0.025 ** (1 / 20))
