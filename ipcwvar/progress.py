"""Progress of long work, reported without threading a callback through every signature.

Code that loops says so with `tracked` or `portion`; whoever started the work listens with
`reporting`. A listener may block to pause the work, or raise to stop it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
Item = TypeVar("Item")
Listener = Callable[[float], None]


@dataclass
class _Span:
    """The stretch of the whole job, from 0 to 1, that the running code stands for."""

    listener: Listener
    position: float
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


def tracked(function: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
    """Apply ``function`` to each item in turn, as equal parts of the current portion."""
    results = []
    for item in items:
        with portion(1 / len(items)):
            results.append(function(item))
    return results


def rough_duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
