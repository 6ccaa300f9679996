"""The numbers in each lesson's sentence and figure, against a plain calculation.

Each test draws the lesson's random samples again, from the same streams, and works from those.
"""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.tree import DecisionTreeRegressor

from ipcwvar import IPCWBagging, SurvivalBlend
from ipcwvar.lessons.bias_correction import draw_bags
from ipcwvar.lessons.statistics import correlated_normals
from ipcwvar.lessons.syllabus import LESSONS
from ipcwvar.models.bagging.presets import PRESETS
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.populations.dependent_censoring import closing_date_population
from ipcwvar.simulation.populations.thesis import thesis_population


def shown(name, **controls):
    """Return a lesson's sentence and panels."""
    lesson = LESSONS[name]
    for_figure = {"planes": controls.pop("planes")} if "planes" in controls else {}
    computed = lesson.compute(**controls)
    return lesson.sentence(computed), lesson.figure(computed, **for_figure)


def assert_says(sentence, template, *expected):
    """Check the number at each {} of the template, to the digits that the sentence gives."""
    pattern = re.escape(template).replace(r"\{\}", r"([-+]?[\d,]+(?:\.\d+)?)")
    match = re.search(pattern, sentence.replace("**", ""))
    assert match, sentence
    for text, value in zip(match.groups(), expected, strict=True):
        decimals = len(text.partition(".")[2])
        assert float(text.replace(",", "")) == pytest.approx(value, abs=0.501 * 10**-decimals)


def trace(panel, name):
    (named_trace,) = panel.select_traces({"name": name})
    return named_trace


def drawn_intervals(marks):
    """Return the centres, lower limits and upper limits of points with error bars."""
    is_upright = marks.error_y.array is not None
    centres = np.asarray(marks.y if is_upright else marks.x)
    bars = marks.error_y if is_upright else marks.error_x
    return np.array([centres, centres - bars.arrayminus, centres + bars.array])


def reference_line_of(panel):
    (line,) = panel.layout.shapes
    return line


def correlation(pairs):
    """Return Pearson's correlation of samples of shape (..., n, 2)."""
    return stats.zscore(pairs, axis=-2).prod(axis=-1).mean(axis=-1)


def without_each_row(sample):
    return np.array([np.delete(sample, row, axis=0) for row in range(len(sample))])


def jackknife_variance(left_out):
    return (len(left_out) - 1) * np.var(left_out)


def resampled_rows(rng, n_resamples, n):
    return rng.integers(n, size=(n_resamples, n), dtype=np.uint32)


def infinitesimal_jackknife(counts, votes):
    """Return IJK-AWB and IJK-AWB-U at equal weights, by the formulas that the lesson prints."""
    n_resamples, n_rows = counts.shape
    n_draws = counts[0].sum(dtype=int)
    covariances = (counts - counts.mean(axis=0)).T @ (votes - votes.mean(axis=0)) / n_resamples
    plain = np.sum(covariances**2, axis=0)
    bias = (1 - 1 / n_rows) * n_draws * votes.var(axis=0, ddof=1) / n_resamples
    return plain, plain - bias


def weibull_survival(population, covariates):
    """Return the thesis's true survival at 37 months."""
    age, hypertension, bmi, diabetes, kinase = covariates.T[:5]
    log_risk = 0.05 * age + 0.405 * hypertension + 0.01 * (bmi - 25) ** 2 + 0.4 * diabetes
    scale = population.scale * np.exp(-log_risk) * kinase**-0.2
    return stats.weibull_min.sf(37, population.shape, scale=scale)


def test_every_lesson_has_a_test_here():
    for name in LESSONS:
        assert f"test_the_{name.replace('-', '_')}_lesson" in globals()


