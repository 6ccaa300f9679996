"""The methods behind the lessons, against theory, scipy and scikit-learn."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.tree import DecisionTreeRegressor

from ipcwvar.lessons import bootstrap_intervals, intervals, resampling, statistics
from ipcwvar.lessons.bias_correction import REFIT, jackknife_and_shortcut, weighted_bagged_mean
from ipcwvar.lessons.censoring import LARGE_COHORT_SIZE, censoring_lesson
from ipcwvar.lessons.geometry import geometry_lesson
from ipcwvar.lessons.jackknife import jackknife_lesson
from ipcwvar.lessons.lesson import Choice
from ipcwvar.lessons.syllabus import LESSONS
from ipcwvar.lessons.trees import STEPS, regression_tree_votes, step_function, step_lesson


def skewed_sample(rng, n=20):
    return np.exp(statistics.correlated_normals(rng, n))


def test_the_jackknife_variance_of_the_textbook_median():
    data = np.array([10.0, 27, 31, 40, 46, 50, 52, 104, 146])[:, None]
    left_out = resampling.leave_one_out(statistics.median, data)
    assert resampling.jackknife_variance(left_out) == pytest.approx(44.64, abs=0.005)
    assert not resampling.influence_values(statistics.median, data).any()


@given(st.integers(0, 2**32), st.integers(3, 40))
def test_for_the_mean_the_infinitesimal_jackknife_is_a_fixed_share_of_the_jackknife(seed, n):
    data = skewed_sample(np.random.default_rng(seed), n)
    jackknife = resampling.jackknife_variance(resampling.leave_one_out(statistics.mean, data))
    infinitesimal = resampling.infinitesimal_variance(
        resampling.influence_values(statistics.mean, data)
    )
    assert infinitesimal == pytest.approx((n - 1) / n * jackknife)
    assert jackknife == pytest.approx(data[:, 0].var(ddof=1) / n)


@given(st.integers(0, 2**32))
def test_weighted_statistics_equal_those_of_the_written_out_resample(seed):
    rng = np.random.default_rng(seed)
    data = skewed_sample(rng)
    rows = rng.integers(20, size=20)
    x, y = data[rows].T
    expected = [
        x.mean(),
        stats.trim_mean(x, 0.2),
        stats.gmean(x),
        np.median(x),
        x.var(),
        np.corrcoef(x, y)[0, 1],
    ]
    counts = np.bincount(rows, minlength=20).astype(float)
    computed = [statistic(data, counts) for statistic in statistics.STATISTICS.values()]
    np.testing.assert_allclose(computed, expected)


@pytest.mark.parametrize("kind", ["Basic", "Percentile"])
def test_intervals_match_scipy(rng, kind):
    values = skewed_sample(rng)[:, 0]
    scipy_bootstrap = stats.bootstrap([values], np.mean, method=kind, n_resamples=999, rng=rng)
    resampled = scipy_bootstrap.bootstrap_distribution
    limits = bootstrap_intervals.plain_intervals(values.mean(), resampled)[kind]
    assert limits == pytest.approx(tuple(scipy_bootstrap.confidence_interval))


def test_for_the_mean_the_three_standard_errors_agree(rng):
    data = skewed_sample(rng)
    counts = resampling.bootstrap_values(statistics.mean, data, rng, 500)[0]
    formula, nested, jackknife = (
        se("mean", data, counts, rng) for se in bootstrap_intervals.STANDARD_ERRORS.values()
    )
    np.testing.assert_allclose(jackknife, formula)
    ratios = (nested / formula) ** 2
    assert abs(ratios.mean() - 19 / 20) < 3.5 * stats.sem(ratios)


def test_bias_estimates_of_the_variance_match_theory(rng):
    data = skewed_sample(rng)
    bias = bootstrap_intervals.estimate_bias("variance", data, rng)
    assert bias.jackknife_bias == pytest.approx(-data[:, 0].var(ddof=1) / 20)
    assert abs(bias.bootstrap_bias + data[:, 0].var() / 20) < 3.5 * stats.sem(bias.resampled)


@pytest.mark.parametrize("name", ["mean", "trimmed mean", "median", "correlation"])
def test_true_values_match_large_samples(rng, name):
    estimates = [
        statistics.STATISTICS[name](
            np.exp(0.5 * statistics.correlated_normals(rng, 600)), np.ones(600)
        )
        for _ in range(60)
    ]
    assert abs(np.mean(estimates) - intervals.true_value(name, 0.5)) < 3.5 * stats.sem(estimates)


def test_table_2_1_within_monte_carlo_error():
    experiment = weighted_bagged_mean(1000, 0.5, seed=0, n_replicates=100)
    for name, published in (
        ("ijk-awb-u", [0.002] * 5),
        ("ijk-awb", [0.004, 0.003, 0.0025, 0.0022, 0.0021]),
    ):
        values = experiment.by_method[name]
        rounding = 0.00005  # the table has four decimals
        assert (abs(values.mean(axis=0) - published) < 3 * stats.sem(values) + rounding).all()


def test_the_refitted_jackknife_and_its_shortcut_approach_the_same_variance():
    experiment = jackknife_and_shortcut(20, seed=0)
    refit = experiment.by_method[REFIT]
    shortcut = experiment.by_method["jab"]
    expected = (1 + 19 / np.array(experiment.resample_counts)) / 20  # s²/n, and each refit's noise
    assert (abs(refit.mean(axis=0) - expected) < 3.5 * stats.sem(refit)).all()
    assert shortcut[:, 0].mean() > refit[:, 0].mean() > shortcut[:, -1].mean()


@pytest.mark.parametrize(
    ("name", "n", "n_samples", "expected"),
    [("mean", 100, 2000, [1, 0.99, 0.99]), ("median", 400, 300, [2, None, 2])],
    ids=["figure 2.6", "figure 2.8"],
)
def test_the_jackknife_lesson_at_the_thesiss_sizes_agrees_with_theory(name, n, n_samples, expected):
    """For a median of an even n, the jackknife's ratio tends to (χ²₂/2)², whose mean is 2."""
    lesson = jackknife_lesson(name, n, n_samples, seed=1)
    for ratios, mean in zip(lesson.variance_ratios.values(), expected, strict=True):
        assert mean is None or abs(ratios.mean() - mean) < 3.5 * stats.sem(ratios)


