"""Bagged trees on resamples drawn with censoring weights."""

from ipcwvar.moved_modules import FieldHolder

# Pickles of release 1.0.0 look for these two classes here.
Bagging = FieldHolder
BaggedFit = FieldHolder
