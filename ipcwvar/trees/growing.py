"""Growing classification trees (CART) on bootstrap counts.

Rows are held as entries and summed into tallies, as `ipcwvar.trees.splitting` describes. A query
is a patient for whom a prediction is wanted; if there are any, only the nodes they reach are grown.
"""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, ByteArray, FloatArray, IntArray, SeedArray
from ipcwvar.jit import inlined, kernel
from ipcwvar.trees.binning import MAX_BINS
from ipcwvar.trees.nodes import Trees, leaf_node, split_node
from ipcwvar.trees.random import STATE_STEP, child_key, random_below, scramble
from ipcwvar.trees.splitting import (
    FEATURES_PER_PASS,
    FIELD_BITS,
    NO_SPLIT,
    ROW_SHIFT,
    best_cut,
    binary_cut,
    draws_of,
    fill_histograms,
    positives_of,
)

_DEEPEST_COUNTED = 30  # 2³⁰ leaves are more than there can be rows

# The columns of a node's line in `spans`: its depth, and where its rows and its queries lie.
_DEPTH = 0
_ROW_START = 1
_ROW_STOP = 2
_QUERY_START = 3
_QUERY_STOP = 4
_N_SPAN_COLUMNS = 5


class TreeShape(NamedTuple):
    """Limits on a tree. The two sizes count draws, not distinct rows."""

    max_depth: int
    min_split: int
    min_leaf: int
    n_candidates: int  # features tried at each node


