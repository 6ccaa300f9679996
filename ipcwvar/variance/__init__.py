"""Variance estimators, intervals and bands: arrays in, arrays out."""
