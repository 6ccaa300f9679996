"""A hazard model's fits as named arrays, and back.

Nothing that comes back is trusted: each reader raises ValueError or KeyError unless its arrays make
a whole part of the right size.
"""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.models.hazard.checked_arrays import CheckedArrays, require
from ipcwvar.models.hazard.predicting.cause import CauseHazard
from ipcwvar.models.hazard.predicting.covariance import Covariance
from ipcwvar.models.hazard.predicting.residual_trees import TREES_AT_ONCE, ResidualTrees
from ipcwvar.models.hazard.predicting.surface import HazardSurface
from ipcwvar.models.hazard.terms.copula import Copula
from ipcwvar.models.hazard.terms.covariates import CovariateModel
from ipcwvar.models.hazard.terms.features import INDICATOR, FeatureMap
from ipcwvar.models.hazard.terms.margins import Margins
from ipcwvar.models.hazard.terms.scales import Scales
from ipcwvar.models.hazard.terms.spikes import Spike
from ipcwvar.models.hazard.terms.terms import Terms
from ipcwvar.models.hazard.terms.timeline import Timeline
from ipcwvar.models.model import NamedArrays
from ipcwvar.survival.outcome import EVENT
from ipcwvar.trees.nodes import Trees, furthest_reads

_DEEPEST_TREE = 64
_MOST_DRAWS = 256
_LEAST_SPREAD = 1e-300


def surface_to_arrays(surface: HazardSurface) -> NamedArrays:
    """Return the arrays that `surface_from_arrays` reads."""
    arrays: NamedArrays = {"starts": surface.timeline.starts}
    arrays |= named_arrays("features", surface.covariates.feature_map)
    arrays |= named_arrays("copula", surface.covariates.copula)
    arrays |= named_arrays("scales", surface.covariates.scales)
    for number, cause in enumerate(surface.causes):
        arrays |= named_arrays(f"cause{number}", cause)
    of_spikes = zip(surface.timeline.spikes, surface.hazards[len(surface.causes) :], strict=True)
    for number, (spike, hazard) in enumerate(of_spikes):
        arrays |= named_arrays(f"spike{number}", hazard)
        arrays[f"spike{number}/time"] = np.array([spike.time])
        arrays[f"spike{number}/cause"] = np.array([spike.cause - EVENT], np.int64)
    return arrays


def named_arrays(folder: str, part: Any) -> NamedArrays:
    """Return the fields of a dataclass, and of those within it, as arrays in one folder."""
    arrays: NamedArrays = {}
    for field in fields(part):
        content = getattr(part, field.name)
        if is_dataclass(content):
            arrays |= named_arrays(folder, content)
        else:
            arrays[f"{folder}/{field.name}"] = content
    return arrays


def trees_to_arrays(trees: ResidualTrees, horizon: int) -> NamedArrays:
    """Return the arrays that `trees_from_arrays` reads, for the horizon at this position."""
    arrays: dict[str, list[Any]] = {
        "nodes": [block.nodes for block in trees.blocks],
        "values": [block.values for block in trees.blocks],
        "depths": [block.depths for block in trees.blocks],
        "sizes": [np.diff(block.starts) for block in trees.blocks],
    }
    return {f"trees{horizon}/{name}": np.concatenate(parts) for name, parts in arrays.items()}


def surface_from_arrays(arrays: NamedArrays, n_covariates: int) -> HazardSurface:
    """Return the smooth hazard of a model with this many covariates."""
    starts = read_starts(arrays)
    feature_map = _read_feature_map(CheckedArrays(arrays, "features/"), n_covariates)
    copula = _read_copula(CheckedArrays(arrays, "copula/"), feature_map)
    scales = read_scales(arrays, len(feature_map.features))
    causes = cause_folders(arrays)
    hazards = [_read_cause(folder, feature_map, len(scales), len(starts)) for folder in causes]
    spikes = []
    for number in range(sum(name.endswith("/time") for name in arrays)):
        folder = CheckedArrays(arrays, f"spike{number}/")
        (time,) = folder.numbers("time", 1).tolist()
        (cause,) = folder.positions("cause", len(causes)).tolist()
        spikes.append(Spike(time, EVENT + cause))
        hazards.append(_read_cause(folder, feature_map, len(scales), 1))
    require(spikes == sorted(spikes) and all(spike.time >= starts[0] for spike in spikes))
    covariates = CovariateModel(feature_map, copula, scales)
    return HazardSurface(covariates, Timeline(starts, spikes), tuple(hazards))


def read_starts(arrays: NamedArrays) -> FloatArray:
    """Return the starts of the pieces of time."""
    starts = CheckedArrays(arrays, "").numbers("starts", None)
    require(len(starts) and starts[0] >= 0 and (np.diff(starts) > 0).all())
    return starts


def cause_folders(arrays: NamedArrays) -> list[CheckedArrays]:
    """Return the arrays of the event, and of any competing one."""
    has_competing = any(name.startswith("cause1/") for name in arrays)
    return [CheckedArrays(arrays, f"cause{number}/") for number in range(1 + has_competing)]


def read_scales(arrays: NamedArrays, n_features: int) -> Scales:
    """Return the scales of some of this many features."""
    folder = CheckedArrays(arrays, "scales/")
    columns = folder.positions("columns", n_features)
    size = len(columns)
    knots = folder.numbers("knots", size, None)
    scales = Scales(
        columns=columns,
        binary=folder.of_type("binary", np.bool_, size),
        centre=folder.numbers("centre", size),
        spread=folder.numbers("spread", size),
        knots=knots,
        ranks=folder.shares("ranks", *knots.shape),
        rank_spread=folder.numbers("rank_spread", size),
    )
    require(knots.shape[1] and (np.diff(knots) >= 0).all())
    require((np.abs(scales.spread) > _LEAST_SPREAD).all() and (scales.rank_spread > 0.01).all())
    return scales


