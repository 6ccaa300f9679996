"""Formulas and rules of docs/methods.md, written out plainly, away from the default settings.

The variances of bagged trees, the weights, Cox, the bands and the measures of quality have such
twins beside their other tests.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ipcwvar import IPCWBagging, IPCWLogistic, SurvivalBlend
from ipcwvar.simulation.grades import closest_to_zero, grade, is_settled
from ipcwvar.simulation.measures import interval_score
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.survival.censoring_pattern import censoring_pattern
from ipcwvar.survival.checking import CheckingWeights
from ipcwvar.survival.outcome import Outcome
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.performance import risk_gap
from ipcwvar.variance.stable import ijk_calibrated, ijk_from_counts, ijk_stable, stable_interval
from tests.models.hazard.cohorts import exponential_cohort, outcomes

LEVEL = 0.8
Z = stats.norm.ppf(0.9)


def test_the_blends_interval_with_a_missing_value_and_an_unseen_category(rng):
    X = pd.DataFrame(rng.normal(size=(500, 2)), columns=["marker", "age"])
    X["centre"] = rng.choice(list("ABCDE"), 500)
    y = outcomes(rng, np.exp(X.marker + (X.centre == "A")).to_numpy() / 2)
    model = SurvivalBlend(1.0, n_estimators=50, random_state=0).fit(X, y)
    new = pd.DataFrame({"marker": [0.5, np.nan, 0.5], "age": 0.0, "centre": ["B", "B", "F"]})
    shown = model.predict_interval(new, level=LEVEL)

    (fit,) = model._fitted.fits_to_everyone()
    values = model._patients_in(new).values
    log_h, sigma, r, s, nu_squared = fit.uncertainty(values)
    assert s[0] == nu_squared[0] == s[2] == 0 and s[1] > 0.5 and nu_squared[2] > 0
    likely = fit.surface.covariates.copula.completed(values[[1]])[:, 0]
    each = fit.uncertainty(likely)
    # Each of those is itself averaged over the posterior, which moves its log H by (1 − H) σ²/2.
    moves = (1 - np.exp(each.log_hazard)) * each.posterior_sd**2 / 2
    assert s[1] == pytest.approx(each.log_hazard.std(), abs=2 * moves.std())
    n_variables = len(fit.surface.covariates.copula.variables)
    assert nu_squared[1] == pytest.approx(s[1] ** 2 * n_variables / (n_variables + 500))

    sd = np.sqrt((1.3 * sigma) ** 2 + 0.3**2 * (r**2 + s**2) + nu_squared)
    for column, side in (("survival", 0), ("lower", 1), ("upper", -1)):
        assert_allclose(shown[column], np.exp(-np.exp(log_h + 0.15 * r + side * Z * sd)))
    assert_allclose(shown.se, -shown.survival * np.log(shown.survival) * sd)


def positive_part(estimate, sd):
    return stats.truncnorm.mean(-estimate / sd, np.inf, estimate, sd)


@pytest.fixture
def forest(rng):
    """80 trees on 60 draws from 45 unequally weighted rows, and their votes for 5 patients."""
    weights = rng.dirichlet(np.full(45, 3.0))
    counts = rng.multinomial(60, weights, 80).astype(np.uint8)
    votes = counts @ rng.random((45, 5)) / 60 + rng.normal(0, 0.05, (80, 5))
    covariances = (counts - 60 * weights).T @ (votes - votes.mean(axis=0)) / 80
    return Bag(counts, weights, 60), votes, np.sum(covariances**2, axis=0)


def test_ijk_stable_and_ijk_calibrated(forest):
    bag, votes, plain = forest
    p, v, m = votes.mean(axis=0), votes.var(axis=0, ddof=1), 1 / np.sum(bag.weights**2)
    r = plain - v * 60 / 80 * (1 - 1 / m)
    s = np.sqrt(2 / m) * 60 * v / 80

    stable = ijk_stable(bag, Votes.of(votes))
    r_plus = positive_part(r, s)
    assert_allclose(stable.variance, r_plus + v / 80)
    assert_allclose(stable.noise_share, 1 - np.sqrt(r_plus / (r_plus + s + v / 80)))

    first = positive_part(r, 0.6 * s) + v / 80
    calibrated = first + 0.6 * (first / (p * (1 - p))) ** 2
    assert_allclose(ijk_calibrated(bag, Votes.of(votes)).variance, calibrated)


def test_trees_that_all_agree_get_a_binomial_variance(forest):
    bag, _, _ = forest
    size = 1 / np.sum(bag.weights**2) / 5
    shrunk = (size * np.array([0, 1]) + 0.5) / (size + 1)
    variance = ijk_stable(bag, Votes.of(np.tile([0.0, 1.0], (80, 1)))).variance
    assert_allclose(variance, shrunk * (1 - shrunk) / size)


def test_without_censoring_the_gap_in_a_group_is_a_plain_mean_with_its_standard_error(rng):
    risk, is_member = rng.random(400), rng.random(400) < 0.5
    has_event = rng.random(400) < risk
    outcome = Outcome(np.where(has_event, 1.0, 3.0), has_event.astype(np.int8))
    features = np.zeros((400, 1))
    weights = CheckingWeights.of(features, outcome, 2, censoring_pattern(features, outcome, 2))
    gap = risk_gap(weights, risk, is_member)
    errors = (has_event - risk)[is_member]
    assert gap.estimate == pytest.approx(errors.mean())
    # They differ by a factor n/(n − 1), under the root.
    assert gap.half_width(LEVEL) == pytest.approx(Z * stats.sem(errors), rel=1 / len(errors))


def test_every_measure_of_a_validation_follows_the_level(rng):
    X, y = exponential_cohort(rng, 600, 2)
    model = IPCWLogistic(1.0).fit(X[:300], y[:300])
    narrow, wide = (model.validate(X[300:], y[300:], level=level) for level in (LEVEL, 0.95))
    has_width = wide.upper > wide.lower
    assert has_width.sum() > 10
    assert ((narrow.upper - narrow.lower) < (wide.upper - wide.lower))[has_width].all()


@pytest.mark.parametrize("variance", [1e-4, 0.06], ids=["capped at m/5", "below the cap"])
def test_the_beta_interval_and_its_allowance_for_bias(forest, variance):
    bag, votes, _ = forest
    p, m = votes.mean(axis=0), 1 / np.sum(bag.weights**2)
    spread = replace(ijk_stable(bag, Votes.of(votes)), variance=np.full(5, variance))
    bias = np.array([0, 0.02, -0.02, 0.04, -0.04])
    size = np.minimum(p * (1 - p) / variance * (Z / stats.t.ppf(0.9, 30)) ** 2, m / 5)
    lower = stats.beta.ppf(0.1, size * p, size * (1 - p) + 1) - 1.25 * np.maximum(bias, 0)
    upper = stats.beta.ppf(0.9, size * p + 1, size * (1 - p)) + 1.25 * np.maximum(-bias, 0)
    assert_allclose(stable_interval(p, spread, bias, level=LEVEL), [lower, upper])


def test_the_variance_of_any_ensemble_takes_its_noise_from_the_counts(forest):
    bag, votes, plain = forest
    noise_by_row = np.outer(bag.counts.var(axis=0), votes.var(axis=0, ddof=1) / 80)
    noise_sd = np.sqrt(2 * np.sum(noise_by_row**2, axis=0))
    expected = positive_part(plain - noise_by_row.sum(axis=0), 0.6 * noise_sd)
    expected += votes.var(axis=0, ddof=1) / 80
    assert_allclose(ijk_from_counts(bag.counts, Votes.of(votes)), expected)


@pytest.mark.parametrize(("n", "p"), [(150, 2), (1500, 11)])
def test_the_rules_of_the_deeper_trees(rng, n, p):
    X, y = exponential_cohort(rng, n, p)
    model = IPCWBagging(1.0, random_state=0).fit(X, y)
    raw = model._fitted.training.weights.raw
    m = raw.sum() ** 2 / np.sum(raw**2)
    expected = {
        "Trees (B)": np.clip(500 * math.ceil(50 * math.sqrt(m) / 500), 1000, 4000),
        "Maximum depth": 12,
        "Smallest leaf (draws)": round(0.6 * n / math.sqrt(m)),
        "Features tried at a split": math.ceil(max(0.4 * p, math.isqrt(p))),
    }
    assert {name: model.settings_.get(name) for name in expected} == expected, model.settings_


def test_wald_and_logit_intervals_follow_the_level(rng):
    X, y = exponential_cohort(rng, 300, 2)
    trees = IPCWBagging(1.0, n_estimators=200, random_state=0).fit(X[5:], y[5:])
    wald = trees.predict_interval(X[:5], "ijk-awb", LEVEL)
    logit = IPCWLogistic(1.0).fit(X[5:], y[5:]).predict_interval(X[:5], level=LEVEL)
    odds = logit.survival / (1 - logit.survival)
    factor = np.exp(Z * logit.se / (logit.survival * (1 - logit.survival)))
    for column, side in (("lower", -1), ("upper", 1)):
        assert_allclose(wald[column], (wald.survival + side * Z * wald.se).clip(0, 1))
        assert_allclose(logit[column] / (1 - logit[column]), odds * factor**side)


@pytest.mark.parametrize(("level", "penalty"), [(0.95, 40), (0.8, 10)])
def test_the_interval_score(level, penalty):
    """The truth is 0.5: one interval holds it, one is above, one below, and one is missing."""
    columns = {
        "trees/survival": [0.5, 0.7, 0.3, 0.45],
        "jab/variance": [0.01, 0.01, 0.01, -0.01],
        "jab/lower": [0.4, 0.6, 0.25, np.nan],
        "jab/upper": [0.6, 0.9, 0.3, np.nan],
    }
    results = Replicates({name: np.array(values)[:, None] for name, values in columns.items()})
    expected = np.mean([0.2, 0.3 + penalty * 0.1, 0.05 + penalty * 0.2, penalty * 0.05])
    assert interval_score(results, "jab", np.array([0.5]), level).estimate == pytest.approx(
        expected
    )


def test_grades_and_their_margins():
    rounded_to_10_11_20_21 = [grade(mrb) for mrb in (-10.4, 10.6, 20.4, -20.6)]
    assert rounded_to_10_11_20_21 == ["good", "fair", "fair", "poor"]
    assert is_settled(Value(6, 2)) and not is_settled(Value(7, 2))  # the margin is 3.92
    assert closest_to_zero({"a": Value(-9.7, 2), "b": Value(2, 2), "c": Value(10, 2)}) == ["b", "a"]