def test_five_leaf_trees_match_scikit_learn(rng):
    x = np.sort(rng.random(100))
    y = step_function(x) + rng.normal(0, 0.5, 100)
    grid = np.linspace(0, 1, 50)
    counts_by_tree = rng.multinomial(200, np.full(100, 0.01), 20)
    votes_by_tree = regression_tree_votes(x, y, counts_by_tree.astype(np.uint8), 5, grid)
    for counts, votes in zip(counts_by_tree, votes_by_tree, strict=True):
        twin = DecisionTreeRegressor(max_leaf_nodes=5)
        twin.fit(np.repeat(x, counts)[:, None], np.repeat(y, counts))
        np.testing.assert_allclose(votes, twin.predict(grid[:, None]))


def test_the_estimated_variance_peaks_at_the_steps():
    lesson = step_lesson(600, 0.5, 200, 5)
    peaks = lesson.grid[np.argsort(lesson.estimated_variances.mean(axis=0))[-8:]]
    assert np.abs(peaks[:, None] - STEPS).min(axis=1).max() < 0.02


def test_the_planes_coincide_only_for_a_linear_statistic():
    flat = geometry_lesson("mean", 8)
    curved = geometry_lesson("variance", 8)
    np.testing.assert_allclose([flat.secant.heights, flat.tangent.heights], [[1, 3, 8]] * 2)
    assert list(flat.variances.values()) == pytest.approx(np.var([1, 3, 8]) / np.array([3, 2, 3]))
    np.testing.assert_allclose(
        curved.jackknife.weights @ curved.secant.heights, curved.jackknife.heights
    )
    tangent_heights = curved.surface.weights @ curved.tangent.heights
    assert (tangent_heights >= curved.surface.heights - 1e-9).all()  # concave


def test_weighting_is_unbiased_and_dropping_is_not():
    lesson = censoring_lesson(3.0, 0.2, 1)
    n_still_observed = LARGE_COHORT_SIZE * 0.8**lesson.horizons
    se = 0.5 / np.sqrt(n_still_observed)  # a bound
    assert (abs(lesson.weighted_survival - lesson.true_survival) < 3.5 * se).all()
    shortfall = lesson.true_survival - lesson.complete_case_survival
    assert (shortfall > 3.5 * se)[lesson.horizons >= 2].all()


@pytest.mark.parametrize("name", LESSONS)
@pytest.mark.parametrize("end", [0, -1])
def test_each_lesson_draws_at_both_ends_of_its_controls(name, end):
    lesson = LESSONS[name]
    values = {}
    for control in lesson.controls:
        choices = control.options if isinstance(control, Choice) else control.limits
        values[control.argument] = choices[end]
    for_figure = {key: values.pop(key) for key in ("planes",) if key in values}
    computed = lesson.compute(**values)
    assert len(lesson.controls) <= 4 and lesson.exercise.count("?") == 1
    assert "nan" not in lesson.sentence(computed)
    assert all(panel.data for panel in lesson.figure(computed, **for_figure))
