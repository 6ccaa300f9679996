"""Estimating a smooth hazard's coefficients and their covariance."""
