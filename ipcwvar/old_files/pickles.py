"""The state of an estimator that release 1.0.0 or 1.1.0 pickled, brought up to date."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import FloatArray
from ipcwvar.findings import Finding
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.encoding import MOST_DUMMIES, Category, Encoder

State = dict[str, Any]

REFITTED = Finding(
    "refitted",
    "This pickle of release 1.1.0 holds only its training rows and seed, so it is refitted by"
    " today's method, and its numbers will differ. To keep the old ones, open it in 1.1.0 and call"
    " save.",
)

# The estimators' parameters that the models of release 1.0.0 knew by another name.
_VERSION_1_NAMES = {
    "n_estimators": "n_trees",
    "jackknife_groups": "groups",
    "estimator": "classifier",
}


def in_format_3(state: State) -> State:
    """Return a state of format 1, which has no version field, or of format 2, in format 3."""
    return _from_version_2(state if "format_version" in state else _from_version_1(state))


def _from_version_2(old: State) -> State:
    """Return the state in format 3. Format 2 had some fields of `Training` among the others."""
    state = old | {"format_version": 3}
    if "training" in state:
        trained = dict(state.pop("training"))
        encoder = Encoder.from_plain(trained["encoder"])
        features = trained.pop("features")
        trained["training"] = {
            "features": features,
            "values": _values_behind(features, trained.pop("notes"), encoder),
            "kinds": encoder.kinds,
            "outcome": trained.pop("outcome"),
            "tau": trained["horizons"][-1],
            "censoring_model": trained.pop("censoring"),
            "columns": [feature._asdict() for feature in encoder.features],
        }
        state["trained"] = trained
    return state


def _values_behind(
    features: FloatArray, notes: NDArray[np.object_], encoder: Encoder
) -> FloatArray:
    """Return the values of training rows that were kept only as features and notes.

    The notes alone say where a rare gap was filled. They are that release's stored data, whose
    wording cannot change. A level that was pooled is lost, and is a gap.
    """
    covariates = encoder.decode(features)
    for covariate in encoder.covariates:
        gap_note = f"missing '{covariate.name}' taken as "
        is_lost = np.array([gap_note in note for note in notes], bool)
        if isinstance(covariate, Category) and len(covariate.levels) > MOST_DUMMIES:
            dummies = encoder.features_of(covariate.name)[:MOST_DUMMIES]
            is_lost |= ~features[:, dummies].any(axis=1)
        covariates[covariate.name] = covariates[covariate.name].mask(is_lost)
    values, _ = encoder.encode(covariates, Coding.VALUES)
    return values


def _from_version_1(old: State) -> State:
    """Return the state in format 2.

    In format 1 the private attributes were objects. They arrive as the field holders of
    `ipcwvar.old_files.moved_modules`.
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
