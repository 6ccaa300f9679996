import copy

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

from ipcwvar import InputError, IPCWBagging
from ipcwvar.analysis import comparison
from ipcwvar.analysis.like_my_table import LikeMyTable
from ipcwvar.analysis.quality import assess
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.analysis.spotlight import (
    influential_patients,
    mean_gower_distance,
    spotlight,
    three_patients,
    typical_patient,
)
from ipcwvar.analysis.whole_curves import group_curves, patient_curve
from ipcwvar.cohort.new_patients import new_patients, typed_patient
from ipcwvar.examples.cohorts import EXAMPLES, example_csv
from ipcwvar.examples.synthetic import synthetic_registry
from ipcwvar.models.bagging import tuning
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.catalogue import MODELS
from ipcwvar.seeds import derive_seed
from ipcwvar.simulation.advice import advise
from ipcwvar.simulation.measures import measure
from ipcwvar.simulation.populations.simulated_outcomes import simulate_outcome
from ipcwvar.simulation.runner import simulate
from ipcwvar.survival.weights import ipc_weights
from ipcwvar.tables.reading import read_table
from tests.report.naive import auc_within_folds
from tests.samples import as_csv, clean_table, cohort_of, sentences

T = clean_table(240)
# In T, censoring depends on age.
EVENLY_CENSORED = T.assign(age=np.random.default_rng(0).permutation(T.age))


def analysis_of(table=T, trees=100, preset="recommended", roles=None, **settings):
    choice = BaggedTrees(preset, trees)
    return Analysis.of(
        cohort_of(table, **roles or {}), Settings(**{"tau": 1000, "model": choice} | settings)
    )


@pytest.mark.parametrize("preset", ["recommended", "published"])
def test_an_analysis_gives_what_the_python_api_gives(preset):
    model = IPCWBagging(1000, preset, n_estimators=100, random_state=0).fit(
        T.iloc[:, 3:], T[["time", "status"]]
    )
    expected = model.predict_interval()
    pd.testing.assert_frame_equal(
        analysis_of(preset=preset).predictions.table[expected.columns], expected
    )


def test_new_patients_are_matched_by_name_and_flagged():
    analysis = analysis_of()
    new = T[:4].drop(columns=["time", "status"]).iloc[:, ::-1].rename(columns=str.title)
    new = new.assign(Smoker=new.Smoker.map({"yes": 1, "no": 0}))
    new.loc[0, "Centre"] = "Bonn"
    new.loc[1, "Age"] = 104
    upload = read_table(as_csv(new, sep=";", decimal=","))
    table = analysis.predict(new_patients(upload, analysis.fitted)).table
    assert list(table.id) == list(T.id[:4])
    assert "unseen category 'Bonn'" in table.note[0]
    assert "outside the training range" in table.note[1]
    typed = analysis.predict(typed_patient(T.iloc[2, 3:].to_dict(), analysis.cohort.encoder)).table
    assert typed.upper[0] == pytest.approx(table.upper[2]) and table.note[2] == ""
    with pytest.raises(InputError, match="no column 'cost'"):
        new_patients(read_table(as_csv(new.drop(columns="Cost"))), analysis.fitted)


def test_gower_distance_matches_a_plain_loop():
    frame = cohort_of(T[:30]).patients.covariates

    def distance(name, a, b):
        if pd.isna(a) or pd.isna(b):
            return 1
        return (
            float(a != b)
            if isinstance(a, str)
            else abs(a - b) / (frame[name].max() - frame[name].min())
        )

    expected = [
        np.mean([distance(c, frame[c][i], b) for c in frame for b in frame[c]]) for i in range(30)
    ]
    np.testing.assert_allclose(mean_gower_distance(frame), expected)


def test_the_three_patients_have_the_intervals_of_the_table():
    analysis = analysis_of()
    table = analysis.predictions.table
    rows = three_patients(analysis)
    assert (rows["Lowest risk"], rows["Highest risk"]) == (
        table.survival.idxmax(),
        table.survival.idxmin(),
    )
    for row, estimates in zip(rows.values(), spotlight(analysis, rows).values(), strict=True):
        assert estimates["ijk-stable"].lower[0] == pytest.approx(table.lower[row])
        assert estimates["ijk-awb-u"].survival[0] == pytest.approx(table.survival[row])


def test_removing_the_most_influential_patient_moves_the_estimate_as_told():
    analysis = analysis_of(trees=20_000)
    patient = typed_patient(T.iloc[0, 3:].to_dict(), analysis.cohort.encoder)
    top = influential_patients(analysis, patient).iloc[0]
    before = analysis.predict(patient).table.survival[0]
    after = analysis_of(T[T.id != top.id], 20_000).predict(patient).table.survival[0]
    assert 0.5 < (before - after) / top.effect < 2


