"""The numbers on the Patients page that only bagged trees have."""

import re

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
