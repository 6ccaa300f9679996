"""The modules that pickles of release 1.0.0 name, and that have since moved.

A public name is looked up in its new place. Any other class becomes a bare holder of its fields,
which `ipcwvar.api.pickles` reads.
"""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MODULES = {
    f"ipcwvar.models.{name}"
    for name in (
        *("aft", "boosting", "cohort_curve", "coxtime", "curve_functions", "design", "encoding"),
        *("estimators", "forest", "learners", "logistic", "newton", "notes", "presets", "training"),
        "weighted_classifier",
    )
}


class FieldHolder:
    def __init__(self, *values: object) -> None:
        """Named tuples arrive as arguments. None of them is needed."""


def moved_name(name: str) -> Any:
    package = sys.modules["ipcwvar"]
    if name in package.__all__:
        return getattr(package, name)
    if name[0].isupper() or name == "_classifier_votes":
        return FieldHolder
    raise AttributeError(name)


class MovedModules:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = moved_name
