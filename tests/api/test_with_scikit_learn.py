"""Parameters that change after a fit, and metadata routing."""

import pickle

import numpy as np
import pytest
import sklearn
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ipcwvar import IPCWBagging, IPCWClassifier, SurvivalModel
from tests.samples import clean_table

TABLE = clean_table(150)
X, Y = TABLE[["age", "cost"]], TABLE[["time", "status"]]


def pipeline():
    return make_pipeline(StandardScaler(), LogisticRegression())


@pytest.mark.parametrize(
    "model",
    [
        IPCWClassifier(pipeline(), 900, jackknife_groups=4, random_state=0),
        IPCWBagging(900, estimator=pipeline(), n_estimators=8, random_state=0),
    ],
    ids=["classifier", "bagging"],
)
def test_setting_an_inner_parameter_changes_nothing_until_the_next_fit(model):
    before = sklearn.clone(model).fit(X, Y).predict_interval(X[:2])
    model.fit(X, Y).set_params(estimator__logisticregression__C=1e-6)
    assert model.predict_interval(X[:2]).equals(before)
    assert pickle.loads(pickle.dumps(model)).predict_interval(X[:2]).equals(before)
    assert not np.allclose(model.fit(X, Y).predict(X[:2]), before.survival)


def test_a_pipeline_gets_its_weights_under_metadata_routing():
    model = IPCWClassifier(pipeline(), 900, random_state=0)
    expected = model.fit(X, Y).predict(X[:5])
    with sklearn.config_context(enable_metadata_routing=True):
        np.testing.assert_array_equal(model.fit(X, Y).predict(X[:5]), expected)


@pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")
@pytest.mark.parametrize(
    "model", [IPCWBagging(900, n_estimators=20, random_state=0), SurvivalModel("logistic", 900)]
)
def test_groups_go_to_the_splitter_alone_if_the_model_has_no_use_for_them(model):
    groups = np.arange(len(X)) // 3
    expected = cross_val_score(model, X, Y, cv=GroupKFold(2), groups=groups)
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_validate(model, X, Y, cv=GroupKFold(2), params={"groups": groups})
    np.testing.assert_array_equal(scores["test_score"], expected)
