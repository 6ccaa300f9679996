import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.tree import DecisionTreeClassifier

from ipcwvar.trees.binning import Binning
from ipcwvar.trees.growing import TreeShape, grow_trees
from ipcwvar.trees.predicting import tree_votes
from ipcwvar.trees.random import stream_keys
from ipcwvar.trees.sampling import draw_counts


def keys(count, seed=0):
    return stream_keys(np.array([seed], np.uint64), 0, count)


def problem(rng, n=400):
    features = np.column_stack(
        [rng.integers(256, size=n), rng.random(n) < 0.3, rng.normal(size=n).round(1), np.ones(n)]
    )
    labels = rng.random(n) < 1 / (1 + np.exp(1 - features[:, 0] / 100 + features[:, 2]))
    return features, labels, rng.dirichlet(np.full(n, 5.0))


def has_tied_split(twin, features, labels, min_leaf):
    """Whether, at some node, two cuts that part the rows differently are equally good."""
    paths = twin.decision_path(features).toarray().astype(bool)
    for node in np.flatnonzero(twin.tree_.children_left >= 0):
        node_features = features[paths[:, node]]
        node_labels = labels[paths[:, node]]
        left = np.concatenate(
            [column <= np.unique(column)[:-1, None] for column in node_features.T]
        )
        n_left = left.sum(axis=1)
        n_right = len(node_labels) - n_left
        left_positives = left @ node_labels.astype(int)
        right_positives = node_labels.sum() - left_positives
        gain = left_positives**2 / n_left + right_positives**2 / n_right
        gain[np.minimum(n_left, n_right) < min_leaf] = -1
        best = left[gain > gain.max() - 1e-9]
        if len(np.unique(best ^ best[:, :1], axis=0)) > 1:
            return True
    return False


@pytest.mark.parametrize(
    ("depth", "split", "leaf"), [(1, 2, 1), (4, 5, 1), (10, 40, 1), (12, 2, 15)]
)
def test_trees_predict_as_scikit_learns_on_the_same_counts(rng, depth, split, leaf):
    features, labels, weights = problem(rng)
    counts = draw_counts(weights[None], 600, keys(60))
    bins = Binning.fit(features).apply(features)
    votes = tree_votes(
        grow_trees(bins, labels, counts, keys(60)[0], TreeShape(depth, split, leaf, 4)), bins
    )
    agreeing = 0
    for line, vote in zip(counts, votes, strict=True):
        rows = np.repeat(np.arange(len(line)), line)
        twin = DecisionTreeClassifier(
            max_depth=depth, min_samples_split=split, min_samples_leaf=leaf, random_state=0
        ).fit(features[rows], labels[rows])
        agrees = np.allclose(
            vote[rows], twin.predict_proba(features[rows])[:, 1], rtol=0, atol=1e-14
        )
        assert agrees or has_tied_split(twin, features[rows], labels[rows], leaf)
        agreeing += agrees
    assert agreeing > 30


@given(st.integers(0, 2**32), st.integers(1, 8), st.integers(1, 4), st.integers(1, 5))
def test_growing_only_what_patients_reach_changes_no_prediction(
    seed, depth, candidates, n_patients
):
    features, labels, weights = problem(np.random.default_rng(seed), 80)
    bins = Binning.fit(features).apply(features)
    arguments = bins, labels, draw_counts(weights[None], 80, keys(5, seed)), keys(5, seed + 1)[0]
    shape = TreeShape(depth, 2, 1, candidates)
    patients = bins[:n_patients]
    whole = grow_trees(*arguments, shape)
    pruned = grow_trees(*arguments, shape, patients)
    np.testing.assert_array_equal(tree_votes(whole, patients), tree_votes(pruned, patients))
    assert len(pruned.nodes) <= len(whole.nodes)


def test_each_feature_is_a_candidate_equally_often(rng):
    bins = rng.integers(20, size=(50, 5), dtype=np.uint8)
    labels = rng.random(50) < 0.5
    stumps = grow_trees(
        bins, labels, np.ones((5000, 50), np.uint8), keys(5000)[0], TreeShape(1, 2, 1, 1)
    )
    root_features = (stumps.nodes[stumps.starts[:-1]] >> 8) & 0xFFFFFF
    assert stats.chisquare(np.bincount(root_features.astype(int), minlength=5)).pvalue > 0.001


def test_counts_are_multinomial(rng):
    weights = np.append(rng.dirichlet(np.ones(30)), 0)
    counts = draw_counts(weights[None], 100, keys(20_000))
    assert (counts.sum(axis=1) == 100).all() and not counts[:, -1].any()
    assert stats.chisquare(counts.sum(axis=0)[:-1], weights[:-1] * 2_000_000).pvalue > 0.001
    squares = (counts - 100 * weights) ** 2
    error = squares.mean(axis=0) - 100 * weights * (1 - weights)
    assert (np.abs(error) <= 4 * squares.std(axis=0) / np.sqrt(20_000)).all()


def test_a_count_may_pass_255():
    counts = draw_counts(np.array([[0.9, 0.05, 0.05]]), 1000, keys(10))
    assert counts[:, 0].min() > 255 and (counts.sum(axis=1) == 1000).all()
    bins = np.zeros((3, 1), np.uint8)
    trees = grow_trees(
        bins, np.array([True, False, False]), counts, keys(10)[0], TreeShape(3, 2, 1, 1)
    )
    np.testing.assert_allclose(tree_votes(trees, bins)[:, 0], counts[:, 0] / 1000)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=200))
def test_up_to_256_values_each_get_their_own_bin(values):
    column = np.array(values)[:, None]
    bins = Binning.fit(column).apply(column)[:, 0]
    np.testing.assert_array_equal(bins, np.unique(values, return_inverse=True)[1])


def test_many_values_fill_the_bins_evenly(rng):
    column = rng.lognormal(size=(25_600, 1))
    assert set(np.bincount(Binning.fit(column).apply(column)[:, 0])) == {100}


@pytest.mark.parametrize("n_values", [1, 2, 3, 255, 256, 257, 5000])
def test_bins_are_those_of_a_plain_search(n_values):
    rng = np.random.default_rng(n_values)
    features = rng.normal(size=n_values)[rng.integers(n_values, size=(9000, 2))]
    binning = Binning.fit(features)
    patients = np.concatenate([features[:, 0], *binning.edges, [-1e9, 1e9]])[:, None].repeat(2, 1)
    plain = [np.searchsorted(edges, patients[:, 0]) for edges in binning.edges]
    np.testing.assert_array_equal(binning.apply(patients).T, plain)
