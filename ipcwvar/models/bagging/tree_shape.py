"""Checking a user's tree settings, and turning them into the limits that the kernel takes."""

from numbers import Integral, Real

from ipcwvar.errors import InputError, require_count
from ipcwvar.models.bagging.presets import FEATURE_RULES, TreeSettings
from ipcwvar.trees.growing import TreeShape


def tree_shape(settings: TreeSettings, n_features: int) -> TreeShape:
    """Return the limits on a tree as whole numbers, or raise `InputError` for a wrong setting."""
    max_depth = require_count("The maximum depth", settings.max_depth, 1)
    min_split = require_count("The smallest node to split", settings.min_samples_split, 2)
    min_leaf = require_count("The smallest leaf", settings.min_samples_leaf, 1)
    n_tried = _n_features_tried(settings.max_features, n_features)
    n_candidates = min(max(n_tried, 1), n_features)
    return TreeShape(max_depth, min_split, min_leaf, n_candidates)


def _n_features_tried(max_features: object, n_features: int) -> int:
    """Return the count that ``max_features`` means: it is a count, a share or a rule's name."""
    if isinstance(max_features, Integral):
        return require_count("max_features", max_features, 1)
    if isinstance(max_features, Real) and 0 < float(max_features) <= 1:
        return int(float(max_features) * n_features)
    if isinstance(max_features, str) and max_features in FEATURE_RULES:
        return int(FEATURE_RULES[max_features](n_features))
    raise InputError(
        f"max_features cannot be {max_features!r}. Give a count, a share up to 1.0, "
        f"or one of: {', '.join(FEATURE_RULES)}."
    )
