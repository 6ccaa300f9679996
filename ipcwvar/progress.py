"""Progress of long work, reported without threading a callback through every signature.

Code that loops says so with `tracked` or `portion`; whoever started the work listens with
`reporting`. A listener may block to pause the work, or raise to stop it.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Task = TypeVar("Task")
Output = TypeVar("Output")
Listener = Callable[[float], None]

_MINUTES_FROM = 90  # seconds; a shorter duration is given in seconds
_HOURS_FROM = 90 * 60


@dataclass
class _Span:
    """The stretch of the whole job, from 0 to 1, that the running code stands for."""

    listener: Listener
    position: float  # how far the job has come
    width: float


_span: ContextVar[_Span | None] = ContextVar("span", default=None)


@contextmanager
def _inside(span: _Span) -> Iterator[None]:
    token = _span.set(span)
    try:
        yield
    finally:
        _span.reset(token)


@contextmanager
def reporting(listener: Listener) -> Iterator[None]:
    """Send the share done of the enclosed work to ``listener``, possibly from several threads."""
    with _inside(_Span(listener, 0.0, 1.0)):
        yield


def advance(share: float = 0.0) -> None:
    """Mark ``share`` of the current portion as done, and give the listener its turn."""
    if span := _span.get():
        span.position += share * span.width
        span.listener(min(span.position, 1.0))


@contextmanager
def portion(share: float) -> Iterator[None]:
    """Count the enclosed work as ``share`` of the current portion."""
    span = _span.get()
    if span is None:
        yield
        return
    with _inside(_Span(span.listener, span.position, share * span.width)):
        yield
    advance(share)


class SharedPortion:
    """The current portion, shared equally among tasks that run side by side on threads."""

    def __init__(self, n_tasks: int) -> None:
        self._span = _span.get()
        self._n_tasks = n_tasks
        self._lock = threading.Lock()

    @contextmanager
    def task(self, check: Callable[[], None]) -> Iterator[None]:
        """Count the enclosed work as one task. ``check``, which may raise, runs at each report."""
        share_so_far = 0.0

        def report(share_done: float) -> None:
            nonlocal share_so_far
            check()
            if span := self._span:
                with self._lock:
                    span.position += (share_done - share_so_far) * span.width / self._n_tasks
                    position = span.position
                share_so_far = share_done
                span.listener(min(position, 1.0))

        with reporting(report):
            yield
        report(1)


def tracked(function: Callable[[Task], Output], tasks: Sequence[Task]) -> list[Output]:
    """Return ``function(task)`` for every task, counting each as an equal share of the progress."""
    outputs = []
    for task in tasks:
        with portion(1 / len(tasks)):
            outputs.append(function(task))
    return outputs


def rough_duration(seconds: float) -> str:
    """Return a duration in round figures, such as "40 s", "12 min" or "2.5 h"."""
    if seconds < _MINUTES_FROM:
        return f"{max(round(seconds), 1)} s"
    if seconds < _HOURS_FROM:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"
