"""A pickle keeps every field of the training set, even one that is added later."""

import pickle
import pickletools
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
import pytest

from ipcwvar import IPCWLogistic, SmoothHazard, SurvivalBlend
from ipcwvar.api import pickles
from ipcwvar.inputs import training as training_module
from ipcwvar.inputs.training import Training
from ipcwvar.models.hazard import model as hazard_model
from ipcwvar.survival.outcome import Outcome

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")


@dataclass(frozen=True)
class LaterTraining(Training):
    added_later: np.ndarray | None = None


@dataclass(frozen=True)
class LaterOutcome(Outcome):
    added_later: np.ndarray | None = None


def arguments_of(instance):
    return {field.name: getattr(instance, field.name) for field in fields(instance) if field.init}


@pytest.fixture
def estimator(gbsg2):
    return IPCWLogistic(1095, censoring="cox").fit(
        gbsg2[["age", "tgrade"]], gbsg2[["time", "cens"]]
    )


def test_new_fields_of_the_training_set_and_its_outcome_survive(estimator, rng, monkeypatch):
    monkeypatch.setattr(pickles, "Training", LaterTraining)
    monkeypatch.setattr(training_module, "Outcome", LaterOutcome)
    training = estimator._fitted.training
    size = len(training)
    outcome = LaterOutcome(**arguments_of(training.outcome), added_later=rng.random(size))
    outcome = replace(outcome, unit="days")
    training = LaterTraining(**arguments_of(training), added_later=rng.random(size))
    training = replace(training, outcome=outcome, person=np.arange(size) // 2)
    estimator._fitted = replace(estimator._fitted, training=training)

    opened = pickle.loads(pickle.dumps(estimator))._fitted.training

    np.testing.assert_equal(arguments_of(opened.outcome), arguments_of(outcome))
    np.testing.assert_equal(
        arguments_of(opened) | {"outcome": None}, arguments_of(training) | {"outcome": None}
    )


def test_a_pickle_names_no_module_of_the_package_but_its_estimators(estimator):
    """Any other could never be moved again."""
    texts = {str(argument) for _, argument, _ in pickletools.genops(pickle.dumps(estimator))}
    assert {text for text in texts if text.startswith("ipcwvar")} == {"ipcwvar.api.classifiers"}


def test_a_gap_is_filled_with_the_same_number_after_pickling(gbsg2):
    X = gbsg2[["age"]].assign(marker=np.linspace(0.23, 100.15, len(gbsg2)))
    estimator = IPCWLogistic(1095).fit(X, gbsg2[["time", "cens"]])
    opened = pickle.loads(pickle.dumps(estimator))
    patient = X[:1].assign(marker=np.nan)
    median = X.marker.quantile(0.5, interpolation="lower")
    assert list(opened.predict_interval(patient).note) == [f"missing 'marker' taken as {median:g}"]
    assert opened.predict(patient) == estimator.predict(patient)


def test_a_range_is_not_rounded_again_by_pickling(gbsg2):
    """Rounding widens this range to 100, so a second rounding would keep one decimal fewer."""
    X = gbsg2[["age"]].assign(marker=np.linspace(0.23, 100.15, len(gbsg2)))
    estimator = SmoothHazard(1095, random_state=0).fit(X, gbsg2[["time", "cens"]])
    opened = pickle.loads(pickle.dumps(estimator))
    (note,) = opened.predict_interval(X[:1].assign(marker=200)).note
    assert note == "'marker' is outside the training range, 0.2 to 100.2"


@pytest.mark.parametrize("estimator_class", [SmoothHazard, SurvivalBlend])
def test_a_pickle_carries_its_fits_so_that_no_later_change_moves_them(
    gbsg2, monkeypatch, estimator_class
):
    X = gbsg2[["age", "tgrade", "pnodes"]][:150]
    X = X.assign(age=X.age.mask(X.index % 9 == 0))
    estimator = estimator_class(1095, random_state=0).fit(X, gbsg2[["time", "cens"]][:150])
    content = pickle.dumps(estimator)

    monkeypatch.setattr(hazard_model, "fit_surface", None)  # any fitting would now fail
    monkeypatch.setattr(Training, "folds", None)
    opened = pickle.loads(content)
    for patients in (None, X[:20]):
        pd.testing.assert_frame_equal(
            opened.predict_interval(patients), estimator.predict_interval(patients)
        )
