"""What every model and method must do. An option that is ignored fails here."""

import inspect
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from lifelines import AalenJohansenFitter
from sklearn.base import clone
from sklearn.inspection import partial_dependence
from sklearn.naive_bayes import GaussianNB
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils import get_tags

import ipcwvar
from ipcwvar import InputError, SurvivalModel, threads
from ipcwvar.api.base import SurvivalEstimator
from ipcwvar.models.catalogue import MODELS
from tests.released.cases import TAU, covariates, patients

TABLE = patients()
X = covariates(TABLE)
Y = TABLE[["time", "status"]]
TWO_CAUSES = TABLE[["time", "cause"]]
NEW = X[:4]
pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")

QUICK = {"trees": 40, "groups": 3}
EVERY_METHOD = [(name, method) for name, model in MODELS.items() for method in model.methods]
ESTIMATORS = [
    public
    for public in map(ipcwvar.__getattr__, ipcwvar.__all__)
    if inspect.isclass(public) and issubclass(public, SurvivalEstimator)
]
THREADED_ESTIMATORS = [
    estimator for estimator in ESTIMATORS if "n_jobs" in inspect.signature(estimator).parameters
]
# A new parameter needs a line here, or its test fails.
USUAL = {
    "tau": TAU,
    "model": "trees",
    "n_estimators": 40,
    "jackknife_groups": 3,
    "random_state": 0,
}
OTHER = {
    "tau": 600,
    "landmark": 150,
    "model": "logistic",
    "options": {"trees": 60},
    "preset": "published",
    "n_estimators": 50,
    "max_depth": 1,
    "min_samples_split": 70,
    "min_samples_leaf": 25,
    "max_features": 1,
    "shared_feature_draws": True,
    "estimator": DecisionTreeClassifier(max_depth=1),
    "splines": True,
    "jackknife_groups": 4,
    "censoring": "cox",
    "random_state": 1,
}


def by_name(name, **changes):
    declared = [option.name for option in MODELS[name].options]
    options = {option: QUICK[option] for option in declared if option in QUICK}
    return SurvivalModel(name, TAU, options=options, random_state=0).set_params(**changes)


@cache
def fitted(name):
    return by_name(name).fit(X, Y)


def quick(estimator):
    names = inspect.signature(estimator).parameters
    given = {name: value for name, value in USUAL.items() if name in names}
    if estimator is ipcwvar.IPCWClassifier:
        given["estimator"] = GaussianNB()
    return estimator(**given)


def numbers(model, y=Y):
    """Under the jackknife if there is one, since only that reads its groups and their seed."""
    methods = model.fit(X, y)._fitted.model.methods
    table = model.predict_interval(NEW, "jackknife" if "jackknife" in methods else None)
    return table[["survival", "se"]].fillna(0).to_numpy()


@pytest.mark.parametrize(("name", "method"), EVERY_METHOD)
def test_intervals_are_proper_and_follow_the_level(name, method):
    narrow, wide = (fitted(name).predict_interval(X[:9], method, level) for level in (0.6, 0.99))
    np.testing.assert_array_equal(wide.survival, fitted(name).predict(X[:9]))
    np.testing.assert_array_equal(wide.se, narrow.se)
    limits = np.column_stack([wide.lower, narrow.lower, wide.survival, narrow.upper, wide.upper])
    limits = limits[wide.se > 0]
    assert len(limits) and (np.diff(limits) >= 0).all() and 0 <= limits.min() <= limits.max() <= 1
    assert np.mean(limits[:, 4] - limits[:, 0]) > np.mean(limits[:, 3] - limits[:, 1])


@pytest.mark.parametrize("name", MODELS)
def test_no_two_methods_of_a_model_are_the_same(name):
    errors = [
        fitted(name).predict_interval(X[:9], method).se.sum() for method in MODELS[name].methods
    ]
    assert len(set(errors)) == len(errors)


@pytest.mark.parametrize(
    ("estimator", "parameter"),
    [
        (estimator, parameter)
        for estimator in ESTIMATORS
        for parameter in inspect.signature(estimator).parameters
        if parameter not in ("n_jobs", "competing_events")  # they have tests of their own
    ],
)
def test_every_parameter_changes_the_numbers(estimator, parameter):
    usual = quick(estimator)
    other = clone(usual).set_params(**{parameter: OTHER[parameter]})
    assert not np.allclose(numbers(usual), numbers(other), rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "option"),
    [(name, option.name) for name, model in MODELS.items() for option in model.options],
)
def test_every_declared_option_changes_the_numbers(name, option):
    changed = (OTHER | {"trees": 50, "groups": 4})[option]
    other = by_name(name, options=by_name(name).options | {option: changed})
    assert not np.allclose(numbers(by_name(name)), numbers(other), rtol=1e-6)


@pytest.mark.parametrize("estimator", THREADED_ESTIMATORS)
def test_n_jobs_sets_the_threads_and_no_number(estimator, monkeypatch):
    pools = []
    executor = threads.ThreadPoolExecutor
    monkeypatch.setattr(
        threads, "ThreadPoolExecutor", lambda size, **o: pools.append(size) or executor(size, **o)
    )

    def run(n_jobs):
        model = quick(estimator).set_params(n_jobs=n_jobs)
        return numbers(model), model.predict()

    alone = run(1)
    assert not pools
    np.testing.assert_equal(run(3), alone)
    assert 1 < max(pools) <= 3


