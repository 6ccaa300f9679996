"""Changes that must leave every model's results as they were.

They are another time unit, durations in place of numbers, pickling, and saving and loading.
"""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pytest

from ipcwvar import CoxModel, SmoothHazard, SurvivalBlend, SurvivalModel, load_model
from ipcwvar.models.catalogue import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")

HORIZONS = np.array([360.0, 600.0])  # in days, and tied with some of the times
CURVE_TIMES = np.array([100.0, 360.0, 500.0, 600.0])
QUICK_OPTIONS = {"trees": 30, "groups": 3}
SAVABLE = [name for name, model in MODELS.items() if model.abilities.saving]
# These round the ends of their pieces of time to three digits. Only a unit that is a power of ten
# times another keeps those ends exactly where they were.
ROUND_THEIR_TIMES = ["blend", "hazard"]


def draw_cohort(seed, size):
    """Return patients with gaps, categories, tied times, competing events and times of entry."""
    rng = np.random.default_rng(seed)
    age = rng.normal(60, 10, size)
    marker = rng.lognormal(1, 0.5, size)
    # The commonest centre, which fills a gap, is not the first in the alphabet.
    centre = rng.choice(["west", "north", "east"], size, p=[0.5, 0.3, 0.2])
    hazard = np.exp((age - 60) / 15 + 0.8 * (centre == "east")) / 1200
    # A column each for censoring, the event and the competing event, as the status numbers them.
    endings = rng.exponential([2000, 1, 3000], (size, 3))
    endings[:, 1] /= hazard
    days = 30 * np.ceil(endings.min(axis=1) / 30)
    row = np.arange(size)
    return pd.DataFrame(
        {
            "age": np.where(row % 50 == 0, np.nan, age),  # too few gaps for an indicator
            "marker": np.where(row % 7 == 1, np.nan, marker),
            "centre": np.where(row % 40 == 2, None, centre),
            "days": days,
            "status": endings.argmin(axis=1),
            "entry": np.where(row % 3 == 0, np.floor(days / 4), 0),
        }
    )


TRAINING = draw_cohort(seed=1, size=200)
HELD_OUT = draw_cohort(seed=2, size=150)
COVARIATES = ["age", "marker", "centre"]
NEW = HELD_OUT[COVARIATES][:5].copy()  # the first three have a gap each
NEW.loc[3, "centre"] = "south"
NEW.loc[4, "age"] = 120


@dataclass(frozen=True)
class Clock:
    """A way to write lengths of time."""

    per_day: float = 1  # the model's units in a day
    written_as: Callable = np.asarray  # from numbers of those units

    def write(self, days):
        return self.written_as(np.asarray(days) * self.per_day)


DAYS = Clock()
YEARS = Clock(per_day=1 / 365.25)
TENTHS_OF_A_DAY = Clock(per_day=10)
DURATIONS = Clock(written_as=lambda days: pd.to_timedelta(days, unit="D"))


def outcome_of(name, cohort, clock):
    """Return y and entry, with the competing events and the delayed entry that the model allows."""
    abilities = MODELS[name].abilities
    status = cohort.status if abilities.competing_events else cohort.status.replace({2: 0})
    y = pd.DataFrame({"time": clock.write(cohort.days), "event": status})
    entry = clock.write(cohort.entry) if abilities.delayed_entry else None
    return y, entry


def estimator_of(name, tau):
    """Return the estimator with whole curves if the model has one, else the one by name."""
    shared = {"competing_events": [2], "random_state": 0}
    if name == "blend":
        return SurvivalBlend(tau, n_estimators=QUICK_OPTIONS["trees"], **shared)
    if name == "hazard":
        return SmoothHazard(tau, **shared)
    if name == "cox":
        return CoxModel(tau, competing_events=[2])
    declared = {option.name for option in MODELS[name].options}
    options = {option: value for option, value in QUICK_OPTIONS.items() if option in declared}
    return SurvivalModel(name, tau, options=options, **shared)


