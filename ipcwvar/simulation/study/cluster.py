"""Running a study's batches on a Dask cluster, which redoes those of a worker that dies."""

import queue
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from importlib.util import find_spec
from typing import Any

from ipcwvar.errors import InputError, quoted
from ipcwvar.simulation.scenario import ALGORITHM_VERSION
from ipcwvar.simulation.study.plan import Batch
from ipcwvar.simulation.study.run import Finished, run_batch
from ipcwvar.store import Arrays
from ipcwvar.threads import thread_limit

SECONDS_WITHOUT_WORKERS = 30


def _on_worker(batch: Batch, algorithm_version: int) -> Arrays:
    if algorithm_version != ALGORITHM_VERSION:
        raise InputError(
            "A worker runs another version of ipcwvar, which would give other numbers. "
            "Install the same version on every worker."
        )
    with thread_limit(1):  # Dask supplies the threads
        return run_batch(batch)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A cluster needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "and give its address, such as tcp://127.0.0.1:8786."
        ) from None


def _require_package(found: Mapping[str, object]) -> None:
    if lacking := [place for place, package in found.items() if package is None]:
        raise InputError(
            f"ipcwvar is not installed on {quoted(lacking)}. Install it on the scheduler and on"
            " every worker, restart them, and run the same command to go on."
        )


def _watch_workers(client: Any, address: str) -> Iterator[None]:
    """Each step checks the workers that have joined, and gives up after too long without any."""
    checked, last_seen = set[str](), time.monotonic()
    while True:
        workers = set(client.nthreads())
        if workers - checked:
            _require_package(
                client.run(find_spec, "ipcwvar", workers=list(workers - checked), on_error="ignore")
            )
        checked, last_seen = workers, time.monotonic() if workers else last_seen
        if time.monotonic() - last_seen > SECONDS_WITHOUT_WORKERS:
            raise InputError(
                f"The scheduler has had no worker for {SECONDS_WITHOUT_WORKERS} seconds. Start one"
                f" with `dask worker {address}`, and run the same command to go on."
            )
        yield


def run_on_cluster(address: str, batches: Sequence[Batch]) -> Finished:
    with _connect(address) as client:
        from distributed import KilledWorker

        try:
            _require_package({"the scheduler": client.run_on_scheduler(find_spec, "ipcwvar")})
            watch, done = _watch_workers(client, address), queue.SimpleQueue[Any]()
            next(watch)
            futures = {
                client.submit(
                    _on_worker, batch, ALGORITHM_VERSION, key=batch.name, priority=-position
                ): batch
                for position, batch in enumerate(batches)
            }
            for future in futures:
                future.add_done_callback(done.put)
            while futures:
                next(watch)
                try:
                    future = done.get(timeout=1)
                except queue.Empty:
                    yield None
                else:
                    yield futures.pop(future), future.result()
        except (KilledWorker, OSError, CancelledError):
            raise InputError(
                "The cluster was lost, or a batch keeps killing its workers. Finished batches "
                "are kept: check the cluster, and run the same command to go on."
            ) from None
