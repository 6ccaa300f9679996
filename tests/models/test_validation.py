"""Measures of quality against R's riskRegression and survival, dcurves and lifelines."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from scipy.stats import binom

from ipcwvar import cohort_curve
from ipcwvar.inputs.training import Training
from ipcwvar.models.validation import Validation
from ipcwvar.survival.outcome import Outcome
from tests import references
from tests.references import TAU

T = references.cohort()
R = references.values("r_values")


def training_of(status="status", entry=None):
    outcome = Outcome(T.time.to_numpy(float), T[status].to_numpy(np.int8), entry)
    return Training(T[["x", "z"]].to_numpy(float), outcome, TAU)


def validation_of(training):
    return Validation(training, 1 - T.risk.to_numpy(), 0.95)


@pytest.mark.parametrize("status", ["status", "cause"])
@pytest.mark.parametrize("measure", ["brier", "auc"])
def test_scores_and_their_intervals_agree_with_riskregression(status, measure):
    measured = validation_of(training_of(status)).measures[measure]
    assert measured.estimate == pytest.approx(R[status][measure][0], abs=1e-9)
    # Its influence function of the censoring curve treats ties a little differently.
    np.testing.assert_allclose(measured, R[status][measure], atol=1e-4)


def test_net_benefit_agrees_with_dcurves():
    expected = references.values("net_benefit")
    measured = (
        validation_of(training_of())
        .decision_curve.set_index("threshold")
        .loc[expected["thresholds"]]
    )
    np.testing.assert_allclose(measured.estimate, expected["risk"], atol=1e-9)
    np.testing.assert_allclose(measured.everyone, expected["all"], atol=1e-9)


def test_delayed_entry_agrees_with_rs_survival():
    expected = R["entry"]
    training = training_of(entry=T.entry.to_numpy(float))
    curve = cohort_curve(T[["time", "status"]], TAU, entry=T.entry).summary.loc["survival"]
    assert (curve.estimate, curve.se) == pytest.approx(
        (expected["survival"], expected["se"]), rel=1e-6
    )
    causes = cohort_curve(T[["time", "cause"]], TAU, competing_events=[2], entry=T.entry)
    assert 1 - causes.summary.estimate["survival"] == pytest.approx(expected["incidence"])

    early = (T.status == 1) & (T.time <= TAU)
    followed = (T.entry < TAU) & (T.time >= TAU)
    of_survivors = expected["survival"] * np.mean(T.risk[followed & ~early] ** 2)
    brier = (1 - T.risk[early]) ** 2 @ expected["event_shares"] + of_survivors
    assert validation_of(training).measures["brier"].estimate == pytest.approx(brier)


def test_the_concordance_index_is_unos_as_r_gives_it():
    measured = validation_of(training_of()).measures["concordance"]
    index, se = references.values("cox_values")["concordance"]
    assert measured.estimate == pytest.approx(index, abs=1e-9)
    assert (measured.upper - index) / 1.96 == pytest.approx(se, rel=0.01)


@pytest.mark.parametrize("entry", [None, T.entry.to_numpy(float)])
@pytest.mark.parametrize("status", ["status", "cause"])
def test_pairs_are_counted_within_folds_as_by_brute_force(status, entry):
    folds = np.arange(len(T)) % 3
    training = training_of(status, entry)
    validation = Validation(training, 1 - T.risk.to_numpy(), 0.95, folds=folds)
    shares = validation.weights.shares
    time, status, risk = T.time.to_numpy(), training.outcome.status, T.risk.to_numpy()
    is_case = training.outcome.event_by(TAU)
    of_cases = (shares * is_case)[:, None] * (folds[:, None] == folds)
    outlasts = (time[:, None] < time) | ((time[:, None] == time) & (status == 0))
    if entry is not None:
        outlasts &= entry < time[:, None]
    had_competing = (status == 2) & (time <= time[:, None])
    pairs = {
        "concordance": of_cases * (shares[:, None] * outlasts + shares * had_competing),
        "auc": of_cases * shares * ~is_case,
    }
    is_right = (risk[:, None] > risk) + (risk[:, None] == risk) / 2
    for name, weights in pairs.items():
        assert validation.measures[name].estimate == pytest.approx(
            np.sum(weights * is_right) / weights.sum()
        )
    assert validation.table().measure.iloc[-1] == "concordance"


def test_the_other_measures_cover_their_true_values(rng):
    """Predictions whose log-odds are twice too extreme, in cohorts with independent censoring."""

    def draw(n):
        risk = expit(rng.normal(-0.7, 0.8, n))
        return risk, expit(2 * logit(risk)), rng.exponential(1 / -np.log1p(-risk))

    risk, predicted, _ = draw(1_000_000)
    noise = np.mean(risk * (1 - risk))
    truths = {
        "calibration_slope": 0.5,
        "observed_over_expected": risk.mean() / predicted.mean(),
        "skill": 1 - (noise + np.mean((risk - predicted) ** 2)) / (noise + risk.var()),
        "net_benefit_0.3": np.mean((predicted >= 0.3) * (risk - (1 - risk) * 0.3 / 0.7)),
    }
    covered = []
    for _ in range(200):
        _, predicted, event_time = draw(500)
        censoring_time = rng.exponential(2, 500)
        status = (event_time < censoring_time).astype(np.int8)
        outcome = Outcome(np.minimum(event_time, censoring_time), status)
        measured = (
            Validation(Training(np.zeros((500, 1)), outcome, 1.0), 1 - predicted, 0.95)
            .table()
            .set_index("measure")
        )
        covered.append(
            {
                name: measured.lower[name] < truth < measured.upper[name]
                for name, truth in truths.items()
            }
        )
    low, high = binom.interval(0.999, 200, 0.95)
    assert pd.DataFrame(covered).sum().between(low, high).all()
