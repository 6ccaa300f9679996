import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from ipcwvar import InputError, IPCWBagging, IPCWLogistic
from ipcwvar.models.bagging import forest
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.survival.outcome import as_outcome
from ipcwvar.survival.weights import ipc_weights
from tests.references.public_cohorts import untied_gbsg2

X, Y = untied_gbsg2()
pytestmark = pytest.mark.filterwarnings("ignore:These are the training patients")


def model(**options):
    return IPCWBagging(**{"tau": 1095, "n_estimators": 60, "random_state": 0} | options)


@pytest.mark.parametrize("method", BaggedTrees.methods)
def test_results_depend_on_neither_threads_nor_batch(method, monkeypatch):
    monkeypatch.setattr(forest, "_VOTES_WORTH_THREADS", 10_000)  # for everyone, but not for a few
    alone = model(n_estimators=300, n_jobs=1).fit(X[:150], Y[:150])
    threaded = model(n_estimators=300, n_jobs=3).fit(X[:150], Y[:150])
    everyone = alone.predict_interval(X, method)
    pd.testing.assert_frame_equal(everyone, threaded.predict_interval(X, method), check_exact=True)
    for rows in ([5], range(20, 40)):
        few = alone.predict_interval(X.iloc[rows], method)
        pd.testing.assert_frame_equal(few, everyone.iloc[rows], rtol=1e-9, atol=1e-12)
    np.testing.assert_array_equal(everyone.survival, alone.predict(X))


def test_a_larger_forest_begins_with_the_smaller(training):
    small = BaggedTrees("published", 120).fit(training, 3)
    large = BaggedTrees("published", 600).fit(training, 3)
    patients = training.features[:9]
    np.testing.assert_array_equal(
        small.predict(patients).ijk_awb, large.predict(patients).with_first_trees(120).ijk_awb
    )
    np.testing.assert_allclose(
        large.forest.nested_means(patients, [120])[0], small.predict(patients).survival
    )


def test_counts_that_are_drawn_again_are_the_same(monkeypatch):
    kept = model().fit(X, Y).predict_interval(X[:3])
    monkeypatch.setattr(forest, "_MOST_COUNTS_KEPT", 0)
    pd.testing.assert_frame_equal(kept, model().fit(X, Y).predict_interval(X[:3]))


def test_the_slow_path_is_the_kernels_twin():
    features = X[["hormone"]].assign(nodes=np.minimum(X.pnodes, 5))  # no row falls between cuts
    kernel = model(preset="published", max_depth=2, max_features="all").fit(features, Y)
    twin = model(
        preset="published", estimator=DecisionTreeClassifier(max_depth=2, min_samples_split=40)
    ).fit(features, Y)
    for method in ("ijk-awb", "jab"):
        pd.testing.assert_frame_equal(
            kernel.predict_interval(features, method), twin.predict_interval(features, method)
        )


def test_a_bagged_smooth_model_has_about_its_delta_method_variance():
    learner = make_pipeline(
        StandardScaler(), LogisticRegression(C=np.inf, solver="newton-cholesky")
    )
    bagged = model(n_estimators=1200, estimator=learner).fit(X, Y)
    expected = IPCWLogistic(1095).fit(X, Y).predict_interval(X[:1], "delta-naive").se[0] ** 2
    # The relative Monte Carlo SD of the variance is about √(2/B) · √(1 + 2 + n/B).
    tolerance = 3 * np.sqrt(2 / 1200 * (3 + 686 / 1200))
    assert bagged.predict_interval(X[:1], "ijk-awb-u").se[0] ** 2 == pytest.approx(
        expected, rel=tolerance
    )


def test_the_fast_bootstrap_estimates_the_full_one(training):
    patients = training.features[:1]
    ratios = []
    for seed in range(12):
        prediction = BaggedTrees("published", 60).fit(training, seed).predict(patients)
        fast = prediction.auxiliary.fast_bootstrap.for_larger_forest(prediction.votes.variance, 60)
        ratios.append(np.log(fast / prediction.full_bootstrap.between)[0])
    assert abs(np.mean(ratios)) < 3.5 * np.std(ratios, ddof=1) / np.sqrt(12)


def test_shared_draws_make_all_trees_try_the_same_features():
    moved = X[:1].assign(pnodes=40)
    for shared, expected in ((True, {True, False}), (False, {True})):
        uses_the_feature = set()
        for seed in range(20):
            stumps = model(
                max_depth=1, max_features=1, shared_feature_draws=shared, random_state=seed
            )
            stumps.fit(X, Y)
            uses_the_feature.add(bool(stumps.predict(moved) != stumps.predict(X[:1])))
        assert uses_the_feature == expected


def test_a_negative_variance_is_shown_as_such():
    intervals = model(preset="published", n_estimators=10).fit(X, Y).predict_interval(X)
    negative = intervals.note.str.contains("negative variance")
    assert negative.any() and intervals[negative][["se", "lower", "upper"]].isna().all(axis=None)
    assert not (intervals.lower == intervals.upper).any()


