"""A saved model of format 3 and a pickled Cox model open and give their numbers."""

import pickle

import pytest

from ipcwvar import load_model
from tests.released.make_fixtures_1_2_0 import outputs
from tests.released.make_fixtures_1_3_0 import FOLDER
from tests.released.test_release_1_2_0 import assert_as_stored

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_saved_model_with_a_spike_gives_its_numbers():
    model = load_model(FOLDER / "spike.ipcwvar")
    assert model.settings_["Events pile up at"] == "365"
    assert_as_stored(outputs(model, with_training_patients=False), "spike", FOLDER)


def test_a_pickled_cox_model_gives_its_numbers():
    estimator = pickle.loads((FOLDER / "cox.pickle").read_bytes())
    assert_as_stored(outputs(estimator, with_training_patients=True), "cox", FOLDER)
