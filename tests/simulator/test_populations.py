"""A user's own population, and one like their table."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines import AalenJohansenFitter, KaplanMeierFitter
from pandas.testing import assert_frame_equal

from ipcwvar import InputError, Population, SmoothHazard, population_like, simulate

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")
RATES = {"a": 0.05, "b": 0.2}


def draw(rng, n):
    X = pd.DataFrame({"arm": rng.choice(["a", "b"], n), "noise": rng.normal(size=n)})
    event_time = rng.exponential(1 / X.arm.map(RATES))
    censoring_time = rng.exponential(12, n)
    return X, np.minimum(event_time, censoring_time), event_time <= censoring_time


def survival(X):
    return np.exp(-5 * X.arm.map(RATES))


MINE = Population(draw=draw, survival=survival, tau=5)


@pytest.mark.parametrize("model", ["logistic", "weibull", SmoothHazard(5)], ids=str)
def test_a_right_model_finds_the_truth_of_a_users_population(model):
    patients = pd.DataFrame({"noise": [0, 0], "arm": ["b", "a"]})
    result = simulate(population=MINE, model=model, patients=patients, n=800, replicates=30)
    rows = result.replicates[result.replicates.method == result.replicates.method[0]]
    by_patient = rows.groupby("patient")
    np.testing.assert_allclose(by_patient.truth.first(), np.exp([-1, -0.25]))
    errors = by_patient.survival.mean() - by_patient.truth.first()
    assert (errors.abs() < 4 * by_patient.survival.sem()).all()
    assert not Path(os.environ["IPCWVAR_CACHE_DIR"]).exists()


def test_a_seed_repeats_a_users_population_on_any_number_of_threads():
    settings = {"population": MINE, "n": 100, "trees": 20, "replicates": 6, "methods": "jab"}
    first = simulate(**settings, n_jobs=1)
    assert first.replicates.patient.nunique() == 40
    assert_frame_equal(first.replicates, simulate(**settings, n_jobs=2).replicates)
    assert not first.replicates.equals(simulate(**settings, seed=1).replicates)
    assert simulate(**settings, panel=0).replicates.patient.nunique() == 1


def with_draw(change):
    def faulty(rng, n):
        return change(*draw(rng, n))

    return Population(faulty, survival, 5)


def fails_for_a_cohort(rng, n):
    return draw(rng, n) if n != 100 else rng.no_such_distribution()


@pytest.mark.parametrize(
    ("population", "message"),
    [
        (Population(fails_for_a_cohort, survival, 5), "In replicate 1, fails_for_a_cohort raised"),
        (with_draw(lambda X, time, event: (X, time)), "faulty did not return three things"),
        (with_draw(lambda X, time, event: (X.noise, time, event)), "faulty returned an X of shape"),
        (with_draw(lambda X, time, event: (X, time[1:], event)), "faulty returned the shape"),
        (with_draw(lambda X, time, event: (X, event, time)), "an event other than 0"),
        (with_draw(lambda X, time, event: (X, -time, event)), "negative, infinite or missing"),
        (with_draw(lambda X, time, event: (X, time, ~event)), "draw an event of 1"),
        (Population(draw, lambda X: 1 - survival(X), 5), "lambda gave 2,500 patients"),
        (Population(draw, lambda X: 2 * survival(X), 5), "no probability"),
        (Population(draw, lambda X: X[:, 0], 5), "Before the first replicate, lambda raised"),
        (Population(draw, survival, 5000), "No patient is followed to 5,?000"),
    ],
)
def test_a_faulty_population_is_named(population, message):
    with pytest.raises(InputError, match=message):
        simulate(population=population, n=100, trees=10, replicates=2)


def test_censoring_that_depends_on_the_outcome_is_no_fault_of_the_truth():
    def the_sick_leave(rng, n):
        X = rng.normal(size=(n, 1))
        event_time = rng.exponential(5, n)
        leaves = (event_time < 5) & (rng.random(n) < 0.7)
        return X, np.where(leaves, event_time / 2, event_time), ~leaves

    population = Population(the_sick_leave, lambda X: np.full(len(X), np.exp(-1)), 5)
    result = simulate(population=population, model="logistic", methods="delta", replicates=10)
    assert result.measures.set_index(["method", "measure"]).estimate["logistic", "bias"] > 0.1


@pytest.fixture
def table(gbsg2):
    return gbsg2.drop(columns=["time", "cens"]), gbsg2[["time", "cens"]]


def test_cohorts_like_a_table_have_its_covariates_survival_and_censoring(table, rng):
    """With 40,000 patients, a share has an SE of at most 0.0025."""
    X, y = table
    like = population_like(X, y, 1095)
    drawn, time, event = like.draw(rng, 40_000)
    real = KaplanMeierFitter().fit(y.time, y.cens)
    simulated = KaplanMeierFitter().fit(time, event)
    for day in (365, 730, 1094):
        assert simulated.predict(day) == pytest.approx(real.predict(day), abs=4 * 0.0025)
    assert like.survival(drawn).mean() == pytest.approx(simulated.predict(1095), abs=4 * 0.0025)
    was_censored = np.mean((y.cens == 0) & (y.time < 1095))
    assert np.mean((event == 0) & (time < 1095)) == pytest.approx(was_censored, abs=4 * 0.0025)
    assert set(drawn.tgrade) == set(X.tgrade)
    assert like.survival(X[X.pnodes > 10]).mean() < like.survival(X[X.pnodes < 3]).mean() - 0.2


def test_by_default_a_cohort_is_as_large_as_the_table_and_nothing_is_stored(table):
    def size(counts, votes, weights):
        return np.full(votes.shape[1], len(weights))

    like = population_like(*table, 1095)
    settings = {"population": like, "trees": 10, "replicates": 2}
    assert (simulate(**settings, methods=[size]).replicates.variance == 686).all()
    assert (simulate(**settings, methods=[size], n=2000).replicates.variance == 2000).all()
    given = simulate(**settings, methods="jab", patients=table[0][:3]).replicates
    np.testing.assert_allclose(given.truth[:3], like.survival(table[0][:3]))
    assert not Path(os.environ["IPCWVAR_CACHE_DIR"]).exists()


def test_competing_events_and_a_landmark_are_simulated(table, rng):
    X, y = table
    y = y.assign(cens=y.cens.mask((y.index % 3 == 0) & (y.cens == 1), 2))
    like = population_like(X, y, 1500, competing_events=[2], landmark=400)
    drawn, time, event = like.draw(rng, 20_000)
    later = y[y.time > 400]
    jittered = later.time + rng.uniform(0, 0.01, len(later))
    incidence = AalenJohansenFitter(calculate_variance=False).fit(jittered, later.cens, 1)
    assert time.min() > 400 and set(event) == {0, 1, 2}
    assert 1 - like.survival(drawn).mean() == pytest.approx(incidence.predict(1500), abs=0.01)
    assert "weibull" not in set(simulate(population=like, trees=10, replicates=2).measures.method)
    with pytest.raises(InputError, match="others compete with"):
        simulate(population=like, model="weibull")


def test_a_patient_with_a_gap_has_a_truth_only_if_they_are_in_the_table(table):
    X, y = table
    X = X.assign(pnodes=X.pnodes.mask(X.index % 5 == 0))
    like = population_like(X, y, 1095)
    result = simulate(population=like, model="hazard", patients=X[:2], replicates=2)
    assert result.replicates.survival.notna().all()
    with pytest.raises(InputError, match="position 0 has a missing value and is not in the table"):
        like.survival(X[:1].assign(age=33.3))
    with pytest.raises(InputError, match="one horizon"):
        population_like(X, y, [365, 730])