@cache
def fitted(name, clock):
    y, entry = outcome_of(name, TRAINING, clock)
    estimator = estimator_of(name, list(clock.write(HORIZONS)))
    return estimator.fit(TRAINING[COVARIATES], y, entry=entry)


def results_of(estimator, name, clock):
    """Return what each public method gives, as a table, with any times turned back into days."""
    X = HELD_OUT[COVARIATES]
    y, entry = outcome_of(name, HELD_OUT, clock)
    tables = {
        "predict_interval": estimator.predict_interval(NEW),
        "score": pd.DataFrame({"score": [estimator.score(X, y)]}),
        "validate": estimator.validate(X, y, entry=entry),
    }
    if MODELS[name].abilities.curves:
        tables["predict_curves"] = estimator.predict_curves(NEW, CURVE_TIMES * clock.per_day)
        tables["predict_curves at its own times"] = estimator.predict_curves(NEW[:1])
    for table in tables.values():
        for column in {"horizon", "time"} & set(table):
            table[column] /= clock.per_day
    return tables


@cache
def results_in_days(name):
    return results_of(fitted(name, DAYS), name, DAYS)


def assert_same(tables, expected, **tolerance):
    for method, table in tables.items():
        pd.testing.assert_frame_equal(table, expected[method], obj=method, **tolerance)


def test_the_table_is_as_awkward_as_it_is_meant_to_be():
    assert set(TRAINING.status[TRAINING.days <= HORIZONS[0]]) == {0, 1, 2}
    assert TRAINING.groupby("days").status.nunique().max() == 3
    assert set(HORIZONS) <= set(TRAINING.days)
    notes = " ".join(results_in_days("hazard")["predict_interval"].note)
    for remark in ("missing 'age'", "missing 'marker'", "missing 'centre'", "unseen", "outside"):
        assert remark in notes


@pytest.mark.parametrize("name", MODELS)
def test_another_time_unit_changes_nothing(name):
    clock = TENTHS_OF_A_DAY if name in ROUND_THEIR_TIMES else YEARS
    assert_same(results_of(fitted(name, clock), name, clock), results_in_days(name), rtol=1e-6)


@pytest.mark.parametrize("name", ROUND_THEIR_TIMES)
def test_rounding_in_another_time_unit_moves_no_probability_by_a_point(name):
    tables = results_of(fitted(name, YEARS), name, YEARS)
    del tables["validate"]  # its groups and thresholds jump when two patients change places
    assert_same(tables, results_in_days(name), rtol=0, atol=0.01)


@pytest.mark.parametrize("name", MODELS)
def test_durations_in_place_of_numbers_change_nothing(name):
    tables = results_of(fitted(name, DURATIONS), name, DURATIONS)
    assert_same(tables, results_in_days(name), check_exact=True)


@pytest.mark.parametrize("name", MODELS)
def test_pickling_changes_nothing(name):
    opened = pickle.loads(pickle.dumps(fitted(name, DAYS)))
    assert_same(results_of(opened, name, DAYS), results_in_days(name), check_exact=True)


@pytest.mark.parametrize("then_pickled", [False, True])
@pytest.mark.parametrize("name", SAVABLE)
def test_saving_and_loading_changes_nothing_but_the_weights_of_score(name, then_pickled, tmp_path):
    fitted(name, DAYS).save(tmp_path / "model.ipcwvar")
    opened = load_model(tmp_path / "model.ipcwvar")
    if then_pickled:
        opened = pickle.loads(pickle.dumps(opened))
    tables = results_of(opened, name, DAYS)
    score = tables.pop("score").score.item()
    assert_same(tables, results_in_days(name), check_exact=True)

    # The file has no censoring curve, so `score` weighs the patients by theirs, as `validate` does.
    y, _ = outcome_of(name, HELD_OUT, DAYS)
    measures = fitted(name, DAYS).validate(HELD_OUT[COVARIATES], y)
    assert score == pytest.approx(-measures.estimate[measures.measure == "brier"].mean())