def read_terms(folder: CheckedArrays, n_features: int, **levels: Any) -> Terms:
    """Return one cause's terms, with the given ``levels`` and ``ordered_levels``."""
    terms = Terms(
        bent=folder.positions("bent", n_features),
        rippled=folder.positions("rippled", n_features),
        pairs=folder.positions("pairs", n_features, 2),
        bent_pairs=folder.positions("bent_pairs", n_features, 2),
        triples=folder.positions("triples", n_features, 3),
        changing=folder.positions("changing", n_features),
        changing_pairs=folder.positions("changing_pairs", n_features, 2),
        waves=folder.numbers("waves", None, n_features + 1),
        **levels,
    )
    # So that a small file cannot ask for a huge design.
    n_coefficients = len(folder.numbers("root", None, None))
    require(all(len(getattr(terms, field.name)) <= n_coefficients for field in fields(terms)))
    return terms


def trees_from_arrays(arrays: NamedArrays, horizon: int, n_features: int) -> ResidualTrees:
    """Return the trees of the horizon at this position.

    The kernel checks no index, so every step that a walk can take must stay in its tree.
    """
    folder = CheckedArrays(arrays, f"trees{horizon}/")
    nodes = folder.of_type("nodes", np.uint64, None)
    values = folder.shares("values", len(nodes))
    sizes = folder.positions("sizes", len(nodes) + 1)
    depths = folder.positions("depths", _DEEPEST_TREE + 1)
    require(len(sizes) == len(depths) > 0 and sizes.min() > 0 and sizes.sum() == len(nodes))
    last_children, features = furthest_reads(nodes)
    require((last_children < np.repeat(sizes, sizes)).all())
    require((features <= n_features).all())  # the bins have one more column

    starts = np.append(0, np.cumsum(sizes))
    tree_blocks = []
    for trees in blocks(len(sizes), TREES_AT_ONCE):
        span = slice(starts[trees.start], starts[trees.stop])
        block_starts = starts[trees.start : trees.stop + 1] - span.start
        tree_blocks.append(Trees(nodes[span], values[span], block_starts, depths[trees]))
    return ResidualTrees(tuple(tree_blocks))


def _read_feature_map(folder: CheckedArrays, n_covariates: int) -> FeatureMap:
    categories = folder.positions("categories", n_covariates)
    feature_map = FeatureMap(
        features=folder.pairs("features", n_covariates),
        rare_levels=folder.pairs("rare_levels", n_covariates),
        seen_levels=folder.pairs("seen_levels", n_covariates),
        categories=categories,
        is_ordered=folder.of_type("is_ordered", np.bool_, len(categories)),
        rare_shares=folder.shares("rare_shares", len(categories)),
    )
    require((feature_map.features[:, 1] >= INDICATOR).all())
    covariates, levels = feature_map.rare_levels.T
    require(((np.diff(covariates) != 0) | (np.diff(levels) > 0)).all())
    require(np.count_nonzero(np.diff(covariates, prepend=-1)) == len(set(covariates)))
    return feature_map


def _read_copula(folder: CheckedArrays, feature_map: FeatureMap) -> Copula:
    variables = folder.of_type("variables", np.int64, None, 2)
    require(np.array_equal(variables, feature_map.copula_variables))
    size = len(variables)
    centres = folder.numbers("centres", size, None)
    copula = Copula(
        variables=variables,
        margins=Margins(centres, folder.shares("shares", *centres.shape)),
        mean=folder.numbers("mean", size),
        covariance=folder.numbers("covariance", size, size),
        n_observed=folder.numbers("n_observed", size),
        normal_draws=folder.numbers("normal_draws", None, size),
    )
    require(centres.shape[1] > 1 and (np.diff(centres) >= 0).all())
    require(np.allclose(copula.margins.shares.sum(axis=1), 1))
    require((copula.margins.reliabilities > 0).all() and (copula.n_observed >= 0).all())
    require(1 < len(copula.normal_draws) <= _MOST_DRAWS)
    require(np.allclose(copula.covariance, copula.covariance.T))
    np.linalg.cholesky(copula.covariance)  # raises a ValueError unless it is positive definite
    return copula


def _read_cause(
    folder: CheckedArrays, feature_map: FeatureMap, n_features: int, n_pieces: int
) -> CauseHazard:
    levels = folder.pairs("levels", n_features)
    ordered_levels = folder.pairs("ordered_levels", n_features)
    terms = read_terms(folder, n_features, levels=levels, ordered_levels=ordered_levels)
    n_constant, n_varying = terms.count(n_features)
    size = n_pieces + n_constant + n_varying + len(feature_map.rare_levels)
    n_diagonal = feature_map.n_levels_of_largest_category
    cause = CauseHazard(
        terms=terms,
        centre=folder.numbers("centre", n_constant),
        event_progress=folder.numbers("event_progress", n_pieces),
        coefficients=folder.numbers("coefficients", size),
        covariance=Covariance(
            folder.numbers("root", size - n_diagonal, size),
            folder.numbers("conditional_sds", n_diagonal),
        ),
        baseline_variances=folder.numbers("baseline_variances", n_pieces),
        level_variances=folder.numbers("level_variances", len(feature_map.categories)),
    )
    require((cause.baseline_variances >= 0).all() and (cause.level_variances >= 0).all())
    return cause
