import numpy as np
import pandas as pd
import pytest
from lifelines import LogLogisticAFTFitter, WeibullAFTFitter
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ipcwvar import (
    InputError,
    IPCWBoosting,
    IPCWClassifier,
    IPCWLogistic,
    LogLogisticAFT,
    WeibullAFT,
)
from ipcwvar.survival.outcome import as_outcome
from ipcwvar.survival.weights import ipc_weights
from tests.references.public_cohorts import GBSG2_MODELS, untied_gbsg2

X, Y = untied_gbsg2()
LOGISTIC = GBSG2_MODELS["ipcw_logistic"]
REGRESSIONS = [IPCWLogistic, WeibullAFT, LogLogisticAFT]


def assert_proper(intervals):
    assert np.isfinite(intervals[["survival", "se", "lower", "upper"]]).all(axis=None)
    assert ((intervals.lower <= intervals.survival) & (intervals.survival <= intervals.upper)).all()
    assert (intervals.lower < intervals.upper).all()


@pytest.mark.parametrize(
    ("method", "key"),
    [
        ("delta", "se_delta_adjusted"),
        ("delta-naive", "se_delta_naive"),
        ("jackknife", "se_weighted_jackknife"),
        ("jackknife-naive", "se_naive_jackknife"),
    ],
)
def test_logistic_matches_r(method, key):
    intervals = IPCWLogistic(1095).fit(X, Y).predict_interval(X[:3], method)
    np.testing.assert_allclose(intervals.survival, LOGISTIC["survival"], atol=1e-6)
    np.testing.assert_allclose(intervals.se, LOGISTIC[key], rtol=1e-5)
    survival = intervals.survival
    log_odds_margin = 1.959964 * intervals.se / (survival * (1 - survival))
    upper = 1 / (1 + (1 - survival) / survival * np.exp(-log_odds_margin))
    np.testing.assert_allclose(intervals.upper, upper, rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "key", "twin"),
    [
        (WeibullAFT, "weibull_aft", WeibullAFTFitter),
        (LogLogisticAFT, "loglogistic_aft", LogLogisticAFTFitter),
    ],
)
def test_aft_matches_r_and_lifelines(model, key, twin):
    intervals = model(1095).fit(X, Y).predict_interval(X)
    np.testing.assert_allclose(intervals.survival[:3], GBSG2_MODELS[key]["survival"], atol=1e-7)
    np.testing.assert_allclose(intervals.se[:3], GBSG2_MODELS[key]["se"], rtol=1e-5)
    fitted = twin().fit(X.join(Y), "time", "event")
    expected = fitted.predict_survival_function(X, times=[1095]).iloc[0]
    np.testing.assert_allclose(intervals.survival, expected, atol=5e-4)


def test_refitting_any_classifier_gives_the_jackknife_of_the_fast_logistic():
    twin = make_pipeline(
        StandardScaler(), LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-10)
    )
    for groups in (None, 8):
        options = {"tau": 1095, "jackknife_groups": groups, "random_state": 0}
        slow = IPCWClassifier(twin, **options).fit(X[:90], Y[:90]).predict_interval(X[-5:])
        fast = IPCWLogistic(**options).fit(X[:90], Y[:90]).predict_interval(X[-5:], "jackknife")
        np.testing.assert_allclose(fast.se, slow.se, rtol=1e-5)
        assert set(slow.note.str.contains("grouped jackknife, 8 groups")) == {groups is not None}


def test_the_grouped_jackknife_estimates_the_same_variance():
    variances = []
    for seed in range(20):
        fitted = IPCWLogistic(1095, jackknife_groups=50, random_state=seed).fit(X, Y)
        variances.append(fitted.predict_interval(X[:1], "jackknife").se[0] ** 2)
    error = np.mean(variances) - LOGISTIC["se_weighted_jackknife"][0] ** 2
    assert abs(error) < 3.5 * np.std(variances, ddof=1) / np.sqrt(20)


