"""A pickle keeps every field of the training set, even one that is added later."""

import pickle
import pickletools
from dataclasses import dataclass, fields, replace

import numpy as np
import pytest

from ipcwvar import IPCWLogistic, SmoothHazard
from ipcwvar.api import pickles
from ipcwvar.inputs import training as training_module
from ipcwvar.inputs.training import Training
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
    """Rounding widens this range to 100, so a second rounding would keep one decimal fewer."""
    X = gbsg2[["age"]].assign(marker=np.linspace(0.23, 100.15, len(gbsg2)))
    estimator = SmoothHazard(1095, random_state=0).fit(X, gbsg2[["time", "cens"]])
    opened = pickle.loads(pickle.dumps(estimator))
    patient = X[:1].assign(marker=np.nan)
    assert list(opened.predict_interval(patient).note) == ["missing 'marker' taken as 50.1"]
    assert opened.predict(patient) == estimator.predict(patient)
