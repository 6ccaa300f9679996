"""Make the folder 1.0.0 with that release. It is never made again with later code.

git worktree add ../release 5e54d0e
PYTHONPATH=../release:. .venv/bin/python -P -m tests.released.make_fixtures_1_0_0
"""

import hashlib
import json
import pickle
import shutil
import sqlite3
import tempfile
import warnings
from pathlib import Path

import ipcwvar
from tests.released import cases
from tests.released.release_process import run_command

FOLDER = Path(__file__).parent / "1.0.0"


def python_fixtures():
    for name in cases.estimators():
        estimator = cases.fitted(name)
        outputs = cases.estimator_outputs(name, estimator)
        outputs.to_csv(FOLDER / f"{name}.csv", index=False)
        (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(estimator))
    for name, make in cases.OTHER_PICKLES.items():
        (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(make()))
    for name, call in cases.FUNCTIONS.items():
        call().to_csv(FOLDER / f"{name}.csv", index=False)


def command_fixtures(folder):
    cases.write_inputs(folder)
    for name, command in cases.COMMANDS.items():
        (FOLDER / f"{name}.csv").write_bytes(run_command(command, folder))
    digests = {
        name: hashlib.sha256(run_command(f"example {name}", folder)).hexdigest()
        for name in cases.EXAMPLES
    }
    (FOLDER / "examples.json").write_text(json.dumps(digests, indent=1) + "\n")
    (FOLDER / "store").mkdir()
    with sqlite3.connect(folder / "store" / "cache.db") as database:
        database.execute("VACUUM INTO ?", [str(FOLDER / "store" / "cache.db")])
    run_command(cases.STUDY, folder)
    shutil.copy(folder / "study.json", FOLDER)
    (FOLDER / "half-finished").mkdir()
    for batch in (folder / "study.json.parts").glob("*-0-25.npz"):
        shutil.copy(batch, FOLDER / "half-finished")


if __name__ == "__main__":
    assert (Path(ipcwvar.__file__).parent / "registry").is_dir(), "this is not release 1.0.0"
    warnings.simplefilter("ignore")
    FOLDER.mkdir()
    python_fixtures()
    with tempfile.TemporaryDirectory() as scratch:
        command_fixtures(Path(scratch))
