"""Growing CART trees on bootstrap counts."""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, ByteArray, FloatArray, IntArray, SeedArray
from ipcwvar.jit import inlined, kernel
from ipcwvar.trees.binning import MAX_BINS
from ipcwvar.trees.nodes import Trees, leaf_node, split_node
from ipcwvar.trees.random import STEP, below, branch, scramble
from ipcwvar.trees.splitting import (
    FEATURES_A_PASS,
    FIELD_BITS,
    NO_SPLIT,
    ROW_SHIFT,
    best_cut,
    draws_of,
    fill_histograms,
    only_cut,
    positives_of,
)


class TreeShape(NamedTuple):
    """Limits on a tree. The two sizes count draws, not distinct rows."""

    max_depth: int
    min_split: int
    min_leaf: int
    n_candidates: int


def grow_trees(
    bins: ByteArray,
    labels: BoolArray | IntArray,
    counts: IntArray,
    feature_keys: SeedArray,
    shape: TreeShape,
    only_for: ByteArray | None = None,
    parts: int = 1,
) -> Trees:
    """Grow one tree on each line of ``counts``.

    Parameters
    ----------
    bins : shape (rows, features). The kernel reads by column, so Fortran order spares a copy.
    labels : shape (rows,)
    counts : shape (trees, rows)
    feature_keys : shape (trees,). With a node's position, a key fixes its candidate features.
    only_for : shape (patients, features), optional
        Grow only the nodes that these patients reach. Their predictions are unchanged.
    parts : int
        Above 1, a label is a fraction: the number of its parts that are positive.
    """
    queries = bins[:0] if only_for is None else only_for
    shape = shape._replace(min_split=parts * shape.min_split, min_leaf=parts * shape.min_leaf)
    units = np.uint64(parts) + (labels.astype(np.uint64) << FIELD_BITS)
    most_leaves = min(len(bins), 2 ** min(shape.max_depth, 30))
    columns, queries = np.ascontiguousarray(bins.T), np.ascontiguousarray(queries.T)
    n_bins = columns.max(axis=1).astype(np.int64) + 1
    return Trees(
        *_grow_all(columns, n_bins, units, counts, feature_keys, queries, most_leaves, *shape)
    )


@kernel
def _grow_all(
    columns: ByteArray,
    n_bins: IntArray,
    units: SeedArray,
    counts: IntArray,
    feature_keys: SeedArray,
    queries: ByteArray,
    most_leaves: int,
    max_depth: int,
    min_split: int,
    min_leaf: int,
    n_candidates: int,
) -> tuple[SeedArray, FloatArray, IntArray, IntArray]:
    (n_trees, n_rows), n_queries = counts.shape, queries.shape[1]
    room = 2 * most_leaves
    nodes, values = np.empty(n_trees * room, np.uint64), np.empty(n_trees * room)
    starts, depths = np.zeros(n_trees + 1, np.int64), np.zeros(n_trees, np.int64)
    # A node's rows alternate between the two halves of `entries` from one depth to the next.
    entries = np.empty(2 * n_rows + 1, np.uint64)
    query_entries = np.empty(2 * n_queries + 1, np.uint64)
    histograms = np.zeros(FEATURES_A_PASS * MAX_BINS, np.uint64)
    order, tallied = np.empty(len(columns), np.int64), np.empty(FEATURES_A_PASS, np.int64)
    spans, pending = np.empty((room, 5), np.int64), np.empty(room, np.int64)
    tallies, keys = np.empty(room, np.uint64), np.empty(room, np.uint64)
    smallest_parent = max(min_split, 2 * min_leaf)

    for tree in range(n_trees):
        n_drawn, tallies[0] = _gather(entries, counts, tree, units)
        for query in range(n_queries):
            query_entries[query] = np.uint64(query) << ROW_SHIFT
        spans[0] = (0, 0, n_drawn, 0, n_queries)
        keys[0] = feature_keys[tree]
        base, n_nodes, n_pending = starts[tree], 1, 1
        pending[0] = 0
        while n_pending:  # depth first, so that a node's rows are still in the cache
            n_pending -= 1
            node = pending[n_pending]
            depth, tally = spans[node, 0], tallies[node]
            rows, reached = (spans[node, 1], spans[node, 2]), (spans[node, 3], spans[node, 4])
            draws, positives = draws_of(tally), positives_of(tally)
            nodes[base + node], values[base + node] = leaf_node(node), positives / draws
            depths[tree] = max(depths[tree], depth)
            if depth == max_depth or not _can_split(tally, smallest_parent):
                continue
            if n_queries and reached[0] == reached[1]:
                continue
            feature, threshold, left = _best_split(
                histograms,
                order,
                tallied,
                columns,
                n_bins,
                entries,
                rows,
                tally,
                keys[node],
                n_candidates,
                min_leaf,
            )
            if feature < 0:
                continue
            nodes[base + node] = split_node(n_nodes, feature, threshold)
            row_cuts = query_cuts = (0, 0, 0)
            if depth + 1 < max_depth and (
                _can_split(left, smallest_parent) or _can_split(tally - left, smallest_parent)
            ):
                row_cuts = _partition(entries, columns, rows, depth, feature, threshold)
                query_cuts = _partition(query_entries, queries, reached, depth, feature, threshold)
            for side in range(2):
                spans[n_nodes, 0] = depth + 1
                spans[n_nodes, 1], spans[n_nodes, 2] = row_cuts[side], row_cuts[side + 1]
                spans[n_nodes, 3], spans[n_nodes, 4] = query_cuts[side], query_cuts[side + 1]
                tallies[n_nodes] = tally - left if side else left
                keys[n_nodes] = branch(keys[node], side)
                pending[n_pending] = n_nodes
                n_nodes, n_pending = n_nodes + 1, n_pending + 1
        starts[tree + 1] = base + n_nodes
    return nodes[: starts[-1]].copy(), values[: starts[-1]].copy(), starts, depths


