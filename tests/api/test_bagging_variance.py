"""`bagging_variance` on scikit-learn's ensembles."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn import ensemble
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from ipcwvar import InputError, bagging_variance

RNG = np.random.default_rng(0)
X = RNG.normal(size=(80, 4))
Y = X[:, 0] + RNG.normal(size=80)
WEIGHTS = RNG.lognormal(size=80)
RARE = np.arange(80) < 2  # so that many members see one class only
NEW = RNG.normal(size=(7, 4))
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def votes_of(model):
    features = getattr(model, "estimators_features_", [slice(None)] * len(model.estimators_))
    for member, columns in zip(model.estimators_, features, strict=True):
        if not hasattr(member, "predict_proba"):
            yield member.predict(NEW[:, columns])
        else:
            by_class = zip(member.classes_, member.predict_proba(NEW[:, columns]).T, strict=True)
            yield dict(by_class).get(1, np.zeros(len(NEW)))


def plain_twin(model):
    counts = np.array([np.bincount(rows, minlength=80) for rows in model.estimators_samples_])
    for votes in np.array(list(votes_of(model)), float).T:
        noise = votes.var(ddof=1) / len(counts)
        if not noise:
            yield 0
            continue
        direct = sum(np.cov(column, votes, ddof=0)[0, 1] ** 2 for column in counts.T)
        mean = direct - noise * counts.var(axis=0).sum()
        sd = noise * math.sqrt(2 * np.sum(counts.var(axis=0) ** 2))
        sd *= 0.6
        yield stats.truncnorm(-mean / sd, np.inf, mean, sd).mean() + noise


@pytest.mark.parametrize(
    ("model", "y", "weights"),
    [
        (ensemble.RandomForestRegressor(30), Y, None),
        (ensemble.RandomForestRegressor(30, max_samples=0.4), Y, WEIGHTS),
        (ensemble.RandomForestClassifier(30, class_weight="balanced"), Y > 1, WEIGHTS),
        (ensemble.RandomForestClassifier(30), np.where(RARE, "yes", "no"), None),
        (ensemble.ExtraTreesRegressor(30, bootstrap=True), Y, None),
        (ensemble.ExtraTreesClassifier(30, bootstrap=True), Y > 0, WEIGHTS),
        (ensemble.BaggingRegressor(LinearRegression(), 30, max_features=2), Y, WEIGHTS),
        (ensemble.BaggingClassifier(KNeighborsClassifier(20), 60, max_features=3), RARE, None),
        (ensemble.BaggingClassifier(KNeighborsClassifier(20), 60), ~RARE, None),
        (ensemble.BaggingClassifier(RidgeClassifier(), 30, bootstrap_features=True), Y > 0, None),
    ],
)
def test_it_gives_the_models_prediction_and_the_plain_formula(model, y, weights):
    model.set_params(random_state=0).fit(X, y, sample_weight=weights)
    table = bagging_variance(model, NEW)
    is_classifier = hasattr(model, "classes_")
    expected = model.predict_proba(NEW)[:, 1] if is_classifier else model.predict(NEW)
    np.testing.assert_allclose(table.prediction, expected, atol=1e-12)
    np.testing.assert_allclose(table.variance, list(plain_twin(model)), rtol=1e-6)
    np.testing.assert_allclose(table.se**2, table.variance)


@pytest.mark.parametrize("max_samples", [80, 40])
def test_a_bagged_weighted_mean_has_the_variance_of_theory(max_samples):
    weights = np.tile([1.0, 2.0], 40)
    shares = weights / weights.sum()
    squares = (Y - shares @ Y) ** 2
    exact = dict.fromkeys(["ijk-stable", "jab-weighted"], shares**2 @ squares)
    exact["ijk-awb-u"] = np.sum(shares**2) * (shares @ squares)
    bagging = ensemble.BaggingRegressor(DummyRegressor(), 400, max_samples=max_samples)
    ratios = {method: [] for method in exact}
    for seed in range(8):
        model = bagging.set_params(random_state=seed).fit(X, Y, sample_weight=weights)
        for method, variance in exact.items():
            table = bagging_variance(model, NEW[:1], method=method, sample_weight=weights)
            ratios[method].append(table.variance[0] / variance)
    for of_method in ratios.values():  # a jackknife differs from its limit by about 2/n
        assert np.mean(of_method) == pytest.approx(1, abs=4 * stats.sem(of_method) + 2 / 80)


def test_frames_keep_their_index_and_each_class_gets_a_row():
    frame = pd.DataFrame(X, columns=list("abcd"))
    labels = np.array(["low", "middle", "high"])[np.digitize(Y, [-1, 1])]
    model = ensemble.RandomForestClassifier(20, random_state=0).fit(frame, labels)
    new = frame[:2].set_axis(["p", "q"]).assign(b=np.nan)
    table = bagging_variance(model, new)
    assert list(table.index) == list("pppqqq") and list(table["class"]) == [*model.classes_] * 2
    np.testing.assert_allclose(table.prediction, model.predict_proba(new).ravel())
    with pytest.raises(InputError, match=r"cannot predict X_new\. The feature names"):
        bagging_variance(model, new[list("dcba")])


def test_sparse_rows_and_blocks_of_rows_change_nothing(monkeypatch):
    model = ensemble.RandomForestRegressor(20, random_state=0).fit(X, Y)
    whole = bagging_variance(model, NEW)
    monkeypatch.setattr("ipcwvar.variance.ensemble._VOTES_IN_MEMORY", 60)
    pd.testing.assert_frame_equal(bagging_variance(model, sparse.csr_array(NEW)), whole)


def test_only_the_default_is_never_negative():
    model = ensemble.RandomForestRegressor(10, random_state=0).fit(X, Y)
    assert (bagging_variance(model, X).variance >= 0).all()
    unbiased = bagging_variance(model, X, method="ijk-awb-u")
    assert (unbiased.variance < 0).any() and (unbiased.se.isna() == (unbiased.variance < 0)).all()


def fitted(model, y=Y, **options):
    return model.set_params(n_estimators=30, random_state=0).fit(X, y, **options)


def grown_in_steps():
    model = fitted(ensemble.BaggingRegressor(warm_start=True))
    return model.set_params(n_estimators=40).fit(X, Y)


FOREST = fitted(ensemble.RandomForestRegressor(), sample_weight=WEIGHTS)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (ensemble.RandomForestRegressor(), {}, "not fitted"),
        (fitted(ensemble.ExtraTreesRegressor()), {}, "bootstrap=True"),
        (fitted(ensemble.BaggingRegressor(bootstrap=False, max_samples=0.5)), {}, "bootstrap=True"),
        (fitted(ensemble.GradientBoostingRegressor()), {}, "no average of members"),
        (make_pipeline(FOREST), {}, r"pipeline\[-1\]"),
        (GridSearchCV(FOREST, {"n_estimators": [2]}, cv=2).fit(X, Y), {}, "best_estimator_"),
        (fitted(ensemble.RandomForestRegressor(), X[:, :2]), {}, "several outputs"),
        (fitted(ensemble.BaggingRegressor(), X[:, :2]), {}, "several outputs"),
        (grown_in_steps(), {}, "warm_start"),
        (FOREST, {"method": "bootstrap"}, "Choose one of: ijk-stable"),
        (FOREST, {"method": "ijk-awb-u"}, "do not fit equal weights"),
        (FOREST, {"method": "jab", "sample_weight": WEIGHTS[::-1]}, "do not fit this sample_w"),
        (FOREST, {"method": "jab", "sample_weight": WEIGHTS[:9]}, "one number, 0 or more"),
        (fitted(ensemble.RandomForestRegressor(max_samples=9)), {"method": "jab-u"}, "max_samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_it_refuses_what_it_cannot_serve(model, options, message):
    with pytest.raises(InputError, match=message):
        bagging_variance(model, NEW, **options)