@pytest.mark.parametrize("name", MODELS)
def test_competing_events_give_aalen_johansen_or_a_refusal(name, rng):
    event_time, competing_time = rng.exponential(1, (2, 800))
    censoring_time = rng.exponential(3, 800)
    time = np.minimum(np.minimum(event_time, competing_time), censoring_time)
    y = np.column_stack([time, np.select([time == censoring_time, time == event_time], [0, 1], 2)])
    x = rng.normal(size=(800, 1))
    model = by_name(name, tau=1, competing_events=[2])
    if not MODELS[name].abilities.competing_events:
        with pytest.raises(InputError, match="compete"):
            model.fit(x, y)
        return
    twin = AalenJohansenFitter().fit(time, y[:, 1], 1)
    incidence = twin.predict(1)
    se = np.sqrt(twin.variance_.loc[:1].iloc[-1])
    # Taking the other cause for censoring would give 0.37, and for the event 0.14, not 0.57.
    assert model.fit(x, y).predict(x).mean() == pytest.approx(1 - incidence, abs=2 * se)


DESIGNS = {
    "sample_weight": np.where(TABLE.status == 1, 1, 4),
    "groups": np.argsort(np.argsort(TABLE.time)) // 10,  # clusters of like outcomes
    "entry": TABLE.time * (np.arange(len(TABLE)) % 3) / 3,
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_design_is_honoured_or_refused_with_the_way_out(estimator, design):
    model = quick(estimator)
    if estimator not in (ipcwvar.SurvivalBlend, ipcwvar.SmoothHazard, ipcwvar.CoxModel):
        with pytest.raises(InputError, match=r"cannot allow for .* smooth hazard can"):
            model.fit(X, Y, **{design: DESIGNS[design]})
        return
    method = "cox-sandwich" if estimator is ipcwvar.CoxModel else None  # its default says so
    plain = model.fit(X, Y).predict_interval(X, method)
    designed = model.fit(X, Y, **{design: DESIGNS[design]}).predict_interval(X, method)
    change = (designed[["survival", "se"]] - plain[["survival", "se"]]).mean()
    moves_as_it_should = {
        "sample_weight": change.survival > 0.1,
        "groups": change.se > 0.01,
        "entry": change.survival < -0.03,
    }
    assert moves_as_it_should[design]


@pytest.mark.parametrize("name", MODELS)
def test_a_landmark_is_the_plain_fit_to_those_who_reach_it_on_a_new_clock(name):
    reaches = Y.time > 200
    shifted = by_name(name, tau=TAU - 200).fit(X[reaches], Y[reaches].assign(time=Y.time - 200))
    table = by_name(name, landmark=200).fit(X, Y).predict_interval()
    pd.testing.assert_frame_equal(table[reaches], shifted.predict_interval(), rtol=1e-4)
    assert table.note[~reaches].str.contains("ends by the landmark").all()
    assert (~reaches).sum() > 10


@pytest.mark.parametrize("estimator", THREADED_ESTIMATORS)
def test_each_estimator_passes_on_its_competing_events(estimator):
    competing = numbers(quick(estimator).set_params(competing_events=[2]), TWO_CAUSES)
    assert not np.allclose(competing, numbers(quick(estimator), TWO_CAUSES.replace({2: 0})))
    with pytest.raises(InputError, match="competing_events"):
        quick(estimator).fit(X, TWO_CAUSES)


@pytest.mark.parametrize("name", MODELS)
def test_several_horizons_never_rise(name):
    model = by_name(name, tau=[900, 300, 320]).fit(X, Y)
    table = model.predict_interval(X[:30])
    assert list(table.horizon[:3]) == [300, 320, 900] and list(table.index[:4]) == [0, 0, 0, 1]
    for column in ("survival", "lower", "upper"):
        assert (np.diff(table[column].to_numpy().reshape(30, 3)) <= 0).all()
    np.testing.assert_array_equal(model.predict(X[:30]).ravel(), table.survival)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_pickle_has_a_version_and_gives_the_same_numbers(estimator):
    model = quick(estimator).fit(X, Y)
    before = model.predict_interval(NEW)
    state = model.__getstate__()
    opened = pickle.loads(pickle.dumps(model.set_params(tau=5)))
    pd.testing.assert_frame_equal(opened.predict_interval(NEW), before)
    with pytest.raises(InputError, match="newer ipcwvar"):
        opened.__setstate__(state | {"format_version": state["format_version"] + 1})


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_scikit_learn_knows_what_it_takes(estimator):
    x = X[["age", "marker"]].astype(float)
    model = quick(estimator).fit(x, Y)
    assert get_tags(model).input_tags.allow_nan
    dependence = partial_dependence(model, x, ["age"], grid_resolution=3)
    plain = [model.predict(x.assign(age=age)).mean() for age in dependence["grid_values"][0]]
    np.testing.assert_allclose(dependence["average"][0], plain)


def test_a_classifier_goes_by_its_own_name():
    with pytest.raises(InputError, match="the model 'classifier'"):
        quick(ipcwvar.IPCWClassifier).fit(X, Y).predict_interval(NEW, "delta")
