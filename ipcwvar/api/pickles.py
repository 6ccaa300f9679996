"""What a pickled estimator holds: its parameters, its seed and its training rows, as plain values.

It is refitted when it is next used, so a pickle does not depend on how any fit is laid out.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.errors import InputError
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.training import Training
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.model import Model
from ipcwvar.models.model_file import read_model, write_model
from ipcwvar.survival.outcome import Outcome

FORMAT_VERSION = 2  # release 1.0.0 wrote none, and counts as 1
State = dict[str, Any]
_FITTED = ("_fitted", "_patients")


def packed(attributes: State) -> State:
    state = {name: value for name, value in attributes.items() if name not in _FITTED}
    if "_fitted" in attributes and attributes["_patients"] is None:
        state["model_file"] = write_model(attributes["_fitted"])
    elif "_fitted" in attributes:
        fitted, patients = (attributes[name] for name in _FITTED)
        state["training"] = {
            "encoder": fitted.encoder.to_plain(),
            "features": fitted.training.features,
            "outcome": dict(vars(fitted.training.outcome)),
            "horizons": fitted.horizons,
            "censoring": fitted.training.censoring_model,
            "seed": fitted.seed,
            "reading": dict(fitted.reading),
            "index": patients.covariates.index,
            "notes": patients.notes.texts,
        }
    return state | {"format_version": FORMAT_VERSION}


def unpacked(state: State, model_from: Callable[[State], Model]) -> State:
    """The estimator's attributes. ``model_from`` turns its parameters into its model."""
    state = dict(state) if "format_version" in state else _from_version_1(state)
    if state.pop("format_version") > FORMAT_VERSION:
        raise InputError("This estimator was pickled by a newer ipcwvar. Upgrade to open it.")
    if content := state.pop("model_file", None):
        return state | {"_fitted": read_model(content), "_patients": None}
    if (rows := state.pop("training", None)) is None:
        return state
    encoder, features, horizons = (
        Encoder.from_plain(rows["encoder"]),
        rows["features"],
        rows["horizons"],
    )
    outcome, notes = Outcome(**rows["outcome"]), RowNotes(len(features))
    notes.add(slice(None), rows["notes"])
    training = Training(features, outcome, horizons[-1], rows["censoring"], encoder.features)
    model, everyone = model_from(state["_fitted_with"]), np.arange(len(features))
    covariates = pd.DataFrame(index=rows["index"])
    return state | {
        "_fitted": FittedModel(
            model, encoder, training, horizons, rows["seed"], reading=rows["reading"]
        ),
        "_patients": Patients(pd.Series(everyone), covariates, features, notes, everyone),
    }


def _from_version_1(old: State) -> State:
    """Its private attributes are the field holders of `ipcwvar.moved_modules`."""
    state = {name: value for name, value in old.items() if not name.startswith("_")}
    if "_training" in old:
        # Parameters may have been set again since the fit.
        model = vars(old["_fitted_model"])
        used = model | (vars(model["overrides"]) if "overrides" in model else {})
        renamed = {
            "n_estimators": "n_trees",
            "jackknife_groups": "groups",
            "estimator": "classifier",
        }
        training, encoder = old["_training"], old["_encoder"]
        state["_fitted_with"] = {
            name: used.get(renamed.get(name, name), value)
            for name, value in state.items()
            if not name.endswith("_")
        }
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
    return state | {"format_version": FORMAT_VERSION}
