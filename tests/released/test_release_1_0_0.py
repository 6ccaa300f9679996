"""What release 1.0.0 stored opens, and what it computed is computed still."""

import hashlib
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ipcwvar
from ipcwvar.simulation.study.atlas import read_study, write_study
from tests.commands import table_of
from tests.released import cases
from tests.released.corrections import had_no_mcse, with_corrected_mcse

FOLDER = Path(__file__).parent / "1.0.0"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_as_released(output, name, rtol=1e-6):
    """Compare a table, or a command's CSV text, with the fixture of that name."""
    text = output if isinstance(output, str) else output.to_csv(index=False)
    released = table_of((FOLDER / f"{name}.csv").read_text())
    table = table_of(text)
    pd.testing.assert_frame_equal(table, with_corrected_mcse(released, table), rtol=rtol, atol=1e-9)


def unpickled(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", cases.estimators())
def test_estimators_give_the_released_numbers(name):
    assert_as_released(cases.estimator_outputs(name, cases.fitted(name)), name)


@pytest.mark.parametrize("name", cases.estimators())
def test_pickled_estimators_open_whole(name):
    opened = unpickled(name)
    fresh, _, _ = cases.estimators()[name]
    assert type(opened) is type(fresh)
    assert repr(opened) == repr(fresh)
    assert list(opened.feature_names_in_) == ["age", "marker", "centre"]
    assert_as_released(cases.estimator_outputs(name, pickle.loads(pickle.dumps(opened))), name)


def test_other_pickles_open():
    assert unpickled("coxtime") == ipcwvar.CoxTime((4,), controls=2)
    assert_as_released(unpickled("cohort-curve").curve, "cohort-curve")
    assert unpickled("unfitted").get_params() == cases.OTHER_PICKLES["unfitted"]().get_params()


def test_a_pickle_opens_in_a_process_that_has_not_imported_the_package():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).predict()[0])"
    content = (FOLDER / "bagging.pickle").read_bytes()
    printed = subprocess.check_output([sys.executable, "-c", code], input=content)
    assert float(printed) == pytest.approx(cases.fitted("bagging").predict()[0])


@pytest.mark.parametrize("name", cases.FUNCTIONS)
def test_functions_give_the_released_numbers(name):
    if name == "curves-coxtime":
        pytest.importorskip("jax")
    # The networks train in single precision, whose rounding depends on the processor.
    assert_as_released(cases.FUNCTIONS[name](), name, 1e-3 if name == "curves-coxtime" else 1e-6)


@pytest.mark.parametrize("name", cases.COMMANDS)
def test_commands_give_the_released_numbers(run, tmp_path, name):
    cases.write_inputs(tmp_path)
    assert_as_released(run(cases.COMMANDS[name]).out, name)


def test_the_examples_are_unchanged(run):
    for name, digest in json.loads((FOLDER / "examples.json").read_text()).items():
        assert hashlib.sha256(run(f"example {name}").out.encode()).hexdigest() == digest


@pytest.mark.parametrize("name", [name for name in cases.COMMANDS if name.startswith("simulate")])
def test_stored_simulations_are_found(run, tmp_path, name):
    shutil.copytree(FOLDER / "store", tmp_path / "store")
    output = run(cases.COMMANDS[name])
    assert "Replicates to run" not in output.err
    assert_as_released(output.out, name)


def test_a_study_file_opens_whole():
    content = (FOLDER / "study.json").read_bytes()
    assert json.loads(write_study(read_study(content))) == json.loads(content)


def test_a_half_finished_study_goes_on(run, tmp_path):
    shutil.copytree(FOLDER / "half-finished", tmp_path / "study.json.parts")
    assert "2 of 4 batches are already" in run(cases.STUDY).err
    resumed = read_study((tmp_path / "study.json").read_bytes())
    released = read_study((FOLDER / "study.json").read_bytes())
    assert resumed.plan == released.plan
    assert resumed.command == released.command
    for cell, expected in zip(resumed.cells, released.cells, strict=True):
        for owner, values in expected.measures.items():
            for name, value in values.items():  # the file keeps five digits
                if had_no_mcse(name, value[0]):
                    assert cell.value(owner, name)[1] > 0
                    value = (value[0], cell.value(owner, name)[1])
                np.testing.assert_allclose(cell.value(owner, name), value, rtol=1e-4, atol=1e-12)