@inlined
def _can_split(tally: np.uint64, smallest_parent: int) -> bool:
    draws, positives = draws_of(tally), positives_of(tally)
    return bool(draws >= smallest_parent and 0 < positives < draws)


@inlined
def _gather(
    entries: SeedArray, counts: IntArray, tree: int, units: SeedArray
) -> tuple[np.int64, np.uint64]:
    """List the drawn rows; returns their number and their tally."""
    n_drawn, tally = np.uint64(0), np.uint64(0)
    for row in range(np.uint64(len(units))):
        entry = np.uint64(counts[np.uint64(tree), row]) * units[row]
        entries[n_drawn] = entry | (np.uint64(row) << ROW_SHIFT)
        n_drawn += np.uint64(entry != 0)
        tally += entry
    return np.int64(n_drawn), tally


@inlined
def _best_split(
    histograms: SeedArray,
    order: IntArray,
    tallied: IntArray,
    columns: ByteArray,
    n_bins: IntArray,
    entries: SeedArray,
    rows: tuple[int, int],
    tally: np.uint64,
    key: np.uint64,
    n_candidates: int,
    min_leaf: int,
) -> tuple[int, int, np.uint64]:
    """The best (feature, threshold, left tally) among the candidates; feature -1 if there is none.

    As in scikit-learn, the search goes on past ``n_candidates`` while all of them are constant.
    """
    n_features = len(order)
    for position in range(n_features):
        order[position] = position
    best_gain, best = NO_SPLIT, (-1, 0, np.uint64(0))
    tried, any_varies = 0, False
    while tried < n_features and (tried < n_candidates or not any_varies):
        batch = min(max(n_candidates - tried, 1), FEATURES_A_PASS)
        for position in range(tried, tried + batch):
            key += STEP
            pick = position + np.int64(below(scramble(key), n_features - position))
            order[position], order[pick] = order[pick], order[position]
        n_tallied = slot = 0  # features with two bins need no histogram
        for position in range(tried, tried + batch):
            tallied[n_tallied] = order[position]
            n_tallied += n_bins[order[position]] > 2
        if n_tallied:
            fill_histograms(histograms, columns, entries, rows, tallied, n_tallied)
        for position in range(tried, tried + batch):
            feature = order[position]
            if n_bins[feature] > 2:
                gain, threshold, left, varies = best_cut(
                    histograms, slot * MAX_BINS, n_bins[feature], tally, min_leaf, best_gain
                )
                slot += 1
            else:
                gain, threshold, left, varies = only_cut(
                    columns, feature, entries, rows, tally, min_leaf
                )
            any_varies |= bool(varies)
            if gain > best_gain:
                best_gain, best = gain, (feature, int(threshold), left)
        tried += batch
    return best


@inlined
def _partition(
    entries: SeedArray,
    columns: ByteArray,
    span: tuple[int, int],
    depth: int,
    feature: int,
    threshold: int,
) -> tuple[int, int, int]:
    """Move a span to the other half, left rows first; returns its start, middle and stop."""
    shift = -columns.shape[1] if depth % 2 else columns.shape[1]
    left, right = np.uint64(span[0] + shift), np.uint64(span[1] + shift - 1)
    for position in range(np.uint64(span[0]), np.uint64(span[1])):
        entry = entries[position]
        goes_left = np.uint64(columns[np.uint64(feature), entry >> ROW_SHIFT] <= threshold)
        entries[left] = entries[right] = entry
        left += goes_left
        right += goes_left - np.uint64(1)
    return span[0] + shift, int(np.int64(left)), span[1] + shift
