"""Covariates that were recorded after the start of follow-up, and so give the outcome away."""
