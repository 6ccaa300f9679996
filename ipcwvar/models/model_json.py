"""The parts of a saved model's JSON, read back. Nothing in them is trusted.

Each reader raises if its part is not whole, and `model_file` reports any such error as damage.
"""

from types import UnionType
from typing import Any, get_args, get_type_hints

import numpy as np

from ipcwvar.errors import require_between, require_count
from ipcwvar.inputs.encoding import LARGEST_NUMBER, Category, Encoder, Number
from ipcwvar.inputs.profile import CohortProfile, CovariateProfile
from ipcwvar.inputs.roles import RoleChoices
from ipcwvar.survival.censoring_pattern import FollowUpLimit
from ipcwvar.survival.outcome import MOST_HORIZONS
from ipcwvar.survival.units import DAYS_IN
from ipcwvar.tables.options import ReadOptions

_MOST_PROFILE_VALUES = 100  # a real profile has at most `MOST_DUMMIES`


def read_horizons(plain: list[Any]) -> tuple[float, ...]:
    """Return the horizons, which must be positive, finite and rising."""
    horizons = tuple(map(float, plain))
    if not 0 < len(horizons) <= MOST_HORIZONS:
        raise ValueError("no horizon, or too many")
    if not (np.diff([0, *horizons, LARGEST_NUMBER]) > 0).all():
        raise ValueError("horizons that do not rise")
    return horizons


_TYPES_OF_OPTIONS = get_type_hints(RoleChoices) | get_type_hints(ReadOptions)


def read_table_options(plain: dict[str, Any]) -> dict[str, Any]:
    """Return how the model's table was read. Each option must be unset, or of its own type."""
    return {str(name): _table_option(name, value) for name, value in plain.items()}


def _table_option(name: str, value: object) -> object:
    if value is None:
        return None
    declared = _TYPES_OF_OPTIONS.get(name, str)
    allowed = get_args(declared) if isinstance(declared, UnionType) else (declared,)
    if isinstance(value, list) and all(isinstance(text, str) for text in value):
        if tuple[str, ...] in allowed:
            return tuple(value)
    elif type(value) in allowed or (type(value) is int and float in allowed):
        return value
    raise ValueError("an option of another type")


def read_encoder(plain: dict[str, Any]) -> Encoder:
    """Return the encoder, which must have whole covariates with distinct names."""
    encoder = Encoder.from_plain(plain)
    if not all(map(_is_whole, encoder.covariates)):
        raise ValueError("a damaged covariate")
    distinct_names = set(encoder.names)
    if not 0 < len(distinct_names) == len(encoder.names):
        raise ValueError("no covariate, or one twice")
    if not distinct_names.issuperset(encoder.often_missing):
        raise ValueError("an indicator of no covariate")
    return encoder


def _is_whole(covariate: Number | Category) -> bool:
    parts = covariate.name if isinstance(covariate.name, tuple) else (covariate.name,)
    if not all(isinstance(part, str | int | float) for part in parts):
        return False
    if isinstance(covariate, Number):
        return _finite(covariate.low) <= _finite(covariate.fill) <= _finite(covariate.high)
    if covariate.order and not set(covariate.levels) <= set(covariate.order):
        return False
    if not set(covariate.dummy_order) <= set(covariate.levels):
        return False
    spellings = covariate.levels.values()
    return bool(spellings) and all(isinstance(spelling, str) for spelling in spellings)


def read_profile(plain: dict[str, Any], encoder: Encoder, n_horizons: int) -> CohortProfile:
    """Return the cohort's profile, which must fit the encoder and the number of horizons."""
    n_features = len(encoder.features)
    profile = CohortProfile(
        patients=require_count("patients", plain["patients"], 0),
        events=require_count("events", plain["events"], 0),
        competing=require_count("competing", plain["competing"], 0),
        unit=plain["unit"] if plain["unit"] in DAYS_IN else "",
        survival=[_share(survival) for survival in plain["survival"]],
        limits=[_follow_up_limits(limits, n_features) for limits in plain["limits"]],
        covariates=[_covariate_profile(covariate) for covariate in plain["covariates"]],
        # Format 1 has none of these.
        landmark=require_between("The landmark", plain.get("landmark", 0), 0, LARGEST_NUMBER),
        is_weighted=bool(plain.get("is_weighted")),
        clusters=require_count("clusters", plain.get("clusters", 0), 0),
        has_delayed_entry=bool(plain.get("has_delayed_entry")),
    )
    if not len(profile.survival) == len(profile.limits) == n_horizons:
        raise ValueError("a profile of other horizons")
    return profile


def _follow_up_limits(plain: list[Any], n_features: int) -> list[FollowUpLimit]:
    return [
        FollowUpLimit(
            require_count("A feature", feature, 0, n_features - 1),
            require_count("A sign", sign, -1, 1),
            _finite(bound),
        )
        for feature, sign, bound in plain
    ]


def _covariate_profile(plain: dict[str, Any]) -> CovariateProfile:
    values = list(plain["values"])
    shares = [_share(share) for share in plain["shares"]]
    if not (len(shares) == len(values) <= _MOST_PROFILE_VALUES and sum(shares) > 0):
        raise ValueError("values without their shares")
    return CovariateProfile(
        missing=_share(plain["missing"]),
        values=values,
        shares=shares,
        mean=None if plain["mean"] is None else _finite(plain["mean"]),
        sd=None if plain["sd"] is None else _finite(plain["sd"]),
    )


def _share(value: Any) -> float:
    return require_between("A share", value, 0, 1)


def _finite(value: Any) -> float:
    return require_between("A number", value, -LARGEST_NUMBER, LARGEST_NUMBER)
