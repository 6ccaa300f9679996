"""Keeping the spelling of very rare categories out of a saved model: one might name a patient."""

from dataclasses import replace

import numpy as np

from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.encoding import Category, Encoder
from ipcwvar.inputs.profile import CohortProfile
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.trained import TrainedModel

FEWEST_PATIENTS_OF_A_NAMED_LEVEL = 5


def without_rare_spellings(fitted: FittedModel) -> tuple[Encoder, CohortProfile]:
    """Return the model's encoder and profile, with a stand-in for each rare level."""
    if not isinstance(fitted, TrainedModel):  # it came from a file, and stays as it was
        return fitted.encoder, fitted.profile
    covariates = list(fitted.encoder.covariates)
    profiles = list(fitted.profile.covariates)
    values = fitted.training.matrix(Coding.VALUES)
    for position, covariate in enumerate(covariates):
        if not isinstance(covariate, Category):
            continue
        keys = list(covariate.order or covariate.levels)
        column = values[:, position]
        counts = np.bincount(column[column >= 0].astype(int), minlength=len(keys))
        is_rare = counts < FEWEST_PATIENTS_OF_A_NAMED_LEVEL
        disguised = covariate.with_stand_ins({keys[level] for level in np.flatnonzero(is_rare)})
        covariates[position] = disguised
        spellings = list(disguised.levels.values())[: len(profiles[position].values)]
        profiles[position] = replace(profiles[position], values=spellings)
    encoder = replace(fitted.encoder, covariates=tuple(covariates))
    return encoder, replace(fitted.profile, covariates=profiles)
