"""Threads for kernels that release the GIL.

Work is cut into the same pieces whatever the number of threads, and BLAS is held to one thread
meanwhile, so results never depend on how many cores ran them.
"""

import functools
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from ipcwvar import progress

Item = TypeVar("Item")
Result = TypeVar("Result")

_thread_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)
_blas_lock = threading.Lock()
_blas_limit = ExitStack()
_blas_holders = 0


@functools.cache
def core_count() -> int:
    return int(joblib.cpu_count())


@contextmanager
def thread_limit(n_jobs: int | None) -> Iterator[None]:
    """Run the enclosed work on ``n_jobs`` threads: -1 is every core, None changes nothing."""
    if n_jobs is None:
        yield
        return
    token = _thread_limit.set(n_jobs if n_jobs > 0 else max(core_count() + 1 + n_jobs, 1))
    try:
        yield
    finally:
        _thread_limit.reset(token)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _hand_over_blas() -> None:
    """threadpoolctl lets no other thread lift a limit until the one that set it leaves a `with`."""
    with _thread_pools().limit(limits=None):
        pass


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    # The limit is global to the process, so the last of several holders lifts it.
    global _blas_holders
    with _blas_lock:
        if not _blas_holders:
            limit = _thread_pools().limit(limits=1)
            _blas_limit.callback(limit.restore_original_limits)
            _hand_over_blas()
        _blas_holders += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_holders -= 1
            if not _blas_holders:
                _blas_limit.close()
                _hand_over_blas()


def stream_threads(
    function: Callable[[Item], Result], items: Sequence[Item]
) -> Generator[Result, None, None]:
    """Yield ``function(item)`` in order, working a few items ahead and reporting progress."""
    workers = min(_thread_limit.get() or core_count(), len(items))

    def on_one_thread(item: Item) -> Result:
        with thread_limit(1), progress.portion(0):
            return function(item)

    with single_threaded_blas():
        if workers <= 1:
            for item in items:
                with progress.portion(1 / len(items)):
                    result = function(item)
                yield result
            return
        pool = ThreadPoolExecutor(workers, thread_name_prefix="ipcwvar")
        pending: deque[Future[Result]] = deque()
        try:
            for position in range(len(items)):
                ahead = items[position + len(pending) : position + 2 * workers]
                pending.extend(pool.submit(copy_context().run, on_one_thread, x) for x in ahead)
                result = pending.popleft().result()
                progress.advance(1 / len(items))
                yield result
        finally:
            pool.shutdown(cancel_futures=True)


def map_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return list(stream_threads(function, items))
