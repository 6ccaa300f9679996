"""The figures that Butt (2024) publishes in Tables 3.1 to 3.7, each from 1,000 replicates."""

from typing import NamedTuple


class Setting(NamedTuple):
    """Where a cell lies in a study's grid. The fields' names are keys in a study's file."""

    shape: float
    n: int
    trees: int
    censoring: float
    events: float


class PublishedValue(NamedTuple):
    """One figure from a table of the thesis."""

    table: str
    setting: Setting
    owner: str  # the model or method
    measure: str
    value: float


TITLES = {
    "3.1": "Spread and Brier score of the two models",
    "3.2": "MRB of IJK-AWB-U by shape, n and B",
    "3.3": "CV of IJK-AWB-U by event proportion",
    "3.4": "MRB of three estimators by B, at 30% censoring",
    "3.5": "MRB of two estimators by B, at 10% censoring",
    "3.6": "IJK-AWB-U against the bootstrap, up to 50% censoring",
    "3.7": "IJK-AWB-U against the bootstrap, at 70% censoring",
}

_FOREST_SIZES = (500, 1000, 2000, 4000)

# Table 3.1, by (shape, n).
_MODEL_COLUMNS = (
    ("weibull", "empirical_sd"),
    ("trees", "empirical_sd"),
    ("weibull", "brier"),
    ("trees", "brier"),
)
_MODELS = {
    (1.0, 499): (0.0204, 0.0485, 0.1581, 0.1618),
    (1.0, 999): (0.0150, 0.0380, 0.1580, 0.1588),
    (1.0, 1999): (0.0100, 0.0317, 0.1565, 0.1562),
    (1.5, 499): (0.0192, 0.0508, 0.1550, 0.1578),
    (1.5, 999): (0.0140, 0.0426, 0.1548, 0.1544),
    (1.5, 1999): (0.0094, 0.0362, 0.1537, 0.1522),
}

# Table 3.2, by (shape, n), with a column for each forest size.
_MRB_BY_SIZE = {
    (1.0, 499): (13, 15, 15, 15),
    (1.0, 999): (8, 10, 11, 11),
    (1.0, 1999): (0, 3, 4, 4),
    (1.5, 499): (7, 9, 10, 10),
    (1.5, 999): (0, 3, 4, 4),
    (1.5, 1999): (-3, 0, 1, 1),
}

# By (table, censoring, events, method), with a column for each forest size.
_MRB_BY_TREES = {
    ("3.4", 0.3, 0.21, "ijk-awb-u"): (-3, 0, 1, 1),
    ("3.4", 0.3, 0.21, "ijk-awb"): (244, 154, 93, 55),
    ("3.4", 0.3, 0.21, "jab-u"): (166, 100, 57, 31),
    ("3.5", 0.1, 0.18, "ijk-awb-u"): (-14, -9, -8, -8),
    ("3.5", 0.1, 0.18, "jab-u"): (53, 26, 10, 1),
}

# Tables 3.6 and 3.7, by (censoring, events). Table 3.3 repeats a column of Table 3.6.
# The thesis ran the full bootstrap; the study's counterpart is the fast one.
_BOOTSTRAP_COLUMNS = (
    ("ijk-awb-u", "mrb"),
    ("bootstrap-fast", "mrb"),
    ("ijk-awb-u", "cv"),
    ("bootstrap-fast", "cv"),
)
_AGAINST_BOOTSTRAP = {
    (0.1, 0.09): (-1, 14, 0.41, 0.27),
    (0.1, 0.18): (-9, 5, 0.39, 0.20),
    (0.1, 0.27): (-7, 6, 0.39, 0.19),
    (0.1, 0.36): (-7, 4, 0.38, 0.17),
    (0.3, 0.07): (5, 17, 0.51, 0.36),
    (0.3, 0.14): (-1, 6, 0.43, 0.25),
    (0.3, 0.21): (0, 7, 0.43, 0.21),
    (0.3, 0.28): (-2, 5, 0.39, 0.19),
    (0.5, 0.05): (6, 10, 0.89, 0.53),
    (0.5, 0.10): (7, 9, 0.51, 0.31),
    (0.5, 0.15): (9, 7, 0.49, 0.24),
    (0.5, 0.20): (10, 9, 0.44, 0.22),
    (0.7, 0.03): (27, 26, 0.99, 0.64),
    (0.7, 0.06): (34, 26, 0.66, 0.47),
    (0.7, 0.09): (22, 8, 0.67, 0.34),
    (0.7, 0.12): (33, 18, 0.52, 0.29),
}


def _published_values() -> list[PublishedValue]:
    """Return every figure above with its setting, in the order of the tables."""
    values = []
    for (shape, n), row in _MODELS.items():
        setting = Setting(shape, n, trees=1000, censoring=0.5, events=0.15)
        for (model, measure), value in zip(_MODEL_COLUMNS, row, strict=True):
            values.append(PublishedValue("3.1", setting, model, measure, value))
    for (shape, n), row in _MRB_BY_SIZE.items():
        for trees, value in zip(_FOREST_SIZES, row, strict=True):
            setting = Setting(shape, n, trees, censoring=0.3, events=0.21)
            values.append(PublishedValue("3.2", setting, "ijk-awb-u", "mrb", value))
    for (table, censoring, events, method), row in _MRB_BY_TREES.items():
        for trees, value in zip(_FOREST_SIZES, row, strict=True):
            setting = Setting(shape=1.5, n=1999, trees=trees, censoring=censoring, events=events)
            values.append(PublishedValue(table, setting, method, "mrb", value))
    for (censoring, events), row in _AGAINST_BOOTSTRAP.items():
        setting = Setting(shape=1.5, n=1999, trees=1000, censoring=censoring, events=events)
        table = "3.6" if censoring <= 0.5 else "3.7"
        for (method, measure), value in zip(_BOOTSTRAP_COLUMNS, row, strict=True):
            values.append(PublishedValue(table, setting, method, measure, value))
            if (table, method, measure) == ("3.6", "ijk-awb-u", "cv"):
                values.append(PublishedValue("3.3", setting, method, measure, value))
    return sorted(values, key=lambda value: value.table)


PUBLISHED = _published_values()