def test_xgboost_jackknife_matches_a_plain_loop():
    xgboost = pytest.importorskip("xgboost")
    features = X[:50].to_numpy(float)
    y = Y[:50]
    booster = xgboost.XGBClassifier(n_estimators=5, max_depth=2, n_jobs=1)
    intervals = IPCWClassifier(booster, 1095).fit(features, y).predict_interval(features[:2])
    weights = ipc_weights(as_outcome(y), 1095)

    def predict(rows):
        booster.fit(features[rows], weights.event_free[rows], sample_weight=weights.raw[rows])
        return booster.predict_proba(features[:2])[:, 1].astype(float)

    known = weights.known
    full = predict(known)
    variance = sum(
        (1 - weights.normalised[i]) * (full - predict(known[known != i])) ** 2 for i in known
    )
    np.testing.assert_allclose(intervals.se, np.sqrt(variance), rtol=1e-6)


def test_boosting_beats_kaplan_meier_on_new_patients():
    model = IPCWBoosting(1095, jackknife_groups=5, random_state=0).fit(X[::2], Y[::2])
    flat = ipc_weights(as_outcome(Y[1::2]), 1095).mean_survival
    assert -model.score(X[1::2], Y[1::2]) < flat * (1 - flat)
    assert_proper(model.predict_interval(X[:9], "jackknife-naive"))


def test_a_classifier_without_sample_weights_is_refused():
    with pytest.raises(InputError, match="sample weights"):
        IPCWClassifier(KNeighborsClassifier(), 1095).fit(X, Y)


def test_splines_follow_a_bend(rng):
    features = rng.uniform(-2, 2, (3000, 1))
    y = np.column_stack([rng.exponential(np.exp(1 - features[:, 0] ** 2)), np.ones(3000)])
    grid = np.array([[-1.2], [0], [1.2]])
    intervals = IPCWLogistic(1, splines=True).fit(features, y).predict_interval(grid)
    assert (
        abs(intervals.survival - np.exp(-np.exp(grid[:, 0] ** 2 - 1))) < 3.5 * intervals.se
    ).all()


@pytest.mark.parametrize("model", REGRESSIONS)
def test_separation_gets_a_stated_remedy(model):
    separated = X.assign(spared=(Y.event == 0) & (X.age > 60))
    with pytest.warns(UserWarning, match="separation"):
        fitted = model(1095).fit(separated, Y)
    assert_proper(fitted.predict_interval(separated))


def test_a_jackknife_survives_refits_that_separate():
    events = np.flatnonzero((Y.event == 1) & (Y.time < 1095))
    rare = X.assign(rare=X.index.isin([events[0], *np.flatnonzero(Y.time > 1095)[:4]]))
    assert_proper(IPCWLogistic(1095).fit(rare, Y).predict_interval(rare, "jackknife"))


@pytest.mark.parametrize("model", REGRESSIONS)
def test_collinear_columns_are_named_and_change_nothing(model):
    padded = X.assign(months=X.age * 12, one=1.0)
    with pytest.warns(UserWarning, match="'months', 'one'"):
        intervals = model(1095).fit(padded, Y).predict_interval(padded)
    pd.testing.assert_frame_equal(intervals, model(1095).fit(X, Y).predict_interval(X))


def test_time_zero_gets_a_stated_remedy():
    with pytest.warns(UserWarning, match=r"time zero \(2 rows\)"):
        fitted = WeibullAFT(1095).fit(X, Y.assign(time=Y.time.mask(Y.index < 2, 0)))
    assert_proper(fitted.predict_interval(X))


@pytest.mark.parametrize("model", REGRESSIONS)
def test_hopeless_data_get_a_message(model):
    with pytest.raises(InputError, match="event"):
        model(1095).fit(X, Y.assign(event=0))
    with pytest.raises(InputError, match="as many coefficients"):
        model(1095).fit(X[:4], Y[:4])
