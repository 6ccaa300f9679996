"""Fill the folder 1.1.0 with that release. It is never made again with later code.

git worktree add ../release e55e45b
PYTHONPATH=../release:. .venv/bin/python -P -m tests.released.make_fixtures_1_1_0
"""

import pickle
import shutil
import sqlite3
import tempfile
import warnings
from pathlib import Path

import ipcwvar
from tests.released import cases
from tests.released import cases_1_1_0 as new_cases
from tests.released.release_process import run_command

FOLDER = Path(__file__).parent / "1.1.0"


def blend_fixtures():
    table = cases.patients()
    blend = ipcwvar.SurvivalBlend([400, 900], n_estimators=10, competing_events=[2], random_state=0)
    blend.fit(cases.covariates(table), table[["time", "cause"]])
    blend.save(FOLDER / "blend.ipcwvar")
    (FOLDER / "blend.pickle").write_bytes(pickle.dumps(blend))
    blend.predict_interval(cases.new_patients()).to_csv(FOLDER / "blend.csv", index=False)


def python_fixtures():
    for name in new_cases.estimators():
        estimator = new_cases.fitted(name)
        for_new = new_cases.outputs_for_new_patients(name, estimator)
        for_new.to_csv(FOLDER / f"{name}.csv", index=False)
        for_training = new_cases.outputs_for_training_patients(estimator)
        for_training.to_csv(FOLDER / f"{name}-training.csv", index=False)
        (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(estimator))
    for name in new_cases.SAVED:
        new_cases.fitted(name).save(FOLDER / f"{name}.ipcwvar")
        loaded = ipcwvar.load_model(FOLDER / f"{name}.ipcwvar")
        (FOLDER / f"{name}-loaded.pickle").write_bytes(pickle.dumps(loaded))
        for_new = new_cases.outputs_for_new_patients(name, loaded)
        for_new.to_csv(FOLDER / f"{name}-loaded.csv", index=False)
    for name, call in new_cases.FUNCTIONS.items():
        call().to_csv(FOLDER / f"{name}.csv", index=False)


def command_fixtures(folder):
    new_cases.write_inputs(folder)
    commands = new_cases.SAVING_COMMANDS | new_cases.SAVED_MODEL_COMMANDS | new_cases.COMMANDS
    for name, command in commands.items():
        (FOLDER / f"{name}.csv").write_bytes(run_command(command, folder))
    for name in new_cases.SAVING_COMMANDS:
        shutil.copy(folder / f"{name}.ipcwvar", FOLDER)
    (FOLDER / "store").mkdir()
    with sqlite3.connect(folder / "store" / "cache.db") as database:
        database.execute("VACUUM INTO ?", [str(FOLDER / "store" / "cache.db")])
    run_command(new_cases.STUDY, folder)
    shutil.copy(folder / "study.json", FOLDER)


if __name__ == "__main__":
    assert (Path(ipcwvar.__file__).parent / "datasets").is_dir(), "this is not release 1.1.0"
    warnings.simplefilter("ignore")
    FOLDER.mkdir(exist_ok=True)
    blend_fixtures()
    python_fixtures()
    with tempfile.TemporaryDirectory() as scratch:
        command_fixtures(Path(scratch))