def test_the_censoring_lesson():
    horizon = 2.75
    sentence, (timelines, curves) = shown("censoring", horizon=horizon, yearly_loss=0.25, seed=2)
    rng = generator(2, "censoring")

    def draw_cohort(size):
        event_time = rng.exponential(5, size)
        censoring_time = rng.exponential(-1 / np.log(0.75), size)
        return np.minimum(event_time, censoring_time), event_time <= censoring_time

    time, event = draw_cohort(20)
    censoring_curve = KaplanMeierFitter().fit(time, ~event)
    weights = 1 / censoring_curve.predict(np.minimum(time, horizon) - 1e-9).to_numpy()
    groups = {
        "Event-free": time > horizon,
        "Event": (time <= horizon) & event,
        "Unknown": (time <= horizon) & ~event,
    }
    weights[groups["Unknown"]] = 0
    symbols = np.where(event, "x", "circle-open")
    symbols = np.where(time > 6.5, "triangle-right", symbols)
    longest_first = np.argsort(-time)
    assert [lines.name for lines in timelines.data[::2]] == list(groups)
    for lines, ends in zip(timelines.data[::2], timelines.data[1::2], strict=True):
        patients = longest_first[ends.y]
        assert sorted(patients) == list(np.flatnonzero(groups[lines.name]))
        assert_allclose([lines.x[1::3], ends.x], [time[patients].clip(max=6.5)] * 2)
        assert_array_equal(lines.y[1::3], ends.y)
        assert_array_equal(ends.marker.symbol, symbols[patients])
    axis = timelines.layout.yaxis
    assert_allclose(
        np.array(axis.ticktext, float), weights[longest_first[axis.tickvals]], atol=0.005
    )

    time, event = draw_cohort(20_000)
    kaplan_meier = KaplanMeierFitter().fit(time, event)

    def complete_case_survival(years):
        return np.sum(time > years) / np.sum((time > years) | event)

    for name, survival in (
        ("Truth", stats.expon(scale=5).sf),
        ("Weighted", kaplan_meier.predict),
        ("Censored dropped", complete_case_survival),
    ):
        curve = trace(curves, name)
        assert_allclose(curve.y, [survival(years) for years in curve.x])
    assert reference_line_of(timelines).x0 == reference_line_of(curves).x0 == horizon
    assert_says(sentence, "At {} years the truth is {}%", horizon, 100 * np.exp(-horizon / 5))
    assert_says(
        sentence,
        "cohort of {}, weighting gives {}% and dropping the censored {}%",
        len(time),
        100 * kaplan_meier.predict(horizon),
        100 * complete_case_survival(horizon),
    )


def test_the_jackknife_lesson():
    n = 15
    sentence, (influences, boxes) = shown(
        "jackknife", statistic_name="correlation", n=n, n_samples=310, seed=2
    )
    rng = generator(2, "three")
    samples = np.array([correlated_normals(rng, n) for _ in range(4000)])
    true_variance = correlation(samples).var(ddof=1)

    def influence(sample):
        """The influence function of Pearson's correlation."""
        x, y = stats.zscore(sample).T
        return x * y - correlation(sample) * (x**2 + y**2) / 2

    left_out = correlation(without_each_row(samples[0]))
    for name, expected in (
        ("Jackknife", (n - 1) * (left_out.mean() - left_out)),
        ("Infinitesimal jackknife", influence(samples[0])),
    ):
        assert_array_equal(trace(influences, name).x, samples[0][:, 0])
        assert_allclose(trace(influences, name).y, expected, atol=1e-6)

    variances = {"Jackknife": [], "Bootstrap": [], "Infinitesimal jackknife": []}
    for sample in samples[:310]:
        variances["Jackknife"].append(jackknife_variance(correlation(without_each_row(sample))))
        variances["Bootstrap"].append(correlation(sample[resampled_rows(rng, 200, n)]).var(ddof=1))
        variances["Infinitesimal jackknife"].append(np.sum(influence(sample) ** 2) / n**2)
    for name, estimates in variances.items():
        ratios = np.array(estimates) / true_variance
        assert_allclose(trace(boxes, name.replace(" ", "<br>")).y, ratios, rtol=1e-5)
        assert_says(sentence, name.lower() + " {} (SD {})", ratios.mean(), ratios.std())
    assert_says(sentence, "Over {} samples", 310)
    assert reference_line_of(boxes).y0 == 1


