"""The figures of Simulate, against plain arithmetic on made-up replicates."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

from ipcwvar.figures import series, simulation
from ipcwvar.figures.error_bars import badge_of, error_bars
from ipcwvar.report.measure_text import format_value
from ipcwvar.simulation.measures import measure
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.scoreboard import Scoreboard
from ipcwvar.simulation.smooth_statistics import Value
from tests.figures.reading import (
    assert_close,
    axis_titles,
    intervals_of,
    label_at,
    reference_lines,
    ribbons_of,
    segments_of,
    symmetric,
    trace_named,
    traces_named,
)

LEVEL = 0.8
Z = norm.ppf(0.9)
METHODS = {"ijk-awb-u": "IJK-AWB-U", "bootstrap": "Bootstrap (full)"}
TRUTH = np.array([0.72])
PANEL_TRUTH = np.array([0.9, 0.72, 0.35])


def made_up_replicates(truth, n=60, seed=0):
    """Biased predictions, with lopsided intervals: one method's too narrow, and one's too wide.

    The narrow one has a negative variance, and so no interval, in the first two replicates.
    """
    rng = np.random.default_rng(seed)
    shape = n, len(truth)
    survival = truth + rng.normal(0.02, 0.04, shape)
    arrays = {
        "forest/trees": np.zeros(n),
        "trees/survival": survival,
        "trees/brier": rng.normal(0.17, 0.01, n),
        "weibull/survival": truth + rng.normal(-0.05, 0.015, shape),
        "weibull/brier": rng.normal(0.19, 0.02, n),
    }
    for method, mean_se in (("ijk-awb-u", 0.02), ("bootstrap", 0.07)):
        se = mean_se * rng.uniform(0.5, 1.5, shape)
        arrays[f"{method}/variance"] = se**2
        arrays[f"{method}/lower"] = survival - 1.5 * se
        arrays[f"{method}/upper"] = survival + se
    arrays["ijk-awb-u/variance"][:2] = -1e-4
    arrays["ijk-awb-u/lower"][:2] = np.nan
    arrays["ijk-awb-u/upper"][:2] = np.nan
    return Replicates(arrays)


def standard_errors(results, method):
    return np.sqrt(np.maximum(results.arrays[f"{method}/variance"], 0))


def covered(results, method, truth):
    lower, upper = results.arrays[f"{method}/lower"], results.arrays[f"{method}/upper"]
    return (lower <= truth) & (truth <= upper)


def mean_with_monte_carlo_error(values):
    return symmetric(values.mean(), 1.96 * values.std(ddof=1) / np.sqrt(len(values)))


@pytest.fixture(scope="module")
def results():
    return made_up_replicates(TRUTH)


@pytest.fixture(scope="module")
def measures(results):
    return measure(results, TRUTH)


def board_of(results, truth):
    measures = measure(results, truth)
    return Scoreboard.of(measures, dict.fromkeys(results.methods, len(results)), LEVEL, len(truth))


def texts_near(figure, row):
    """Return the label and the three columns of the bar in this row."""
    notes = [note for note in figure.layout.annotations if -0.4 < note.y - row <= 0]
    return [" ".join(note.text.replace("<br>", " ").split()) for note in notes]


def check_error_bars(figure, results, truth, block=0):
    survival = results.arrays["trees/survival"]
    empirical_sd = survival.std(ddof=1)
    spread = traces_named(figure, "The real spread")[block]
    assert_close(intervals_of(spread), symmetric(survival.mean(), Z * empirical_sd))
    for method, label in METHODS.items():
        mean_se = standard_errors(results, method).mean()
        trace = traces_named(figure, label)[block]
        assert_close(intervals_of(trace), symmetric(survival.mean(), Z * mean_se))
        name, width, coverage, cost = texts_near(figure, trace.y[0])
        mrb = round(100 * (mean_se / empirical_sd - 1))
        assert (name, cost) == (label, "1 fit")
        assert width.startswith(f"✗ {abs(mrb)}% too {'wide' if mrb > 0 else 'narrow'} (±")
        assert coverage.startswith(f"{covered(results, method, truth).mean():.0%} (")
    shaded, truth_line = figure.layout.shapes[2 * block : 2 * block + 2]
    assert_close([shaded.x0, shaded.x1], symmetric(survival.mean(), Z * empirical_sd)[0, 1:])
    assert truth_line.x0 == approx(truth[0])
    assert spread.y[0] - 0.5 < truth_line.y0 < trace.y[0] < truth_line.y1 < trace.y[0] + 0.5


def test_error_bars_show_each_mean_se_beside_the_real_spread(results):
    figure = error_bars({"": board_of(results, TRUTH)})
    check_error_bars(figure, results, TRUTH)
    assert axis_titles(figure)[0] == "Survival probability"
    (label,) = [note for note in figure.layout.annotations if note.text == "IJK-AWB-U"]
    assert label.hovertext.startswith("The infinitesimal jackknife")


def test_a_pinned_run_has_its_own_truth_and_spread(results):
    pinned_truth = np.array([0.4])
    pinned = made_up_replicates(pinned_truth, n=90, seed=1)
    figure = error_bars({"Now": board_of(results, TRUTH), "Pinned": board_of(pinned, pinned_truth)})
    check_error_bars(figure, results, TRUTH)
    check_error_bars(figure, pinned, pinned_truth, block=1)


def test_a_panels_bars_are_drawn_around_zero_with_no_truth():
    figure = error_bars({"": board_of(made_up_replicates(PANEL_TRUTH), PANEL_TRUTH)})
    assert {trace.x[0] for trace in figure.data} == {0}
    assert [shape.type for shape in figure.layout.shapes] == ["rect"]


def test_the_real_spread_of_a_model_that_shares_its_name_with_its_method(results):
    renamed = {
        re.sub("^(trees|bootstrap)/", "blend/", name): values
        for name, values in results.arrays.items()
    }
    figure = error_bars({"": board_of(Replicates(renamed), TRUTH)})
    survival = renamed["blend/survival"]
    expected = symmetric(survival.mean(), Z * survival.std(ddof=1))
    assert_close(intervals_of(trace_named(figure, "The real spread")), expected)


@pytest.mark.parametrize(
    ("mrb", "text", "strongest_primary", "is_pale"),
    [
        (Value(-4.4, 1), "✓ −4 ±2", "green", False),
        (Value(9, 3), "✓ +9 ±6", "green", True),
        (Value(15.6, 0.1), "! +16 ±1", "red", False),
        (Value(15, 4), "! +15 ±8", "red", True),
        (Value(-31, 5), "✗ −31 ±10", "red", False),
        (Value(-31, 6), "✗ −31 ±12", "red", True),
    ],
)
def test_a_badge_has_its_margin_and_is_pale_while_unsettled(mrb, text, strongest_primary, is_pale):
    badge = badge_of(mrb)
    assert badge.text.split() == text.split()
    primaries = dict(
        zip(("red", "green", "blue"), bytes.fromhex(badge.background[1:]), strict=True)
    )
    assert max(primaries, key=primaries.get) == strongest_primary
    assert (min(primaries.values()) > 128) == is_pale


def test_a_missing_mrb_has_a_dash():
    assert badge_of(Value(np.nan)).text == "–"


def test_boxes_hold_the_quantiles_of_the_standard_errors(results, measures):
    figure = simulation.se_distribution(dict.fromkeys(METHODS, results), measures)
    for method, label in METHODS.items():
        box = trace_named(figure, label)
        drawn = np.ravel([box.lowerfence, box.q1, box.median, box.q3, box.upperfence])
        assert_close(
            drawn, np.percentile(standard_errors(results, method), [2.5, 25, 50, 75, 97.5])
        )
        assert label_at(figure.layout.yaxis, box.y[0]) == label
    empirical_sd = results.arrays["trees/survival"].std(ddof=1)
    assert reference_lines(figure) == [("The real spread", "x", approx(empirical_sd))]


def test_the_zip_plot_ranks_intervals_by_how_nearly_they_miss(results):
    figure = simulation.zip_plot(results, "ijk-awb-u", TRUTH, LEVEL)
    lower = results.arrays["ijk-awb-u/lower"][2:, 0] - 0.72
    upper = results.arrays["ijk-awb-u/upper"][2:, 0] - 0.72
    intervals = sorted(
        zip(lower, upper, strict=True), key=lambda ends: abs(np.mean(ends)) / np.ptp(ends)
    )
    holding = [(low, high) for low, high in intervals if low <= 0 <= high]
    missing = [(low, high) for low, high in intervals if not low <= 0 <= high]
    hits = trace_named(figure, "Holds the truth")
    misses = trace_named(figure, "Misses")
    assert_close(segments_of(hits.x), holding)
    assert_close(segments_of(misses.x)[:-2], missing)
    assert_close([*hits.y[::3], *misses.y[::3]], np.linspace(0, 100, 60))

    crosses = trace_named(figure, "No interval")
    assert_close(sorted(crosses.x), sorted(results.arrays["trees/survival"][:2, 0] - 0.72))
    assert_close(crosses.y, np.linspace(0, 100, 60)[-2:])
    assert reference_lines(figure) == [("", "x", 0), ("", "y", approx(80))]


def test_a_thinned_zip_plot_starts_its_misses_at_the_coverage():
    results = made_up_replicates(PANEL_TRUTH, n=500)
    figure = simulation.zip_plot(results, "ijk-awb-u", PANEL_TRUTH, LEVEL)
    coverage = covered(results, "ijk-awb-u", PANEL_TRUTH).mean()
    assert min(trace_named(figure, "Misses").y) == approx(100 * coverage, abs=0.5)


def test_coverage_is_drawn_against_risk_and_not_survival():
    results = made_up_replicates(PANEL_TRUTH)
    lines = [(method, results) for method in METHODS]
    figure = simulation.coverage_by_risk(lines, PANEL_TRUTH, LEVEL)
    for method, label in METHODS.items():
        trace = trace_named(figure, label)
        assert_close(trace.x, [0.1, 0.28, 0.65])
        assert_close(trace.y, covered(results, method, PANEL_TRUTH).mean(axis=0))
    assert axis_titles(figure) == ("Patient's true risk of the event", "Holds the truth")
    assert reference_lines(figure) == [("", "y", LEVEL)]


def test_models_are_compared_by_spread_and_brier_score(results, measures):
    figure = simulation.model_comparison(measures, LEVEL)
    for model, label in {"trees": "Bagged trees", "weibull": "Weibull AFT"}.items():
        left, right = traces_named(figure, label)
        survival = results.arrays[f"{model}/survival"]
        brier = results.arrays[f"{model}/brier"]
        assert_close(intervals_of(left), symmetric(survival.mean(), Z * survival.std(ddof=1)))
        assert_close(intervals_of(right), mean_with_monte_carlo_error(brier))
        assert (left.xaxis, right.xaxis) == ("x", "x2")
        assert label_at(figure.layout.yaxis, left.y[0]) == label
        assert label_at(figure.layout.yaxis2, right.y[0]) == label
    assert figure.layout.xaxis2.title.text == "Brier score"
    assert reference_lines(figure) == [("True probability", "x", 0.72)]


SWEEP = pd.DataFrame(
    [
        ("bootstrap", "coverage", 0.7, 0.05, 100),
        ("bootstrap", "coverage", 0.98, 0.02, 400),
        ("bootstrap", "mrb", 12, 3, 100),
        ("bootstrap", "mrb", -7, 2, 400),
        ("bootstrap", "width", 0.3, 0.01, 100),
        ("ijk-awb-u", "coverage", 0, 0, 100),
        ("ijk-awb-u", "coverage", 1, 0, 400),
    ],
    columns=["method", "measure", "estimate", "mcse", "n"],
)


def test_a_sweep_of_coverage_has_bands_between_0_and_1():
    figure = series.sweep_plot(SWEEP, "n", "coverage", LEVEL, replicates=50)
    (_, bootstrap_band), (_, ijk_band) = ribbons_of(figure)
    wilson = 50 / (50 + 1.96**2)  # the lower limit for 50 of 50
    assert_close(bootstrap_band, [[100, 0.602, 0.798], [400, 0.9408, 1]])
    assert_close(ijk_band, [[100, 0, 1 - wilson], [400, wilson, 1]])
    assert_close(trace_named(figure, "Bootstrap (full)").x, [100, 400])
    assert_close(trace_named(figure, "Bootstrap (full)").y, [0.7, 0.98])
    assert_close(trace_named(figure, "IJK-AWB-U").y, [0, 1])
    assert reference_lines(figure) == [("", "y", LEVEL)]
    assert axis_titles(figure) == ("Patients in a study (n)", "Holds the truth")


def test_a_sweep_of_bias_is_set_against_zero():
    figure = series.sweep_plot(SWEEP, "n", "mrb", LEVEL, replicates=50)
    ((_, band),) = ribbons_of(figure)
    assert_close(band, [[100, 6.12, 17.88], [400, -10.92, -3.08]])
    assert_close(trace_named(figure, "Bootstrap (full)").y, [12, -7])
    assert reference_lines(figure) == [("", "y", 0)]


@pytest.mark.parametrize(
    ("measure_name", "n", "below", "above"),
    [("width", 100, 0.0196, 0.0196), ("coverage", 400, 0.0392, 0.02)],
)
def test_a_sweep_of_one_value_has_error_bars(measure_name, n, below, above):
    figure = series.sweep_plot(SWEEP[SWEEP.n == n], "n", measure_name, LEVEL, replicates=50)
    bars = trace_named(figure, "Bootstrap (full)").error_y
    assert_close([bars.arrayminus, bars.array], [[below], [above]])


def test_models_side_by_side_have_coverage_upwards_and_width_across():
    table = pd.DataFrame(
        [
            ("First", "coverage", 0.91, 0.02),
            ("First", "width", 0.25, 0.005),
            ("Second", "width", 0.12, 0.001),
            ("Second", "rmse", 0.07, 0.003),
            ("Second", "coverage", 0.64, 0.04),
        ],
        columns=["model", "measure", "estimate", "mcse"],
    )
    figure = series.coverage_against_width(table, LEVEL, replicates=50)
    drawn = {
        trace.name: [*trace.x, *trace.error_x.array, *trace.y, *trace.error_y.array]
        for trace in figure.data
    }
    assert drawn == {
        "First": approx([0.25, 0.0098, 0.91, 0.0392]),
        "Second": approx([0.12, 0.00196, 0.64, 0.0784]),
    }
    assert figure.data[0].hovertemplate == "Coverage %{y:.1%}, width %{x:.3f}"
    assert axis_titles(figure) == ("Interval width", "Holds the truth")
    assert reference_lines(figure) == [("Stated coverage", "y", LEVEL)]


def test_a_coverage_of_100_percent_has_wilsons_margin_in_every_figure_and_table():
    wilson = 50 / (50 + 1.96**2)  # the lower limit for 50 of 50
    values = {"coverage": Value(1, 0), "width": Value(0.2, 0.01)}
    rows = [("First", name, *value) for name, value in values.items()]
    table = pd.DataFrame(rows, columns=["model", "measure", "estimate", "mcse"])
    whiskers = series.coverage_against_width(table, LEVEL, 50).data[0].error_y
    assert_close([whiskers.arrayminus, whiskers.array], [[1 - wilson], [0]])
    assert format_value("coverage", values["coverage"], 50) == "100.0% (92.9 to 100.0)"
