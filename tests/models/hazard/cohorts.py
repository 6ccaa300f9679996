"""Cohorts with exponential times, whose true survival is known."""

import numpy as np


def outcomes(rng, rates, mean_censoring=3):
    """Return the columns (time, event) of patients with these constant hazards."""
    event_time = rng.exponential(1 / rates)
    censoring_time = rng.exponential(mean_censoring, len(rates))
    return np.column_stack([np.minimum(event_time, censoring_time), event_time < censoring_time])


def exponential_cohort(rng, n, p, slope=0.7):
    """Return normal covariates and outcomes. Only the first covariate matters."""
    X = rng.normal(size=(n, p))
    return X, outcomes(rng, np.exp(slope * X[:, 0]) / 2)


def assert_covers(shares_covered, least=0.95):
    """Assert that the mean of each replicate's coverage is not three SEs below ``least``."""
    standard_error = np.std(shares_covered, ddof=1) / np.sqrt(len(shares_covered))
    assert np.mean(shares_covered) > least - 3 * standard_error


def share_covered(intervals, truth):
    return np.mean((intervals.lower <= truth) & (truth <= intervals.upper))
