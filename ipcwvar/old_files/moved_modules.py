"""The modules that pickles of release 1.0.0 name, and that have since moved.

A public name is looked up in its new place. Any other class becomes a bare holder of its fields,
which `ipcwvar.old_files.pickles` reads.
"""

import sys
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

_MODULES = {
    "ipcwvar.models.aft",
    "ipcwvar.models.boosting",
    "ipcwvar.models.cohort_curve",
    "ipcwvar.models.coxtime",
    "ipcwvar.models.curve_functions",
    "ipcwvar.models.design",
    "ipcwvar.models.encoding",
    "ipcwvar.models.estimators",
    "ipcwvar.models.forest",
    "ipcwvar.models.learners",
    "ipcwvar.models.logistic",
    "ipcwvar.models.newton",
    "ipcwvar.models.notes",
    "ipcwvar.models.presets",
    "ipcwvar.models.training",
    "ipcwvar.models.weighted_classifier",
}


class FieldHolder:
    """Stands in for a private class of release 1.0.0, and only holds the pickled attributes."""

    def __init__(self, *values: object) -> None:
        """Ignore the fields of a named tuple, which arrive as arguments and are not needed."""


def moved_name(name: str) -> object:
    """Return what a name in a moved module stands for today: a public name, or `FieldHolder`."""
    package = sys.modules["ipcwvar"]
    if name in package.__all__:
        return getattr(package, name)
    is_class = name[0].isupper()
    if is_class or name == "_classifier_votes":  # the only function of theirs that pickles name
        return FieldHolder
    raise AttributeError(name)


def spec_of(name: str) -> ModuleSpec | None:
    """Return a specification for a moved module, and None for every other."""
    return ModuleSpec(name, _Loader()) if name in _MODULES else None


class _Loader(Loader):
    def create_module(self, spec: ModuleSpec) -> None:
        """Return None, which asks Python for an ordinary empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Make the module look up every name with `moved_name`."""
        vars(module)["__getattr__"] = moved_name
