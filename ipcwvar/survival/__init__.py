"""Outcomes, censoring curves, weights, influence functions and scores."""
