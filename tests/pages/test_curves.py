"""The numbers on the Curves page."""

import re

import numpy as np
import pytest
from lifelines.utils import restricted_mean_survival_time
from numpy.testing import assert_allclose

from ipcwvar import cohort_curve, survival_curves
from tests.commands import run_in
from tests.pages.trial import (
    COVARIATES,
    HORIZONS,
    LEVEL,
    LIMITS,
    PREDICT,
    SEED,
    TAU,
    kaplan_meier,
    page_with_trial,
    probability_sentence,
    trial,
)

TRIAL = trial()
CHOSEN_ROW = 7
CHOSEN = TRIAL.iloc[CHOSEN_ROW]
MEDIAN_AGE = TRIAL.age.median()
GROUPS = {
    None: {"All patients": TRIAL},
    "stage": dict(list(TRIAL.groupby("stage"))),
    "age": {
        f"up to {MEDIAN_AGE:g}": TRIAL[TRIAL.age <= MEDIAN_AGE],
        f"above {MEDIAN_AGE:g}": TRIAL[TRIAL.age > MEDIAN_AGE],
    },
}


@pytest.fixture(scope="module")
def page(folder):
    return page_with_trial("curves", folder, {"Patient": CHOSEN_ROW})


def summary_of(patients):
    """Return the package's survival and restricted mean at the horizon, with their intervals."""
    outcome = patients[["days", "status"]]
    return cohort_curve(outcome, TAU, level=LEVEL, random_state=SEED).summary


def greenwood_se(patients):
    fit = kaplan_meier(patients)
    steps = fit.event_table.loc[:TAU]
    terms = steps.observed / (steps.at_risk * (steps.at_risk - steps.observed))
    return fit.predict(TAU) * np.sqrt(terms.sum())


@pytest.mark.parametrize("by", GROUPS)
def test_each_groups_row_and_curve_are_its_kaplan_meier_estimate(page, by):
    page.set({"Compare groups by": by})
    table = page.table("Group").set_index("Group")
    curves = page.download_table("Download the cohort's curves")
    assert list(table.index) == list(GROUPS[by])
    for name, patients in GROUPS[by].items():
        fit = kaplan_meier(patients)
        row = table.loc[name]
        survival, rmst = summary_of(patients).itertuples()
        assert row["Patients"] == len(patients)
        assert row["Event-free (SE)"] == f"{fit.predict(TAU):.1%} ({survival.se:.1%})"
        assert survival.se == pytest.approx(greenwood_se(patients), rel=0.02)
        assert row["Event-free, interval"] == f"{survival.lower:.1%} to {survival.upper:.1%}"
        mean_days = restricted_mean_survival_time(fit, TAU)
        assert row["RMST in days (SE)"] == f"{mean_days:.1f} ({rmst.se:.1f})"
        assert row["RMST in days, interval"] == f"{rmst.lower:.1f} to {rmst.upper:.1f}"

        curve = curves[curves.group == name]
        assert curve.time.max() == TAU
        assert_allclose(curve.survival, fit.predict(curve.time))
        drawn = page.traces("cohort")[name]
        assert_allclose(drawn["x"], curve.time / 365.25)
        assert_allclose(drawn["y"], curve.survival)


def test_the_sentence_on_the_whole_cohort_gives_its_survival_and_restricted_mean(page):
    page.set({"Compare groups by": None})
    survival, rmst = summary_of(TRIAL).itertuples()
    assert (
        f"At 2 years, {survival.estimate:.1%} are event-free (80% interval {survival.lower:.1%} to"
        f" {survival.upper:.1%}). Their mean time event-free up to then (RMST) is"
        f" {rmst.estimate:.4g} days ({rmst.lower:.4g} to {rmst.upper:.4g})."
    ) in page.text


def test_the_sentence_on_groups_names_the_worst_and_the_best(page):
    page.set({"Compare groups by": "stage"})
    early = kaplan_meier(GROUPS["stage"]["early"]).predict(TAU)
    late = kaplan_meier(GROUPS["stage"]["late"]).predict(TAU)
    assert f"runs from {late:.1%} (stage late) to {early:.1%} (early)" in page.text


@pytest.mark.parametrize("model", ["blend", "hazard", "cox"])
def test_a_patients_curve_passes_through_the_command_lines_predictions(page, folder, model):
    page.set({"Model": model})
    predictions = run_in(folder, f"{PREDICT} --model {model} --in-sample")
    expected = predictions[predictions.id == CHOSEN.id].set_index("horizon")
    curve = page.download_table("Download the patient's curve").set_index("time")
    assert set(curve.patient) == {CHOSEN.id}
    assert_allclose(curve.loc[list(HORIZONS), LIMITS], expected[LIMITS], rtol=1e-6)
    for tau, phrase in HORIZONS.items():
        assert probability_sentence(expected.loc[tau], phrase) in page.text
    assert_allclose(page.traces("patient curve")["Estimate"]["y"], [1, *curve.survival])


def test_a_resampled_curve_is_from_a_fit_without_the_patient(page):
    page.set({"Model": "weibull"})
    curve = page.download_table("Download the patient's curve")
    others = TRIAL.drop(CHOSEN_ROW)
    expected = survival_curves(
        "weibull",
        others[COVARIATES],
        others[["days", "status"]],
        TRIAL.loc[[CHOSEN_ROW], COVARIATES],
        curve.time,
        level=LEVEL,
        random_state=SEED,
    )
    columns = [*LIMITS, "ks_lower", "ks_upper"]
    assert_allclose(curve[columns], expected[columns], rtol=1e-5)
    at_tau = expected.iloc[-1]
    assert (
        f"At 2 years, this patient's probability of being event-free is {at_tau.survival:.0%}"
        f" (80% pointwise interval {at_tau.lower:.0%} to {at_tau.upper:.0%})."
    ) in page.text

    for band in ("ks", "proportional"):
        page.set({"Band": band})
        upper = curve[f"{band}_upper"]
        width = (upper - curve[f"{band}_lower"]).mean()
        label, points = re.search(
            r"\. The (.*) is (\d+) points wide on average", page.text
        ).groups()
        assert int(points) == round(100 * width)
        assert_allclose(page.traces("patient curve")[label]["y"], [1, *upper])
