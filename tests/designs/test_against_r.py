"""Kaplan-Meier, Cox and the measures of quality under a design, against R and brute force."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ipcwvar import cohort_curve
from ipcwvar.inputs.training import Training
from ipcwvar.models.validation import Validation
from ipcwvar.survival.censoring_pattern import CensoringPattern
from ipcwvar.survival.checking import CheckingWeights
from ipcwvar.survival.outcome import Outcome
from ipcwvar.variance import discrimination, performance
from tests import references
from tests.references import TAU

TABLE = references.designed_cohort()
R = references.values("design_values")
OUTCOME = Outcome(TABLE.time.to_numpy(float), TABLE.status.to_numpy())
WEIGHT = TABLE.weight.to_numpy(float)
FEATURES = TABLE[["x", "z"]].to_numpy()
RISK = TABLE.risk.to_numpy()
ARGUMENTS = {
    "weighted": {"sample_weight": TABLE.weight},
    "clustered": {"groups": TABLE.cluster},
    "both": {"sample_weight": TABLE.weight * 1e6, "groups": TABLE.cluster},
    "entry": {"sample_weight": TABLE.weight, "groups": TABLE.cluster, "entry": TABLE.entry},
    "competing": {"sample_weight": TABLE.weight, "competing_events": [2]},
    "landmark": {"landmark": 10.5},
}


@pytest.mark.parametrize("design", ARGUMENTS)
def test_the_curve_and_its_standard_error_are_those_of_survfit(design):
    y = TABLE[["time", "cause" if design == "competing" else "status"]]
    curve = cohort_curve(y, TAU, random_state=0, **ARGUMENTS[design]).curve
    at_times = curve.iloc[np.searchsorted(curve.time, [15, 25, TAU], side="right") - 1]
    assert_allclose(at_times.survival, R[design]["survival"], rtol=1e-9)
    assert_allclose(at_times.se, R[design]["se"], rtol=1e-9)
    # 2,000 perturbations leave an SE of about 2% in a width. Student's t adds 1.5% to it.
    assert_allclose(at_times.upper - at_times.lower, 3.92 * at_times.se, rtol=0.09)


def test_a_landmark_curve_starts_there_and_has_rs_restricted_mean():
    estimate = cohort_curve(TABLE[["time", "status"]], TAU, landmark=10.5)
    assert estimate.curve.iloc[0][["time", "survival"]].tolist() == [10.5, 1]
    assert_allclose(estimate.summary.loc["rmst", ["estimate", "se"]], R["landmark_rmst"])


def test_whole_weights_give_the_measures_of_the_repeated_rows():
    rows = np.repeat(np.arange(len(TABLE)), TABLE.weight)
    no_features = np.zeros((len(TABLE), 0))
    weighted = Training(no_features, replace(OUTCOME, weight=WEIGHT), TAU)
    repeated = Training(no_features[rows], OUTCOME[rows], TAU)
    found = Validation(weighted, 1 - RISK, 0.95).table().set_index("measure").estimate
    expected = Validation(repeated, 1 - RISK[rows], 0.95).table().set_index("measure").estimate
    shared = [name for name in expected.index if "group" not in name]  # they have fewer groups
    assert_allclose(found[shared], expected[shared], atol=1e-9)


@pytest.mark.parametrize(
    "measure",
    [
        performance.brier,
        discrimination.auc,
        performance.calibration_slope,
        lambda weights, risk: performance.net_benefit(weights, risk > 0.4, 0.4),
    ],
)
def test_a_measures_standard_error_is_the_infinitesimal_jackknife_of_clusters(measure):
    by_sex = CensoringPattern(depends_on=(1,))
    time = np.where((TABLE.z == 1) & (TABLE.status == 0), TABLE.time / 3, TABLE.time)
    clustered = replace(OUTCOME, time=time, cluster=TABLE.cluster.to_numpy())

    def statistic(weight):
        weights = CheckingWeights.of(FEATURES, replace(clustered, weight=weight), TAU, by_sex)
        assert len(weights.strata) == 2
        return measure(weights, RISK)

    found = statistic(WEIGHT)
    nudges = [1 + 1e-5 * (clustered.cluster == cluster) for cluster in range(80)]
    slopes = [(statistic(WEIGHT * nudge).estimate - found.estimate) / 1e-5 for nudge in nudges]
    assert found.se == pytest.approx(np.sqrt(np.sum(np.square(slopes)) * 80 / 79), rel=1e-3)


def test_doubled_rows_as_clusters_have_the_quality_of_the_single_ones():
    rows = np.repeat(np.arange(len(TABLE)), 2)
    single = Validation(Training(FEATURES, OUTCOME, TAU), 1 - RISK, 0.95)
    outcome = replace(OUTCOME[rows], cluster=rows)
    doubled = Validation(Training(FEATURES[rows], outcome, TAU), 1 - RISK[rows], 0.95)
    for name, (estimate, lower, upper) in doubled.measures.items():
        expected = single.measures[name]
        assert estimate == pytest.approx(expected.estimate)
        # Student's t for 400 clusters is 0.3% above z.
        assert upper - lower == pytest.approx(1.003 * (expected.upper - expected.lower), rel=1e-3)
    widths = [np.mean(v.calibration.upper - v.calibration.lower) for v in (single, doubled)]
    assert widths[1] > widths[0]  # its groups are smaller, and each counts its pairs once