@settings(max_examples=40)
@given(
    st.integers(0, 2**32),
    st.integers(20, 60),
    st.sampled_from([2, 30]),
    st.sampled_from(["noise", "no events", "all events", "separated", "constant", "censored"]),
    st.sampled_from([0.5, 0.95, 0.999]),
)
def test_the_stable_interval_is_always_proper(seed, n, trees, kind, level):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(n, 2))
    time = rng.exponential(size=n)
    event = rng.random(n) < {"no events": 0, "censored": 0.1, "noise": 0.7}.get(kind, 1)
    if kind == "separated":
        features[:, 0] = time > np.median(time)
    tau = time.max() if kind in ("all events", "censored") else np.median(time)
    fitted = model(tau=tau, n_estimators=trees).fit(
        features * (kind != "constant"), np.column_stack([time, event])
    )
    for patients in (features[:1], None):
        intervals = fitted.predict_interval(patients, level=level)
        assert np.isfinite(intervals.se).all() and (intervals.se > 0).all()
        assert (
            (intervals.lower >= 0) & (intervals.lower < intervals.upper) & (intervals.upper <= 1)
        ).all()
        assert (
            (intervals.lower <= intervals.survival) & (intervals.survival <= intervals.upper)
        ).all()


def test_on_noise_training_patients_score_an_auc_of_one_half(rng):
    held_out = []
    in_sample = []
    for seed in range(30):
        features = rng.normal(size=(300, 5))
        y = np.column_stack([rng.exponential(size=300), rng.random(300) < 0.6])
        weights = ipc_weights(as_outcome(y), 1)
        fitted = model(tau=1, random_state=seed).fit(features, y)
        held_out.append(
            roc_auc_score(weights.event_free, fitted.predict(), sample_weight=weights.raw)
        )
        in_sample.append(
            roc_auc_score(weights.event_free, fitted.predict(features), sample_weight=weights.raw)
        )
    assert abs(np.mean(held_out) - 0.5) < 3 * np.std(held_out, ddof=1) / np.sqrt(30)
    assert min(in_sample) > 0.75


def test_a_patients_own_outcome_does_not_touch_their_interval():
    changed = Y[:200].copy()
    changed.loc[0] = 10, 1
    before = model().fit(X[:200], Y[:200]).predict_interval()
    after = model().fit(X[:200], changed).predict_interval()
    pd.testing.assert_series_equal(before.iloc[0], after.iloc[0], check_exact=True)
    assert not before.equals(after)


def test_passing_the_training_table_warns_and_published_says_in_sample():
    with pytest.warns(UserWarning, match="own outcome"):
        model().fit(X, Y).predict(X)
    assert (
        model(preset="published").fit(X, Y).predict_interval().note.str.contains("in sample").all()
    )


def test_more_trees_leave_less_monte_carlo_noise():
    few = model(n_estimators=100).fit(X, Y).monte_carlo_share(X[:20])
    many = model(n_estimators=4000).fit(X, Y).monte_carlo_share(X[:20])
    assert ((many > 0) & (many < few) & (few < 1)).all()


def test_the_recommended_rule():
    # GBSG2 has an effective size of 551.6 at three years, whose root is 23.5.
    settings = IPCWBagging(1095).fit(X, Y).settings_
    assert settings["Trees (B)"] == 1500
    assert settings["Smallest leaf (draws)"] == round(0.6 * 686 / 23.5)


def test_it_works_with_scikit_learns_tools():
    pipeline = make_pipeline(StandardScaler(), clone(model(min_samples_leaf=30)))
    search = GridSearchCV(pipeline, {"ipcwbagging__min_samples_leaf": [30, 600]}, cv=3).fit(X, Y)
    assert search.best_params_ == {"ipcwbagging__min_samples_leaf": 30}
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(search)).predict(X), search.predict(X))


def test_outcomes_come_in_several_forms():
    records = np.array(
        list(zip(Y.event, Y.time, strict=True)), dtype=[("dead", "?"), ("days", "f8")]
    )
    expected = model().fit(X, Y).predict(X[:5])
    for y in (records, Y.to_numpy(), Y[["event", "time"]]):
        np.testing.assert_array_equal(model().fit(X.to_numpy(), y).predict(X[:5]), expected)


def test_text_missing_and_unseen_values(gbsg2):
    features = gbsg2.drop(columns=["time", "cens"])
    new = features[:4].copy()
    new.loc[0, "tgrade"] = "IV"
    new.loc[1, "age"] = np.nan
    new.loc[2, "tsize"] = 900
    notes = model().fit(features, Y).predict_interval(new[new.columns[::-1]]).note
    assert "unseen category 'IV'" in notes[0] and "missing 'age' taken as 53" in notes[1]
    assert "'tsize' is outside the training range" in notes[2] and notes[3] == ""


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({"tau": 3650}, Y.round(), "longest follow-up is 2,659"),
        ({"tau": -1}, Y, "positive number"),
        ({"preset": "best"}, Y, "recommended, published"),
        ({"n_estimators": 1}, Y, "number of trees"),
        ({"max_features": "most"}, Y, "max_features"),
        ({}, Y.assign(event=Y.event + 1), "also holds '2'"),
        ({}, Y.assign(time=-Y.time), "negative or missing"),
        ({}, Y[:10], "686 rows but y has 10"),
        ({}, Y.time, "two columns"),
    ],
)
def test_bad_input_names_its_cause(options, y, message):
    with pytest.raises(InputError, match=message):
        model(**options).fit(X, y)
