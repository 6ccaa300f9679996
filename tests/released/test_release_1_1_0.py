"""What release 1.1.0 stored opens, and what it computed is computed still."""

import json
import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest

from ipcwvar import DataWarning, load_model
from ipcwvar.simulation.study.atlas import read_study, write_study
from tests.commands import table_of
from tests.released import cases_1_1_0 as cases
from tests.released.cases import new_patients
from tests.released.corrections import with_corrected_mcse, without_further_rows

FOLDER = Path(__file__).parent / "1.1.0"
# New fits of the blend and the smooth hazard were corrected, and so give other numbers.
UNCHANGED_ESTIMATORS = [name for name in cases.estimators() if name not in cases.SAVED]
CORRECTED_SIMULATIONS = ["simulate-blend", "simulate-hazard"]
UNCHANGED_COMMANDS = [name for name in cases.COMMANDS if name not in CORRECTED_SIMULATIONS]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_as_released(output, name):
    text = output if isinstance(output, str) else output.to_csv(index=False)
    released = table_of((FOLDER / f"{name}.csv").read_text())
    table = without_further_rows(table_of(text))
    pd.testing.assert_frame_equal(table, with_corrected_mcse(released, table), rtol=1e-5, atol=1e-9)


def unpickled(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def assert_gives_the_released_numbers(estimator, name):
    assert_as_released(cases.outputs_for_new_patients(name, estimator), name)
    assert_as_released(cases.outputs_for_training_patients(estimator), f"{name}-training")


def test_a_saved_blend_with_two_causes_and_two_horizons_opens():
    blend = load_model(FOLDER / "blend.ipcwvar")
    assert_as_released(blend.predict_interval(new_patients()), "blend")


@pytest.mark.parametrize("name", UNCHANGED_ESTIMATORS)
def test_estimators_give_the_released_numbers(name):
    assert_gives_the_released_numbers(cases.fitted(name), name)


@pytest.mark.parametrize("name", UNCHANGED_ESTIMATORS)
def test_pickled_estimators_open_whole(name):
    opened = unpickled(name)
    fresh, _ = cases.estimators()[name]
    assert type(opened) is type(fresh)
    assert repr(opened) == repr(fresh)
    assert_gives_the_released_numbers(opened, name)


@pytest.mark.parametrize("name", cases.SAVED)
def test_a_pickled_blend_or_smooth_hazard_is_refitted_to_its_whole_table_with_a_warning(name):
    with pytest.warns(DataWarning, match="refitted by today's method"):
        opened = unpickled(name)
    fresh = cases.fitted(name)
    assert repr(opened) == repr(fresh)
    for patients in (None, new_patients()):
        pd.testing.assert_frame_equal(
            opened.predict_interval(patients), fresh.predict_interval(patients)
        )


@pytest.mark.parametrize("name", cases.SAVED)
def test_saved_models_and_their_pickles_give_the_released_numbers(name):
    for model in (load_model(FOLDER / f"{name}.ipcwvar"), unpickled(f"{name}-loaded")):
        assert_as_released(cases.outputs_for_new_patients(name, model), f"{name}-loaded")


@pytest.mark.parametrize("name", cases.FUNCTIONS)
def test_functions_give_the_released_numbers(name):
    assert_as_released(cases.FUNCTIONS[name](), name)


@pytest.mark.parametrize("name", UNCHANGED_COMMANDS)
def test_commands_give_the_released_numbers(run, tmp_path, name):
    cases.write_inputs(tmp_path)
    assert_as_released(run(cases.COMMANDS[name]).out, name)


@pytest.mark.parametrize("name", cases.SAVING_COMMANDS)
def test_corrected_commands_give_the_same_patients_estimates_within_the_old_limits(
    run, tmp_path, name
):
    cases.write_inputs(tmp_path)
    today = table_of(run(cases.SAVING_COMMANDS[name]).out)
    released = table_of((FOLDER / f"{name}.csv").read_text())
    assert list(today) == list(released)
    assert list(today.id) == list(released.id)

    # The folds are others now, so the fits to everyone are compared.
    patients = cases.SAVING_COMMANDS[name].split()[1]
    today = table_of(run(f"score {name}.ipcwvar {patients} --level 0.8").out)
    released = table_of(run(f"score {FOLDER / name}.ipcwvar {patients} --level 0.8").out)
    is_complete = released.note.isna()
    assert today.survival.between(released.lower, released.upper)[is_complete].all()


@pytest.mark.parametrize("name", cases.SAVED_MODEL_COMMANDS)
def test_score_and_validate_give_the_released_numbers(run, tmp_path, name):
    cases.write_inputs(tmp_path)
    for model_name in cases.SAVING_COMMANDS:
        shutil.copy(FOLDER / f"{model_name}.ipcwvar", tmp_path)
    assert_as_released(run(cases.SAVED_MODEL_COMMANDS[name]).out, name)


@pytest.mark.parametrize("name", [name for name in UNCHANGED_COMMANDS if "simulate" in name])
def test_stored_simulations_are_found(run, tmp_path, name):
    shutil.copytree(FOLDER / "store", tmp_path / "store")
    output = run(cases.COMMANDS[name])
    assert "Replicates to run" not in output.err
    assert_as_released(output.out, name)


@pytest.mark.parametrize("name", CORRECTED_SIMULATIONS)
def test_stored_simulations_of_a_corrected_model_are_run_again(run, tmp_path, name):
    shutil.copytree(FOLDER / "store", tmp_path / "store")
    assert "Replicates to run: 4" in run(cases.COMMANDS[name]).err


def test_a_study_file_opens_whole():
    content = (FOLDER / "study.json").read_bytes()
    assert json.loads(write_study(read_study(content))) == json.loads(content)
