"""Python inputs that could be misread in silence."""

import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

from ipcwvar import DataWarning, InputError, IPCWBagging, IPCWClassifier, SmoothHazard, cohort_curve
from tests.cohort.layouts import patients

T = patients(n=120)
X = T[["age", "stage"]]
Y = T[["time", "event"]]
pytestmark = pytest.mark.filterwarnings("error::ipcwvar.DataWarning")


def fit(X=X, y=Y, tau=730):
    return SmoothHazard(tau, random_state=0).fit(X, y)


EXPECTED = fit().predict(X[:5])


def test_durations_are_days_and_dates_are_refused():
    y = Y.assign(time=pd.to_timedelta(Y.time, "D"))
    np.testing.assert_allclose(fit(y=y, tau=pd.Timedelta(days=730)).predict(X[:5]), EXPECTED)
    with pytest.warns(DataWarning, match="counted in days"):
        np.testing.assert_allclose(fit(y=y).predict(X[:5]), EXPECTED)
    with pytest.warns(DataWarning, match="counted in days"):
        assert (
            cohort_curve(y, 730).summary.estimate["survival"]
            == cohort_curve(Y, 730).summary.estimate["survival"]
        )
    with pytest.raises(InputError, match="dates, not lengths of time"):
        fit(y=y.assign(time=pd.Timestamp("2020") + y.time))


def test_an_index_in_another_order_and_a_status_named_censored_are_warned_of():
    with pytest.warns(DataWarning, match="same index in another order"):
        fit(y=Y[::-1])
    for name in ("censored", "CNSR"):
        with pytest.warns(DataWarning, match=f"in '{name}' is read as the event"):
            fit(y=Y.rename(columns={"event": name}))


def test_decimals_are_numbers():
    exact = X.assign(age=[Decimal(int(age)) for age in X.age])
    np.testing.assert_allclose(fit(exact).predict(exact[:5]), EXPECTED)


@pytest.mark.parametrize(
    "convert",
    [polars.from_pandas, pyarrow.Table.from_pandas, lambda frame: frame.to_records(index=False)],
)
def test_other_tables_keep_their_names(convert):
    model = fit(convert(X), convert(Y))
    assert list(model.feature_names_in_) == ["age", "stage"]
    np.testing.assert_allclose(model.predict(convert(X[:5][["stage", "age"]])), EXPECTED)


def test_a_refit_on_an_array_forgets_the_names():
    assert not hasattr(fit().fit(X.to_numpy(), Y), "feature_names_in_")


def test_models_with_weights_refuse_delayed_entry():
    with pytest.raises(InputError, match="cannot allow for delayed entry"):
        IPCWBagging(730).fit(X, Y, entry=Y.time / 2)


def test_a_randomised_classifier_is_warned_of_and_noted():
    warnings.filterwarnings("ignore", "The predictions for")  # five trees are often overconfident
    with pytest.warns(DataWarning, match=r"another seed.*IPCWBagging\(estimator"):
        model = IPCWClassifier(RandomForestClassifier(5), tau=730, jackknife_groups=4).fit(X, Y)
    assert model.predict_interval(X[:2]).note.str.contains("randomised").all()
    steady = IPCWClassifier(LogisticRegression(), tau=730, jackknife_groups=4).fit(X, Y)
    assert not steady.predict_interval(X[:2]).note.str.contains("randomised").any()
