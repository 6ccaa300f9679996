import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines import CoxPHFitter
from scipy.stats import binom

from ipcwvar import CoxTime, InputError, WeibullAFT, cohort_curve, survival_curves
from ipcwvar.curves import coxtime
from ipcwvar.simulation.populations.hazards import HAZARD_POPULATIONS
from ipcwvar.survival.influence import curve_influence
from ipcwvar.survival.outcome import Outcome, as_outcome
from ipcwvar.survival.weights import survival_curve
from ipcwvar.variance.bands import ks_band, proportional_band
from tests.processes import skip_outside_ci
from tests.references.public_cohorts import COHORTS, cohort, untied_gbsg2

X, Y = untied_gbsg2()
TIMES = [200, 500, 800, 1095]


def as_y(outcome):
    return np.column_stack([outcome.time, outcome.status])


def assert_nominal(hits, level=0.95):
    assert binom.ppf(0.001, len(hits), level) <= np.sum(hits) <= binom.ppf(0.999, len(hits), level)


@pytest.mark.parametrize("name", COHORTS)
def test_kaplan_meier_and_rmst_match_r(name):
    expected = COHORTS[name]
    summary = cohort_curve(as_y(cohort(name)), expected["tau"], random_state=0).summary
    np.testing.assert_allclose(summary.estimate, [expected["km"], expected["rmst"]], rtol=1e-9)
    np.testing.assert_allclose(summary.se, [expected["km_se"], expected["rmst_se"]], rtol=1e-8)


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_influences_are_the_slopes_of_aalen_johansen(seed):
    rng = np.random.default_rng(seed)
    outcome = Outcome(rng.integers(0, 6, 25).astype(float), rng.integers(0, 3, 25))
    times = np.arange(4.0)

    def targets(weights):
        event_free = 1.0
        curve = [1.0]
        for time in times:
            leaving = weights * (outcome.time == time)
            at_risk = weights[outcome.time >= time].sum()
            curve.append(curve[-1] - event_free * leaving[outcome.status == 1].sum() / at_risk)
            event_free *= 1 - leaving[outcome.status > 0].sum() / at_risk
        return np.append(curve[1:], sum(curve[1:-1]))

    slopes = (
        np.array([targets(1 + nudge) - targets(1 - nudge) for nudge in 1e-6 * np.eye(25)]) / 2e-6
    )
    influence = curve_influence(outcome, times, 3)
    np.testing.assert_allclose(influence.estimates, targets(np.ones(25)), atol=1e-12)
    np.testing.assert_allclose(influence.se, np.sqrt(np.sum(slopes**2, axis=0)), atol=1e-7)
    np.testing.assert_allclose(survival_curve(outcome, times), influence.estimates[:-1], atol=1e-12)


@pytest.mark.slow
def test_perturbation_intervals_and_bands_cover_at_the_nominal_rate(rng):
    hits = []
    for seed in range(500):
        event_time = rng.exponential(1, 250)
        censoring_time = rng.exponential(4, 250)
        y = np.column_stack([np.minimum(event_time, censoring_time), event_time <= censoring_time])
        estimate = cohort_curve(y, 1, random_state=seed)
        summary = estimate.summary
        curve = estimate.curve
        truth = [np.exp(-1), 1 - np.exp(-1)]
        whole = np.exp(-curve.time).between(curve.band_lower, curve.band_upper).all()
        hits.append([*((summary.lower <= truth) & (truth <= summary.upper)), whole])
    for target in np.transpose(hits):
        assert_nominal(target)


def test_a_group_without_events_is_not_certain():
    summary = cohort_curve(np.column_stack([np.full(30, 5), np.zeros(30)]), 4).summary
    assert summary.lower["survival"] == pytest.approx(0.025 ** (1 / 30))


def test_bands_match_plain_loops(rng):
    resampled = rng.uniform(0.4, 0.6, (39, 5))
    curve, centre = rng.uniform(0.45, 0.55, (2, 5))
    for band, scale in ((ks_band, np.ones(5)), (proportional_band, np.sqrt(centre * (1 - centre)))):
        deviations = sorted(max(abs(resample - centre) / scale) for resample in resampled)
        critical = deviations[37]  # the 38th, which is 0.95 × (39 + 1)
        np.testing.assert_allclose(
            band(curve, centre, resampled, level=0.95).upper, curve + critical * scale
        )


def assert_proper(curves):
    for _, curve in curves.groupby("patient"):
        assert curve.survival.is_monotonic_decreasing
        for band in ("ks", "proportional"):
            order = curve[
                [f"{band}_lower", "lower", "survival", "upper", f"{band}_upper"]
            ].to_numpy()
            assert (np.diff(order) >= -1e-12).all() and order.min() >= 0 and order.max() <= 1
        assert (curve.lower < curve.upper).all()


@pytest.mark.parametrize("model", ["trees", "weibull", "loglogistic"])
def test_curves_never_rise_and_do_not_depend_on_the_batch(model):
    options = {"times": [1, *TIMES], "n_refits": 3, "n_resamples": 30, "random_state": 0}
    curves = survival_curves(model, X, Y, X[5:9], **options)
    assert_proper(curves)
    pd.testing.assert_frame_equal(curves[:5], survival_curves(model, X, Y, X[5:6], **options))


def test_an_aft_curve_agrees_with_its_delta_method():
    last = survival_curves("weibull", X, Y, X[:1], TIMES, random_state=0).iloc[-1]
    expected = WeibullAFT(1095).fit(X, Y).predict_interval(X[:1]).iloc[0]
    assert last.survival == pytest.approx(expected.survival)
    # The 95% point of 200 absolute deviations has a relative SE of 0.067.
    assert (last.upper - last.survival) / expected.se == pytest.approx(1.96, rel=3.5 * 0.067)


