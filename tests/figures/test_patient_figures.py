"""Figures of patients and curves, in cases that the reports in tests/report/ do not reach."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from lifelines import AalenJohansenFitter, KaplanMeierFitter
from pytest import approx

from ipcwvar.analysis.comparison import ModelResult
from ipcwvar.analysis.whole_curves import GroupCurves
from ipcwvar.curves.cohort_curve import estimate_cohort_curve
from ipcwvar.figures import explaining, patients, survival_curves
from ipcwvar.figures.style import BLUE, RED
from ipcwvar.figures.time_axis import TimeAxis
from ipcwvar.inputs.training import Training
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.explaining import Effect
from ipcwvar.survival.outcome import Outcome
from tests.figures.reading import (
    assert_close,
    axis_titles,
    bars_by_label,
    floats,
    intervals_of,
    label_at,
    people_by_mark,
    reference_lines,
    ribbons_of,
    segments_of,
    trace_named,
    traces_named,
)


def estimate_of(survival, lower, upper):
    return Estimate(
        survival=np.array([survival]),
        variance=np.array([0.01]),
        lower=np.array([lower]),
        upper=np.array([upper]),
        noise_share=np.array([np.nan]),
    )


def test_a_large_cohort_is_thinned_evenly_and_each_dot_keeps_its_row(rng):
    survival = rng.beta(5, 2, 2500)
    survival[7] = np.nan
    table = pd.DataFrame(
        {
            "id": np.arange(2500),
            "survival": survival,
            "lower": survival**2,
            "upper": survival**0.8,
            "method": "delta",
        }
    )
    figure = patients.caterpillar(table, 0.7, "3 years")
    dots = trace_named(figure, "Estimate")
    assert len(dots.x) == 1000
    assert (dots.x[0], dots.x[-1]) == (1, 2499)
    assert set(np.diff(dots.x)) == {2, 3}
    assert_close(dots.y, np.sort(survival)[dots.x - 1])
    shown = table.loc[list(dots.customdata)]
    assert_close(dots.y, shown.survival)
    assert_close(segments_of(trace_named(figure, "Interval").y), shown[["lower", "upper"]])


def test_a_patient_without_an_interval_is_undecided():
    table = pd.DataFrame(
        [("a", 0.1, np.nan, np.nan), ("b", 0.5, 0.3, 0.6), ("c", np.nan, np.nan, np.nan)],
        columns=["id", "survival", "lower", "upper"],
    )
    figure = patients.threshold_plot(table, 0.2, "3 years")
    assert_close(trace_named(figure, "Undecided").y, [0.9])
    assert_close(trace_named(figure, "Surely above").y, [0.5])
    assert_close(trace_named(figure, "Surely below").y, [])


def test_beside_a_threshold_a_patients_hover_text_has_their_risk_and_its_limits():
    table = pd.DataFrame([("b", 0.55, 0.3, 0.6)], columns=["id", "survival", "lower", "upper"])
    figure = patients.threshold_plot(table, 0.2, "3 years")
    assert list(trace_named(figure, "Surely above").hovertext) == ["ID b: 45.0% (40.0% to 70.0%)"]


def test_each_interval_is_on_its_methods_row_and_a_missing_one_is_a_cross():
    estimates = {"jab": estimate_of(0.3, np.nan, np.nan), "bootstrap": estimate_of(0.35, 0.1, 0.45)}
    figure = patients.patient_under_methods("High: ID <9>", estimates, "Event-free at 1 year")
    assert figure.layout.title.text == "High: ID &lt;9&gt;"
    rows = [label_at(figure.layout.yaxis, trace.y[0]) for trace in figure.data]
    assert rows == ["JAB", "Bootstrap (full)"]
    assert_close(intervals_of(figure.data[1]), [[0.35, 0.1, 0.45]])
    assert [trace.marker.symbol == "x" for trace in figure.data] == [True, False]
    assert_close(figure.data[0].x, [0.3])


def test_each_model_has_its_interval_and_brier_score_on_its_row():
    results = [
        ModelResult("weibull", estimate_of(0.8, 0.6, 0.85), ()),
        ModelResult("boosting", None, ()),
        ModelResult("trees", estimate_of(0.7, 0.65, 0.9), (), misled=True),
    ]
    figure = patients.model_results(
        results, {"trees": 0.1234, "weibull": 0.2, "boosting": None}, "Event-free"
    )
    for name, row_label, interval, brier in [
        ("Weibull AFT", "Weibull AFT", [0.8, 0.6, 0.85], "0.2000"),
        ("Bagged trees", "Bagged trees ⚠", [0.7, 0.65, 0.9], "0.1234"),
    ]:
        left, right = traces_named(figure, name)
        assert_close(intervals_of(left), [interval])
        assert (right.x, right.text, right.xaxis) == ((float(brier),), brier, "x2")
        assert label_at(figure.layout.yaxis, left.y[0]) == row_label
        assert label_at(figure.layout.yaxis2, right.y[0]) == row_label
    assert len(figure.data) == 4


@pytest.mark.parametrize(
    ("interval", "counts", "legend"),
    [
        ((0.826, 0.611, 0.9), [61, 22, 7, 10], ["83 without the event", "17 with it"]),
        ((0.2, np.nan, np.nan), [20, 0, 0, 80], ["20 without the event", "80 with it"]),
    ],
)
def test_100_people_are_pale_within_the_interval(interval, counts, legend):
    figure = explaining.hundred_people(*interval)
    assert people_by_mark(figure) == counts
    in_legend = {trace.marker.symbol: trace.name for trace in figure.data if trace.showlegend}
    assert [in_legend["circle"], in_legend["x"]] == legend


def test_contributions_keep_their_sign_and_their_covariate():
    contributions = pd.Series({"stage": -0.123, "age": 0.04, "dose": -0.0061})
    covariates = pd.Series({"age": 41.0, "dose": np.nan, "stage": "III"})
    figure = explaining.contribution_bars(contributions, covariates)
    expected = {"stage: III": -12.3, "age: 41": 4, "dose: missing": -0.61}
    assert bars_by_label(figure) == approx(expected)
    assert list(figure.data[0].marker.color) == [RED, BLUE, RED]


def test_only_the_ten_most_important_covariates_are_drawn():
    importance = pd.Series({f"x{rank}": 0.2 / rank for rank in range(1, 14)})
    bars = bars_by_label(explaining.importance_bars(importance))
    assert list(bars) == [f"x{rank}" for rank in range(1, 11)]
    assert_close(list(bars.values()), 20 / np.arange(1, 11))


def test_effects_share_an_axis_that_holds_all_their_intervals():
    columns = ["value", "survival", "lower", "upper"]
    by_age = pd.DataFrame([(40.0, 0.9, 0.8, 0.93), (75.0, 0.6, 0.45, 0.7)], columns=columns)
    by_stage = pd.DataFrame([("II", 0.7, 0.6, 0.75), ("I", 0.4, 0.2, 0.5)], columns=columns)
    effects = [
        Effect("age", False, by_age, pd.DataFrame()),
        Effect("stage", True, by_stage, pd.DataFrame()),
    ]
    age, stage = explaining.effect_plots(effects, "2 years")
    ((_, ribbon),) = ribbons_of(age)
    assert_close(ribbon, by_age[["value", "lower", "upper"]])
    assert_close(intervals_of(stage.data[0]), by_stage[columns[1:]])
    assert [label_at(stage.layout.xaxis, x) for x in stage.data[0].x] == ["II", "I"]
    assert age.layout.yaxis.range == stage.layout.yaxis.range == approx((0.18, 0.95))


@pytest.mark.parametrize(
    ("longest", "unit", "title", "ticks", "position_of_longest"),
    [
        (1095, "days", "Years", [0, 0.5, 1, 1.5, 2, 2.5, 3], 1095 / 365.25),
        (365, "days", "Days", [0, 100, 200, 300], 365),
        (120, "months", "Years", [0, 2, 4, 6, 8, 10], 10),
        (1095, "", "Time", [0, 200, 400, 600, 800, 1000], 1095),
    ],
)
def test_a_time_axis_is_in_the_unit_of_its_title(longest, unit, title, ticks, position_of_longest):
    axis = TimeAxis.up_to(longest, unit)
    assert axis.layout["title"] == title
    assert_close(axis.layout["tickvals"], ticks)
    assert axis.positions(longest) == approx(position_of_longest)


def outcome_in_months(rng, n, mean_time):
    event_time = rng.exponential(mean_time, n)
    censoring_time = rng.uniform(5, 120, n)
    status = (event_time <= censoring_time).astype(np.int8)
    return Outcome(np.minimum(event_time, censoring_time), status, unit="months")


def test_each_group_has_its_kaplan_meier_curve_limits_and_numbers_at_risk(rng):
    outcomes = {"mild": outcome_in_months(rng, 90, 200), "severe": outcome_in_months(rng, 50, 60)}
    curves = {name: estimate_cohort_curve(outcomes[name], 48, 0.8, 0) for name in outcomes}
    groups = GroupCurves(curves, {"mild": 90, "severe": 50}, [], outcomes)
    figure = survival_curves.group_curves(groups, 48, outcomes["mild"])
    assert axis_titles(figure) == ("Years", "Event-free")
    ribbons = [ribbon for _, ribbon in ribbons_of(figure)]
    at_risk = {
        label_at(figure.layout.yaxis2, row.y[0]): row for row in traces_named(figure, "At risk")
    }
    for name, outcome in outcomes.items():
        trace = trace_named(figure, name)
        kaplan_meier = KaplanMeierFitter().fit(outcome.time, outcome.status)
        assert_close(trace.y, kaplan_meier.predict(12 * trace.x + 1e-9))
        assert trace.line.shape == "hv"
        downloaded = groups.table().query("group == @name").assign(years=trace.x)
        assert_close(ribbons.pop(0), downloaded[["years", "band_lower", "band_upper"]])
        assert_close(ribbons.pop(0), downloaded[["years", "lower", "upper"]])
        assert_close(at_risk[name].x, [0, 1, 2, 3, 4])
        assert_close(at_risk[name].text, [np.sum(outcome.time >= 12 * year) for year in range(5)])
        assert at_risk[name].textfont.color == trace.line.color


def test_with_competing_events_the_curve_is_one_minus_the_cumulative_incidence(rng):
    time = rng.uniform(1, 60, 120)
    status = rng.choice([0, 1, 2], 120, p=[0.2, 0.3, 0.5]).astype(np.int8)
    training = Training(rng.normal(size=(120, 1)), Outcome(time, status, unit="months"), 30)
    figure = patients.follow_up_curves(training)
    trace = trace_named(figure, "Without this event (alive or not), by Aalen-Johansen")
    incidence = AalenJohansenFitter(calculate_variance=False).fit(time, status, 1)
    assert_close(trace.y, 1 - incidence.predict(12 * trace.x + 1e-9))
    assert reference_lines(figure) == [("Horizon", "x", 2.5)]


def made_up_curve(**margins):
    """A curve over four years, with limits that lie (below, above) it under each prefix."""
    survival = np.array([0.85, 0.7, 0.62, 0.4])
    columns = {"time": [12.0, 24, 36, 48], "survival": survival}
    for prefix, (below, above) in ({"": (0.04, 0.02)} | margins).items():
        columns[f"{prefix}lower"] = survival - below
        columns[f"{prefix}upper"] = survival + above
    return pd.DataFrame(columns)


def in_years_from_time_zero(curve, *columns):
    rows = curve.assign(years=curve.time / 12)[["years", *columns]]
    return np.vstack([[0] + [1] * len(columns), rows])


def test_a_patients_curve_has_its_band_intervals_and_horizons():
    curve = made_up_curve(band_=(0.11, 0.07))
    table = pd.DataFrame(index=[24, 48])
    outlook = SimpleNamespace(
        curve=curve, table=table, unit="months", landmark=0, condition="", state="event-free"
    )
    figure = survival_curves.curve_with_band(outlook)
    ribbons = dict(ribbons_of(figure))
    assert_close(ribbons["Band"], in_years_from_time_zero(curve, "band_lower", "band_upper"))
    assert_close(ribbons["Pointwise intervals"], in_years_from_time_zero(curve, "lower", "upper"))
    estimate = trace_named(figure, "Estimate")
    assert_close(floats([estimate.x, estimate.y]).T, in_years_from_time_zero(curve, "survival"))
    horizons = trace_named(figure, "Horizon")
    assert_close([horizons.x, horizons.y], [[2, 4], [0.7, 0.4]])
    assert axis_titles(figure) == ("Years", "Event-free")


BAND_LABELS = {
    "ks": "KS band",
    "proportional": "Proportional-KS band",
    "naive": "Naive bootstrap band",
}


@pytest.mark.parametrize("filled", BAND_LABELS)
def test_each_bootstrap_band_is_drawn_under_its_name(rng, filled):
    curve = made_up_curve(ks_=(0.1, 0.06), proportional_=(0.08, 0.05), naive_=(0.2, 0.12))
    figure = survival_curves.patient_curve(curve, filled, outcome_in_months(rng, 9, 60))
    ribbons = dict(ribbons_of(figure))
    assert list(ribbons) == [BAND_LABELS[filled], "Pointwise intervals"]
    assert_close(ribbons["Pointwise intervals"], in_years_from_time_zero(curve, "lower", "upper"))
    estimate = trace_named(figure, "Estimate")
    assert_close(floats([estimate.x, estimate.y]).T, in_years_from_time_zero(curve, "survival"))
    for band, label in BAND_LABELS.items():
        expected = in_years_from_time_zero(curve, f"{band}_lower", f"{band}_upper")
        if band == filled:
            assert_close(ribbons[label], expected)
            continue
        years, lower, upper = expected.T
        outline = trace_named(figure, label)
        assert_close(outline.x, [*years, np.nan, *years])
        assert_close(outline.y, [*lower, np.nan, *upper])