def test_the_geometry_lesson():
    sentence, (panel,) = shown("geometry", statistic_name="variance", third=11, planes="both")
    sample = np.array([1, 3, 11])
    resamples = np.array(list(itertools.product(sample, repeat=3)))
    influence = (sample - sample.mean()) ** 2 - sample.var()
    assert_says(
        sentence,
        "bootstrap {}, jackknife {}, infinitesimal jackknife {}",
        resamples.var(axis=1).var(),
        jackknife_variance(without_each_row(sample).var(axis=1)),
        np.sum(influence**2) / 9,
    )

    outline = panel.data[-1]
    assert outline.text[:3] == ("only 1", "only 3", "only 11")

    def weights_at(points):
        """Return the weights on the outline's corners that give each point's position."""
        corners = [outline.x[:3], outline.y[:3], np.ones(3)]
        return np.linalg.solve(corners, [points.x, points.y, np.ones(len(points.x))]).T

    for name in ("Statistic", "Bootstrap points", "Jackknife points", "The sample"):
        points = trace(panel, name)
        weights = weights_at(points)
        assert_allclose(points.z, weights @ sample**2 - (weights @ sample) ** 2, atol=1e-9)

    bootstrap = trace(panel, "Bootstrap points")
    counts = np.rint(3 * weights_at(bootstrap))
    assert len(np.unique(counts, axis=0)) == 10
    probabilities = stats.multinomial.pmf(counts, 3, [1 / 3] * 3)
    assert np.corrcoef(bootstrap.marker.size, probabilities)[0, 1] == pytest.approx(1)
    for label, point_counts, height in zip(bootstrap.hovertext, counts, bootstrap.z, strict=True):
        assert_says(label, "weights [{}, {}, {}]: {}", *point_counts / 3, height)

    midpoints = trace(panel, "Jackknife points")
    assert_allclose(weights_at(midpoints), (1 - np.eye(3)) / 2, atol=1e-9)
    assert_allclose(weights_at(trace(panel, "The sample")), 1 / 3)
    assert_allclose(weights_at(midpoints) @ trace(panel, "Secant plane").z, midpoints.z)
    assert_allclose(trace(panel, "Tangent plane").z, sample.var() + influence, atol=1e-5)


def test_the_intervals_lesson():
    n = 15
    sigma = 0.75
    sentence, (one_sample, coverages) = shown(
        "intervals", statistic_name="correlation", n=n, sigma=sigma, se_kind="formula"
    )
    lognormal = stats.lognorm(sigma)
    mean_product = stats.lognorm(sigma * np.sqrt(2 + 2 * 0.7)).mean()
    truth = (mean_product - lognormal.mean() ** 2) / lognormal.var()

    def draw(index, n_resamples):
        """Return a sample, the rows of its resamples, and their correlations."""
        rng = generator(0, "intervals", index)
        sample = np.exp(sigma * correlated_normals(rng, n))
        rows = resampled_rows(rng, n_resamples, n)
        return sample, rows, correlation(sample[rows])

    def intervals(index):
        sample, _, resampled = draw(index, 199)
        estimate = correlation(sample)
        quantiles = np.quantile(resampled, [0.025, 0.975])
        # The SE is (1 − r²)/√(n − 3), whose root cancels.
        t_values = np.sort((resampled - estimate) / (1 - resampled**2))
        return {
            "Normal": stats.norm.interval(0.95, estimate, resampled.std(ddof=1)),
            "Basic": 2 * estimate - quantiles[::-1],
            "Percentile": quantiles,
            "Studentized": estimate - (1 - estimate**2) * t_values[[194, 4]],
        }

    sample, rows, resampled = draw(0, 40_000)
    estimate = correlation(sample)
    intervals_by_sample = [intervals(index) for index in range(300)]
    for row, (name, first_limits) in enumerate(intervals_by_sample[0].items()):
        assert_allclose(drawn_intervals(trace(one_sample, name))[:, 0], [estimate, *first_limits])
        covers = [limits[name][0] <= truth <= limits[name][1] for limits in intervals_by_sample]
        assert_says(sentence, name.lower() + " {}%", 100 * np.mean(covers))
        error_bar = np.mean(covers) + np.array([0, -1.96, 1.96]) * stats.sem(covers, ddof=0)
        assert_allclose(drawn_intervals(trace(coverages, name))[:, 0], error_bar)
        for panel in (one_sample, coverages):
            assert trace(panel, name).y[0] == row
            assert panel.layout.yaxis.ticktext[row] == name
    assert reference_line_of(one_sample).x0 == pytest.approx(truth)
    assert reference_line_of(coverages).x0 == 0.95
    assert_says(coverages.layout.xaxis.title.text, "over {} samples", 300)

    bars = trace(one_sample, "Bootstrap distribution")
    half_width = (bars.x[1] - bars.x[0]) / 2
    counts = np.array([np.sum(abs(resampled - centre) <= half_width) for centre in bars.x])
    assert counts.sum() > 0.99 * len(resampled)
    assert_allclose(bars.y / bars.y.min(), counts / counts.max(), atol=0.002)

    left_out = correlation(without_each_row(sample))
    bias_without_row = [
        resampled[(rows != row).all(axis=1)].mean() - left_out[row] for row in range(n)
    ]
    mse = np.mean((resampled - estimate) ** 2)
    assert_says(sentence, "the estimate is {} and its bootstrap MSE {}", estimate, mse)
    assert_says(
        sentence,
        "{} by the jackknife and {} by the bootstrap, with a jackknife-after-bootstrap SE of {}",
        (n - 1) * (left_out.mean() - estimate),
        resampled.mean() - estimate,
        np.sqrt(jackknife_variance(bias_without_row)),
    )


