"""What a pickled estimator holds: its parameters, its seed and its training rows, as plain values.

A model that can be saved also holds its fits, as a saved model's arrays, so that no later release
moves its numbers. Any other is refitted when it is next used. An estimator that was loaded from a
file has no training rows, and holds that file instead.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.api.arguments import warn
from ipcwvar.errors import InputError
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.inputs.patients import NOT_IN_TRAINING, Patients
from ipcwvar.inputs.training import Training
from ipcwvar.models.model import Model
from ipcwvar.models.model_file import FORMAT_VERSION as MODEL_FORMAT_VERSION
from ipcwvar.models.model_file import read_fits, read_model, write_fits, write_model
from ipcwvar.models.restored import RestoredModel
from ipcwvar.models.trained import EarlierFits, TrainedModel

FORMAT_VERSION = 3
State = dict[str, Any]

_TOO_NEW = "This estimator was pickled by a newer ipcwvar. Upgrade to open it."


def pack(attributes: State) -> State:
    """Return the state to pickle, from an estimator's attributes."""
    state = dict(attributes)
    fitted = state.pop("_fitted", None)
    patients = state.pop("_patients", None)
    if isinstance(fitted, RestoredModel):
        state["model_file"] = write_model(fitted)
    elif isinstance(fitted, TrainedModel):
        state["trained"] = {
            "training": fitted.training.to_plain(),
            "encoder": fitted.training_encoder.to_plain(),
            "horizons": fitted.horizons,
            "seed": fitted.seed,
            "reading": dict(fitted.reading),
            "index": patients.covariates.index,
        }
        if len(patients) > len(fitted.training):
            state["trained"]["left_out"] = _plain_left_out(patients)
        if fitted.model.abilities.saving:
            state["trained"]["fits"] = _plain_fits(fitted)
    state["format_version"] = FORMAT_VERSION
    return state


def unpack(state: State, model_from: Callable[[State], Model]) -> State:
    """Return an estimator's attributes, from the pickled state of this release or an earlier one.

    ``model_from`` turns the estimator's parameters into its model.
    """
    attributes = _in_current_format(state)
    del attributes["format_version"]
    if "model_file" in attributes:
        attributes["_fitted"] = read_model(attributes.pop("model_file"))
        attributes["_patients"] = None
    elif "trained" in attributes:
        plain = attributes.pop("trained")
        recipe = model_from(attributes["_fitted_with"])
        encoder = Encoder.from_plain(plain["encoder"])
        training = Training.from_plain(plain["training"])
        attributes["_fitted"] = TrainedModel(
            recipe=recipe,
            training_encoder=encoder,
            training=training,
            horizons=plain["horizons"],
            seed=plain["seed"],
            reading=plain["reading"],
            earlier_fits=_earlier_fits(plain, recipe, encoder),
        )
        attributes["_patients"] = _training_patients(training, encoder, plain)
    return attributes


def _plain_fits(fitted: TrainedModel) -> State:
    """Return the fit to everyone, and those that predict the training patients."""
    by_fold = fitted.cross_fit.all_fits()
    return {
        "model_format_version": MODEL_FORMAT_VERSION,
        "folds": fitted.cross_fit.scoring_folds,
        "by_fold": {fold: write_fits(fits) for fold, fits in by_fold.items()},
    }


def _earlier_fits(plain: State, recipe: Model, encoder: Encoder) -> EarlierFits | None:
    """Return the fits that the pickle holds. Warn if it is too old to hold those that it should."""
    if "fits" not in plain:
        if recipe.abilities.saving:
            from ipcwvar.old_files.pickles import REFITTED

            warn([REFITTED])
        return None
    if plain["fits"]["model_format_version"] > MODEL_FORMAT_VERSION:
        raise InputError(_TOO_NEW)
    by_fold = {
        fold: read_fits(content, recipe, plain["horizons"], encoder)
        for fold, content in plain["fits"]["by_fold"].items()
    }
    return EarlierFits(plain["fits"]["folds"], by_fold)


def _plain_left_out(patients: Patients) -> State:
    """Return the rows of X that the fit left out, as by a landmark: they keep their predictions."""
    rows = np.flatnonzero(patients.training_rows == NOT_IN_TRAINING)
    return {
        "rows": rows,
        "features": patients.features[rows],
        "values": patients.values[rows],
        "notes": patients.notes.texts[rows],
    }


def _training_patients(training: Training, encoder: Encoder, plain: State) -> Patients:
    """Return the rows of X as patients, with the features and values that the model was given."""
    index = plain["index"]
    features = training.features
    values = training.matrix(Coding.VALUES)
    rows = np.arange(len(index))
    notes = RowNotes(len(index))
    if left_out := plain.get("left_out"):
        rows = np.delete(rows, left_out["rows"])
        in_order_of_x = np.argsort(np.append(rows, left_out["rows"]))
        features = np.vstack([features, left_out["features"]])[in_order_of_x]
        values = np.vstack([values, left_out["values"]])[in_order_of_x]
        notes.add(left_out["rows"], left_out["notes"])
    covariates = encoder.frame_of(values).set_axis(index)
    patients = Patients.new(covariates, encoder, pd.Series(range(len(index)))).in_training(rows)
    return replace(patients, features=features, values=values, notes=notes)


def _in_current_format(state: State) -> State:
    """Return a copy of the state, brought up to date one format at a time."""
    if state.get("format_version", 1) < FORMAT_VERSION:
        from ipcwvar.old_files.pickles import in_format_3

        state = in_format_3(state)
    if state["format_version"] > FORMAT_VERSION:
        raise InputError(_TOO_NEW)
    return dict(state)
