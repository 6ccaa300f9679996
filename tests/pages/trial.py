"""A made-up trial, the settings under which the pages analyse it, and what they should show.

It is lopsided, so that mistakes show: survival is far from one half, the level is not the usual
one, and the main horizon is not the last.
"""

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose

from tests.pages.reader import Page

TAU = 730
LATER = 1825
HORIZONS = {TAU: "2 years", LATER: "5 years"}
LEVEL = 0.8
SEED = 3
TREES = 30
COVARIATES = ["age", "marker", "stage"]
LIMITS = ["survival", "lower", "upper"]

READING = "trial.csv --time days --event status --id id"
SETTINGS = f"--tau {TAU},{LATER} --level {LEVEL} --seed {SEED}"
PREDICT = f"predict {READING} {SETTINGS}"


def trial(n=200, seed=1, mean_age=58):
    """Return a table with no tied times. Age raises the hazard most, and then stage."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "id": [f"P{seed}-{number:03d}" for number in rng.permutation(n)],
            "age": rng.normal(mean_age, 11, n).round(),
            "marker": rng.normal(5, 1, n).round(1),
            "stage": rng.choice(["early", "late"], n, p=[0.7, 0.3]),
        }
    )
    hazard = np.exp((table.age - 58) / 14 + 0.7 * (table.stage == "late")) / 4000
    event_time = rng.exponential(1 / hazard)
    censoring_time = rng.exponential(4500, n)
    table["days"] = np.minimum(event_time, censoring_time).round(3)
    table["status"] = 1 * (event_time < censoring_time)
    return table


def other_cohort():
    """Return older patients than the trial's, who have more events."""
    return trial(n=150, seed=2, mean_age=66)


def kaplan_meier(table):
    """Return lifelines' Kaplan-Meier estimate for a table like the trial's."""
    return KaplanMeierFitter().fit(table.days, table.status)


def censoring_weights(table, tau):
    """Return each patient's inverse probability of censoring weight; 0 if censored before tau."""
    uncensored = KaplanMeierFitter().fit(table.days, 1 - table.status)
    is_known = (table.days > tau) | (table.status == 1)
    chance = uncensored.survival_function_at_times(np.minimum(table.days, tau)).to_numpy()
    return is_known.to_numpy() / chance


def brier_score(table, survival, tau):
    """Return the weighted mean squared error of predictions for the table's patients."""
    return np.mean(censoring_weights(table, tau) * ((table.days > tau).to_numpy() - survival) ** 2)


def auc(table, survival, tau):
    """Return the weighted share of pairs in which the patient with the event has more risk."""
    weights = censoring_weights(table, tau)
    is_event_free = (table.days > tau).to_numpy()
    pair_weights = np.outer(weights * ~is_event_free, weights * is_event_free)
    concordance = (1 + np.sign(survival - survival[:, None])) / 2
    return np.average(concordance, weights=pair_weights)


def typical_patient(table):
    """Return the row with the smallest mean Gower distance to all others."""
    distances = 1.0 * (table.stage.to_numpy()[:, None] != table.stage.to_numpy())
    for name in ("age", "marker"):
        values = table[name].to_numpy()
        distances += np.abs(values[:, None] - values) / np.ptp(values)
    return table.iloc[distances.mean(axis=1).argmin()]


def at_horizon(predictions, tau):
    """Return the rows of a table of predictions for one horizon, by ID."""
    return predictions[predictions.horizon == tau].set_index("id")


def probability_sentence(prediction, horizon):
    """Return what the pages should say of one patient's row of predictions."""
    return (
        f"The probability of being event-free at {horizon} is {prediction.survival:.0%}"
        f" (80% interval {prediction.lower:.0%} to {prediction.upper:.0%})."
    )


def range_sentence(predictions, horizon, method="Blend"):
    """Return what the pages should say of many patients' predictions at one horizon."""
    lowest = f"{predictions.survival.min():.0%}"
    lowest = "under 1%" if lowest == "0%" else lowest
    highest = predictions.survival.max()
    width = (predictions.upper - predictions.lower).median()
    return (
        f"Over {len(predictions)} patients, the probability of being event-free at {horizon} ranges"
        f" from {lowest} to {highest:.0%}. The median 80% interval ({method}) is"
        f" {100 * width:.0f} points wide."
    )


def assert_lists(table, predictions, patients):
    """Check a page's table of patients, with the main horizon in view, against predictions."""
    in_view = at_horizon(predictions, TAU)
    assert list(table.ID) == list(patients.id) == list(in_view.index)
    assert_allclose(table[["Event-free at 2 years", "Lower", "Upper"]], 100 * in_view[LIMITS])
    assert_allclose(table["At 5 years"], 100 * at_horizon(predictions, LATER).survival)
    assert table[COVARIATES].to_numpy().tolist() == patients[COVARIATES].to_numpy().tolist()


def page_with_trial(name, folder, controls=None):
    """Return a page with the trial uploaded, under the settings above and any further controls."""
    page = Page(name).upload_file("Upload your own", folder / "trial.csv")
    settings = {
        "Horizon (τ)": TAU,
        "Further horizons": ["5 years"],
        "Confidence level": LEVEL,
        "Seed": SEED,
    }
    return page.set(settings | (controls or {}))
