import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from lifelines import CoxPHFitter, KaplanMeierFitter, datasets
from scipy import stats

from ipcwvar.inputs.training import Training
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.weights import CensoringCurve, ipc_weights
from tests.references.public_cohorts import COHORTS, cohort


@pytest.mark.parametrize("name", COHORTS)
def test_weights_match_r(name):
    expected = COHORTS[name]
    weights = ipc_weights(cohort(name), expected["tau"])
    np.testing.assert_allclose(weights.raw[:12], expected["first_raw_weights"], rtol=1e-9)
    assert weights.raw.sum() == pytest.approx(expected["n"], rel=1e-12)
    assert np.sum(weights.raw == 0) == expected["zero_weights"]
    assert weights.effective_size == pytest.approx(expected["effective_n"], rel=1e-9)
    assert weights.mean_survival == pytest.approx(expected["km"], rel=1e-9)


def tied_outcomes(statuses):
    rows = st.lists(
        st.tuples(st.integers(0, 5), st.sampled_from(statuses)), min_size=1, max_size=40
    )
    return rows.map(lambda pairs: Outcome(np.array(pairs, float)[:, 0], np.array(pairs)[:, 1]))


@given(tied_outcomes([0, 1]), st.sampled_from([0.5, 1, 2, 2.5, 3, 4, 5]))
def test_weights_sum_to_n_and_reproduce_kaplan_meier(outcome, tau):
    assume(tau <= outcome.time.max())
    weights = ipc_weights(outcome, tau)
    expected = KaplanMeierFitter().fit(outcome.time, outcome.status).predict(tau)
    assert weights.raw.sum() == pytest.approx(len(outcome))
    assert weights.mean_survival == pytest.approx(expected, abs=1e-12)


@given(tied_outcomes([0, 1, 2]), st.sampled_from([0.5, 1, 2, 2.5, 3, 4, 5]))
def test_with_competing_events_they_reproduce_aalen_johansen(outcome, tau):
    assume(tau <= outcome.time.max())
    event_free = 1.0
    incidence = 0.0
    for time in np.unique(outcome.time[outcome.time <= tau]):
        n_at_risk = np.sum(outcome.time >= time)
        statuses = outcome.status[outcome.time == time]
        incidence += event_free * np.sum(statuses == 1) / n_at_risk
        event_free *= 1 - np.sum(statuses > 0) / n_at_risk
    weights = ipc_weights(outcome, tau)
    assert weights.raw.sum() == pytest.approx(len(outcome))
    assert weights.mean_survival == pytest.approx(1 - incidence, abs=1e-12)


def test_resampled_weights_equal_those_of_the_written_out_resample(rng):
    outcome = cohort("lung")
    rows = rng.integers(len(outcome), size=len(outcome))
    known = ipc_weights(outcome, 365).known
    frequencies = np.bincount(rows, minlength=len(outcome))[None]
    expected = np.bincount(rows, ipc_weights(outcome[rows], 365).raw, len(outcome))
    actual = CensoringCurve(outcome).resampled_weights(365, frequencies, known)
    np.testing.assert_allclose(actual[0], expected[known])


def informative_censoring(rng, n):
    x = rng.normal(size=n)
    event_time = rng.exponential(np.exp(-x))
    censoring_time = rng.exponential(2 * np.exp(-0.7 * x))
    status = (event_time <= censoring_time).astype(int)
    return x, Outcome(np.minimum(event_time, censoring_time), status), event_time


def test_cox_weights_match_lifelines(rng):
    x, outcome, _ = informative_censoring(rng, 2000)
    weights = Training(x[:, None], outcome, 0.5, "cox").weights
    table = pd.DataFrame(
        {"x": x, "t": outcome.time.clip(max=0.5), "c": outcome.censored_before(0.5)}
    )
    staying = CoxPHFitter().fit(table, "t", "c").predict_survival_function(table, times=[0.5])
    followed = outcome.time > 0.5
    # The ridge and the product-limit baseline differ from lifelines by terms of order 1/n.
    np.testing.assert_allclose(
        weights.raw[followed], 1 / staying.to_numpy()[0, followed], rtol=0.01
    )


def test_cox_weights_remove_the_bias_of_informative_censoring(rng):
    errors = {"cox": [], "kaplan-meier": []}
    for _ in range(15):
        x, outcome, event_time = informative_censoring(rng, 800)
        for model in errors:
            estimate = Training(x[:, None], outcome, 1.0, model).weights.mean_survival
            errors[model].append(estimate - np.mean(event_time > 1))
    z = {model: np.mean(errors[model]) / stats.sem(errors[model]) for model in errors}
    assert abs(z["cox"]) < 3.5 < z["kaplan-meier"]


def test_everyone_censored_exactly_at_the_horizon_counts_as_event_free():
    rossi = datasets.load_rossi()
    weights = ipc_weights(cohort("rossi"), 52)
    np.testing.assert_array_equal(weights.event_free, rossi.arrest == 0)
    np.testing.assert_array_equal(weights.raw, 1)
