"""The parameters that several estimators share, each declared and described once."""

import inspect
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)

_SHARED_PARAMETERS = """\
tau : float or list of float
    The horizon, in the unit of the follow-up times, or several.
jackknife_groups : int, optional
    The jackknife leaves out this many random groups, not single patients: far quicker, but
    noisier.
censoring : {"kaplan-meier", "cox"}, default "kaplan-meier"
    The model behind the censoring weights. "cox" lets censoring depend on the covariates.
competing_events : collection of numbers, default ()
    Values of the event column, beside 0 and 1, that are competing events.
random_state : int, optional
    The seed. The same one gives the same numbers.
n_jobs : int, optional
    Threads; all cores by default. Results do not depend on it.
landmark : float, optional
    Predict among those who are still event-free at this time, which is on the clock of ``tau``.
"""
_ATTRIBUTES = """\
Attributes
----------
settings_ : dict
    The settings in force, with those that followed from the data.
n_features_in_ : int
feature_names_in_ : array of shape (covariates,)
    Only if X had column names.
"""
_PARAMETERS_HEADING = "Parameters\n----------\n"
_REFERENCES_HEADING = "References\n----------\n"
_ENTRY = re.compile(r"^(\w+) : .*\n(?:    .*\n)*", re.MULTILINE)


@dataclass_transform(eq_default=False)
def public_estimator(cls: Class) -> Class:
    """Give a class a constructor of its fields, and complete its docstring with the shared ones.

    The docstring describes the class's own parameters, and has references.
    """
    dataclass(eq=False, repr=False)(cls)
    if _REFERENCES_HEADING not in (docstring := inspect.getdoc(cls) or ""):
        return cls
    before, _, references = docstring.partition(_REFERENCES_HEADING)
    summary, _, own_parameters = before.partition(_PARAMETERS_HEADING)
    entries = {entry[1]: entry[0] for entry in _ENTRY.finditer(_SHARED_PARAMETERS + own_parameters)}
    parameters = "".join(entries[name] for name in inspect.signature(cls).parameters)
    cls.__doc__ = (
        f"{summary}{_PARAMETERS_HEADING}{parameters}\n{_ATTRIBUTES}\n"
        f"{_REFERENCES_HEADING}{references}"
    )
    return cls


@dataclass(eq=False, repr=False, kw_only=True)
class LandmarkParameter:
    """What every estimator takes."""

    landmark: float | None = None


@dataclass(eq=False, repr=False, kw_only=True)
class OutcomeParameters(LandmarkParameter):
    """What an estimator takes that allows for competing events."""

    competing_events: Collection[float] = ()


@dataclass(eq=False, repr=False, kw_only=True)
class RandomParameters(OutcomeParameters):
    """What one takes that also draws random numbers, and uses threads."""

    random_state: Any = None
    n_jobs: int | None = None


@dataclass(eq=False, repr=False, kw_only=True)
class WeightParameters(RandomParameters):
    """What one takes that also learns from censoring weights."""

    censoring: str = "kaplan-meier"


@dataclass(eq=False, repr=False, kw_only=True)
class JackknifeParameters(WeightParameters):
    """What one takes that also has a jackknife."""

    jackknife_groups: int | None = None
