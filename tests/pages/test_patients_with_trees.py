"""The numbers on the Patients page that only bagged trees have, and the check of coverage."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.commands import run_in
from tests.pages.trial import (
    PREDICT,
    TAU,
    assert_lists,
    at_horizon,
    censoring_weights,
    page_with_trial,
    range_sentence,
    trial,
    typical_patient,
)

TRIAL = trial()
TREES_COMMAND = f"{PREDICT} --model trees --trees 60 --method ijk-stable"


@pytest.fixture(scope="module")
def page(folder):
    page = page_with_trial("patients", folder, {"Model": "trees"})
    return page.set({"Trees (B)": 60, "Interval method": "ijk-stable"})


@pytest.fixture(scope="module")
def predictions(folder):
    return run_in(folder, TREES_COMMAND)


def test_the_model_and_the_method_reach_the_table_and_the_sentences(page, predictions):
    table = page.open_tab("Cohort").table("ID")
    assert_lists(table, predictions, TRIAL)
    assert range_sentence(at_horizon(predictions, TAU), "2 years", "IJK-stable") in page.text
    noise = re.search(r"Monte Carlo noise is (\d+)% of the median patient's", page.text)
    assert int(noise[1]) == round(table.Noise.median())


def test_the_influential_patients_are_listed_with_their_outcomes_and_weights(page):
    table = page.open_tab("One patient").unfold("Which training patients").table("Training patient")
    weights = pd.Series(censoring_weights(TRIAL, TAU), TRIAL.id)
    listed = TRIAL.set_index("id").loc[table["Training patient"]]
    assert typical_patient(TRIAL).id not in listed.index  # no patient's outcome scores them
    assert_allclose(table["Follow-up"], listed.days)
    assert_allclose(table.Weight, weights[listed.index])
    assert list(table.Status) == list(listed.status.map({0: "censored", 1: "event"}))
    effects = table["Effect on survival"]
    assert effects.abs().is_monotonic_decreasing
    # What lowers a survival probability most is an event before the horizon.
    assert listed.days.iloc[effects.argmin()] < TAU


def test_the_check_of_coverage_says_what_its_figures_show(page, predictions):
    page.open_tab("Quality").open_tab("Coverage on my data").set({"Simulated cohorts": 10})
    page.click("Check coverage on my data")
    by_patient = page.traces("check by risk")["IJK-stable"]["y"]
    assert len(by_patient) == 40
    coverage = np.mean(by_patient)
    worst_tenth = np.quantile(by_patient, 0.1)
    assert "From 10 cohorts" in page.text
    assert (
        f"The 80% interval of IJK-stable holds the true probability {coverage:.0%} ±" in page.text
    )
    assert f"on average, and {worst_tenth:.0%} or less for the worst tenth" in page.text
    measures = page.table("Method").loc["IJK-stable"]
    assert measures["Coverage of the truth"].startswith(f"{coverage:.1%} ±")
    assert measures["Coverage, tenth percentile of patients"].startswith(f"{worst_tenth:.1%} ±")
    # The cohorts are like the trial. At the usual level, intervals would be half as wide again.
    in_trial = at_horizon(predictions, TAU)
    width = float(measures["Interval width"].split()[0])
    assert width == pytest.approx((in_trial.upper - in_trial.lower).mean(), rel=0.25)
