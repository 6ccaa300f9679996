"""What a pickled estimator holds: its parameters, its seed and its training rows, as plain values.

It is refitted when it is next used, so a pickle does not depend on how any fit is laid out. An
estimator that was loaded from a file has no training rows, and holds that file instead.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.errors import InputError
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.training import Training
from ipcwvar.models.model import Model
from ipcwvar.models.model_file import read_model, write_model
from ipcwvar.models.restored import RestoredModel
from ipcwvar.models.trained import TrainedModel

FORMAT_VERSION = 3  # release 1.1.0 wrote 2; release 1.0.0 wrote none, which counts as 1
State = dict[str, Any]

# The estimators' parameters that the models of release 1.0.0 knew by another name.
_VERSION_1_NAMES = {
    "n_estimators": "n_trees",
    "jackknife_groups": "groups",
    "estimator": "classifier",
}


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
            "notes": patients.notes.texts,
        }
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
        training = Training.from_plain(plain["training"])
        attributes["_fitted"] = TrainedModel(
            recipe=model_from(attributes["_fitted_with"]),
            training_encoder=Encoder.from_plain(plain["encoder"]),
            training=training,
            horizons=plain["horizons"],
            seed=plain["seed"],
            reading=plain["reading"],
        )
        attributes["_patients"] = _training_patients(training, plain)
    return attributes


def _training_patients(training: Training, plain: State) -> Patients:
    """Return the training rows as patients. Of their covariates, only the index is kept."""
    rows = np.arange(len(training))
    notes = RowNotes(len(training))
    notes.add(slice(None), plain["notes"])
    return Patients(
        ids=pd.Series(rows),
        covariates=pd.DataFrame(index=plain["index"]),
        features=training.features,
        notes=notes,
        training_rows=rows,
    )


def _in_current_format(state: State) -> State:
    """Return a copy of the state, brought up to date one format at a time."""
    if "format_version" not in state:
        state = _from_version_1(state)
    if state["format_version"] == 2:
        state = _from_version_2(state)
    if state["format_version"] > FORMAT_VERSION:
        raise InputError("This estimator was pickled by a newer ipcwvar. Upgrade to open it.")
    return dict(state)


def _from_version_2(old: State) -> State:
    """Return the state in format 3. Format 2 had some fields of `Training` among the others."""
    state = old | {"format_version": 3}
    if "training" in state:
        trained = dict(state.pop("training"))
        encoder = Encoder.from_plain(trained["encoder"])
        trained["training"] = {
            "features": trained.pop("features"),
            "outcome": trained.pop("outcome"),
            "tau": trained["horizons"][-1],
            "censoring_model": trained.pop("censoring"),
            "columns": [feature._asdict() for feature in encoder.features],
        }
        state["trained"] = trained
    return state


def _from_version_1(old: State) -> State:
    """Return the state in format 2.

    In format 1 the private attributes were objects. They arrive as the field holders of
    `ipcwvar.moved_modules`.
    """
    public = {name: value for name, value in old.items() if not name.startswith("_")}
    state = public | {"format_version": 2}
    if "_training" not in old:
        return state
    training = old["_training"]
    encoder = old["_encoder"]
    state["_fitted_with"] = _version_1_parameters(public, vars(old["_fitted_model"]))
    state["training"] = {
        "encoder": {
            "covariates": [vars(covariate) for covariate in encoder.covariates],
            "often_missing": encoder.often_missing,
        },
        "features": training.features,
        "outcome": vars(training.outcome),
        "horizons": (training.tau,),
        "censoring": training.censoring_model,
        "seed": old["_seed"],
        "reading": {},
        "index": old["_training_index"],
        "notes": old["_training_notes"].texts,
    }
    return state


def _version_1_parameters(public: State, model_fields: Mapping[str, Any]) -> State:
    """Return the parameters as the fit used them, since they may have been set again since."""
    used = dict(model_fields)
    if "overrides" in model_fields:
        used |= vars(model_fields["overrides"])
    return {
        name: used.get(_VERSION_1_NAMES.get(name, name), value)
        for name, value in public.items()
        if not name.endswith("_")
    }
