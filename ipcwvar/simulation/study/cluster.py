"""Running a study's batches on a Dask cluster, which redoes those of a worker that dies."""

from collections.abc import Sequence
from concurrent.futures import CancelledError

from ipcwvar.errors import InputError
from ipcwvar.simulation.scenario import ALGORITHM_VERSION
from ipcwvar.simulation.study.plan import Batch
from ipcwvar.simulation.study.run import Finished, run_batch
from ipcwvar.store import Arrays
from ipcwvar.threads import thread_limit


def _on_worker(batch: Batch, algorithm_version: int) -> Arrays:
    if algorithm_version != ALGORITHM_VERSION:
        raise InputError(
            "A worker runs another version of ipcwvar, which would give other numbers. "
            "Install the same version on every worker."
        )
    with thread_limit(1):  # Dask supplies the threads
        return run_batch(batch)


def run_on_cluster(address: str, batches: Sequence[Batch]) -> Finished:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            'A cluster needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "and give its address, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        futures = {
            client.submit(
                _on_worker, batch, ALGORITHM_VERSION, key=batch.name, priority=-position
            ): batch
            for position, batch in enumerate(batches)
        }
        for future in as_completed(list(futures)):
            try:
                arrays = future.result()
            except (KilledWorker, OSError, CancelledError):
                raise InputError(
                    "The cluster was lost, or a batch keeps killing its workers. Finished batches "
                    "are kept: check the cluster, and run the same command to go on."
                ) from None
            yield futures.pop(future), arrays
