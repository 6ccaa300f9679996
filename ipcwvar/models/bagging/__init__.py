"""Bagged trees on resamples drawn with censoring weights."""

from importlib import import_module


def __getattr__(name: str) -> object:
    if name in ("Bagging", "BaggedFit"):  # pickles of release 1.0.0 look for them here
        return import_module("ipcwvar.old_files.moved_modules").FieldHolder
    raise AttributeError(name)
