"""What models take: the training set, patients, the encoding of covariates, and row notes."""
