"""The smooth hazard and the blend, against Poisson regression, R and theory."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from sklearn.linear_model import PoissonRegressor
from sklearn.metrics import roc_auc_score

from ipcwvar import SmoothHazard, SurvivalBlend, cohort_curve
from ipcwvar.inputs.training import Training
from ipcwvar.models.hazard.model import Blend
from ipcwvar.models.hazard.pieces import Pieces
from ipcwvar.models.hazard.posterior import PoissonLikelihood, fit_posterior
from ipcwvar.models.hazard.priors import Priors
from ipcwvar.models.hazard.residual_trees import ResidualTrees
from ipcwvar.models.hazard.surface import accumulate
from ipcwvar.simulation.populations.thesis import thesis_population
from ipcwvar.survival.outcome import Outcome
from tests import references
from tests.cohort.layouts import patients
from tests.commands import table_of
from tests.samples import as_csv

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")
BOTH = pytest.mark.parametrize("estimator", [SmoothHazard, SurvivalBlend])


def exponential_cohort(rng, n, p, slope=0.7):
    X = rng.normal(size=(n, p))
    event, leaves = rng.exponential(2, n) * np.exp(-slope * X[:, 0]), rng.exponential(3, n)
    return X, np.column_stack([np.minimum(event, leaves), event < leaves])


@pytest.mark.parametrize("is_delayed", [False, True])
def test_flat_priors_and_slopes_alone_are_a_poisson_regression_on_split_rows(rng, is_delayed):
    X, y = exponential_cohort(rng, 500, 3)
    time, died = y[:, 0], y[:, 1] == 1
    entry = time * rng.random(500) * is_delayed
    pieces = Pieces.cut(Outcome(time, died.astype(np.int8), entry if is_delayed else None), [1.0])
    count = len(pieces.starts)
    likelihood = PoissonLikelihood(
        X, np.empty((500, 0)), replace(pieces, prior_events=np.zeros(count)), died
    )
    flat = Priors(np.ones(3, int), np.zeros(3, int), *np.full((3, 3), 1e12))
    fit = fit_posterior(likelihood, flat, likelihood.start(), range(8, 8))

    rows = [
        (
            *np.eye(count)[piece],
            *X[row],
            min(time[row], stop) - max(entry[row], start),
            died[row] and time[row] <= stop,
        )
        for piece, (start, stop) in enumerate(
            zip(pieces.starts, [*pieces.starts[1:], np.inf], strict=True)
        )
        for row in np.flatnonzero((time > start) & (entry < stop))
    ]
    design, exposure, events = np.hsplit(np.array(rows, float), [-2, -1])
    poisson = PoissonRegressor(alpha=0, fit_intercept=False, solver="newton-cholesky", tol=1e-12)
    poisson.fit(design, (events / exposure).ravel(), exposure.ravel())
    np.testing.assert_allclose(fit.coefficients, poisson.coef_, atol=1e-6)
    information = design.T @ (design * exposure * poisson.predict(design)[:, None])
    np.testing.assert_allclose(fit.root.T @ fit.root, np.linalg.inv(information), atol=1e-6)


@BOTH
def test_without_covariates_the_competing_risk_curve_is_aalen_johansens(rng, estimator):
    times = rng.weibull([[1.5], [0.8], [1]], (3, 4000)) * [[2], [1.5], [3]]
    y = np.column_stack([times.min(axis=0), (times.argmin(axis=0) + 1) % 3])
    model = estimator(1.5, competing_events=[2], random_state=0).fit(np.zeros((4000, 1)), y)
    for found in model.predict_curves([[0]], [0.3, 0.7, 1.1, 1.5]).itertuples():
        expected = cohort_curve(y, found.time, competing_events=[2]).summary.loc["survival"]
        assert (
            abs(found.survival - expected.estimate) < expected.se
        )  # smoothing moves it less than chance


def test_the_slopes_of_the_incidence_match_differences(rng):
    rates, spans = rng.exponential(size=(2, 1, 4)), np.array([[0.3, 0.5, 0.2, 0]])
    found = accumulate(list(rates), spans)
    for cause, piece in np.ndindex(2, 4):
        moved = rates.copy()
        moved[cause, 0, piece] *= np.exp(1e-6)
        change = np.log(accumulate(list(moved), spans).hazard / found.hazard)[0] / 1e-6
        assert found.slopes[cause][0, piece] == pytest.approx(change, abs=1e-5)


def test_with_delayed_entry_it_is_close_to_rs_cox_model():
    table, cox = references.cohort(), references.values("r_values")["entry"]["cox"]
    X, y = table[["x", "z"]], table[["time", "status"]]
    right, naive = (
        SmoothHazard(references.TAU, random_state=0).fit(X, y, entry).predict_interval(X[:20])
        for entry in (table.entry, None)
    )
    assert ((right.lower < cox) & (cox < right.upper)).all()
    assert abs(right.survival - cox).mean() < right.se.mean() < abs(naive.survival - cox).mean()


@BOTH
@pytest.mark.slow
def test_on_noise_the_training_patients_auc_is_a_half(estimator):
    areas = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X, time = rng.normal(size=(300, 8)), rng.exponential(size=300)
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
    own, extreme = model.predict_interval(), model.predict_interval(X * 1e6, level=0.999)
    assert ((own.lower < own.survival) & (own.survival < own.upper)).all()
    for found in (own, extreme):
        assert found.lower.min() > 0 and found.upper.max() < 1


@BOTH
def test_several_horizons_never_rise_and_the_curve_passes_through_them(rng, estimator):
    X, y = exponential_cohort(rng, 200, 3)
    model = estimator([1.0, 0.2, 1.02], random_state=0).fit(X, y)
    found, curves = model.predict_interval(X[:30]), model.predict_curves(X[:30])
    for name in ("survival", "lower", "upper"):
        assert (np.diff(found[name].to_numpy().reshape(30, 3)) <= 0).all()
        np.testing.assert_allclose(
            curves[name][curves.time.isin([0.2, 1.0, 1.02])], found[name], rtol=1e-6
        )
    assert ((curves.band_lower <= curves.lower) & (curves.upper <= curves.band_upper)).all()


def test_the_order_of_a_files_columns_changes_no_number(run, tmp_path):
    table = patients().assign(ward=lambda own: own.index % 3).astype({"ward": str})
    table = table.assign(age=table.age.mask(table.index % 12 == 0), ward="w" + table.ward)
    found = []
    for order in (table, table.iloc[:, ::-1]):
        (tmp_path / "data.csv").write_bytes(as_csv(order))
        found.append(table_of(run("predict data.csv --time time --event event --tau 730").out))
    pd.testing.assert_frame_equal(*found, rtol=1e-9)


@pytest.mark.parametrize("is_delayed", [False, True])
@pytest.mark.slow
def test_intervals_cover(is_delayed):
    covered, estimator = [], SmoothHazard if is_delayed else SurvivalBlend
    for seed in range(60):
        rng = np.random.default_rng(seed)
        X, y = exponential_cohort(rng, 400, 3)
        entry, patient = rng.uniform(-0.3, 1, 400).clip(min=0) * is_delayed, rng.normal(size=(1, 3))
        seen = entry < y[:, 0]
        found = (
            estimator(1.0, random_state=seed)
            .fit(X[seen], y[seen], entry[seen])
            .predict_interval(patient)
        )
        covered.append(found.lower[0] < np.exp(-np.exp(0.7 * patient[0, 0]) / 2) < found.upper[0])
    assert sum(covered) >= binom.ppf(0.001, 60, 0.95)


def test_the_band_holds_a_whole_curve_whose_hazard_rises():
    population, covered = thesis_population(0.3, 0.21, 1.5), []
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


def test_the_held_out_score_tells_a_pattern_in_the_residuals_from_noise(rng):
    bins = rng.integers(256, size=(2000, 3), dtype=np.uint8)
    noise = rng.uniform(-0.4, 0.4, 2000)
    scores = [
        ResidualTrees.grow(bins, own, 100, rng).held_out_score
        for own in (noise, noise + 0.4 * np.sign(bins[:, 0] - 127.5))
    ]
    # On rows that they had seen, it would be large for noise too.
    assert abs(scores[0]) < 4 < scores[1]


@BOTH
def test_without_covariates_the_interval_is_near_greenwoods(rng, estimator):
    X, y = exponential_cohort(rng, 2000, 1, slope=0)
    found = estimator(1.0, random_state=0).fit(0 * X, y).predict_interval(0 * X[:1]).iloc[0]
    plain = cohort_curve(y, 1.0).summary.loc["survival"]
    assert 0.85 < (found.upper - found.lower) / (plain.upper - plain.lower) < 1.5
    assert plain.lower < found.survival < plain.upper


def test_trees_that_predict_unseen_rows_widen_the_interval_but_move_no_estimate(rng):
    X, y = exponential_cohort(rng, 400, 3)
    training = Training(X, Outcome(y[:, 0], y[:, 1].astype(np.int8)), 1.0)
    fit = Blend(50).fit(training, 0)
    fits = (replace(fit, trees=replace(fit.trees, held_out_score=own)) for own in (-5.0, 5.0))
    doubted, trusted = (own.predict(X).parts for own in fits)
    np.testing.assert_allclose(doubted.lean, 0.3 * trusted.correction)
    np.testing.assert_allclose(trusted.lean, trusted.correction)
    np.testing.assert_allclose(trusted.log_sd / doubted.log_sd, 1.105)
    narrow, wide = (fit.estimate(own, 1.96) for own in (doubted, trusted))
    np.testing.assert_array_equal(narrow.survival, wide.survival)
    has_room = narrow.lower > 1e-300  # the floor of a limit
    assert (wide.lower < narrow.lower)[has_room].all() and (narrow.upper < wide.upper).all()
