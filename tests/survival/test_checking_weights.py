"""Checking predictions where censoring differs between two centres of unequal size and risk."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

from ipcwvar import WeibullAFT
from ipcwvar.survival.censoring_pattern import censoring_pattern
from ipcwvar.survival.checking import CheckingWeights
from ipcwvar.survival.outcome import as_outcome

TAU = 1.0


@pytest.fixture
def cohort(rng):
    """A fifth of the patients are in a centre with many more events and much more censoring."""
    in_small_centre = np.arange(1000) < 200
    event_time = rng.exponential(np.where(in_small_centre, 1, 5))
    censoring_time = rng.exponential(np.where(in_small_centre, 1, 10))
    return pd.DataFrame(
        {
            "centre": in_small_centre.astype(float),
            "time": np.minimum(event_time, censoring_time),
            "event": (event_time <= censoring_time).astype(int),
        }
    )


def observed_risk(cohort):
    """Return the mean over patients of their centre's Kaplan-Meier risk, by lifelines."""
    expected_events = 0.0
    for _, centre in cohort.groupby("centre"):
        survival = KaplanMeierFitter().fit(centre.time, centre.event).predict(TAU)
        expected_events += len(centre) * (1 - survival)
    return expected_events / len(cohort)


@pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")
def test_validation_counts_each_stratum_by_its_size(cohort):
    X = cohort[["centre"]]
    y = cohort[["time", "event"]]
    model = WeibullAFT(TAU).fit(X, y)
    predicted_risk = 1 - model.predict(X).mean()
    measures = model.validate(X, y).set_index("measure").estimate
    assert measures["observed_over_expected"] == pytest.approx(
        observed_risk(cohort) / predicted_risk, rel=1e-9
    )


def test_a_patients_influence_is_how_far_they_move_the_observed_risk(cohort):
    features = cohort[["centre"]].to_numpy()
    outcome = as_outcome(cohort[["time", "event"]])
    weights = CheckingWeights.of(features, outcome, TAU, censoring_pattern(features, outcome, TAU))
    assert sorted(len(rows) for rows, _ in weights.strata) == [200, 800]
    influence = weights.influence(weights.has_event.astype(float))
    for patient in range(0, 1000, 100):
        counted_twice = observed_risk(pd.concat([cohort, cohort.loc[[patient]]]))
        left_out = observed_risk(cohort.drop(patient))
        # A central difference, over one patient among at least 25 at risk.
        assert influence[patient] == pytest.approx((counted_twice - left_out) / 2, rel=0.005)
