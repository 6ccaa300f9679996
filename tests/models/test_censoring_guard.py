"""Censoring that depends on the covariates: who is warned, who is marked, and what is checked."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from ipcwvar import DataWarning, IPCWBagging, IPCWLogistic, SurvivalBlend
from ipcwvar.analysis import comparison
from ipcwvar.analysis.quality import assess
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.simulation.populations.dependent_censoring import CENSORING_TYPES
from ipcwvar.simulation.populations.simulated_outcomes import StandInTruth, simulate_outcome
from tests.commands import table_of
from tests.samples import as_csv, closing_date_table, cohort_of

T = closing_date_table()
TAU = 1095
RECENT = (T.year > 2020).to_numpy()
TRUTH = np.exp(-TAU / 5500)
PREDICT = f"predict data.csv --time days --event event --tau {TAU}"


def test_the_default_is_right_for_recent_patients_and_trees_are_warned_of(run, tmp_path):
    (tmp_path / "data.csv").write_bytes(as_csv(T))
    blend = table_of(run(PREDICT).out).fillna("")
    trees = run(f"{PREDICT} --model trees --trees 200")
    weighted = table_of(trees.out).fillna("")
    assert ((blend.lower < TRUTH) & (blend.upper > TRUTH))[RECENT].mean() > 0.9
    assert weighted.survival[RECENT].mean() < TRUTH - 0.3
    assert (blend.note.str.contains("earlier patients' later follow-up") == RECENT).all()
    assert (weighted.note.str.contains("far too low") == RECENT).all()
    assert trees.err.index("'year' at 2021 or above") < trees.err.index("Over 1,000 patients")
    assert "--model blend" in trees.err and "--exclude year" in trees.err


@pytest.mark.parametrize(
    "estimator", [IPCWBagging(TAU, n_estimators=20), IPCWLogistic(TAU), SurvivalBlend(TAU)]
)
def test_the_api_warns_and_marks(estimator):
    with pytest.warns(DataWarning, match="'year' at 2021 or above"):
        estimator.fit(T[["age", "year"]], T[["days", "event"]])
    notes = estimator.predict_interval(pd.DataFrame({"age": 50, "year": [2016, 2022]})).note
    assert list(notes.str.contains("could not have been followed")) == [False, True]


@pytest.mark.parametrize(
    ("kind", "rate"), [("closing-date", 0.95), ("risk", 0.95), ("independent", 0.05)]
)
def test_the_guard_fires_as_often_as_it_should(rng, kind, rate):
    population = CENSORING_TYPES[kind].population(0.3, 0.21, 1.5)
    cohorts = (Training(*population.cohort(rng, 1000), population.tau) for _ in range(60))
    fired = sum(bool(cohort.censoring_pattern.depends_on) for cohort in cohorts)
    if rate > 0.5:
        assert fired >= binom.ppf(0.001, 60, rate)
    else:
        assert fired <= binom.ppf(0.999, 60, rate)


@pytest.fixture(scope="module")
def analysis():
    cohort = cohort_of(T, time="days", event="event", id=None)
    return Analysis.of(cohort, Settings(TAU, BaggedTrees("recommended", 100)))


def test_checks_do_not_reward_the_bias_of_the_weights(analysis):
    quality = assess(analysis)
    assert quality.unchecked == RECENT.sum()
    assert quality.measures["skill"].lower < 0  # nothing in the table tells patients apart
    brier = comparison.brier_by_model(analysis)
    assert brier["blend"] <= brier["trees"]
    opinions = comparison.results_by_model(analysis, 0)
    misled = {opinion.model for opinion in opinions if opinion.misled}
    assert misled == {"trees", "logistic", "boosting"}


def test_the_coverage_check_simulates_the_closing_date(analysis, rng):
    truth = StandInTruth(analysis.training, 0).of_cohort
    assert abs(truth[RECENT].mean() - TRUTH) < 3 * np.sqrt(TRUTH * (1 - TRUTH) / RECENT.sum())
    outcome = simulate_outcome(analysis.training, truth, np.arange(len(T)), rng)
    assert outcome.time[RECENT].max() < TAU and not outcome.censored_before(TAU)[~RECENT].any()
