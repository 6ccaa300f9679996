"""Sampling weights and clusters: checking them, and how much information they cost."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError, counted
from ipcwvar.findings import Finding
from ipcwvar.survival.outcome import EVENT, Outcome

ZERO_WEIGHT = "weight of 0"  # a reason to leave a row out
FEW_CLUSTERS = 10
# A weight dominates if it is this share of the total, and this many times the mean.
_DOMINANT_SHARE = 0.1
_DOMINANT_WEIGHT = 10
_MOST_FEATURES = 50  # that a design effect is averaged over; more would only cost time
_LARGEST_Z = 3


def require_weights(weight: FloatArray, label: str, first_of: Callable[[BoolArray], str]) -> None:
    """Refuse weights that are missing, negative, infinite or all zero.

    ``label`` names them, and ``first_of`` says where the first of some rows is.
    """
    for fault, is_faulty in (
        ("missing or not a number", np.isnan(weight)),
        ("negative", weight < 0),
        ("infinite", np.isinf(weight)),
    ):
        if is_faulty.any():
            raise InputError(
                f"{label} is {fault} in {counted(int(is_faulty.sum()), 'row')}, first"
                f" {first_of(is_faulty)}. Correct those rows, or give them 0 to leave them out."
            )
    if not weight.any():
        raise InputError(f"{label} is 0 in every row, so nobody counts. Check the column.")


def with_sampling(
    outcome: Outcome, rows: IntArray, weight: FloatArray | None, cluster: IntArray | None
) -> Outcome:
    """Return the outcome of some ``rows`` of a table, with their weights and their clusters.

    Equal weights and clusters of one are dropped, so that they give exactly the plain result.
    """
    if weight is not None:
        weight = weight[rows]
        weight = weight / weight.max() if np.ptp(weight) else None
    if cluster is not None:
        labels, cluster = np.unique(cluster[rows], return_inverse=True)
        if len(labels) == len(outcome):
            cluster = None
        elif len(labels) == 1:
            raise InputError(
                "All patients are in one cluster, so nothing can be said of others. Name a column"
                " with several clusters, or none."
            )
    return replace(outcome, weight=weight, cluster=cluster)


def sampling_findings(outcome: Outcome) -> Iterator[Finding]:
    """Yield a warning if a few patients have most of the weight, or the clusters are few."""
    shares = outcome.sampling_weights / len(outcome)
    if shares.max() > max(_DOMINANT_SHARE, _DOMINANT_WEIGHT / len(outcome)):
        sentence = (
            f"One patient has {shares.max():.0%} of all the sampling weight, so the results rest on"
            " very few. Check the weights, or cap the largest."
        )
        yield Finding("dominant weight", sentence)
    if outcome.cluster is not None and outcome.n_clusters < FEW_CLUSTERS:
        sentence = (
            f"There are only {outcome.n_clusters} clusters, too few to tell how much they differ,"
            " so the intervals are rough. To predict within these same clusters, use their column"
            " as a covariate instead."
        )
        yield Finding("few clusters", sentence)


def design_effect(outcome: Outcome, features: FloatArray) -> float:
    """Return how many patients of this sample tell as much about a slope as one of a simple sample.

    It is the mean over the features of the variance of the log-rank score, against that variance
    if the weights were counts of independent patients (Rao and Scott, 1981).
    """
    if outcome.is_simple_sample:
        return 1.0
    weights = outcome.sampling_weights
    varying = np.flatnonzero(np.ptp(features, axis=0) > 0)
    if len(varying):
        columns = features[:, varying[:: len(varying) // _MOST_FEATURES + 1]]
        centred = columns - np.average(columns, axis=0, weights=weights)
        z = (centred / columns.std(axis=0)).clip(-_LARGEST_Z, _LARGEST_Z)
    else:
        z = np.ones((len(outcome), 1))
    residuals = (outcome.status == EVENT) - outcome.expected_events()
    scores = z * residuals[:, None]
    as_counts = weights @ scores**2
    if not (as_counts > 0).all():  # there is no event
        return 1.0

    weighted_scores = weights[:, None] * scores
    independent = np.sum(weighted_scores**2 / outcome.counts[:, None], axis=0)
    clustered = np.sum(outcome.sum_by_cluster(weighted_scores) ** 2, axis=0)
    # A few clusters can agree by chance, and must not pass for more than independent patients.
    return float(max(np.mean(clustered / as_counts), np.mean(independent / as_counts)))


def weighted_quantiles(values: FloatArray, weights: FloatArray, shares: FloatArray) -> FloatArray:
    """Return for each share the first value below which that share of the weight lies."""
    order = np.argsort(values, kind="stable")
    cumulative = np.cumsum(weights[order]) / weights.sum()
    # The margin keeps rounding error from deciding where a share is met exactly.
    positions = np.searchsorted(cumulative, shares + 1e-12)
    return values[order[positions.clip(max=len(values) - 1)]]


def representative_rows(weights: FloatArray, n_rows: int) -> IntArray:
    """Return ``n_rows`` evenly spread positions, among which each occurs by its weight."""
    cumulative = np.cumsum(weights) / weights.sum()
    # Not the middles, where simple weights would leave the choice to rounding error.
    targets = (np.arange(n_rows) + np.sqrt(0.3)) / n_rows
    return np.searchsorted(cumulative, targets)
