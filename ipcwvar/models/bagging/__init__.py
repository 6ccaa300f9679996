"""Bagged trees on resamples drawn with censoring weights."""

from ipcwvar.moved_modules import FieldHolder

Bagging = BaggedFit = FieldHolder  # pickles of release 1.0.0 look for these here