def test_the_ensemble_bootstrap_counts_a_learners_noise_once_and_the_naive_one_twice(rng):
    # Its noise is well above the floor that 80 patients put under any band.
    def noisy(train, validation, patients, times, seed):
        assert not set(train[0][:, 0]) & set(validation[0][:, 0])
        return np.full(
            (1, 1), 0.5 + train[0].mean() / 2 + np.random.default_rng(seed).normal(0, 0.1)
        )

    rows = []
    for seed in range(150):
        x = rng.normal(size=(100, 1))
        y = np.ones((100, 2))
        rows.append(
            survival_curves(noisy, x, y, x[:1], [1], n_refits=30, n_resamples=39, random_state=seed)
        )
    bands = pd.concat(rows)
    assert_nominal((bands.ks_lower <= 0.5) & (bands.ks_upper >= 0.5))
    ks, naive = (bands[f"{name}_upper"] - bands[f"{name}_lower"] for name in ("ks", "naive"))
    assert (naive - ks).mean() > 3 * (naive - ks).sem()


def test_breslow_curves_match_lifelines():
    cox = CoxPHFitter().fit(X.join(Y), "time", "event")
    g = np.tile(cox.predict_log_partial_hazard(X).to_numpy(), (3, 1))
    times = np.sort(Y.time[Y.event == 1])[[10, 100, 200]]
    curves = coxtime.breslow_curves(as_outcome(Y), np.array([100.0, 500, 900]), g, g[:, :4], times)
    np.testing.assert_allclose(curves, cox.predict_survival_function(X[:4], times).T, rtol=1e-9)


@pytest.mark.slow
def test_coxtime_learns_the_true_curves(rng):
    if not coxtime.neural_extra_installed():
        skip_outside_ci("the neural extra is not installed")
    population = HAZARD_POPULATIONS["setting-2"]
    times = [2.0, 6.0, 12.0]
    x, outcome = population.cohort(rng, 1000)
    new = population.covariates(rng, 40)
    curves = survival_curves(
        CoxTime(), x, as_y(outcome), new, times, n_refits=4, n_resamples=20, random_state=0
    )
    truth = np.transpose([population.survival(new, time) for time in times])
    assert_proper(curves)
    assert np.mean((curves.survival - truth.ravel()) ** 2) < truth.var(axis=0).mean() / 4


def test_without_the_extra_coxtime_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(coxtime, "neural_extra_installed", lambda: False)
    with pytest.raises(InputError, match=r'pip install "\.\[neural\]"'):
        survival_curves("coxtime", X, Y, X[:1], TIMES)


@pytest.mark.parametrize(
    ("model", "times", "message"),
    [
        ("trees", [5, 3], "rising"),
        ("trees", [9000], "longest follow-up"),
        ("forest", TIMES, "no model"),
        (lambda *_: [1], TIMES, "shape"),
    ],
)
def test_bad_requests_get_a_message(model, times, message):
    with pytest.raises(InputError, match=message):
        survival_curves(model, X, Y, X[:1], times)


def test_a_cohorts_intervals_and_band_follow_the_level():
    narrow, wide = (cohort_curve(Y, 1095, level=level, random_state=0) for level in (0.6, 0.99))
    for estimate, z in ((narrow, 0.8416), (wide, 2.5758)):
        summary = estimate.summary
        half_width_in_ses = (summary.upper - summary.lower) / 2 / summary.se
        # Half the distance between two such quantiles of 2,000 draws has an SE of at most 3.2%.
        np.testing.assert_allclose(half_width_in_ses, z, rtol=3.5 * 0.032)
    assert (wide.curve.band_lower < narrow.curve.band_lower).all()


@pytest.mark.parametrize("model", ["trees", "weibull"])
def test_a_patients_intervals_and_bands_follow_the_level(model):
    options = {"times": TIMES[1:], "n_refits": 3, "n_resamples": 60, "random_state": 0}
    narrow, wide = (
        survival_curves(model, X, Y, X[:3], level=level, **options) for level in (0.5, 0.95)
    )
    for band in ("", "ks_", "proportional_", "naive_"):
        widths = [
            (curves[f"{band}upper"] - curves[f"{band}lower"]).mean() for curves in (narrow, wide)
        ]
        assert widths[1] > 1.3 * widths[0], band


def test_on_noise_a_tree_curve_is_the_cohorts(rng):
    x = rng.normal(size=(686, 2))
    curves = survival_curves("trees", x, Y, x[:200], TIMES, n_resamples=20, random_state=0)
    cohort = curve_influence(as_outcome(Y), np.array(TIMES, float), 1095)
    gap = curves.groupby("time").survival.mean().to_numpy() - cohort.estimates[:-1]
    assert (np.abs(gap) < 3 * cohort.se[:-1]).all()


@pytest.mark.parametrize(
    "change",
    [{"n_refits": 4}, {"n_resamples": 25}, {"random_state": 1}, {"competing_events": [1]}],
    ids=str,
)
def test_no_option_of_the_curves_is_ignored(change):
    options = {"times": TIMES[2:], "n_refits": 2, "n_resamples": 20, "random_state": 0}
    usual = survival_curves("trees", X, Y, X[:1], **options)
    changed = survival_curves("trees", X, Y, X[:1], **options | change)
    assert not usual.equals(changed)


@pytest.mark.parametrize("change", [{"random_state": 1}, {"competing_events": [1]}], ids=str)
def test_no_option_of_a_cohorts_curve_is_ignored(change):
    options = {"random_state": 0}
    usual = cohort_curve(Y, 1095, **options)
    changed = cohort_curve(Y, 1095, **options | change)
    assert not usual.summary.equals(changed.summary)
