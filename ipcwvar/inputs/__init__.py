"""The training set, the encoding of covariates, and notes on single patients."""
