"""Whole survival curves: Kaplan-Meier, the ensemble bootstrap and CoxTime."""
