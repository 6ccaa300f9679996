"""What release 1.1.0 stored opens, and what it computed is computed still."""

import json
import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest

from ipcwvar import load_model
from ipcwvar.simulation.study.atlas import read_study, write_study
from tests.commands import table_of
from tests.released import cases_1_1_0 as cases
from tests.released.cases import new_patients

FOLDER = Path(__file__).parent / "1.1.0"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_as_released(output, name):
    text = output if isinstance(output, str) else output.to_csv(index=False)
    released = table_of((FOLDER / f"{name}.csv").read_text())
    pd.testing.assert_frame_equal(table_of(text), released, rtol=1e-5, atol=1e-9)


def unpickled(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def assert_gives_the_released_numbers(estimator, name):
    assert_as_released(cases.outputs_for_new_patients(name, estimator), name)
    assert_as_released(cases.outputs_for_training_patients(estimator), f"{name}-training")


def test_a_blend_with_two_causes_and_two_horizons_opens():
    for blend in (load_model(FOLDER / "blend.ipcwvar"), unpickled("blend")):
        assert_as_released(blend.predict_interval(new_patients()), "blend")


@pytest.mark.parametrize("name", cases.estimators())
def test_estimators_give_the_released_numbers(name):
    assert_gives_the_released_numbers(cases.fitted(name), name)


@pytest.mark.parametrize("name", cases.estimators())
def test_pickled_estimators_open_whole(name):
    opened = unpickled(name)
    fresh, _ = cases.estimators()[name]
    assert type(opened) is type(fresh)
    assert repr(opened) == repr(fresh)
    assert_gives_the_released_numbers(opened, name)


@pytest.mark.parametrize("name", cases.SAVED)
def test_saved_models_and_their_pickles_give_the_released_numbers(name):
    for model in (load_model(FOLDER / f"{name}.ipcwvar"), unpickled(f"{name}-loaded")):
        assert_as_released(cases.outputs_for_new_patients(name, model), f"{name}-loaded")


@pytest.mark.parametrize("name", cases.FUNCTIONS)
def test_functions_give_the_released_numbers(name):
    assert_as_released(cases.FUNCTIONS[name](), name)


@pytest.mark.parametrize("name", cases.COMMANDS | cases.SAVING_COMMANDS)
def test_commands_give_the_released_numbers(run, tmp_path, name):
    cases.write_inputs(tmp_path)
    command = (cases.COMMANDS | cases.SAVING_COMMANDS)[name]
    assert_as_released(run(command).out, name)


@pytest.mark.parametrize("name", cases.SAVED_MODEL_COMMANDS)
def test_score_and_validate_give_the_released_numbers(run, tmp_path, name):
    cases.write_inputs(tmp_path)
    for model_name in cases.SAVING_COMMANDS:
        shutil.copy(FOLDER / f"{model_name}.ipcwvar", tmp_path)
    assert_as_released(run(cases.SAVED_MODEL_COMMANDS[name]).out, name)


@pytest.mark.parametrize("name", [name for name in cases.COMMANDS if name.startswith("simulate")])
def test_stored_simulations_are_found(run, tmp_path, name):
    shutil.copytree(FOLDER / "store", tmp_path / "store")
    output = run(cases.COMMANDS[name])
    assert "Replicates to run" not in output.err
    assert_as_released(output.out, name)


def test_a_study_file_opens_whole():
    content = (FOLDER / "study.json").read_bytes()
    assert json.loads(write_study(read_study(content))) == json.loads(content)
