import pickle

import numpy as np
import pandas as pd
import pytest

from ipcwvar import InputError, IPCWBagging, IPCWBoosting, IPCWLogistic, LogLogisticAFT, WeibullAFT


@pytest.fixture
def data(gbsg2):
    return gbsg2[["age", "pnodes"]], gbsg2[["time", "cens"]]


@pytest.mark.parametrize(
    "model",
    [
        IPCWBagging(1095, n_estimators=30),
        IPCWBoosting(1095, jackknife_groups=3),
        IPCWLogistic(1095, splines=True),
        WeibullAFT(1095),
        LogLogisticAFT(1095),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_fitted_and_used_model_survives_pickling(model, data):
    before = model.fit(*data).predict_interval(data[0][:3])
    after = pickle.loads(pickle.dumps(model)).predict_interval(data[0][:3])
    pd.testing.assert_frame_equal(after, before)


def test_a_code_is_the_same_as_a_float_and_an_unseen_one_is_warned_of(data):
    X = data[0].assign(stage=pd.Categorical(1 + np.arange(686) % 3))
    model = IPCWLogistic(1095).fit(X, data[1])
    assert list(model.predict(X[:2].assign(stage=[1.0, 2.0]))) == list(model.predict(X[:2]))
    with pytest.warns(UserWarning, match="unseen category '4'"):
        model.predict(X[:1].assign(stage=4))


def test_numbers_as_text_and_the_outcome_in_x_are_warned_of(data):
    X, y = data
    model = IPCWBagging(1095, n_estimators=10)
    with pytest.warns(UserWarning, match="'age' is text"):
        model.fit(X.assign(age=X.age.astype(str)), y)
    with pytest.warns(UserWarning, match="'time' seems to give the outcome away"):
        model.fit(X.assign(time=y.time), y)


def test_options_of_the_wrong_kind_are_explained(data):
    with pytest.raises(InputError, match="not the text '1095'"):
        IPCWLogistic("1095").fit(*data)
    with pytest.raises(InputError, match=r"such as \[2\]"):
        IPCWLogistic(1095, competing_events=True).fit(*data)


def test_a_record_array_serves_as_x(data):
    X, y = data
    records = X.to_records(index=False)
    expected = IPCWLogistic(1095).fit(X, y).predict(X)
    np.testing.assert_array_equal(IPCWLogistic(1095).fit(records, y).predict(records), expected)
