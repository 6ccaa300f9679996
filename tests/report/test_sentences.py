"""Each branch of each sentence, on made-up numbers whose wording can be worked out by eye."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from ipcwvar.analysis.drivers import Drivers, sides_of
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.models.catalogue import build_model
from ipcwvar.models.explaining import Effect
from ipcwvar.report import patient_sentences as say
from ipcwvar.report.methods_paragraph import methods_paragraph
from ipcwvar.report.quality_text import about_calibration, about_quality, quality_table
from ipcwvar.report.record import Record
from ipcwvar.survival.outcome import Outcome
from ipcwvar.variance.performance import MeasureWithLimits
from ipcwvar.wording import percent, share_text
from tests.designs.studies import cohort, with_every_design
from tests.report.cohorts import FITTED
from tests.samples import cohort_of

NAN = np.nan


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0, "0%"),
        (0.004, "under 1%"),
        (0.006, "1%"),
        (0.826, "83%"),
        (0.994, "99%"),
        (0.996, "over 99%"),
        (1, "100%"),
    ],
)
def test_only_certainty_is_0_or_100_percent(share, text):
    assert share_text(share) == text


def test_a_level_keeps_its_digits():
    assert [percent(level) for level in (0.8, 0.975, 0.07)] == ["80%", "97.5%", "7%"]


def test_the_threshold_sentence_counts_risk_and_leaves_out_those_without_an_estimate():
    high_risk = (0.5, 0.4, 0.7)
    low_risk = (0.9, 0.85, 0.95)
    undecided = [(0.75, 0.6, 0.9), (0.1, NAN, NAN)]
    rows = [high_risk, *5 * [low_risk], *undecided, (NAN, NAN, NAN)]
    sides = sides_of(pd.DataFrame(rows, columns=["survival", "lower", "upper"]), 0.2)
    assert say.about_threshold(sides, 0.2, "2 years") == (
        "For a risk of 20% by 2 years, the whole interval is above it for 1 patient and below it"
        " for 5. For the other 2 (25%), the data do not decide."
    )


def with_estimates(predictions, **columns):
    """Return the predictions with each of ``columns`` repeated over the patients."""
    size = len(predictions.patients)
    arrays = {name: np.resize(values, size) for name, values in columns.items()}
    estimates = {
        tau: replace(estimate, **arrays) for tau, estimate in predictions.estimates.items()
    }
    return replace(predictions, estimates=estimates)


def test_patients_who_are_alike_and_have_no_interval(logistic):
    predictions = with_estimates(logistic.analysis.predictions, survival=[0.801, NAN], lower=NAN)
    assert say.about_patients(predictions, 365, logistic.analysis.fitted) == (
        "Over 102 patients, the probability of being event-free at 1 year is 80%."
    )


@pytest.mark.parametrize(
    ("shares", "verdict"),
    [
        ([0.1, 0.25, 0.9], "There are enough trees: Monte Carlo noise is 25%"),
        ([0.0, 0.26, 0.3], "More trees would help: Monte Carlo noise is 26%"),
    ],
)
def test_noise_is_that_of_the_median_patient(logistic, shares, verdict):
    analysis = logistic.analysis
    assert say.about_noise(analysis.predictions) is None
    predictions = with_estimates(analysis.predictions, noise_share=shares)
    sentence = f"{verdict} of the median patient's standard error."
    assert say.about_noise(predictions).sentence == sentence
    assert f"error made up {shares[1]:.0%} of the median" in methods_paragraph(
        analysis, predictions
    )


def test_the_recorded_settings_are_those_that_were_chosen():
    model = build_model("logistic", {})
    settings = Settings(
        (300, 900), model, "delta-naive", level=0.975, seed=7, censoring_model="cox"
    )
    analysis = Analysis.of(cohort_of(FITTED), settings)
    recorded = Record(analysis, analysis.predictions, command="", source="").settings
    assert recorded["Horizon"] == "300, 900"
    assert recorded["Censoring weights"] == "Cox model"
    assert recorded["Method"] == model.methods["delta-naive"].label
    assert recorded["Level"] == "97.5%"
    assert recorded["Seed"] == "7"


def test_the_methods_paragraph_counts_only_the_event_of_interest():
    table = FITTED.assign(status=FITTED.status.mask(FITTED.index < 40, 2), dose=FITTED.dose[5:])
    settings = Settings(900, build_model("logistic", {}), level=0.975, censoring_model="cox")
    analysis = Analysis.of(cohort_of(table.drop(columns="stage"), competing=("2",)), settings)
    paragraph = methods_paragraph(analysis, analysis.predictions)
    n_events = np.sum(table.status == 1)
    assert f"at 900 from 200 patients, of whom {n_events} had the event, with 2 cov" in paragraph
    assert "one minus the cumulative incidence" in paragraph
    assert "weights came from a Cox model" in paragraph
    assert "The 97.5% confidence intervals" in paragraph
    assert "Missing covariates were filled" in paragraph


def test_a_patient_without_an_interval_and_with_competing_events():
    outlook = SimpleNamespace(
        table=pd.DataFrame({"survival": [0.998, 0.31], "lower": [0.9, NAN], "upper": 1}, [6, 24]),
        tau=24,
        survival_and_limits=(0.31, NAN, NAN),
        level=0.9,
        horizon_phrase={6: "6 months", 24: "2 years"}.get,
        has_competing=True,
        state="spared",
        three_shares=None,
    )
    assert say.about_one_patient(outlook) == [
        "The probability of being spared at 6 months is over 99% (90% interval 90% to 100%).",
        "The probability of being spared at 2 years is 31%.",
        say.WITH_COMPETING_EVENTS,
    ]
    assert say.about_100_people(outlook) == (
        "Of 100 such patients, about 31 are spared at 2 years."
    )


def test_the_first_25_known_covariates_are_listed():
    covariates = pd.DataFrame([{"gap": NAN} | {f"x{number}": number / 4 for number in range(26)}])
    text = say.covariates_text(SimpleNamespace(ids=pd.Series(["A7"]), covariates=covariates))
    assert text.startswith("ID A7: x0 0, x1 0.25, ")
    assert text.endswith(", x24 6, …")


@pytest.mark.parametrize(
    ("contributions", "sentence"),
    [
        (
            {"a": -0.21, "b": -0.08, "c": 0.012, "d": 0.007},
            "'c' raises it most, by 1 point; 'a' lowers it most, by 21 points.",
        ),
        ({"a": 0.11, "b": -0.004}, "'a' raises it most, by 11 points."),
        ({"a": 0.004, "b": -0.003}, "No covariate moves it by much."),
    ],
)
def test_contributions_in_words(contributions, sentence):
    assert say.about_contributions(pd.Series(contributions)) == sentence


def effect_of_stage(*contrasts):
    columns = ["value", "reference", "difference", "lower", "upper"]
    return Effect("stage", True, pd.DataFrame(), pd.DataFrame(contrasts, columns=columns))


@pytest.mark.parametrize(
    ("largest", "ending", "cells"),
    [
        ((0.123, 0.05, 0.22), "higher (interval 5.0 to 22.0).", ["+12.3", "+5.0 to +22.0"]),
        ((-0.123, -0.3, 0.02), "lower (interval -2.0 to 30.0).", ["-12.3", "-30.0 to +2.0"]),
        (
            (-0.123, NAN, NAN),
            "lower. The blend, the smooth hazard and Cox also give an interval for that.",
            ["-12.3", ""],
        ),
    ],
)
def test_the_largest_contrast_in_words_and_in_its_table(largest, ending, cells):
    effect = effect_of_stage(("II", "I", 0.04, 0.01, 0.09), ("III", "I", *largest))
    assert say.about_drivers(Drivers(pd.Series(), [effect]), "2 years", "event-free") == (
        "'stage' moves the predictions most. With III rather than I, the probability of being"
        f" event-free at 2 years is 12.3 points {ending}"
    )
    assert say.contrast_table([effect]).to_numpy().tolist() == [
        ["stage", "II against I", "+4.0", "+1.0 to +9.0"],
        ["stage", "III against I", *cells],
    ]


def test_a_covariate_with_no_contrast():
    drivers = Drivers(pd.Series(), [effect_of_stage()])
    assert (
        say.about_drivers(drivers, "2 years", "event-free") == "'stage' moves the predictions most."
    )


def validation_with(**measures):
    measured = {name: MeasureWithLimits(*numbers) for name, numbers in measures.items()}
    training = SimpleNamespace(outcome=Outcome(np.ones(1), np.ones(1, int)))
    return SimpleNamespace(
        measures=measured,
        main_measures=measured,
        side_by_side={},
        training=training,
        baseline=None,
        rests_on_a_few=False,
        is_in_sample=False,
    )


@pytest.mark.parametrize(
    ("skill", "auc", "ending"),
    [
        (
            0.25,
            0.7,
            ", which is 25.0% better than Kaplan-Meier's 0.2000. The AUC at the horizon is 0.700.",
        ),
        (-0.2, NAN, ", which is 20.0% worse than Kaplan-Meier's 0.1250."),
        (NAN, NAN, "."),
    ],
)
def test_quality_in_words(skill, auc, ending):
    validation = validation_with(brier=(0.15, 0, 1), skill=(skill, -1, 1), auc=(auc, 0, 1))
    assert about_quality(validation) == f"Out of sample, the Brier score is 0.1500{ending}"


@pytest.mark.parametrize(
    ("ratio", "sentence"),
    [
        ((1.6, 1.1, 2.3), "There were 60% more events than predicted, which is beyond chance."),
        ((0.7, 0.5, 0.98), "There were 30% fewer events than predicted, which is beyond chance."),
        ((1.6, 0.9, 2.8), "The number of events is in line with the predictions."),
        ((0, NAN, NAN), ""),
    ],
)
def test_calibration_in_words(ratio, sentence):
    assert about_calibration(validation_with(observed_over_expected=ratio)) == sentence


def test_the_table_of_quality_leaves_blank_what_is_undefined():
    validation = validation_with(
        brier=(0.15, 0.11, 0.2), auc=(NAN, NAN, NAN), observed_over_expected=(0, NAN, NAN)
    )
    cells = quality_table(validation, "Mine")["Mine"].tolist()
    assert cells == ["0.1500 (0.1100 to 0.2000)", "", "", "", "0.00", ""]


_DESIGN_SENTENCES = {
    "landmark": "Only patients followed beyond",
    "last value": "Each covariate took its last value",
    "entry": "at risk only from their time of entry",
    "count": "Each row stood for as many patients as 'freq'",
    "weight": "the sampling weights in 'sampling_weight'",
    "cluster": "51 clusters by 'family'",
    "sandwich": "by a sandwich estimator",
}


@pytest.mark.parametrize(
    ("roles", "expected"),
    [
        ({}, set()),
        ({"landmark": 200}, {"landmark"}),
        ({"merge_rows": True}, set()),
        ({"landmark": 200, "merge_rows": True}, {"landmark", "last value"}),
        ({"entry": "entered"}, {"entry"}),
        ({"count": "freq"}, {"count"}),
        ({"weight": "sampling_weight"}, {"weight", "sandwich"}),
        ({"cluster": "family"}, {"cluster", "sandwich"}),
    ],
)
def test_the_methods_paragraph_names_a_design_only_if_it_was_used(roles, expected):
    table = with_every_design(cohort()).assign(id=range(200), visit_day=0)
    read = cohort_of(table, id="id", time="days", covariates=("age", "sex"), **roles)
    analysis = Analysis.of(read, Settings(900, build_model("cox", {})))
    paragraph = methods_paragraph(analysis, analysis.predictions)
    assert {name for name, text in _DESIGN_SENTENCES.items() if text in paragraph} == expected
    assert "Each forest" not in paragraph and "piled up" not in paragraph
