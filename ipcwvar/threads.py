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

Task = TypeVar("Task")
Output = TypeVar("Output")

_TASKS_AHEAD_PER_THREAD = 2  # keeps the threads busy, with few outputs waiting in memory

_thread_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)
_blas_lock = threading.Lock()
_blas_limit = ExitStack()
_blas_holders = 0


class _Unwanted(BaseException):
    """Ends a task whose output nobody will read. No handler of errors should catch it."""


@functools.cache
def core_count() -> int:
    """Return the number of cores that this process may use."""
    return int(joblib.cpu_count())


@contextmanager
def thread_limit(n_jobs: int | None) -> Iterator[None]:
    """Run the enclosed work on ``n_jobs`` threads: -1 is every core, None changes nothing."""
    if n_jobs is None:
        yield
        return
    # As in joblib, -2 is all cores but one, and so on.
    n_threads = n_jobs if n_jobs > 0 else max(core_count() + 1 + n_jobs, 1)
    token = _thread_limit.set(n_threads)
    try:
        yield
    finally:
        _thread_limit.reset(token)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _hand_over_blas() -> None:
    """Let any thread lift the limit on BLAS.

    threadpoolctl allows that only once the thread that set the limit has left a `with` block.
    """
    with _thread_pools().limit(limits=None):
        pass


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold the linear algebra library (BLAS) to one thread during the enclosed work."""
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
    function: Callable[[Task], Output], tasks: Sequence[Task]
) -> Generator[Output, None, None]:
    """Yield ``function(task)`` in order, working a few tasks ahead and reporting progress."""
    n_threads = min(_thread_limit.get() or core_count(), len(tasks))
    has_ended = threading.Event()
    shared = progress.SharedPortion(len(tasks))

    def stop_if_ended() -> None:
        if has_ended.is_set():
            raise _Unwanted

    def on_one_thread(task: Task) -> Output:
        with thread_limit(1), shared.task(stop_if_ended):
            return function(task)

    with single_threaded_blas():
        if n_threads <= 1:
            for task in tasks:
                with progress.portion(1 / len(tasks)):
                    output = function(task)
                yield output
            return
        pool = ThreadPoolExecutor(n_threads, thread_name_prefix="ipcwvar")
        pending: deque[Future[Output]] = deque()
        try:
            for position in range(len(tasks)):
                first_unsubmitted = position + len(pending)
                stop = position + _TASKS_AHEAD_PER_THREAD * n_threads
                for task in tasks[first_unsubmitted:stop]:
                    pending.append(pool.submit(copy_context().run, on_one_thread, task))
                output = pending.popleft().result()
                progress.advance()
                yield output
        finally:
            has_ended.set()  # else Ctrl-C would wait for every task that has begun
            pool.shutdown(cancel_futures=True)


def map_threads(function: Callable[[Task], Output], tasks: Sequence[Task]) -> list[Output]:
    """Return ``function(task)`` for every task, in order, computed on several threads."""
    return list(stream_threads(function, tasks))
