"""Saved models and studies of format 2, and pickles of format 3, open and give their numbers."""

import pickle

import pandas as pd
import pytest

from ipcwvar import load_model
from ipcwvar.simulation.study.atlas import read_study, write_study
from tests.commands import table_of
from tests.released.make_fixtures_1_2_0 import FOLDER, outputs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_as_stored(table, name, folder=FOLDER):
    stored = table_of((folder / f"{name}.csv").read_text())
    pd.testing.assert_frame_equal(
        table_of(table.to_csv(index=False)), stored[: len(table)], rtol=1e-5
    )


@pytest.mark.parametrize("name", ["blend", "logistic", "designed"])
def test_a_pickle_gives_its_numbers(name):
    estimator = pickle.loads((FOLDER / f"{name}.pickle").read_bytes())
    assert_as_stored(outputs(estimator, with_training_patients=True), name)


@pytest.mark.parametrize("name", ["blend", "designed"])
def test_a_saved_model_gives_its_numbers(name):
    model = load_model(FOLDER / f"{name}.ipcwvar")
    assert_as_stored(outputs(model, with_training_patients=False), name)


def test_a_study_with_lean_replicates_opens_whole():
    content = (FOLDER / "study.json").read_bytes()
    study = read_study(content)
    assert [(cell.replicates, cell.total_replicates) for cell in study.cells] == [(10, 30)]
    assert write_study(study).encode() == content
