import json
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ipcwvar import InputError
from ipcwvar.models.catalogue import MODELS
from ipcwvar.paths import ATLAS_FOLDER
from ipcwvar.simulation.measures import measure as measure_replicates
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import algorithm_version
from ipcwvar.simulation.study.against_thesis import compare
from ipcwvar.simulation.study.atlas import read_study, shipped_atlas, write_study
from ipcwvar.simulation.study.claims import judge_claims
from ipcwvar.simulation.study.plan import StudyPlan
from ipcwvar.simulation.study.run import run_study
from ipcwvar.simulation.study.thesis_tables import PUBLISHED
from tests.processes import IPCWVAR, free_port, running, wait_until

PLAN = StudyPlan(
    shape=(1.5,),
    n=(120,),
    trees=(50, 200),
    censoring=(0.1, 0.5),
    event_ratio=(0.3,),
    replicates=200,
    total_replicates=700,
)
BATCHES = 24


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return write_study(run_study(PLAN, tmp_path_factory.mktemp("parts")))


def command(folder):
    return [*IPCWVAR, *PLAN.command().split()[1:], "--out", folder / "study.json"]


def finished(folder):
    return sorted((folder / "study.json.parts").glob("*.npz"))


@pytest.mark.slow
def test_a_killed_study_resumes_with_the_same_numbers(tmp_path, undisturbed):
    with running(command(tmp_path)):
        wait_until(lambda: len(finished(tmp_path)) >= 4)
    damaged, *kept = finished(tmp_path)
    assert len(kept) + 1 < BATCHES and not (tmp_path / "study.json").exists()
    damaged.write_bytes(damaged.read_bytes()[:100])
    written = [path.stat().st_mtime_ns for path in kept]
    resumed = subprocess.run(command(tmp_path), capture_output=True, text=True, check=True)
    assert f"{len(kept)} of {BATCHES} batches are already" in resumed.stderr
    assert [path.stat().st_mtime_ns for path in kept] == written
    assert (tmp_path / "study.json").read_text() == undisturbed


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(tmp_path, undisturbed):
    distributed = pytest.importorskip("distributed")
    dask = Path(sys.executable).with_name("dask")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [
        dask,
        "worker",
        address,
        *loopback,
        "--nthreads",
        1,
        "--no-nanny",
        "--local-directory",
        tmp_path,
    ]
    with ExitStack() as stack:
        stack.enter_context(running([dask, "scheduler", "--port", port, *loopback]))
        doomed = stack.enter_context(running([*worker, "--name", "doomed"]))
        stack.enter_context(running([*worker, "--name", "spared"]))
        client = stack.enter_context(distributed.Client(address, timeout=60))
        client.wait_for_workers(2, timeout=60)
        study = stack.enter_context(
            running([*command(tmp_path), "--scheduler", address], tmp_path / "log")
        )
        wait_until(lambda: finished(tmp_path) and all(client.processing().values()))
        doomed.kill()
        assert len(finished(tmp_path)) < BATCHES
        assert study.wait(180) == 0, (tmp_path / "log").read_text()
    assert (tmp_path / "study.json").read_text() == undisturbed


def test_a_time_limit_leaves_the_rest_as_not_run(tmp_path):
    study = run_study(replace(PLAN, replicates=5, total_replicates=0), tmp_path, minutes=0)
    assert (len(study.cells), study.planned_cells) == (2, 4)
    assert study.command.endswith("--minutes 0")


def test_a_study_gains_lean_replicates_later_and_has_the_simulations_numbers(tmp_path):
    plan = replace(PLAN, censoring=(0.1,), replicates=30, total_replicates=0)
    assert json.loads(write_study(run_study(plan, tmp_path)))["format_version"] == 1
    written = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    study = run_study(replace(plan, total_replicates=70), tmp_path)
    assert written == {path: path.stat().st_mtime_ns for path in written}

    scenario = replace(plan, trees=(50,)).scenarios()[0]
    lean = simulate(scenario.made_lean(), 70)
    expected = measure_replicates(simulate(scenario, 30), scenario.truth(), lean)
    cell = study.cells[0]
    assert (cell.replicates, cell.lean_replicates) == (30, 40)
    for owner, values in expected.items():
        np.testing.assert_allclose(list(cell.measures[owner].values()), list(values.values()))


def test_a_total_below_the_usual_replicates_is_refused():
    with pytest.raises(InputError, match="includes the 200 usual ones"):
        replace(PLAN, total_replicates=100)


def test_the_format_reads_back_what_it_wrote(undisturbed):
    assert write_study(read_study(undisturbed.encode())) == undisturbed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "newer ipcwvar"),
        ({"format": "other"}, "not a study"),
        ({"cells": [{"n": 3}]}, "damaged"),
        ({"cells": []}, "no finished cell"),
        ({"plan": {"preset": "<b>"}}, "damaged"),
    ],
)
def test_other_files_get_a_message(undisturbed, change, message):
    with pytest.raises(InputError, match=message):
        read_study(json.dumps(json.loads(undisturbed) | change).encode())


def test_the_atlas_is_complete_and_small():
    atlas = shipped_atlas("published")
    assert len(atlas.cells) == 384 and "bootstrap-fast" in atlas.methods
    assert min(cell.replicates for cell in atlas.cells) >= 250
    assert len(compare(atlas)) == len(PUBLISHED)
    assert min(comparison.replicates for comparison in compare(atlas)) >= 1000
    for method in ("ijk-awb-u", "bootstrap-fast"):
        assert np.median([cell.value(method, "mrb").margin for cell in atlas.cells]) <= 6
    assert len(judge_claims(atlas)) == 17
    assert len(shipped_atlas("recommended").cells) == 384
    assert sum(path.stat().st_size for path in ATLAS_FOLDER.glob("*.json")) < 5_000_000


@pytest.mark.parametrize("name", ["published", "recommended", "blend"])
@pytest.mark.slow
def test_the_atlas_is_not_stale(tmp_path, name):
    atlas = shipped_atlas(name)
    assert atlas.algorithm_version == algorithm_version(MODELS[atlas.plan.model])
    assert name in (atlas.plan.preset, atlas.plan.model)
    one_cell_plan = replace(
        atlas.plan,
        shape=(1.5,),
        n=(499,),
        trees=atlas.plan.trees[:1],
        censoring=(0.1,),
        event_ratio=(0.2,),
    )
    (cell,) = run_study(one_cell_plan, tmp_path).cells
    shipped = atlas.by_setting[cell.setting]
    assert shipped.measures.keys() == cell.measures.keys()
    for model_or_method, values in cell.measures.items():
        for measure, value in values.items():
            stored = shipped.value(model_or_method, measure)  # the file keeps five digits
            np.testing.assert_allclose(stored, value, rtol=1e-4, atol=1e-12)