def test_quality_matches_scikit_learn_and_lifelines():
    analysis = analysis_of(EVENLY_CENSORED)
    table = EVENLY_CENSORED
    quality = assess(analysis)
    survival = analysis.predictions.table.survival
    labels = analysis.training.weights.event_free
    weights = analysis.training.weights.raw
    assert quality.measures["auc"].estimate == pytest.approx(
        auc_within_folds(labels, survival, weights, analysis.fitted.folds)
    )
    assert quality.measures["brier"].estimate == pytest.approx(
        np.average((labels - survival) ** 2, weights=weights)
    )
    flat = [
        KaplanMeierFitter()
        .fit(table.time[analysis.fitted.folds != k], table.status[analysis.fitted.folds != k])
        .predict(1000)
        for k in range(10)
    ]
    assert quality.side_by_side["Kaplan-Meier"]["brier"].estimate == pytest.approx(
        np.average((labels - np.take(flat, analysis.fitted.folds)) ** 2, weights=weights)
    )
    assert (
        quality.calibration.observed.min()
        < ~labels @ weights / 240
        < quality.calibration.observed.max()
    )


def test_quality_is_out_of_sample_even_when_the_scores_are_not():
    noise = T.assign(time=np.random.default_rng(0).permutation(T.time))
    quality = assess(analysis_of(noise, preset="published"))
    assert abs(quality.measures["auc"].estimate - 0.5) < 3 * np.sqrt((1 / 70 + 1 / 130) / 12)


def test_tuning_scores_match_a_loop_with_weights_from_the_training_folds(monkeypatch):
    monkeypatch.setattr(tuning, "DEPTHS", (1, 8))
    monkeypatch.setattr(tuning, "SPLITS", (10,))
    analysis = analysis_of(tune=True)
    training = analysis.training
    folds = training.folds(10, derive_seed(0, "tuning"))
    grid = tuning.settings_grid(7)
    models = [BaggedTrees(trees=tuning.TREES).filled_from(settings) for settings in grid]
    brier = tuning.cross_validated_brier(models, training, 0)
    scores = []
    for fold in range(10):
        rest = training[folds != fold]
        held = training[folds == fold]
        survival = (
            models[0].fit(rest, derive_seed(0, "tuning", fold)).predict(held.features).survival
        )
        staying = KaplanMeierFitter().fit(
            rest.outcome.time - 0.25 * rest.outcome.status, 1 - rest.outcome.status
        )
        time = held.outcome.time
        weights = ((held.outcome.status == 1) | (time >= 1000)) / staying.predict(
            time.clip(max=1000) - 0.5
        ).to_numpy()
        scores.append(np.average((~held.outcome.event_by(1000) - survival) ** 2, weights=weights))
    assert brier[0] == pytest.approx(np.mean(scores))
    assert analysis.predictions.settings["Maximum depth"] == str(grid[brier.argmin()].max_depth)
    assert "can lower coverage" in sentences(analysis.predictions.findings)


def test_simulated_cohorts_resemble_the_real_one(rng):
    table = EVENLY_CENSORED.assign(status=T.status.mask(T.index % 7 == 0, 2))
    training = analysis_of(table, roles={"competing": ("2",)}).training

    def shares(outcome):
        return [np.mean((outcome.status == status) & (outcome.time < 1000)) for status in range(3)]

    truth = np.full(240, training.weights.mean_survival)
    outcomes = [simulate_outcome(training, truth, np.arange(240), rng) for _ in range(200)]
    drawn = np.array(
        [[*shares(outcome), ipc_weights(outcome, 1000).mean_survival] for outcome in outcomes]
    )
    error = drawn.mean(axis=0) - [*shares(training.outcome), truth[0]]
    assert (np.abs(error) < 3.5 * drawn.std(axis=0) / np.sqrt(200)).all()


def test_simulated_censoring_follows_each_patients_cox_curve(rng):
    training = analysis_of(censoring_model="cox").training
    outcomes = [simulate_outcome(training, np.ones(240), np.arange(240), rng) for _ in range(400)]
    stayed = np.mean([outcome.time >= 1000 for outcome in outcomes], axis=0)
    followed = training.outcome.time > 1000
    expected = 1 / training.weights.raw[followed]
    assert (abs(stayed[followed] - expected) < 4 * np.sqrt(expected * (1 - expected) / 400)).all()


def test_the_coverage_check_scores_every_method():
    methods = ["ijk-stable", "ijk-awb-u", "jab", "jab-u"]
    (scenario,) = LikeMyTable(analysis_of()).series([("trees", name) for name in methods]).scenarios
    measures = measure(simulate(scenario, 12), scenario.truth())
    assert len(scenario.truth()) == 40 and scenario.n == 240
    assert measures["ijk-stable"]["coverage"].estimate > measures["ijk-awb-u"]["coverage"].estimate
    assert measures["jab"]["width"].estimate > measures["jab-u"]["width"].estimate