def assert_draws_means(panel, resample_counts, estimates):
    """Check each method's means and error bars, from shape (replicates, counts, methods)."""
    for marks, method_estimates in zip(panel.data, np.moveaxis(estimates, 2, 0), strict=True):
        mean = method_estimates.mean(axis=0)
        half_width = 1.96 * stats.sem(method_estimates)
        assert_array_equal(marks.x, resample_counts)
        expected = [mean, mean - half_width, mean + half_width]
        assert_allclose(drawn_intervals(marks), expected, rtol=1e-4, atol=1e-6)


def test_the_bias_correction_lesson():
    sentence, (first_panel, second_panel, third_panel) = shown(
        "bias-correction", n=200, zero_share=0.8, small_n=10, seed=2
    )

    def infinitesimal_estimates(index, resample_counts):
        rng = generator(2, "bagged mean", index)
        (bag,) = draw_bags(np.full((1, 40), 1 / 40), 200, 10_000, rng)
        means = bag.counts @ rng.normal(size=40) / 200
        return [infinitesimal_jackknife(bag.counts[:b], means[:b]) for b in resample_counts]

    resample_counts = [500, 1000, 2000, 4000, 10_000]
    estimates = np.array([infinitesimal_estimates(index, resample_counts) for index in range(30)])
    assert [marks.name for marks in first_panel.data] == ["IJK-AWB", "IJK-AWB-U"]
    assert_draws_means(first_panel, resample_counts, estimates)
    assert reference_line_of(first_panel).y0 == pytest.approx(1 / 40)
    ratios = estimates.mean(axis=0) * 40
    template = "At B = {}, IJK-AWB is {} times the true variance and IJK-AWB-U {} times"
    assert_says(sentence, template, 500, *ratios[0])
    assert_says(sentence, "At B = {} they are {} and {} times", 10_000, *ratios[-1])

    def jackknife_estimates(index, resample_counts):
        rng = generator(2, "shortcut", index)
        values = rng.normal(size=10)
        (bag,) = draw_bags(np.full((1, 10), 0.1), 10, 800, rng)
        refit_bags = draw_bags((1 - np.eye(10)) / 9, 9, 800, rng)
        for b in resample_counts:
            refits = [np.mean(refit_bag.counts[:b] @ values / 9) for refit_bag in refit_bags]
            means = bag.counts[:b] @ values / 10
            shifts = [
                means[lacks_row].mean() - means.mean()
                for lacks_row in bag.counts[:b].T == 0
                if lacks_row.any()
            ]
            jab = 0.9 * np.sum(np.square(shifts))
            yield jackknife_variance(refits), jab, jab - (np.e - 1) * 10 * means.var(ddof=1) / b

    resample_counts = [25, 50, 100, 200, 400, 800]
    estimates = np.array([list(jackknife_estimates(index, resample_counts)) for index in range(60)])
    names = [marks.name for marks in second_panel.data]
    assert names == ["Jackknife, n × B refits", "JAB", "JAB-U"]
    assert_draws_means(second_panel, resample_counts, estimates)
    assert reference_line_of(second_panel).y0 == pytest.approx(1 / 10)

    shares = [0, 0.1, 0.3, 0.5, 0.6, 0.7]

    def ratios_under_weights(index):
        rng = generator(2, "weighted JAB", index)
        for size in (round(200 * (1 - share)) for share in shares):
            (bag,) = draw_bags(np.full((1, size), 1 / size), 200, 500, rng)
            means = bag.counts @ rng.normal(size=size) / 200
            v, lacks = means.var(ddof=1), bag.counts.T == 0
            squares = (lacks @ means / lacks.sum(axis=1) - means.mean()) ** 2
            weighted = 0.995 * np.sum(squares - v * (1 / lacks.sum(axis=1) - 1 / 500))
            if 200 / size > 2:
                _, weighted = infinitesimal_jackknife(bag.counts, means)
            yield size * (0.995 * squares.sum() - (np.e - 1) * 200 * v / 500), size * weighted

    ratios = np.array([list(ratios_under_weights(index)) for index in range(30)])
    assert [marks.name for marks in third_panel.data] == ["JAB-U", "JAB-weighted"]
    assert_draws_means(third_panel, shares, ratios)
    template = "JAB-U is {} times the true variance, and JAB-weighted {} times"
    assert_says(sentence, template, *ratios[:, -1].mean(axis=0))


