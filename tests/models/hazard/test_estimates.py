"""What the smooth hazard and the blend give, against Kaplan-Meier, R and theory."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from scipy.stats import binom, norm
from sklearn.metrics import roc_auc_score

from ipcwvar import SmoothHazard, SurvivalBlend, cohort_curve
from ipcwvar.models.hazard.predicting.residual_trees import ResidualTrees
from ipcwvar.simulation.populations.thesis import thesis_population
from tests import references
from tests.cohort.layouts import patients
from tests.commands import table_of
from tests.models.hazard.cohorts import exponential_cohort, outcomes
from tests.samples import as_csv

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")
BOTH = pytest.mark.parametrize("estimator", [SmoothHazard, SurvivalBlend])


@BOTH
def test_without_covariates_the_competing_risk_curve_is_aalen_johansens(rng, estimator):
    times = rng.weibull([[1.5], [0.8], [1]], (3, 4000)) * [[2], [1.5], [3]]
    y = np.column_stack([times.min(axis=0), (times.argmin(axis=0) + 1) % 3])
    model = estimator(1.5, competing_events=[2], random_state=0).fit(np.zeros((4000, 1)), y)
    for point in model.predict_curves([[0]], [0.3, 0.7, 1.1, 1.5]).itertuples():
        expected = cohort_curve(y, point.time, competing_events=[2]).summary.loc["survival"]
        # Smoothing moves it less than chance does.
        assert abs(point.survival - expected.estimate) < expected.se


def test_with_delayed_entry_it_is_close_to_rs_cox_model():
    table = references.cohort()
    cox = references.values("r_values")["entry"]["cox"]
    X, y = table[["x", "z"]], table[["time", "status"]]
    model = SmoothHazard(references.TAU, random_state=0)
    right = model.fit(X, y, table.entry).predict_interval(X[:20])
    naive = model.fit(X, y).predict_interval(X[:20])
    assert ((right.lower < cox) & (cox < right.upper)).all()
    assert abs(right.survival - cox).mean() < right.se.mean() < abs(naive.survival - cox).mean()


@BOTH
@pytest.mark.slow
def test_on_noise_the_training_patients_auc_is_a_half(estimator):
    areas = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(300, 8))
        time = rng.exponential(size=300)
        model = estimator(0.7, random_state=seed).fit(X, np.column_stack([time, np.ones(300)]))
        areas.append(roc_auc_score(time > 0.7, model.predict()))
    # Cross-validation about doubles the variance of an AUC without signal, 1/(3n).
    assert abs(np.mean(areas) - 0.5) < 3 * np.sqrt(2 / (3 * 300) / 6)


@BOTH
@pytest.mark.parametrize(
    ("n", "p", "tau"), [(20, 3, 0.5), (80, 1, 0.5), (60, 500, 0.5), (80, 3, 1e-5)]
)
def test_limits_lie_strictly_between_0_and_1(rng, estimator, n, p, tau):
    X, y = exponential_cohort(rng, n, p)
    model = estimator(tau, random_state=0).fit(X, y)
    usual = model.predict_interval()
    extreme = model.predict_interval(X * 1e6, level=0.999)
    assert ((usual.lower < usual.survival) & (usual.survival < usual.upper)).all()
    for intervals in (usual, extreme):
        assert intervals.lower.min() > 0
        assert intervals.upper.max() < 1


def test_a_patient_whose_true_survival_is_as_good_as_0_is_covered(rng):
    X, y = exponential_cohort(rng, 500, 1, slope=2)
    interval = SmoothHazard(1.0, random_state=0).fit(X, y).predict_interval([[3.3]]).iloc[0]
    assert interval.lower < np.exp(-np.exp(2 * 3.3) / 2) < interval.upper


@BOTH
def test_several_horizons_never_rise_and_the_curve_passes_through_them(rng, estimator):
    X, y = exponential_cohort(rng, 200, 3)
    model = estimator([1.0, 0.2, 1.02], random_state=0).fit(X, y)
    intervals = model.predict_interval(X[:30])
    curves = model.predict_curves(X[:30])
    for name in ("survival", "lower", "upper"):
        assert (np.diff(intervals[name].to_numpy().reshape(30, 3)) <= 0).all()
        np.testing.assert_allclose(
            curves[name][curves.time.isin([0.2, 1.0, 1.02])], intervals[name], rtol=1e-6
        )
    assert ((curves.band_lower <= curves.lower) & (curves.upper <= curves.band_upper)).all()


def test_the_order_of_a_files_columns_changes_no_number(run, tmp_path):
    table = patients()
    table["age"] = table.age.mask(table.index % 12 == 0)
    table["ward"] = [f"w{row % 3}" if row % 8 else None for row in table.index]
    table["surgeon"] = [f"s{row % 37}" for row in table.index]
    outputs = []
    for order in (table, table.iloc[:, ::-1]):
        (tmp_path / "data.csv").write_bytes(as_csv(order))
        output = run("predict data.csv --time time --event event --tau 730").out
        outputs.append(
            table_of(output).drop(columns="note")
        )  # which lists gaps in the file's order
    pd.testing.assert_frame_equal(*outputs, rtol=1e-9)


@pytest.mark.parametrize("is_delayed", [False, True])
@pytest.mark.slow
def test_intervals_cover(is_delayed):
    estimator = SmoothHazard if is_delayed else SurvivalBlend
    covered = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        X, y = exponential_cohort(rng, 400, 3)
        entry = rng.uniform(-0.3, 1, 400).clip(min=0) * is_delayed
        patient = rng.normal(size=(1, 3))
        seen = entry < y[:, 0]
        model = estimator(1.0, random_state=seed).fit(X[seen], y[seen], entry[seen])
        interval = model.predict_interval(patient).iloc[0]
        covered.append(interval.lower < np.exp(-np.exp(0.7 * patient[0, 0]) / 2) < interval.upper)
    assert sum(covered) >= binom.ppf(0.001, 60, 0.95)


def test_the_band_holds_a_whole_curve_whose_hazard_rises():
    population = thesis_population(0.3, 0.21, 1.5)
    covered = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X, outcome = population.cohort(rng, 500)
        model = SurvivalBlend(population.tau, random_state=seed).fit(
            X, np.column_stack([outcome.time, outcome.status])
        )
        curve = model.predict_curves(patient := population.covariates(rng, 1))
        truth = [population.survival(patient, time)[0] for time in curve.time]
        covered.append(((curve.band_lower <= truth) & (truth <= curve.band_upper)).all())
    assert sum(covered) >= binom.ppf(0.001, 30, 0.95)


@BOTH
def test_without_covariates_the_interval_is_greenwoods_raised_by_30_percent(rng, estimator):
    X, y = exponential_cohort(rng, 2000, 1, slope=0)
    interval = estimator(1.0, random_state=0).fit(0 * X, y).predict_interval(0 * X[:1]).iloc[0]
    plain = cohort_curve(y, 1.0).summary.loc["survival"]
    assert interval.se / plain.se == pytest.approx(1.3, rel=0.03)
    assert (interval.upper - interval.lower) / (plain.upper - plain.lower) < 1.5
    assert plain.lower < interval.survival < plain.upper


@BOTH
def test_without_any_event_the_interval_holds_the_rule_of_three(rng, estimator):
    y = np.column_stack([rng.uniform(2, 3, 200), rng.integers(2, size=200)])
    interval = estimator(1.0, random_state=0).fit(np.zeros((200, 1)), y).predict_interval([[0]])
    assert 0.85 < interval.lower[0] < 1 - 3 / 200 < interval.survival[0]


@pytest.mark.parametrize("mean_residual", [-0.1, 0.1])
def test_the_trees_move_the_estimate_their_way_and_widen_the_interval(
    rng, monkeypatch, mean_residual
):
    """The formula of docs/methods.md, from the smooth hazard's own output."""
    X, y = exponential_cohort(rng, 400, 3)
    smooth = SmoothHazard(1.0, random_state=0).fit(X, y).predict_interval(X[:20])
    blend = SurvivalBlend(1.0, n_estimators=2, random_state=0).fit(X, y)
    monkeypatch.setattr(ResidualTrees, "predict", lambda _, bins: np.full(len(bins), mean_residual))
    blended = blend.predict_interval(X[:20])

    hazard = -np.log(smooth.survival)
    correction = -mean_residual / np.hypot(hazard * smooth.survival, mean_residual)
    sd = np.hypot(smooth.se / (hazard * smooth.survival), 0.3 * correction)
    for column, side in (("survival", 0), ("lower", 1), ("upper", -1)):
        log_factor = 0.15 * correction + side * norm.ppf(0.975) * sd
        np.testing.assert_allclose(blended[column], smooth.survival ** np.exp(log_factor))
    assert (np.sign(blended.survival - smooth.survival) == np.sign(mean_residual)).all()


