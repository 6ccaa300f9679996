"""Each formula against a plain loop."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from ipcwvar.variance import ensemble, gram, projection
from ipcwvar.variance.bootstrap import bootstrap_spread
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.ijk import covariances, ijk_awb, ijk_awb_u
from ipcwvar.variance.jab import jab, jab_u, jab_weighted
from ipcwvar.variance.stable import ijk_stable

N = 40


def plain_loops(bag, votes):
    """Return IJK-AWB, IJK-AWB-U, JAB, JAB-U, jab-weighted and ijk-stable for one patient."""
    n_trees = len(votes)
    w = bag.weights
    v = np.var(votes, ddof=1)
    c = []
    deltas = []
    weighted_jab = 0
    for i in range(len(w)):
        products = [
            (int(bag.counts[b, i]) - N * w[i]) * (votes[b] - votes.mean()) for b in range(n_trees)
        ]
        c.append(sum(products) / n_trees)
        votes_without = [votes[b] for b in range(n_trees) if bag.counts[b, i] == 0]
        deltas.append(np.mean(votes_without) - votes.mean() if votes_without else 0)
        if N * w[i] > 2 or not votes_without:
            weighted_jab += c[i] ** 2 - v * N * w[i] * (1 - w[i]) / n_trees
        else:
            noise = v * (1 / len(votes_without) - 1 / n_trees)
            weighted_jab += (N - 1) / N * (deltas[i] ** 2 - noise)
    awb = sum(w**2) * sum(ci**2 / wi for ci, wi in zip(c, w, strict=True))
    plain_jab = (N - 1) / N * sum(delta**2 for delta in deltas)
    r = sum(ci**2 for ci in c) - v * N / n_trees * (1 - sum(w**2))
    posterior = stats.norm(r, math.sqrt(2 * sum(w**2)) * N * v / n_trees)
    top = max(r, 0) + 12 * posterior.std()
    posterior_mean = integrate.quad(lambda x: x * posterior.pdf(x), 0, top)[0] / posterior.sf(0)
    return [
        awb,
        awb - sum(w**2) * v * N / n_trees * sum(1 - w),
        plain_jab,
        plain_jab - N / n_trees * (math.e - 1) * v,
        weighted_jab,
        posterior_mean + v / n_trees,
    ]


def make_bag(rng, n_trees):
    weights = np.append(0.6 * rng.dirichlet(np.full(29, 4.0)), 0.4)  # every tree draws the last row
    return Bag(rng.multinomial(N, weights, n_trees).astype(np.uint8), weights, N)


@pytest.mark.parametrize(
    ("n_trees", "n_patients"), [(50, 1), (50, 6), (16, 25)], ids=["few", "direct", "gram"]
)
@pytest.mark.parametrize("small_blocks", [False, True])
def test_formulas_match_plain_loops(rng, monkeypatch, n_trees, n_patients, small_blocks):
    if small_blocks:
        monkeypatch.setattr(ensemble, "_VOTES_IN_MEMORY", 200)
        monkeypatch.setattr(projection, "PANEL", 4)
        monkeypatch.setattr(gram, "PANEL", 4)
        monkeypatch.setattr(gram, "_VALUES_IN_MEMORY", 150)
    bag = make_bag(rng, n_trees)
    table = rng.random((n_trees, n_patients))
    votes = Votes.of(table)
    awb = ijk_awb(bag, votes)
    plain_jab = jab(bag, votes)
    actual = [
        awb,
        ijk_awb_u(bag, votes),
        plain_jab,
        jab_u(bag, votes, plain_jab),
        jab_weighted(bag, votes),
        ijk_stable(bag, votes).variance,
    ]
    expected = np.transpose([plain_loops(bag, column) for column in table.T])
    np.testing.assert_allclose(actual, expected, rtol=1e-8)


@pytest.mark.parametrize("largest_count", [3, 150, 100_000])
def test_the_gram_route_loses_no_digits_where_rows_share_a_factor(rng, largest_count):
    counts = rng.integers(largest_count, size=(20, 3000))
    table = rng.random((20, 50))
    factors = np.where(rng.random(3000) < 0.8, 1 / 3, rng.random(3000))
    expected = factors @ (counts.T @ (table - table.mean(axis=0))) ** 2
    actual = projection.squared_projections(counts.astype(np.uint32), factors, Votes.of(table))
    np.testing.assert_allclose(actual, expected, rtol=1e-12)


@pytest.mark.parametrize("count", [1, 2, 3, 183, 184])
def test_packed_products_are_exact_up_to_a_full_field(rng, count):
    """Sums of 2,000 × count² lie on either side of 2¹³ and 2²⁶; 403 trees leave a ragged end."""
    counts = np.full((403, 2100), count, np.uint8)
    counts[::3] = rng.integers(count + 1, size=counts[::3].shape)
    expected = counts.astype(float) @ counts.T.astype(float)
    first, last = gram.upper_strips(counts, np.ones(2100))
    assert np.array_equal(first, expected[:400]) and np.array_equal(last, expected[400:, 400:])


def test_covariances_match_numpy(rng):
    bag = make_bag(rng, 50)
    table = rng.random((50, 2))
    expected = np.cov(table.T, bag.counts.T, ddof=0)[:2, 2:]
    np.testing.assert_allclose(covariances(bag, Votes.of(table)), expected, atol=1e-14)


def test_trees_that_agree_have_no_variance_at_all():
    votes = Votes.of(np.full((30, 2), 0.1))
    assert (votes.variance == 0).all() and (votes.mean == 0.1).all()


def test_bootstraps_match_plain_loops(rng):
    votes = rng.random((20, 10, 3))
    batches = [(batch.sum(axis=1), (batch**2).sum(axis=1)) for batch in np.split(votes, [3, 11])]
    spread = bootstrap_spread(batches, 10)
    for patient in range(3):
        between = np.var([np.mean(forest[:, patient]) for forest in votes], ddof=1)
        within = np.mean([np.var(forest[:, patient], ddof=1) for forest in votes])
        fast = spread.for_larger_forest(np.full(3, 0.07), 500)[patient]
        assert spread.between[patient] == pytest.approx(between)
        assert fast == pytest.approx(between - within / 10 + 0.07 / 500)


def bagged_means(rng, weights, n_bags, n_trees=400):
    """Yield bags, each with the votes of a bagged mean whose variance is Σ w² (y − ȳ)²."""
    n = len(weights)
    values = np.linspace(0, 1, n)[np.random.default_rng(1).permutation(n)]
    exact = np.sum(weights**2 * (values - weights @ values) ** 2)
    for _ in range(n_bags):
        counts = rng.multinomial(n, weights, n_trees).astype(np.uint8)
        yield Bag(counts, weights, n), Votes.of((counts @ values / n)[:, None]), exact


def test_under_weights_jab_weighted_finds_the_variance_of_a_mean_and_jab_u_does_not(rng):
    weights = np.repeat([1.0, 3.0, 8.0], [120, 60, 20]) / 460
    ratios = np.array(
        [
            [jab_weighted(bag, votes)[0] / exact, jab_u(bag, votes)[0] / exact]
            for bag, votes, exact in bagged_means(rng, weights, 200)
        ]
    )
    margins = 3.5 * ratios.std(axis=0) / np.sqrt(len(ratios))
    # Leaving a row out moves a mean by w/(1 − w), not by w: at most 1.3% more, in the square.
    assert abs(ratios[:, 0].mean() - 1) < margins[0] + 0.013
    assert ratios[:, 1].mean() > 1.5 + margins[1]


def test_with_equal_weights_jab_weighted_agrees_with_jab_u(rng):
    for bag, votes, _ in bagged_means(rng, np.full(200, 1 / 200), 5):
        # Both take off about (n/B)(e − 1) v, which differs by terms in 1/n and 1/B.
        correction = jab(bag, votes) - jab_u(bag, votes)
        assert abs(jab_weighted(bag, votes) - jab_u(bag, votes)) < (1 / 200 + 8 / 400) * correction
