"""Running a study's batches on a Dask cluster, which redoes those of a worker that dies."""

import queue
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from importlib.util import find_spec
from typing import Any

from ipcwvar.errors import InputError, quoted
from ipcwvar.simulation.scenario import algorithm_version
from ipcwvar.simulation.study.plan import Batch
from ipcwvar.simulation.study.run import FinishedBatches, run_batch
from ipcwvar.store import Arrays
from ipcwvar.threads import thread_limit

SECONDS_WITHOUT_WORKERS = 30
_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_CHECKS = 1


def _on_worker(batch: Batch, wanted_version: int) -> Arrays:
    """Return a batch's results. Workers, of any version, look this function up by its name."""
    if wanted_version != algorithm_version(batch.scenario.model):
        raise InputError(
            "A worker runs another version of ipcwvar, which would give other numbers. "
            "Install the same version on every worker."
        )
    with thread_limit(1):  # Dask supplies the threads
        return run_batch(batch)


def _connect(address: str) -> Any:
    """Return a Dask client of the scheduler at ``address``."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A cluster needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "and give its address, such as tcp://127.0.0.1:8786."
        ) from None


def _require_package(spec_by_machine: Mapping[str, object]) -> None:
    """Raise `InputError` if `find_spec` did not find ipcwvar on some machine."""
    lacking = [machine for machine, spec in spec_by_machine.items() if spec is None]
    if lacking:
        raise InputError(
            f"ipcwvar is not installed on {quoted(lacking)}. Install it on the scheduler and on"
            " every worker, restart them, and run the same command to go on."
        )


class _WorkerWatch:
    """Keeps track of a cluster's workers, which may come and go during a study."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._checked_workers: set[str] = set()
        self._last_seen = time.monotonic()

    def check(self) -> None:
        """Raise `InputError` if a new worker lacks ipcwvar, or there has long been no worker."""
        workers = set(self._client.nthreads())
        new_workers = list(workers - self._checked_workers)
        if new_workers:
            specs = self._client.run(find_spec, "ipcwvar", workers=new_workers, on_error="ignore")
            _require_package(specs)
        self._checked_workers = workers
        if workers:
            self._last_seen = time.monotonic()
        if time.monotonic() - self._last_seen > SECONDS_WITHOUT_WORKERS:
            raise InputError(
                f"The scheduler has had no worker for {SECONDS_WITHOUT_WORKERS} seconds. Start one"
                f" with `dask worker {self._address}`, and run the same command to go on."
            )


def run_on_cluster(address: str, batches: Sequence[Batch]) -> FinishedBatches:
    """Yield each batch with its results as the cluster finishes it, and None while waiting."""
    with _connect(address) as client:
        from distributed import KilledWorker

        try:
            _require_package({"the scheduler": client.run_on_scheduler(find_spec, "ipcwvar")})
            workers = _WorkerWatch(client, address)
            workers.check()

            pending_batches = {}
            for position, batch in enumerate(batches):
                future = client.submit(
                    _on_worker,
                    batch,
                    algorithm_version(batch.scenario.model),
                    key=batch.name,
                    priority=-position,
                )
                pending_batches[future] = batch
            finished_futures = queue.SimpleQueue[Any]()
            for future in pending_batches:
                future.add_done_callback(finished_futures.put)

            while pending_batches:
                workers.check()
                try:
                    future = finished_futures.get(timeout=_SECONDS_BETWEEN_CHECKS)
                except queue.Empty:
                    yield None
                else:
                    yield pending_batches.pop(future), future.result()
        except (KilledWorker, OSError, CancelledError):
            raise InputError(
                "The cluster was lost, or a batch keeps killing its workers. Finished batches "
                "are kept: check the cluster, and run the same command to go on."
            ) from None
