"""The numbers on the Patients page for a saved model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from ipcwvar import load_model
from tests.commands import run_in
from tests.pages.reader import Page, error_bars
from tests.pages.trial import (
    HORIZONS,
    LEVEL,
    TAU,
    assert_lists,
    at_horizon,
    auc,
    brier_score,
    kaplan_meier,
    other_cohort,
    probability_sentence,
    range_sentence,
    trial,
)

TRIAL = trial()
OTHER = other_cohort()
TYPED = {"age": 47.0, "marker": 5.5, "stage": "late"}


@pytest.fixture(scope="module")
def page(model_file):
    page = Page("patients").upload_file("Upload your own", model_file)
    return page.set({"Confidence level": LEVEL})


@pytest.fixture(scope="module")
def scores(folder, model_file):
    return run_in(folder, f"score {model_file.name} other.csv --level {LEVEL}")


@pytest.fixture(scope="module")
def validation(folder, model_file):
    return run_in(folder, f"validate {model_file.name} other.csv --level {LEVEL}")


def show_validation(page, folder, tau):
    page.open_tab("New patients").upload_file("New patients", folder / "other.csv")
    return page.set({"Horizon in view": float(tau)})


def test_the_heading_describes_the_training_cohort(page):
    events = TRIAL.status.sum()
    assert f"fitted to 200 patients with {events} events, for 2 years and 5 years" in page.text


def test_a_patient_who_is_typed_in_is_scored_as_by_the_command_line(page, folder, model_file):
    page.open_tab("One patient").set(TYPED)
    pd.DataFrame([TYPED]).to_csv(folder / "typed.csv", index=False)
    expected = run_in(folder, f"score {model_file.name} typed.csv --level {LEVEL}")
    for tau, phrase in HORIZONS.items():
        assert probability_sentence(at_horizon(expected, tau).iloc[0], phrase) in page.text


@pytest.mark.parametrize("tau", HORIZONS)
def test_a_contribution_compares_the_patient_with_the_cohorts_usual_values(page, model_file, tau):
    page.open_tab("One patient").set(TYPED | {"Horizon in view": float(tau)})
    model = load_model(model_file)

    def points(name, values, shares=None):
        variants = pd.DataFrame([TYPED, *(TYPED | {name: value} for value in values)])
        as_typed, *varied = model.predict(variants)[:, list(HORIZONS).index(tau)]
        return 100 * (as_typed - np.average(varied, weights=shares))

    quantiles = [0.1, 0.3, 0.5, 0.7, 0.9]
    stages = TRIAL.stage.value_counts()
    expected = {
        "age: 47": points("age", TRIAL.age.quantile(quantiles, "nearest")),
        "marker: 5.5": points("marker", TRIAL.marker.quantile(quantiles, "nearest")),
        "stage: late": points("stage", stages.index, stages),
    }
    figure = page.figure("contributions")
    bars = dict(zip(figure["layout"]["yaxis"]["ticktext"], figure["data"][0]["x"], strict=True))
    assert bars == pytest.approx(expected, abs=1e-4)
    assert f"'age' raises it most, by {expected['age: 47']:.0f} points" in page.text
    assert f"'stage' lowers it most, by {-expected['stage: late']:.0f} points" in page.text


def test_new_patients_are_scored_as_by_the_command_line(page, folder, scores):
    page.open_tab("New patients").upload_file("New patients", folder / "other.csv")
    page.set({"Horizon in view": float(TAU)})
    assert_lists(page.table("ID"), scores, OTHER)
    assert range_sentence(at_horizon(scores, TAU), "2 years") in page.text
    assert_frame_equal(page.download_table("Download CSV"), scores)


@pytest.mark.parametrize("tau", HORIZONS)
def test_the_validation_sets_the_scores_against_the_outcomes(page, folder, scores, tau):
    show_validation(page, folder, tau)
    survival = at_horizon(scores, tau).survival.to_numpy()
    observed = kaplan_meier(OTHER).predict(tau)
    brier = brier_score(OTHER, survival, tau)
    baseline = brier_score(OTHER, observed, tau)
    sentence = (
        f"the Brier score is {brier:.4f}, which is {1 - brier / baseline:.1%} better than"
        f" Kaplan-Meier's {baseline:.4f}. The AUC at the horizon is {auc(OTHER, survival, tau):.3f}"
    )
    assert f"{OTHER.status.sum()} of 150 had the event" in page.text
    assert f"outcomes, at {HORIZONS[tau]}\n" in page.text
    assert sentence in page.text
    assert f"{brier:.4f}" in page.download("Download the validation report")
    ratio = page.table("Measure").set_index("Measure").Blend["Observed over expected"]
    assert ratio.startswith(f"{(1 - observed) / (1 - survival).mean():.2f} (")


@pytest.mark.parametrize("tau", HORIZONS)
def test_the_validations_table_and_figures_are_the_command_lines(page, folder, validation, tau):
    show_validation(page, folder, tau)
    assert_frame_equal(page.download_table("Download the measures"), validation)
    measures = validation[validation.horizon == tau].set_index("measure").drop(columns="horizon")

    def cell(measure, form):
        estimate, lower, upper = measures.loc[measure]
        return f"{estimate:{form}} ({lower:{form}} to {upper:{form}})"

    assert dict(page.table("Measure").to_numpy()) == {
        "Brier score": cell("brier", ".4f"),
        "Concordance index": cell("concordance", ".3f"),
        "Brier skill": cell("skill", ".1%"),
        "AUC": cell("auc", ".3f"),
        "Observed over expected": cell("observed_over_expected", ".2f"),
        "Calibration slope": cell("calibration_slope", ".2f"),
    }
    groups = page.traces("other calibration")["Groups of patients"]
    assert_allclose(groups["x"], measures.filter(like="predicted_risk", axis=0).estimate)
    assert_allclose(error_bars(groups, "y"), measures.filter(like="observed_risk", axis=0))
    net_benefit = page.traces("other benefit")["Model"]["y"]
    assert_allclose(net_benefit, measures.filter(like="net_benefit", axis=0).estimate)


def test_the_cohorts_are_set_side_by_side(page, folder):
    table = show_validation(page, folder, TAU).table("Characteristic").set_index("Characteristic")
    for column, cohort in {"Development": TRIAL, "Validation": OTHER}.items():
        shown = table[column]
        assert shown["Patients"] == str(len(cohort))
        assert shown["Events"] == str(cohort.status.sum())
        for tau, phrase in HORIZONS.items():
            assert shown[f"Event-free at {phrase}"] == f"{kaplan_meier(cohort).predict(tau):.1%}"
        assert shown["age, mean (SD)"] == f"{cohort.age.mean():.1f} ({cohort.age.std(ddof=0):.1f})"
        assert shown["stage: late"] == f"{np.mean(cohort.stage == 'late'):.1%}"
    pooled_sd = np.sqrt((TRIAL.age.var(ddof=0) + OTHER.age.var(ddof=0)) / 2)
    difference = (OTHER.age.mean() - TRIAL.age.mean()) / pooled_sd
    assert table["Standardised difference"]["age, mean (SD)"] == round(difference, 2)
