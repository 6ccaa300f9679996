"""The two matrices that covariates can reach a model in."""

from enum import Enum, StrEnum, auto

UNSEEN_LEVEL = -1  # among values, a level that the training patients' table did not know


class Coding(Enum):
    """Which matrix a model reads."""

    # Numbers, dummies and indicators, with every gap and unseen level filled in.
    FEATURES = auto()
    # A column for each covariate: a number, or the position of a level, or NaN for a gap.
    VALUES = auto()


class CovariateKind(StrEnum):
    """What a column of values holds."""

    NUMBER = "number"
    CATEGORY = "category"
    ORDERED = "ordered category"  # its levels' positions follow their order
