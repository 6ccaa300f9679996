"""From covariates and follow-up to the columns and pieces of time of a smooth hazard."""