def test_every_model_gives_its_opinion_or_its_reason():
    analysis = analysis_of(
        T.assign(status=T.status.mask(T.index % 7 == 0, 2)), roles={"competing": ("2",)}
    )
    opinions = comparison.results_by_model(analysis, 3)
    brier = comparison.brier_by_model(analysis)
    assert [opinion.model for opinion in opinions] == list(brier) == list(MODELS)
    assert [bool(opinion.estimate) for opinion in opinions] == [True] * 6 + [False] * 2
    assert "compete" in sentences(opinions[6].findings)
    assert brier["weibull"] is None
    assert 0 < brier["logistic"] < 0.3


def test_group_curves_match_lifelines():
    groups = group_curves(cohort_of(T), "centre", 1000, 0.95, 0)
    summary = groups.summary().set_index("group")
    for name, group in T.groupby("centre"):
        assert summary.survival[name] == pytest.approx(
            KaplanMeierFitter().fit(group.time, group.status).predict(1000)
        )
    assert sum(groups.sizes.values()) == 240
    assert len(group_curves(cohort_of(T), "age", 1000, 0.95, 0).curves) == 2


def test_a_patients_curve_does_not_use_their_outcome():
    analyses = [analysis_of(table) for table in (T, T.assign(time=T.time.mask(T.index == 2, 3)))]
    pd.testing.assert_frame_equal(
        *(
            patient_curve(analysis.cohort, analysis.training, 2, "weibull", 0.95, 0)
            for analysis in analyses
        )
    )


def test_a_curve_says_when_its_patient_lies_beyond_all_the_others():
    odd = T.index == 2
    analysis = analysis_of(
        T.assign(age=T.age.mask(odd, 200), centre=T.centre.mask(odd, "Elsewhere"))
    )
    unusual, usual = (
        patient_curve(analysis.cohort, analysis.training, row, "weibull", 0.95, 0).note[0]
        for row in (2, typical_patient(analysis.cohort))
    )
    assert "'age'" in unusual and "'centre'" in unusual and usual == ""


def test_a_resumed_coverage_check_runs_only_the_rest_and_gives_the_same_numbers():
    series = LikeMyTable(analysis_of()).series([("weibull", "delta")])
    seen = []
    (whole,) = advise(series, 4).runs
    done = [run.results for run in advise(series, 2).runs]
    (resumed,) = advise(
        series, 4, done, lambda so_far: seen.append(len(so_far.runs[0].results))
    ).runs
    assert seen[:3] == [2, 3, 4]
    np.testing.assert_equal(resumed.results.arrays, whole.results.arrays)
    assert len(advise(series, 3, [whole.results]).runs[0].results) == 3


def test_a_comparison_passes_on_each_fit_s_remedies_and_says_who_saw_the_outcome():
    died = (T.time < 300) & (T.status == 1)
    rare = np.where(died & (died.cumsum() <= 3), "yes", "no")
    opinions = comparison.results_by_model(analysis_of(T.assign(rare=rare)), 3)
    by_model = {opinion.model: opinion for opinion in opinions}
    assert "separat" in sentences(by_model["logistic"].findings) and by_model["logistic"].estimate
    assert by_model["logistic"].in_sample and not by_model["trees"].in_sample


def test_the_synthetic_registry_follows_the_thesis():
    table = synthetic_registry()
    assert table.shape == (15_786, 21)
    assert table.dtypes.astype(str).value_counts().to_dict() == {
        "float64": 10,
        "bool": 10,
        "object": 1,
    }
    assert np.mean(~table.event & (table.time < 1095)) == pytest.approx(0.1963, abs=0.002)
    assert np.mean(table.event & (table.time <= 1095)) == pytest.approx(0.1869, abs=0.002)
    assert "Synthetic" in EXAMPLES["registry"].credit


@pytest.mark.parametrize(("name", "rows"), [("gbsg2", 686), ("kidney", 863), ("registry", 15_786)])
def test_examples_are_read_without_a_warning(name, rows):
    example = EXAMPLES[name]
    analysis = Analysis.of(
        cohort_of(example_csv(name), **vars(example.columns)), Settings(example.tau, BaggedTrees())
    )
    assert len(analysis.training) == rows and not analysis.summary.findings


def test_a_copy_of_a_training_patient_is_still_predicted_without_their_outcome():
    analysis = analysis_of()
    copied = copy.deepcopy(analysis.cohort.patients)[[5]]
    stranger = typed_patient(T.iloc[5, 3:].to_dict(), analysis.cohort.encoder)
    held_out = analysis.predict(copied).table.survival[0]
    in_sample = analysis.predict(stranger).table.survival[0]
    assert held_out == analysis.predictions.table.survival[5] != in_sample


def test_new_patients_are_predicted_without_another_fit(monkeypatch):
    analysis = analysis_of()
    fits = []
    fit = BaggedTrees.fit
    monkeypatch.setattr(BaggedTrees, "fit", lambda *given: fits.append(1) or fit(*given))
    for row in range(3):
        analysis.predict(typed_patient(T.iloc[row, 3:].to_dict(), analysis.cohort.encoder))
    assert len(fits) == 1
