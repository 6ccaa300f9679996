"""A cluster that cannot do the work says so."""

import sys
from contextlib import ExitStack
from functools import partial

import pytest

from ipcwvar import InputError
from ipcwvar.simulation.study import cluster
from ipcwvar.simulation.study.plan import StudyPlan
from ipcwvar.simulation.study.run import run_study
from tests.processes import free_port, running

distributed = pytest.importorskip("distributed")
PLAN = StudyPlan(
    shape=(1.0,), n=(60,), trees=(20,), censoring=(0.1,), event_ratio=(0.3,), replicates=4
)
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def dask(*words, has_package):
    hide = "" if has_package else "import sys; sys.modules['ipcwvar'] = None; "
    return running(
        [sys.executable, "-c", f"{hide}from dask.cli import run_cli; run_cli()", *words, *LOOPBACK]
    )


@pytest.fixture
def start(tmp_path):
    with ExitStack() as stack:

        def start(*, has_package):
            port = free_port()
            address = f"tcp://127.0.0.1:{port}"
            stack.enter_context(dask("scheduler", "--port", port, has_package=has_package))
            client = stack.enter_context(distributed.Client(address, timeout=60))
            execute = partial(cluster.run_on_cluster, address)
            return client, partial(run_study, PLAN, tmp_path, execute=execute)

        yield start


@pytest.mark.slow
def test_no_worker_and_a_worker_without_the_package(start, monkeypatch, tmp_path):
    client, study = start(has_package=True)
    assert not study(minutes=0.01).cells
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 1)
    with pytest.raises(InputError, match=r"no worker for 1 seconds.*dask worker"):
        study()
    words = ["worker", client.scheduler.address, "--no-nanny", "--local-directory", tmp_path]
    with dask(*words, has_package=False):
        client.wait_for_workers(1, timeout=60)
        with pytest.raises(InputError, match="not installed on 'tcp:"):
            study()


def test_a_scheduler_without_the_package(start):
    with pytest.raises(InputError, match="not installed on 'the scheduler'"):
        start(has_package=False)[1]()