def grow_trees(
    bins: ByteArray,
    labels: BoolArray | IntArray,
    counts: IntArray,
    feature_keys: SeedArray,
    shape: TreeShape,
    only_for: ByteArray | None = None,
    parts: int = 1,
) -> Trees:
    """Return a tree for each line of ``counts``, which says how often each row was drawn.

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
    columns = np.ascontiguousarray(bins.T)
    queries = bins[:0] if only_for is None else only_for
    query_columns = np.ascontiguousarray(queries.T)
    n_bins = columns.max(axis=1).astype(np.int64) + 1
    # What one draw of each row adds to a tally, where every draw counts as `parts` draws.
    draw_tallies = np.uint64(parts) + (labels.astype(np.uint64) << FIELD_BITS)
    most_leaves = min(len(bins), 2 ** min(shape.max_depth, _DEEPEST_COUNTED))
    nodes, values, starts, depths = _grow_all(
        columns,
        n_bins,
        draw_tallies,
        counts,
        feature_keys,
        query_columns,
        most_leaves,
        shape.max_depth,
        parts * shape.min_split,
        parts * shape.min_leaf,
        shape.n_candidates,
    )
    return Trees(nodes, values, starts, depths)


@kernel
def _grow_all(
    columns: ByteArray,
    n_bins: IntArray,
    draw_tallies: SeedArray,
    counts: IntArray,
    feature_keys: SeedArray,
    query_columns: ByteArray,
    most_leaves: int,
    max_depth: int,
    min_split: int,
    min_leaf: int,
    n_candidates: int,
) -> tuple[SeedArray, FloatArray, IntArray, IntArray]:
    """Return the four arrays of `Trees`. Both tables of bins have a line for each feature."""
    n_trees, n_rows = counts.shape
    n_queries = query_columns.shape[1]
    most_nodes = 2 * most_leaves
    smallest_parent = max(min_split, 2 * min_leaf)

    nodes = np.empty(n_trees * most_nodes, np.uint64)
    values = np.empty(n_trees * most_nodes)
    starts = np.zeros(n_trees + 1, np.int64)
    depths = np.zeros(n_trees, np.int64)

    # A node's rows alternate between the two halves of `entries` from one depth to the next.
    entries = np.empty(2 * n_rows + 1, np.uint64)
    query_entries = np.empty(2 * n_queries + 1, np.uint64)

    # Working space for `_best_split`, allocated once for all nodes.
    histograms = np.zeros(FEATURES_PER_PASS * MAX_BINS, np.uint64)
    feature_order = np.empty(len(columns), np.int64)
    histogram_features = np.empty(FEATURES_PER_PASS, np.int64)

    # The nodes of the tree that is being grown.
    spans = np.empty((most_nodes, _N_SPAN_COLUMNS), np.int64)
    pending = np.empty(most_nodes, np.int64)  # a stack of those still to be visited
    tallies = np.empty(most_nodes, np.uint64)
    keys = np.empty(most_nodes, np.uint64)

    for tree in range(n_trees):
        n_drawn, root_tally = _list_drawn_rows(entries, counts, tree, draw_tallies)
        for query in range(n_queries):
            query_entries[query] = np.uint64(query) << ROW_SHIFT
        root = starts[tree]
        spans[0] = (0, 0, n_drawn, 0, n_queries)
        tallies[0] = root_tally
        keys[0] = feature_keys[tree]
        n_nodes = 1
        pending[0] = 0
        n_pending = 1
        while n_pending:  # depth first, so that a node's rows are still in the cache
            n_pending -= 1
            node = pending[n_pending]
            depth = spans[node, _DEPTH]
            tally = tallies[node]
            row_span = (spans[node, _ROW_START], spans[node, _ROW_STOP])
            query_span = (spans[node, _QUERY_START], spans[node, _QUERY_STOP])

            # A node is a leaf until a split is found.
            nodes[root + node] = leaf_node(node)
            values[root + node] = positives_of(tally) / draws_of(tally)
            depths[tree] = max(depths[tree], depth)
            if depth == max_depth or not _can_split(tally, smallest_parent):
                continue
            if n_queries and query_span[0] == query_span[1]:
                continue
            feature, threshold, left_tally = _best_split(
                histograms,
                feature_order,
                histogram_features,
                columns,
                n_bins,
                entries,
                row_span,
                tally,
                keys[node],
                n_candidates,
                min_leaf,
            )
            if feature < 0:
                continue
            nodes[root + node] = split_node(n_nodes, feature, threshold)
            right_tally = tally - left_tally

            # Leaves need only their tallies, so rows are moved only if a child may split.
            row_cuts = (0, 0, 0)
            query_cuts = (0, 0, 0)
            if depth + 1 < max_depth and (
                _can_split(left_tally, smallest_parent) or _can_split(right_tally, smallest_parent)
            ):
                row_cuts = _partition(entries, columns, row_span, depth, feature, threshold)
                query_cuts = _partition(
                    query_entries, query_columns, query_span, depth, feature, threshold
                )
            for side in range(2):  # left, then right
                child = n_nodes
                spans[child, _DEPTH] = depth + 1
                spans[child, _ROW_START] = row_cuts[side]
                spans[child, _ROW_STOP] = row_cuts[side + 1]
                spans[child, _QUERY_START] = query_cuts[side]
                spans[child, _QUERY_STOP] = query_cuts[side + 1]
                tallies[child] = right_tally if side else left_tally
                keys[child] = child_key(keys[node], side)
                pending[n_pending] = child
                n_pending += 1
                n_nodes += 1
        starts[tree + 1] = root + n_nodes
    return nodes[: starts[-1]].copy(), values[: starts[-1]].copy(), starts, depths


@inlined
def _can_split(tally: np.uint64, smallest_parent: int) -> bool:
    """Return whether a node has enough draws to be split, and both labels among them."""
    draws = draws_of(tally)
    positives = positives_of(tally)
    return bool(draws >= smallest_parent and 0 < positives < draws)


@inlined
def _list_drawn_rows(
    entries: SeedArray, counts: IntArray, tree: int, draw_tallies: SeedArray
) -> tuple[np.int64, np.uint64]:
    """Write the rows that ``tree`` drew into ``entries``. Return their number and their tally."""
    n_drawn = np.uint64(0)
    tally = np.uint64(0)
    for row in range(np.uint64(len(draw_tallies))):
        row_tally = np.uint64(counts[np.uint64(tree), row]) * draw_tallies[row]
        # A row that was not drawn is overwritten by the next, since a branch would mispredict.
        entries[n_drawn] = row_tally | (np.uint64(row) << ROW_SHIFT)
        n_drawn += np.uint64(row_tally != 0)
        tally += row_tally
    return np.int64(n_drawn), tally


@inlined
def _best_split(
    histograms: SeedArray,
    feature_order: IntArray,
    histogram_features: IntArray,
    columns: ByteArray,
    n_bins: IntArray,
    entries: SeedArray,
    row_span: tuple[int, int],
    tally: np.uint64,
    key: np.uint64,
    n_candidates: int,
    min_leaf: int,
) -> tuple[int, int, np.uint64]:
    """Return the best (feature, threshold, left tally) among random candidates; feature -1 if none.

    As in scikit-learn, the search goes on past ``n_candidates`` while all of them are constant.
    The first three arguments are working space.
    """
    n_features = len(feature_order)
    for position in range(n_features):
        feature_order[position] = position
    best_gain = NO_SPLIT
    best_split = (-1, 0, np.uint64(0))
    n_tried = 0
    any_varies = False
    while n_tried < n_features and (n_tried < n_candidates or not any_varies):
        batch_stop = n_tried + min(max(n_candidates - n_tried, 1), FEATURES_PER_PASS)

        # Draw a batch of candidates, by the next steps of a Fisher-Yates shuffle.
        for position in range(n_tried, batch_stop):
            key += STATE_STEP
            drawn = position + np.int64(random_below(scramble(key), n_features - position))
            feature = feature_order[drawn]
            feature_order[drawn] = feature_order[position]
            feature_order[position] = feature

        n_histograms = 0  # features with two bins need none
        for position in range(n_tried, batch_stop):
            histogram_features[n_histograms] = feature_order[position]
            n_histograms += n_bins[feature_order[position]] > 2
        if n_histograms:
            fill_histograms(
                histograms, columns, entries, row_span, histogram_features, n_histograms
            )

        histogram = 0
        for position in range(n_tried, batch_stop):
            feature = feature_order[position]
            if n_bins[feature] > 2:
                gain, threshold, left_tally, varies = best_cut(
                    histograms, histogram * MAX_BINS, n_bins[feature], tally, min_leaf, best_gain
                )
                histogram += 1
            else:
                gain, threshold, left_tally, varies = binary_cut(
                    columns, feature, entries, row_span, tally, min_leaf
                )
            any_varies |= bool(varies)
            if gain > best_gain:
                best_gain = gain
                best_split = (feature, int(threshold), left_tally)
        n_tried = batch_stop
    return best_split


@inlined
def _partition(
    entries: SeedArray,
    columns: ByteArray,
    span: tuple[int, int],
    depth: int,
    feature: int,
    threshold: int,
) -> tuple[int, int, int]:
    """Move a span to the opposite half of ``entries``, with the rows that go left first.

    Return its new start, the start of the rows that go right, and its new stop.
    """
    start, stop = span
    n_rows = columns.shape[1]
    shift = -n_rows if depth % 2 else n_rows
    next_left = np.uint64(start + shift)
    next_right = np.uint64(stop + shift - 1)
    for position in range(np.uint64(start), np.uint64(stop)):
        entry = entries[position]
        goes_left = np.uint64(columns[np.uint64(feature), entry >> ROW_SHIFT] <= threshold)
        # Written at both ends and kept at one, since a branch would mispredict.
        entries[next_left] = entry
        entries[next_right] = entry
        next_left += goes_left
        next_right += goes_left - np.uint64(1)
    return start + shift, int(np.int64(next_left)), stop + shift
