"""A fit's check of its own answer, and the soundness of the weights that such checks rest on."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import roc_auc_score

from benchmarks import self_check as scenarios
from benchmarks.quality_coverage import TAU, draw_registry
from ipcwvar import DataWarning, IPCWClassifier
from ipcwvar.analysis.quality import assess
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.findings import Severity
from ipcwvar.models.catalogue import build_model
from ipcwvar.models.self_check import check_answer, quick_validations
from ipcwvar.models.validation import FEW_WEIGHTS, Validation
from tests.samples import cohort_of, sentences

HORIZON = 3.0


def table_of(seed=0, **changes):
    scenario = replace(scenarios.SCENARIOS[0], **changes)
    return scenarios.draw_table(np.random.default_rng(seed), scenario)


def analysis_of(table, model="hazard", tau=HORIZON, event="event"):
    covariates = tuple(table.columns.drop(["time", event]))
    cohort = cohort_of(table, event=event, id=None, covariates=covariates)
    return Analysis.of(cohort, Settings(tau, build_model(model, {"trees": 100})))


@pytest.mark.parametrize("model", ["blend", "trees", "logistic"])
def test_a_planted_bias_is_caught_with_both_figures_and_a_sound_fit_passes(model):
    analysis = analysis_of(table_of(), model)
    validation = quick_validations(analysis.fitted)[HORIZON]
    assert not check_answer(analysis.fitted, {HORIZON: validation})

    biased = replace(validation, survival=0.8 * validation.survival)
    (finding,) = check_answer(analysis.fitted, {HORIZON: biased})
    assert f"by Kaplan-Meier {analysis.cohort_survival:.0%} of them" in finding.sentence
    given = np.average(biased.survival[biased.weights.checked], weights=biased.weights.shares)
    assert f"are given {given:.0%} on average" in finding.sentence


def test_the_covariate_along_which_predictions_err_is_named():
    table = table_of(n=1500)
    analysis = analysis_of(table)
    validation = quick_validations(analysis.fitted)[HORIZON]
    name = table.columns.drop(["time", "event"])[0]
    is_low = table[name] < table[name].median()
    biased = replace(validation, survival=validation.survival * np.where(is_low, 0.6, 1))
    (finding,) = check_answer(analysis.fitted, {HORIZON: biased})
    assert finding.columns == (name,)


@pytest.mark.parametrize("seed", range(3))
def test_held_out_predictions_from_noise_know_nothing_and_raise_no_alarm(seed):
    analysis = analysis_of(table_of(seed, strength=0), "blend")
    validation = quick_validations(analysis.fitted)[HORIZON]
    weights = validation.training.weights
    auc = roc_auc_score(weights.event_free, validation.survival, sample_weight=weights.raw)
    assert auc < 0.5 + 3 * 0.03  # three SEs of an AUC among 400 patients
    assert not check_answer(analysis.fitted, {HORIZON: validation})


def test_a_running_total_is_named_by_the_auc_that_is_shown():
    analysis = analysis_of(table_of(has_total=True)).run()
    (finding,) = analysis.check_answer(cross_fitted=True)
    assert finding.columns == ("total",)
    assert f"AUC of {assess(analysis).measures['auc'].estimate:.2f}" in finding.sentence
    assert "known for longer" not in sentences(analysis.findings)


class Pessimist(ClassifierMixin, BaseEstimator):
    """A classifier that ignores the outcomes."""

    def fit(self, X, y, sample_weight=None):
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X):
        return np.tile([0.8, 0.2], (len(X), 1))


def test_python_estimators_check_their_answer_too():
    table = table_of()
    X = table.drop(columns=["time", "event"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        IPCWClassifier(Pessimist(), tau=1.5, jackknife_groups=4).fit(X, table[["time", "event"]])
    assert any("are given 20% on average" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("reporting", ["at once", "yearly", "irregular"])
def test_late_reports_are_named_and_do_not_mislead_quality(reporting):
    registry = draw_registry(np.random.default_rng(0), reporting, n=3000)
    analysis = analysis_of(registry.table, tau=TAU, event="status")
    assert ("known for longer" in sentences(analysis.findings)) == (reporting != "at once")

    ratio = Validation(analysis.training, 1 - registry.risk, 0.999).measures[
        "observed_over_expected"
    ]
    assert ratio.lower < 1 < ratio.upper < 1.3


def test_a_measure_that_rests_on_one_survivor_says_so_and_is_wide():
    table = table_of()
    tau = np.sort(table.time)[-2] + 1e-6
    table.loc[table.time.idxmax(), "event"] = 0
    analysis = analysis_of(table, tau=tau)
    validation = Validation(analysis.training, analysis.survival, 0.95)
    (finding,) = [finding for finding in validation.findings if finding.kind == FEW_WEIGHTS]
    assert finding.severity == Severity.WARNING
    auc = validation.measures["auc"]
    assert auc.upper - auc.lower > 0.5