def test_the_bagging_lesson(monkeypatch):
    monkeypatch.setattr("ipcwvar.lessons.bagging.STUDIES", 4)
    sentence, (trees, spread) = shown("bagging", n_trees=7, n_leaves=3, n=150, seed=2)
    ages = trace(trees, "Truth").x
    assert_allclose(trace(trees, "Truth").y, stats.expon.sf(3, scale=5 * np.exp((60 - ages) / 15)))

    def votes_in_study(index):
        rng = generator(2, "bagging", index)
        age = np.sort(rng.uniform(40, 80, 150))
        event_time = rng.exponential(5 * np.exp((60 - age) / 15))
        censoring_time = rng.exponential(8, 150)
        time, censored = np.minimum(event_time, censoring_time), censoring_time < event_time
        known = ~censored | (time > 3)
        stays = KaplanMeierFitter().fit(time, censored).predict(time[known].clip(max=3)).to_numpy()
        (bag,) = draw_bags((1 / stays / np.sum(1 / stays))[None], 150, 200, rng)
        for counts in bag.counts[:7]:
            rows = np.repeat(np.flatnonzero(known), counts)
            tree = DecisionTreeRegressor(max_leaf_nodes=3).fit(age[rows, None], time[rows] > 3)
            yield tree.predict(ages[:, None])

    votes = np.array([list(votes_in_study(index)) for index in range(4)])
    assert_allclose(trace(trees, "Single trees").y, votes[0, 0])
    assert_allclose(trace(trees, "Forest").y, votes[0].mean(axis=0))
    one, seven = (100 * votes[:, :b].mean(axis=1).std(axis=0, ddof=1).mean() for b in (1, 7))
    assert_allclose([spread.data[0].y[0], *trace(spread, "This forest").y], [one, seven])
    assert_says(sentence, "an SD of {} percentage points. With B = {} it is {}", one, 7, seven)


def test_the_trees_lesson():
    sentence, (fit, variances) = shown("trees", n=80, noise=0.3, n_trees=5, n_leaves=3)
    grid = trace(fit, "Truth").x

    def step_function(x):
        return 0.7 * ((x > 0.35) & (x <= 0.65)) + 0.7 * ((x > 0.45) & (x <= 0.55))

    samples = []
    predictions = []
    estimates = []
    for index in range(100):
        rng = generator(0, "step", index)
        x = np.sort(rng.random(40))
        y = step_function(x) + rng.normal(0, 0.3, 40)
        (bag,) = draw_bags(np.full((1, 40), 1 / 40), 80, 5, rng)
        votes = []
        for counts in bag.counts:
            tree = DecisionTreeRegressor(max_leaf_nodes=3)
            tree.fit(np.repeat(x, counts)[:, None], np.repeat(y, counts))
            votes.append(tree.predict(grid[:, None]))
        _, corrected = infinitesimal_jackknife(bag.counts, np.array(votes))
        samples.append((x, y))
        predictions.append(np.mean(votes, axis=0))
        estimates.append(corrected)

    assert_allclose([trace(fit, "One sample").x, trace(fit, "One sample").y], samples[0])
    assert_allclose(trace(fit, "Truth").y, step_function(grid))
    assert_allclose(trace(fit, "Bagged trees").y, predictions[0], atol=1e-6)
    empirical = np.var(predictions, axis=0, ddof=1)
    mean = np.mean(estimates, axis=0)
    sd = np.std(estimates, axis=0, ddof=1)
    ribbon_bottom, ribbon_top = variances.data[:2]
    assert_allclose(trace(variances, "Real variance").y, empirical, atol=1e-6)
    assert_allclose(trace(variances, "IJK-AWB-U, mean ± SD").y, mean, atol=1e-5)
    assert_allclose(ribbon_bottom.y, (mean - sd).clip(min=0), atol=1e-5)
    assert_allclose(ribbon_top.y, mean + sd, atol=1e-5)
    assert_says(
        sentence,
        "peaks at x = {}, at {} times its median. Averaged over x, IJK-AWB-U is {} times",
        grid[empirical.argmax()],
        empirical.max() / np.median(empirical),
        mean.mean() / empirical.mean(),
    )


