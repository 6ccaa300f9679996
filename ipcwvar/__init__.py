"""How far to trust a survival prediction made from censored data.

The names in ``__all__`` are public; everything else may change. They load on first use, so that
importing the package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ipcwvar.errors import InputError
    from ipcwvar.models.coxtime import CoxTime
    from ipcwvar.models.curve_functions import cohort_curve, survival_curves
    from ipcwvar.models.estimators import (
        IPCWBagging,
        IPCWBoosting,
        IPCWClassifier,
        IPCWLogistic,
        LogLogisticAFT,
        WeibullAFT,
    )

__version__ = "1.0.0"
__all__ = [
    "CoxTime",
    "IPCWBagging",
    "IPCWBoosting",
    "IPCWClassifier",
    "IPCWLogistic",
    "InputError",
    "LogLogisticAFT",
    "WeibullAFT",
    "cohort_curve",
    "survival_curves",
]

_HOMES = {
    "InputError": "errors",
    "CoxTime": "models.coxtime",
    "cohort_curve": "models.curve_functions",
    "survival_curves": "models.curve_functions",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'ipcwvar' has no attribute {name!r}")
    return getattr(import_module(f"ipcwvar.{_HOMES.get(name, 'models.estimators')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
