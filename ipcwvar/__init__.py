"""How far to trust a survival prediction made from censored data.

The names in ``__all__`` are public; everything else may change. They load on first use, so that
importing the package is instant.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ipcwvar.version import __version__ as __version__

if TYPE_CHECKING:
    from ipcwvar.api.aft import LogLogisticAFT, WeibullAFT
    from ipcwvar.api.bagging import IPCWBagging
    from ipcwvar.api.by_name import SurvivalModel
    from ipcwvar.api.classifiers import IPCWBoosting, IPCWClassifier, IPCWLogistic
    from ipcwvar.api.cox import CoxModel
    from ipcwvar.api.curves import cohort_curve, survival_curves
    from ipcwvar.api.ensembles import bagging_variance
    from ipcwvar.api.hazard import SmoothHazard, SurvivalBlend, load_model
    from ipcwvar.curves.cohort_curve import CohortCurve
    from ipcwvar.curves.coxtime import CoxTime
    from ipcwvar.errors import DataWarning, InputError
    from ipcwvar.simulation.populations.own import Population
    from ipcwvar.simulator.functions import population_like, simulate

__all__ = [
    "CohortCurve",
    "CoxModel",
    "CoxTime",
    "DataWarning",
    "IPCWBagging",
    "IPCWBoosting",
    "IPCWClassifier",
    "IPCWLogistic",
    "InputError",
    "LogLogisticAFT",
    "Population",
    "SmoothHazard",
    "SurvivalBlend",
    "SurvivalModel",
    "WeibullAFT",
    "bagging_variance",
    "cohort_curve",
    "load_model",
    "population_like",
    "simulate",
    "survival_curves",
]
_NAMES_BY_MODULE = {
    "api.aft": ("LogLogisticAFT", "WeibullAFT"),
    "api.bagging": ("IPCWBagging",),
    "api.by_name": ("SurvivalModel",),
    "api.classifiers": ("IPCWBoosting", "IPCWClassifier", "IPCWLogistic"),
    "api.cox": ("CoxModel",),
    "api.curves": ("cohort_curve", "survival_curves"),
    "api.ensembles": ("bagging_variance",),
    "api.hazard": ("SmoothHazard", "SurvivalBlend", "load_model"),
    "curves.cohort_curve": ("CohortCurve",),
    "curves.coxtime": ("CoxTime",),
    "errors": ("DataWarning", "InputError"),
    "simulation.populations.own": ("Population",),
    "simulator.functions": ("population_like", "simulate"),
}


class _ModulesInOldPickles:
    """The last finder of `sys.meta_path`, which is asked only for modules that do not exist."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> Any:
        if not name.startswith("ipcwvar.models."):
            return None
        return import_module("ipcwvar.old_files.moved_modules").spec_of(name)


sys.meta_path.append(_ModulesInOldPickles())


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"ipcwvar.{module}"), name)
    raise AttributeError(f"module 'ipcwvar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
