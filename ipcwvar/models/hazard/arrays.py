"""A hazard model's fits as named arrays, and back. Nothing that comes back is trusted."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import IntArray, blocks
from ipcwvar.models.hazard.residual_trees import TREES_AT_ONCE, ResidualTrees
from ipcwvar.models.hazard.scales import Scales
from ipcwvar.models.hazard.surface import CauseHazard, HazardSurface
from ipcwvar.models.hazard.terms import Terms, as_matrix
from ipcwvar.trees.nodes import Trees, furthest_reads

Arrays = dict[str, NDArray[Any]]
_DEEPEST = 64
_LARGEST_VALUE = 1e120


def fits_to_arrays(surface: HazardSurface, forests: Sequence[ResidualTrees | None]) -> Arrays:
    arrays = {"starts": surface.starts} | _named("scales", vars(surface.scales))
    for number, cause in enumerate(surface.causes):
        own = {name: value for name, value in vars(cause).items() if name != "terms"}
        arrays |= _named(f"cause{number}", own | vars(cause.terms))
    for number, trees in enumerate(forests):
        if trees:
            parts = trees.blocks
            joined = {
                name: np.concatenate([getattr(own, name) for own in parts])
                for name in ("nodes", "values", "depths")
            }
            sizes = np.concatenate([np.diff(own.starts) for own in parts])
            score = np.array([trees.held_out_score])
            arrays |= _named(f"trees{number}", joined | {"sizes": sizes, "held_out_score": score})
    return arrays


def _named(prefix: str, arrays: Mapping[str, Any]) -> Arrays:
    return {f"{prefix}/{name}": values for name, values in arrays.items()}


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(what)


def _take(arrays: Arrays, name: str, kind: Any, *shape: int | None) -> NDArray[Any]:
    """None in ``shape`` allows any length."""
    values = arrays[name]
    _require(values.dtype.newbyteorder("=") == kind and values.ndim == len(shape), name)
    _require(all(size in (None, own) for size, own in zip(shape, values.shape, strict=True)), name)
    _require(values.dtype.kind != "f" or (np.abs(values) < _LARGEST_VALUE).all(), name)
    return values.astype(kind)


def _positions(arrays: Arrays, name: str, size: int, *shape: int | None) -> IntArray:
    values = _take(arrays, name, np.int64, None, *shape)
    _require(((values >= 0) & (values < size)).all(), name)
    return values


def surface_from_arrays(arrays: Arrays, n_features: int) -> HazardSurface:
    """Raises ValueError or KeyError unless the arrays make a whole surface of this size."""
    scales, starts = _scales(arrays, n_features), _take(arrays, "starts", np.float64, None)
    _require(len(starts) and starts[0] == 0 and (np.diff(starts) > 0).all(), "starts")
    names = ["cause0", "cause1"] if "cause1/root" in arrays else ["cause0"]
    causes = tuple(_cause(arrays, name, scales, len(starts), n_features) for name in names)
    return HazardSurface(scales, starts, causes)


def forests_from_arrays(
    arrays: Arrays, surface: HazardSurface, n_horizons: int
) -> list[ResidualTrees]:
    """Raises ValueError or KeyError unless the arrays hold a whole forest for each horizon."""
    n_columns = len(surface.scales) + 1
    return [_trees(arrays, f"trees{number}", n_columns) for number in range(n_horizons)]


def _scales(arrays: Arrays, n_features: int) -> Scales:
    size = len(columns := _positions(arrays, "scales/columns", n_features))
    centre, spread, rank_spread = (
        _take(arrays, f"scales/{name}", np.float64, size)
        for name in ("centre", "spread", "rank_spread")
    )
    knots = _take(arrays, "scales/knots", np.float64, size, None)
    ranks = _take(arrays, "scales/ranks", np.float64, *knots.shape)
    _require(
        knots.shape[1] and (np.diff(knots) >= 0).all() and ((ranks >= 0) & (ranks <= 1)).all(),
        "scales",
    )
    _require((np.abs(spread) > 1 / _LARGEST_VALUE).all() and (rank_spread > 0.01).all(), "scales")
    return Scales(
        columns,
        _take(arrays, "scales/binary", np.bool_, size),
        centre,
        spread,
        knots,
        ranks,
        rank_spread,
    )


def _cause(
    arrays: Arrays, name: str, scales: Scales, n_pieces: int, n_features: int
) -> CauseHazard:
    widths = {"pairs": [2], "bent_pairs": [2], "changing_pairs": [2], "triples": [3]}
    chosen = {
        own.name: _positions(arrays, f"{name}/{own.name}", len(scales), *widths.get(own.name, []))
        for own in fields(Terms)
        if own.name != "waves"
    }
    root = _take(arrays, f"{name}/root", np.float64, None, None)
    terms = Terms(waves=_take(arrays, f"{name}/waves", np.float64, None, len(scales) + 1), **chosen)
    _require(all(len(own) <= len(root) for own in vars(terms).values()), name)
    x = scales(np.zeros((1, n_features)))
    lasting, changing = (as_matrix(own).shape[1] for own in (terms.lasting(x), terms.over_time(x)))
    size = n_pieces + lasting + changing
    _require(root.shape == (size, size), name)
    return CauseHazard(
        terms,
        centre=_take(arrays, f"{name}/centre", np.float64, lasting),
        progress=_take(arrays, f"{name}/progress", np.float64, n_pieces),
        coefficients=_take(arrays, f"{name}/coefficients", np.float64, size),
        root=root,
    )


def _trees(arrays: Arrays, name: str, n_columns: int) -> ResidualTrees:
    """The kernel checks no index, so every step that a walk can take must stay in its tree."""
    nodes = _take(arrays, f"{name}/nodes", np.uint64, None)
    values = _take(arrays, f"{name}/values", np.float64, len(nodes))
    sizes = _positions(arrays, f"{name}/sizes", len(nodes) + 1)
    depths = _take(arrays, f"{name}/depths", np.int64, len(sizes))
    _require(len(sizes) and sizes.min() > 0 and sizes.sum() == len(nodes), name)
    _require(
        depths.min() >= 0 and depths.max() <= _DEEPEST and values.min() >= 0 and values.max() <= 1,
        name,
    )
    last_child, feature = furthest_reads(nodes)
    _require((last_child < np.repeat(sizes, sizes)).all() and (feature < n_columns).all(), name)
    starts = np.append(0, np.cumsum(sizes))

    def block(trees: slice) -> Trees:
        own = slice(starts[trees.start], starts[trees.stop])
        return Trees(
            nodes[own], values[own], starts[trees.start : trees.stop + 1] - own.start, depths[trees]
        )

    (score,) = _take(arrays, f"{name}/held_out_score", np.float64, 1)
    return ResidualTrees(tuple(map(block, blocks(len(sizes), TREES_AT_ONCE))), float(score))
