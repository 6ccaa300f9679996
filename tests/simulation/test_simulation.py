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
def test_any_feasible_pair_of_proportions_is_met(percent_censored, percent_events, shape):
    censoring = percent_censored / 100
    events = min(percent_events, 95 - percent_censored) / 100
    population = thesis_population(censoring, events, shape)
    _, outcome = population.cohort(np.random.default_rng(0), 100_000)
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
    covariates, outcome = population.cohort(rng, 100_000)
    assert round(np.mean(outcome.status == 0), 1) == censored
    event_times = population.event_times(covariates, rng.standard_exponential(len(covariates)))
    assert_share(event_times > 9, population.survival(covariates, 9).mean())


def test_setting_3_integrates_the_papers_hazard():
    patient = (0.5, -0.8, 0.3)
    x1, x2, x3 = patient
    linear = 0.44 * x1 + 0.66 * x2 + 0.88 * x3
    log_risk = linear + 2 / 3 * (x1**2 + x3**2 + x1 * x2 + x1 * x3 + x2 * x3) + x3
    growth = (0.2 * (x1 + x2) + 0.5 * x1 * x2) ** 2
    cumulative_hazard, _ = quad(lambda t: 0.02 * np.exp(log_risk + growth * t), 0, 12)
    (survival,) = HAZARD_POPULATIONS["setting-3"].survival(np.array([patient]), 12)
    assert survival == pytest.approx(np.exp(-cumulative_hazard))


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
    store = Store()
    with thread_limit(1):
        expected = simulate(SMALL, 9)
    simulate(SMALL, 6, store)
    computed = []
    run_replicate = Experiment.replicate

    def record_and_run(experiment, index):
        computed.append(index)
        return run_replicate(experiment, index)

    monkeypatch.setattr(Experiment, "replicate", record_and_run)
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
    large_forest = Experiment.from_scenario(replace(scenario, model=published(300)))
    nested, _ = large_forest.nested_replicates(2, (40, 300))
    for name, values in Experiment.from_scenario(scenario).replicate(2).arrays.items():
        np.testing.assert_allclose(nested.arrays[name], values, rtol=1e-12)


def test_failed_fits_are_counted():
    scenario = Scenario(0.3, 0.02, n=30, model=Logistic())
    results = simulate(scenario, 40)
    failed = np.isnan(results.get("logistic", "survival")).mean()
    assert 0 < failed == measure(results, scenario.truth())["logistic"]["failed"].estimate < 1


def made_up_results(rng, count, patients):
    survival = rng.normal(0.5, 0.1, (count, patients)) + rng.normal(0, 0.05, (count, 1))
    variance = rng.normal(0.012, 0.006, (count, patients)) + 0.02 * (survival - 0.5)
    margin = 1.96 * np.sqrt(np.where(variance > 0, variance, np.nan))
    return Replicates(
        {
            "trees/survival": survival,
            "trees/brier": rng.random(count),
            "forest/trees": np.full(count, 50.0),
            "jab/variance": variance,
            "jab/lower": survival - margin,
            "jab/upper": survival + margin,
        }
    )


def test_measures_match_their_definitions(rng):
    results = made_up_results(rng, 300, 1)
    survival = results.get("trees", "survival")[:, 0]
    variance = results.get("jab", "variance")[:, 0]
    se = np.sqrt(variance.clip(min=0))
    covers = (variance > 0) & (abs(survival - 0.45) <= 1.96 * se)
    measures = measure(results, np.array([0.45]))["jab"]
    assert measures["mrb"].estimate == pytest.approx(100 * (se.mean() / survival.std(ddof=1) - 1))
    assert measures["cv"].estimate == pytest.approx(se.std(ddof=1) / se.mean())
    assert measures["coverage"].estimate == np.mean(covers)
    assert measures["negative_share"].estimate == np.mean(variance < 0) > 0


@pytest.mark.parametrize("patients", [1, 4])
def test_monte_carlo_errors_match_the_spread_over_repeated_simulations(rng, patients):
    runs = [
        measure(made_up_results(rng, 400, patients), np.full(patients, 0.45)) for _ in range(200)
    ]
    for model_or_method, name in [
        ("jab", "mrb"),
        ("jab", "cv"),
        ("jab", "coverage"),
        ("trees", "empirical_sd"),
        ("trees", "rmse"),
    ]:
        estimates, errors = np.array([run[model_or_method][name] for run in runs]).T
        assert errors.mean() / estimates.std(ddof=1) == pytest.approx(1, abs=3.5 / np.sqrt(2 * 200))
