"""Changes to a table, or to the way through the commands, that must leave the result as it was."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from tests.commands import run_in

TAU = 728  # in days: a whole number of weeks
SETTINGS = "--event status --id id --level 0.8 --seed 5"
IN_DAYS = f"--time days --tau {TAU}"
IN_WEEKS = f"--time weeks --tau {TAU / 7}"
IN_HUNDREDS = f"--time time --tau {TAU / 100}"
WITH_DATES = f"--start start --end end --tau {TAU}"
# These round the cuts between their pieces of time to three digits, so that a saved model holds no
# patient's time. Only a unit that is a power of ten leaves the cuts just where they were.
WITH_ROUNDED_CUTS = ("blend", "hazard")
MODELS = {
    "blend": "--model blend --trees 30",
    "hazard": "--model hazard",
    "trees": "--model trees --trees 30",
    "trees under Cox weights": "--model trees --trees 30 --censoring-model cox",
    "logistic": "--model logistic",
    "weibull": "--model weibull",
}


def cohort(seed, n=150):
    """Return patients with tied times, gaps in their covariates, and some who entered late."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "id": [f"P{seed}-{row:03d}" for row in range(n)],
            "age": rng.integers(35, 80, n),
            "marker": rng.normal(5, 1, n).round(2),
            # The commonest, which fills a gap, is neither first nor last in the alphabet.
            "centre": rng.choice(["east", "north", "west"], n, p=[0.2, 0.5, 0.3]),
        }
    )
    event_time = rng.exponential(2000, n) * np.exp((55 - table.age) / 20)
    censoring_time = rng.exponential(2500, n)
    table["days"] = 10 * np.ceil(np.minimum(event_time, censoring_time) / 10).astype(int)
    table["status"] = 1 * (event_time < censoring_time)
    table["entry"] = (table.days * rng.uniform(-0.6, 0.6, n)).clip(0, 400).astype(int)
    table.loc[[3, 11], "marker"] = np.nan
    table.loc[[5, 8], "centre"] = np.nan
    return table


LATE_ENTRY = cohort(seed=1)
TRAINING = LATE_ENTRY.drop(columns="entry")
OTHER = cohort(seed=2).drop(columns="entry")


def in_weeks(table):
    """Return the table with its follow-up, and any entry, in weeks."""
    times = table.filter(["days", "entry"]) / 7
    return table.assign(**times).rename(columns={"days": "weeks"})


def in_hundreds(table):
    """Return the table with its follow-up, and any entry, in hundreds of days."""
    times = table.filter(["days", "entry"]) / 100
    return table.assign(**times).rename(columns={"days": "time"})


def with_dates(table):
    """Return the table with dates for its follow-up and any entry. Patients start weeks apart."""
    start = pd.Timestamp("1985-01-17") + pd.to_timedelta(23 * table.index.to_series(), "D")
    dates = {"start": start, "end": start + pd.to_timedelta(table.days, "D")}
    if "entry" in table:
        dates["entry"] = start + pd.to_timedelta(table.entry, "D")
    return table.drop(columns="days").assign(**dates)


def shuffled(table):
    return table.sample(frac=1, random_state=0)


def assert_close(table, expected):
    """Compare two tables of predictions, to within a point of survival."""
    assert_frame_equal(table, expected, rtol=0, atol=0.01)


def assert_same(table, expected, by=None):
    """Compare two commands' tables, in the order of the column ``by`` if that is given."""
    if by:
        table = table.sort_values(by, kind="stable", ignore_index=True)
        expected = expected.sort_values(by, kind="stable", ignore_index=True)
    assert_frame_equal(table, expected, rtol=1e-5, atol=1e-8)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("relations")
    OTHER.to_csv(folder / "other.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def command(folder):
    """A function that runs a command, with a table where the command has the word TABLE."""

    def command(text, table):
        table.to_csv(folder / "table.csv", index=False)
        return run_in(folder, text.replace("TABLE", "table.csv"))

    return command


@pytest.fixture(scope="module")
def predict(command):
    """A function that returns the predictions from a table, under further flags."""
    return lambda table, flags: command(f"predict TABLE {SETTINGS} {flags}", table)


@pytest.fixture(scope="module", params=["blend", "hazard"])
def saved(request, predict):
    """The flags of a model, and the file to which it was saved."""
    flags = f"{MODELS[request.param]} --time days --tau 364,{TAU}"
    model_file = f"{request.param}.ipcwvar"
    predict(TRAINING, f"{flags} --save {model_file}")
    return flags, model_file


@pytest.mark.parametrize("model", MODELS)
def test_another_unit_or_dates_in_place_of_days_change_no_prediction(predict, model):
    flags = MODELS[model]
    expected = predict(TRAINING, f"{flags} {IN_DAYS}")
    assert expected.survival.std() > 0.05
    assert_same(predict(with_dates(TRAINING), f"{flags} {WITH_DATES}"), expected)
    weekly = predict(in_weeks(TRAINING), f"{flags} {IN_WEEKS}")
    if model in WITH_ROUNDED_CUTS:
        assert_close(weekly, expected)
        assert_same(predict(in_hundreds(TRAINING), f"{flags} {IN_HUNDREDS}"), expected)
    else:
        assert_same(weekly, expected)


def test_delayed_entry_may_be_in_another_unit_or_a_date_too(predict):
    flags = "--model hazard --entry entry"
    expected = predict(LATE_ENTRY, f"{flags} {IN_DAYS}")
    assert_same(predict(with_dates(LATE_ENTRY), f"{flags} {WITH_DATES}"), expected)
    assert_same(predict(in_hundreds(LATE_ENTRY), f"{flags} {IN_HUNDREDS}"), expected)
    # Time before entry is time in which no event could be seen, so counting it flatters.
    ignoring_entry = predict(TRAINING, f"--model hazard {IN_DAYS}")
    assert expected.survival.mean() < ignoring_entry.survival.mean() - 0.02


# To the other models another order is like another seed: it changes folds, trees and random terms.
@pytest.mark.parametrize("model", ["logistic", "weibull", "loglogistic"])
def test_the_order_of_the_rows_changes_no_prediction_of_a_model_without_randomness(predict, model):
    flags = f"--model {model} {IN_DAYS}"
    assert_same(predict(shuffled(TRAINING), flags), predict(TRAINING, flags), by="id")


def test_saving_and_then_scoring_is_predicting_for_new_patients(command, predict, saved):
    flags, model_file = saved
    scores = command(f"score {model_file} TABLE --level 0.8", OTHER)
    assert_same(scores, predict(TRAINING, f"{flags} --new other.csv"))


def test_a_patients_score_is_the_same_wherever_they_stand_in_the_table(command, saved):
    _, model_file = saved
    score = f"score {model_file} TABLE"
    expected = command(score, OTHER)
    rearranged = shuffled(OTHER)[OTHER.columns[::-1]]
    assert_same(command(score, rearranged), expected, by="id")
    with_gaps = OTHER[OTHER.isna().any(axis=1)]
    assert_same(command(score, with_gaps), expected[expected.id.isin(with_gaps.id)], by="id")


def test_a_validation_is_the_same_in_weeks_with_dates_and_in_another_order(command, saved):
    _, model_file = saved
    validate = f"validate {model_file} TABLE"
    expected = command(validate, OTHER)
    assert_same(command(f"{validate} --time weeks", in_weeks(OTHER)), expected)
    assert_same(command(f"{validate} --start start --end end", with_dates(OTHER)), expected)
    assert_same(command(validate, shuffled(OTHER)), expected)
