from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from ipcwvar import InputError, progress
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.catalogue import build_model
from ipcwvar.models.regression.logistic import Logistic
from ipcwvar.simulation import scenario as scenario_module
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.measures import measure
from ipcwvar.simulation.populations.hazards import HAZARD_POPULATIONS
from ipcwvar.simulation.populations.thesis import thesis_population
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import simulate, stored_replicates
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.store import Store
from ipcwvar.threads import thread_limit


def published(trees):
    return BaggedTrees("published", trees)


SMALL = Scenario(n=100, model=published(40), methods=("ijk-awb-u", "jab"))


def assert_share(flags, expected):
    assert abs(flags.mean() - expected) <= 4 * np.sqrt(expected * (1 - expected) / len(flags))


@settings(max_examples=25)
@given(st.integers(0, 90), st.integers(1, 90), st.floats(0.5, 3))
def test_any_feasible_pair_of_proportions_is_met(censoring, events, shape):
    censoring, events = censoring / 100, min(events, 95 - censoring) / 100
    outcome = thesis_population(censoring, events, shape).cohort(np.random.default_rng(0), 100_000)[
        1
    ]
    assert_share(outcome.censored_before(37), censoring)
    assert_share(outcome.event_by(37), events)


def test_the_parameters_match_the_thesis_appendix():
    population = thesis_population(0.3, 0.21, 1.5)
    assert (population.scale, population.censoring_rate) == pytest.approx((5157, 0.01139), rel=0.05)


def test_an_impossible_pair_is_explained():
    with pytest.raises(InputError, match="together they are at most 95%"):
        Scenario(censoring=0.7, events=0.4)


@pytest.mark.parametrize(
    ("name", "censored"), list(zip(HAZARD_POPULATIONS, [0.3, 0.2, 0.5, 0.5, 0.6], strict=True))
)
def test_other_populations_agree_with_their_own_truth_and_the_paper(rng, name, censored):
    population = HAZARD_POPULATIONS[name]
    x, outcome = population.cohort(rng, 100_000)
    assert round(np.mean(outcome.status == 0), 1) == censored
    assert_share(
        population.event_times(x, rng.standard_exponential(len(x))) > 9,
        population.survival(x, 9).mean(),
    )


def test_setting_3_integrates_the_papers_hazard():
    x1, x2, x3 = x = 0.5, -0.8, 0.3
    a = (
        0.44 * x1
        + 0.66 * x2
        + 0.88 * x3
        + 2 / 3 * (x1**2 + x3**2 + x1 * x2 + x1 * x3 + x2 * x3)
        + x3
    )
    hazard = quad(lambda t: 0.02 * np.exp(a + (0.2 * (x1 + x2) + 0.5 * x1 * x2) ** 2 * t), 0, 12)[0]
    assert HAZARD_POPULATIONS["setting-3"].survival(np.array([x]), 12)[0] == pytest.approx(
        np.exp(-hazard)
    )


@pytest.mark.slow
def test_the_thesis_result_is_reproduced():
    scenario = Scenario(0.3, 0.21, 1.5, 1999, published(1000), ("ijk-awb-u", "ijk-awb", "jab-u"))
    measures = measure(simulate(scenario, 1000), scenario.truth())
    assert abs(measures["ijk-awb-u"]["mrb"].estimate) <= 10
    assert 120 <= measures["ijk-awb"]["mrb"].estimate <= 185
    assert 70 <= measures["jab-u"]["mrb"].estimate <= 130


def test_recommended_intervals_cover_on_a_population_that_did_not_set_the_rule():
    scenario = Scenario(
        n=499, model=BaggedTrees(), methods=("ijk-stable",), population="setting-3", panel=40
    )
    coverage = measure(simulate(scenario, 60), scenario.truth())["ijk-stable"]["coverage"]
    assert 0.92 - 3 * coverage.mcse < coverage.estimate < 0.98 + 3 * coverage.mcse