def test_the_trees_lean_towards_a_pocket_that_the_smooth_hazard_misses(rng):
    X = rng.random((3000, 3))
    y = outcomes(rng, np.where((X > 0.65).all(axis=1), 4, 0.3))
    in_pocket = rng.uniform(0.7, 0.85, (30, 3))
    smooth = SmoothHazard(1.0, random_state=0).fit(X, y).predict(in_pocket)
    blended = SurvivalBlend(1.0, random_state=0).fit(X, y).predict(in_pocket)
    assert np.exp(-4) < blended.mean() < smooth.mean()


@pytest.mark.parametrize(("n", "p"), [(100, 200), (80, 1500)])
@pytest.mark.slow
def test_on_wide_noise_new_patients_get_about_kaplan_meiers_estimate(rng, n, p):
    differences = []
    lost_skill = []
    for seed in range(5):
        X, y = exponential_cohort(rng, n, p, slope=0)
        survival = (
            SurvivalBlend(1.0, random_state=seed).fit(X, y).predict(rng.normal(size=(200, p)))
        )
        kaplan_meier = KaplanMeierFitter().fit(*y.T).predict(1.0)
        differences.append(survival.mean() - kaplan_meier)
        lost_skill.append(survival.var() / (kaplan_meier * (1 - kaplan_meier)))
    standard_error = np.sqrt(0.25 / n / 5)  # of Kaplan-Meier's own mean
    assert abs(np.mean(differences)) < standard_error
    assert np.mean(lost_skill) < 0.05


def test_a_strong_covariate_is_found_among_more_than_there_is_room_for(rng):
    X, y = exponential_cohort(rng, 150, 900, slope=1.2)
    patients = np.zeros((2, 900))
    patients[:, 0] = [-1, 1]
    low_risk, high_risk = SmoothHazard(1.0, random_state=0).fit(X, y).predict(patients)
    true_difference = np.exp(-np.exp(-1.2) / 2) - np.exp(-np.exp(1.2) / 2)
    assert low_risk - high_risk > true_difference / 2


@BOTH
def test_a_horizon_between_whole_years_counts_the_events_that_kaplan_meier_does(rng, estimator):
    y = np.column_stack([np.ceil(rng.exponential(4, 1000)), np.ones(1000)])
    model = estimator(2.9, random_state=0).fit(np.zeros((1000, 1)), y)
    share_event_free = np.mean(y[:, 0] > 2.9)
    standard_error = np.sqrt(share_event_free * (1 - share_event_free) / 1000)
    assert abs(model.predict([[0]])[0] - share_event_free) < standard_error
