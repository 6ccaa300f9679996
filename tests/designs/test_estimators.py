"""Weights, clusters, a landmark and delayed entry in the Python API."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks import designs
from ipcwvar import DataWarning, InputError, SmoothHazard, SurvivalBlend, cohort_curve, load_model
from ipcwvar.models.explaining import effect
from ipcwvar.models.hazard.constants import WIDENING
from tests.designs.studies import TAU, cohort, kaplan_meier, with_every_design
from tests.models.hazard.cohorts import exponential_cohort, outcomes

TABLE = with_every_design(cohort())
X = TABLE[["age", "sex"]]
Y = TABLE[["days", "status"]]
EVERY_DESIGN = {
    "sample_weight": TABLE.sampling_weight,
    "groups": TABLE.family,
    "entry": TABLE.entered,
}
pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")


def blend(tau=TAU, **parameters):
    return SurvivalBlend(tau, n_estimators=50, random_state=0, **parameters)


def intervals(**design):
    return blend().fit(X, Y, **design).predict_interval(X)


def test_equal_weights_and_clusters_of_one_give_the_plain_result():
    trivial = intervals(sample_weight=np.full(len(X), 7.3), groups=np.arange(len(X))[::-1])
    pd.testing.assert_frame_equal(trivial, intervals(), check_exact=True)


def test_nearly_equal_weights_give_nearly_the_plain_result():
    nearly = intervals(sample_weight=1 + 1e-6 * np.arange(len(X)) / len(X))
    limits = ["survival", "lower", "upper"]
    assert_allclose(nearly[limits], intervals()[limits], atol=0.01)


def test_the_scale_of_the_weights_does_not_matter():
    small, large = (intervals(sample_weight=TABLE.sampling_weight * c) for c in (1e-9, 3e12))
    pd.testing.assert_frame_equal(small, large, rtol=1e-4)


def test_a_weight_of_zero_leaves_a_row_out_with_a_note():
    weight = np.arange(len(X)) % 5 > 0
    table = blend().fit(X, Y, sample_weight=weight).predict_interval()
    without = blend().fit(X[weight], Y[weight]).predict_interval()
    pd.testing.assert_frame_equal(table[weight], without)
    assert table.note[~weight].str.startswith("left out of the fit: weight of 0").all()


@pytest.mark.parametrize("estimator", [SurvivalBlend, SmoothHazard])
def test_doubled_rows_as_clusters_leave_the_width_within_a_tenth(estimator):
    rows = np.repeat(np.arange(len(X)), 2)
    single = estimator(TAU, random_state=0).fit(X, Y).predict_interval(X)
    doubled = estimator(TAU, random_state=0).fit(X.iloc[rows], Y.iloc[rows], groups=rows)
    doubled = doubled.predict_interval(X)
    ratio = np.median(doubled.upper - doubled.lower) / np.median(single.upper - single.lower)
    assert 0.9 < ratio < 1.1


def test_on_noise_with_pairs_the_training_patients_auc_is_a_half():
    areas = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        pair = np.repeat(np.arange(150), 2)
        x = rng.normal(size=(150, 6))[pair] + rng.normal(0, 0.01, (300, 6))
        time = rng.exponential(size=150)[pair] * rng.uniform(0.99, 1.01, 300)
        model = blend(0.7).fit(x, np.column_stack([time, np.ones(300)]), groups=pair)
        areas.append(roc_auc_score(time > 0.7, model.predict()))
    # Cross-validation about doubles the variance of an AUC without signal, 1/(3n) for n pairs.
    assert abs(np.mean(areas) - 0.5) < 3 * np.sqrt(2 / (3 * 150) / 3)


@pytest.mark.parametrize("design", ["weights", "clusters"])
def test_for_a_group_the_posterior_sd_is_kaplan_meiers_robust_standard_error(rng, design):
    cluster = np.arange(4000) // 10
    treated = rng.integers(0, 2, 4000)
    frailty = rng.normal(0, 1.2, 400)[cluster]
    y = outcomes(rng, 0.4 * np.exp(frailty - treated))
    arguments = {"groups": cluster}
    if design == "weights":
        arguments = {"sample_weight": np.where(y[:, 1] == 1, 1, 10) * rng.uniform(1, 4, 4000)}
    found = SmoothHazard(1.5).fit(treated[:, None], y, **arguments).predict_interval([[0]]).iloc[0]
    of_group = {name: values[treated == 0] for name, values in arguments.items()}
    expected = cohort_curve(y[treated == 0], 1.5, **of_group).summary.loc["survival"]
    assert found.survival == pytest.approx(expected.estimate, abs=expected.se)
    # The groups share a baseline, which gains a little. Ignoring the design is off by half.
    assert found.se / WIDENING == pytest.approx(expected.se, rel=0.12)


def test_a_gap_is_averaged_over_the_population_and_not_over_the_sample(rng):
    x = rng.normal(size=(12_000, 2))
    y = outcomes(rng, 0.5 * np.exp(x[:, 0]))
    chance = np.where(x[:, 0] > 0, 0.4, 0.04)
    is_sampled = rng.random(len(x)) < chance
    model = SmoothHazard(1).fit(x[is_sampled], y[is_sampled], sample_weight=1 / chance[is_sampled])
    found = model.predict_interval([[np.nan, 0]]).iloc[0]
    # Over the sample it would be 0.39.
    assert found.survival == pytest.approx(np.mean(np.exp(-0.5 * np.exp(x[:, 0]))), abs=0.05)


def test_an_effect_is_averaged_over_the_weighted_patients():
    weight = np.where(TABLE.age > 65, 10, 1)
    model = blend().fit(X, Y, sample_weight=weight)
    curve = effect(model._fitted, "sex", TAU, 0.95).curve.set_index("value").survival
    for sex in ("F", "M"):
        survival = model.predict(X.assign(sex=sex))
        standard_error = survival.std() / np.sqrt(200)  # of the sample that stands for the cohort
        assert curve[sex] == pytest.approx(
            np.average(survival, weights=weight), abs=3 * standard_error
        )


@pytest.mark.parametrize("estimator", [SurvivalBlend, SmoothHazard])
def test_with_age_as_the_clock_no_hazard_counts_before_anyone_is_observed(rng, estimator):
    study = designs.age_as_the_clock(rng)
    table = study.table
    with pytest.warns(DataWarning, match="The analysis starts at 55"):
        model = estimator(80).fit(table[list("abcd")], table[["time", "event"]], table.entry)
    found = model.predict_interval(study.new_patients)
    assert abs(np.mean(found.survival - study.truth(55))) < 3 * np.sqrt(0.25 / 500)
    assert model.predict_curves(study.new_patients[:1]).time.between(55, 80).all()


def test_a_stretch_in_which_nobody_is_observed_is_refused():
    entry = np.repeat([0, 50], 20)
    y = np.column_stack([entry + np.tile(np.arange(1, 21), 2), np.arange(40) % 2])
    with pytest.raises(InputError, match="Nobody is under observation from 20 to 50"):
        SmoothHazard(60).fit(np.eye(40, 2), y, entry)
    assert cohort_curve(y, 60, entry=entry, landmark=50).curve.time[0] == 50


def test_score_is_the_brier_score_under_the_scored_patients_design():
    model = blend(landmark=100).fit(X, Y, **EVERY_DESIGN)
    design = {"entry": TABLE.entered, "sample_weight": TABLE.sampling_weight}
    reaches = TABLE[TABLE.days > 100]
    survival = model.predict(reaches[["age", "sex"]])
    # Each event has its share of the curve's step, and those who last share what is left.
    options = {"entry": reaches.entered, "weights": reaches.sampling_weight}
    curve = kaplan_meier(reaches, np.arange(TAU + 1), **options).to_numpy()
    has_event = (reaches.status == 1) & (reaches.days <= TAU)
    lasts = ~has_event & (reaches.days >= TAU) & (reaches.entered < TAU)
    step = reaches.days.where(has_event, 0)[has_event | lasts]
    weight = reaches.sampling_weight[has_event | lasts]
    mass = np.where(step > 0, curve[step - 1] - curve[step], curve[-1])
    shares = mass * weight / weight.groupby(step).transform("sum")
    expected = shares @ (lasts - survival)[has_event | lasts] ** 2
    # Where an entry ties with an event, lifelines has that patient at risk a day sooner.
    assert model.score(X, Y, **design) == pytest.approx(-expected, abs=1e-3)
    with pytest.warns(DataWarning, match="fitted with entry, but is scored without"):
        assert abs(model.score(X, Y, TABLE.sampling_weight) + expected) > 0.005


def test_routed_cross_validation_prefers_the_model_that_allows_for_entry(rng):
    x, y = exponential_cohort(rng, 1500, 2)
    entry = rng.uniform(-0.3, 2, 1500).clip(min=0)
    x, y, entry = (values[y[:, 0] > entry] for values in (x, y, entry))
    weight = rng.uniform(1, 2, len(x))
    params = {"entry": entry, "sample_weight": weight, "groups": np.arange(len(x)) // 2}

    def score(model):
        scaler = StandardScaler().set_fit_request(sample_weight=False)
        folds = GroupKFold(3)
        result = cross_validate(make_pipeline(scaler, model), x, y, cv=folds, params=params)
        return result["test_score"].mean()

    with sklearn.config_context(enable_metadata_routing=True):
        assert score(SmoothHazard(1.5)) > score(SmoothHazard(1.5).set_fit_request(entry=False))
        plain = make_pipeline(StandardScaler(), SmoothHazard(1.5)).fit(x, y)
        assert -0.25 < plain.score(x, y) < 0


def test_every_design_survives_a_pickle_and_a_file(tmp_path):
    model = blend(landmark=150).fit(X, Y, **EVERY_DESIGN)
    opened = pickle.loads(pickle.dumps(model))
    pd.testing.assert_frame_equal(opened.predict_interval(), model.predict_interval())
    model.save(tmp_path / "model.ipcwvar")
    loaded = load_model(tmp_path / "model.ipcwvar")
    assert loaded.landmark == 150
    for copy in (opened, loaded):
        pd.testing.assert_frame_equal(copy.predict_curves(X[:2]), model.predict_curves(X[:2]))
        expected = model.validate(X, Y, **EVERY_DESIGN)
        pd.testing.assert_frame_equal(copy.validate(X, Y, **EVERY_DESIGN), expected)


def test_validate_takes_the_weights_and_the_clusters():
    model = blend().fit(X, Y)

    def ratio(**design):
        return model.validate(X, Y, **design).set_index("measure").loc["observed_over_expected"]

    weight = TABLE.sampling_weight
    observed = 1 - kaplan_meier(TABLE, weights=weight)
    expected = np.average(1 - model.predict(X), weights=weight)
    assert ratio(sample_weight=weight).estimate == pytest.approx(observed / expected)
    assert ratio(groups=TABLE.family).upper > ratio().upper + 0.05


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sample_weight": np.r_[1, -1, np.ones(198)]}, "negative in 1 row, first at position 1"),
        ({"sample_weight": np.r_[np.ones(199), np.inf]}, "infinite in 1 row"),
        ({"sample_weight": [None, *range(199)]}, "missing or not a number"),
        ({"sample_weight": np.zeros(200)}, "0 in every row"),
        ({"sample_weight": np.ones(3)}, "one value for each of 200"),
        ({"groups": [None, *range(199)]}, "groups is missing in 1 row"),
        ({"groups": np.zeros(200)}, "in one cluster"),
    ],
)
def test_a_design_that_cannot_be_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        blend().fit(X, Y, **arguments)


@pytest.mark.parametrize(
    ("landmark", "message"),
    [
        (TAU, "is not before the horizon"),
        (-1, "a time of at least 0"),
        (np.nan, "a time of at least 0"),
        (9000, "No patient is followed beyond the landmark"),
    ],
)
def test_a_landmark_that_cannot_be_is_refused(landmark, message):
    with pytest.raises(InputError, match=message):
        blend(landmark=landmark).fit(X, Y)


def test_a_weight_among_the_covariates_and_few_clusters_are_warned_of():
    with pytest.warns(DataWarning, match="looks like a sampling weight.*sample_weight"):
        blend().fit(TABLE[["age", "sampling_weight"]], Y)
    with pytest.warns(DataWarning, match="only 4 clusters"):
        blend().fit(X, Y, groups=np.arange(len(X)) % 4)