def test_raising_the_replicates_reuses_those_that_are_done(monkeypatch):
    store, computed, original = Store(), [], Experiment.replicate
    with thread_limit(1):
        expected = simulate(SMALL, 9)
    simulate(SMALL, 6, store)
    monkeypatch.setattr(
        Experiment, "replicate", lambda self, i: computed.append(i) or original(self, i)
    )
    np.testing.assert_equal(simulate(SMALL, 9, store).arrays, expected.arrays)
    assert len(simulate(SMALL, 4, store)) == 4 and sorted(computed) == [6, 7, 8]


def test_a_stopped_run_keeps_its_finished_replicates():
    def stop(done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), progress.reporting(stop):
        simulate(SMALL, 20, Store())
    assert 9 <= len(stored_replicates(SMALL, Store())) < 20


def test_the_key_follows_the_settings_and_the_algorithm_version(monkeypatch):
    key = SMALL.key
    assert replace(SMALL, events=0.3 * 0.7).key == key != replace(SMALL, seed=1).key
    monkeypatch.setattr(scenario_module, "ALGORITHM_VERSION", 0)
    assert SMALL.key != key


def test_a_key_depends_on_the_chosen_models_options_alone():
    def key(**options):
        return Scenario(model=build_model("logistic", options)).key

    assert key() == key(trees=40, preset="published") != key(splines=True)


def test_one_large_forest_serves_the_smaller_ones():
    scenario = replace(SMALL, methods=("ijk-stable", "bootstrap-fast", "jab-u"))
    nested = Experiment.of(replace(scenario, model=published(300))).nested_replicates(2, (40, 300))[
        0
    ]
    for name, values in Experiment.of(scenario).replicate(2).arrays.items():
        np.testing.assert_allclose(nested.arrays[name], values, rtol=1e-12)


def test_failed_fits_are_counted():
    scenario = Scenario(0.3, 0.02, n=30, model=Logistic())
    results = simulate(scenario, 40)
    failed = np.isnan(results.get("logistic", "survival")).mean()
    assert 0 < failed == measure(results, scenario.truth())["logistic"]["failed"].estimate < 1


def made_up_results(rng, count, patients):
    survival = rng.normal(0.5, 0.1, (count, patients)) + rng.normal(0, 0.05, (count, 1))
    variance = rng.normal(0.012, 0.006, (count, patients)) + 0.02 * (survival - 0.5)
    reach = 1.96 * np.sqrt(np.where(variance > 0, variance, np.nan))
    parts = {"jab/variance": variance, "jab/lower": survival - reach, "jab/upper": survival + reach}
    return Replicates(
        {
            "trees/survival": survival,
            "trees/brier": rng.random(count),
            "forest/trees": np.full(count, 50.0),
        }
        | parts
    )


def test_measures_match_their_definitions(rng):
    results = made_up_results(rng, 300, 1)
    p, variance = results.get("trees", "survival")[:, 0], results.get("jab", "variance")[:, 0]
    se, found = np.sqrt(variance.clip(min=0)), measure(results, np.array([0.45]))["jab"]
    assert found["mrb"].estimate == pytest.approx(100 * (se.mean() / p.std(ddof=1) - 1))
    assert found["cv"].estimate == pytest.approx(se.std(ddof=1) / se.mean())
    assert found["coverage"].estimate == np.mean((variance > 0) & (abs(p - 0.45) <= 1.96 * se))
    assert found["negative_share"].estimate == np.mean(variance < 0) > 0


@pytest.mark.parametrize("patients", [1, 4])
def test_monte_carlo_errors_match_the_spread_over_repeated_simulations(rng, patients):
    runs = [
        measure(made_up_results(rng, 400, patients), np.full(patients, 0.45)) for _ in range(200)
    ]
    for owner, name in [
        ("jab", "mrb"),
        ("jab", "cv"),
        ("jab", "coverage"),
        ("trees", "empirical_sd"),
        ("trees", "rmse"),
    ]:
        estimates, errors = np.array([run[owner][name] for run in runs]).T
        assert errors.mean() / estimates.std(ddof=1) == pytest.approx(1, abs=3.5 / np.sqrt(2 * 200))