def test_the_coverage_lesson(monkeypatch):
    monkeypatch.setattr("ipcwvar.lessons.coverage.REPLICATES", 15)
    sentence, panels = shown("coverage", age=65, n=250, seed=2)
    population = thesis_population(0.1, 0.27, 1.5)
    patient = np.array([[65, 0, 25, 0, round(np.exp(5.5), 6)]])
    (truth,) = weibull_survival(population, patient)

    def fit_estimator(preset, index):
        features, outcome = population.cohort(generator(2, "cohort", index), 250)
        seed = derive_seed(2, "fit", index)
        model = IPCWBagging(37, preset, n_estimators=400, random_state=seed)
        if preset == "published":  # simulations use the thesis's shallow trees
            model.set_params(max_depth=4, min_samples_split=5, max_features="log2")
        return model.fit(features, np.column_stack([outcome.time, outcome.status]))

    for preset, panel in zip(["published", "recommended"], panels, strict=True):
        intervals = [fit_estimator(preset, index).predict_interval(patient) for index in range(15)]
        intervals = pd.concat(intervals).sort_values("survival", ignore_index=True)
        covers = (intervals.lower <= truth) & (truth <= intervals.upper)
        assert preset == "recommended" or 0 < covers.sum() < 15  # both kinds of mark are drawn
        for name, expected in (
            ("Holds the truth", intervals[covers]),
            ("Misses", intervals[~covers]),
        ):
            marks = trace(panel, name)
            assert_array_equal(marks.x, expected.index + 1)
            assert_allclose(
                drawn_intervals(marks).T, expected[["survival", "lower", "upper"]], atol=1e-6
            )
        assert panel.layout.xaxis.title.text.startswith(PRESETS[preset].label)
        assert reference_line_of(panel).y0 == pytest.approx(truth)
        assert_says(
            sentence,
            PRESETS[preset].label
            + ": mean SE {} for a real spread of {}, and a bias of {}; {} of {}",
            intervals.se.mean(),
            intervals.survival.std(),
            intervals.survival.mean() - truth,
            covers.sum(),
            15,
        )


@pytest.mark.filterwarnings("ignore:.*could not have been followed")
def test_the_closing_date_lesson():
    sentence, (follow_up, means) = shown("closing-date", censoring=0.4, seed=2)
    population = closing_date_population(0.4, 0.25 * 0.6, 1.0)
    features, outcome = population.cohort(generator(2, "closing date"), 2000)

    months = outcome.time[:400]
    event = outcome.status[:400] == 1
    for name, in_group in (
        ("Event-free", months > 37),
        ("Event", (months <= 37) & event),
        ("Unknown", (months <= 37) & ~event),
    ):
        points = trace(follow_up, name)
        assert_array_equal(np.rint(points.x), features[:400, -1][in_group])
        assert_allclose(points.y, months[in_group] / 12)
    assert reference_line_of(follow_up).y0 == pytest.approx(37 / 12)

    new_patients = population.covariates(generator(2, "other patients"), 2000)
    survival = {"Truth": weibull_survival(population, new_patients)}
    options = {"n_estimators": 200, "random_state": 2}
    for name, model in (
        ("Kaplan-Meier weights", IPCWBagging(37, **options)),
        ("Cox weights", IPCWBagging(37, censoring="cox", **options)),
        ("Blend", SurvivalBlend(37, **options)),
    ):
        model.fit(features, np.column_stack([outcome.time, outcome.status]))
        survival[name] = model.predict(new_patients)
    year_of_entry = new_patients[:, -1]
    years = np.unique(year_of_entry)
    for name, predictions in survival.items():
        expected = [predictions[year_of_entry == year].mean() for year in years]
        assert_array_equal(trace(means, name).x, years)
        assert_allclose(trace(means, name).y, expected, atol=1e-6)
    assert_says(
        sentence,
        "the truth is {}%. Trees give {}% with Kaplan-Meier weights and {}% with Cox weights."
        " The blend gives {}%",
        *(100 * predictions[year_of_entry == 2024].mean() for predictions in survival.values()),
    )
