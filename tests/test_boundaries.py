"""Values that lie exactly on a limit, and conditions of which only one part holds."""

import numpy as np
import pandas as pd
import pytest

from ipcwvar import SmoothHazard
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.models.catalogue import build_model
from ipcwvar.report.simulation_text import patient_phrase
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.survival.later_values import why_later
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.weights import CensoringCurve
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.reading import read_table
from tests.samples import clean_table, cohort_of, refused


def test_at_the_horizon_itself_events_count_and_the_censored_are_event_free(rng):
    table = pd.DataFrame({"time": [4, 5, 6] * 30, "status": np.repeat([0, 1, 2], [31, 29, 30])})
    cohort = cohort_of(
        table.assign(id=range(90), age=rng.normal(60, 9, 90).round(1)), competing=("2",)
    )
    figures = Analysis.of(cohort, Settings(5, build_model("logistic", {}))).summary.figures
    assert figures["Events by the horizon"] == "19 (21.1%)"
    assert figures["Competing events"] == "20 (22.2%)"
    assert figures["Censored before the horizon"] == "11 (12.2%)"


@pytest.mark.parametrize(("lowest", "is_total"), [(0, True), (-1, False)])
def test_a_running_total_may_be_zero_but_not_negative(rng, lowest, is_total):
    outcome = Outcome(rng.exponential(1, 400), (rng.random(400) < 0.6).astype(np.int8))
    cost = 100 * outcome.time * rng.lognormal(0, 0.5, 400)
    cost[outcome.time.argmin()] = lowest
    assert (why_later(cost, outcome) is not None) == is_total


def test_the_curve_of_censoring_keeps_its_last_value_beyond_the_last_patient():
    curve = CensoringCurve(Outcome(np.array([1.0, 2, 3, 4]), np.array([0, 1, 0, 1], np.int8)))
    expected = [1, 3 / 4, 3 / 8, 3 / 8]
    np.testing.assert_allclose(curve.before(np.array([1.0, 3, 4, 5])), expected)


def test_a_blank_unit_is_that_of_the_other_rows_unless_they_have_several():
    table = clean_table().assign(time_unit="days")
    table.loc[3, "time_unit"] = None
    np.testing.assert_array_equal(cohort_of(table).outcome.time, table.time)
    table.loc[4, "time_unit"] = "weeks"
    with refused("gives the unit of each time"):
        cohort_of(table)


@pytest.mark.parametrize(("rows", "n_kept"), [("total,3\n", 1), ("hip,3\ntotal,3\n", 1)])
def test_a_last_row_of_totals_is_skipped_unless_it_is_the_only_row(rows, n_kept):
    assert len(read_table(f"operation,days\n{rows}".encode(), ReadOptions())) == n_kept


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({}, "one 50-year-old"),
        ({"panel": 1}, "one typical patient"),
        ({"population": "setting-1"}, "one typical patient"),
        ({"panel": 2}, "2 patients from low to high risk"),
    ],
)
def test_the_line_above_a_simulation_says_who_is_predicted(settings, phrase):
    assert patient_phrase(Scenario(**settings)) == phrase


@pytest.mark.parametrize(("n_events", "warns"), [(6, False), (25, True)])
def test_a_perfect_auc_is_suspicious_only_with_enough_events(rng, recwarn, n_events, warns):
    marker = np.append(rng.normal(6, 1, n_events), rng.normal(0, 1, 40))
    time = np.append(rng.uniform(0.1, 0.9, n_events), rng.uniform(1.1, 3, 40))
    y = np.column_stack([time, (time < 1) | (rng.random(len(time)) < 0.5)])
    SmoothHazard(1.0, random_state=0).fit(marker[:, None], y)
    assert any("suspiciously high" in str(warning.message) for warning in recwarn) == warns


def test_with_competing_events_the_command_keeps_its_line_on_the_cohorts_survival(run, tmp_path):
    table = clean_table(200)
    table.loc[:29, "status"] = 2
    table = table[(table.status > 0) | (table.time > 900)]
    table.to_csv(tmp_path / "a.csv", index=False)
    said = run("predict a.csv --time time --event status --competing 2 --tau 900 --model cox").err
    (line,) = [line for line in said.splitlines() if line.startswith("Event-free at")]
    share = 1 - np.mean((table.status == 1) & (table.time <= 900))
    assert line == f"Event-free at the horizon: {share:.1%}"
    assert "'Event-free' above means without this event (alive or not)" in said
