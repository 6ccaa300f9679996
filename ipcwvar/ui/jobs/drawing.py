"""Pages take turns to draw.

Drawing holds the GIL. Thirty pages at once would all end late, and meanwhile a job would queue
behind each of them after every kernel.
"""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

LONGEST_TURN = 1.0  # seconds, after which the next page starts beside a slow one


class DrawingTurns:
    """First come, first served."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: deque[threading.Event] = deque()
        self._holder: threading.Event | None = None
        self._since = 0.0
        self._own = threading.local()

    def _pass_on(self) -> None:
        self._holder = self._waiting.popleft() if self._waiting else None
        self._since = time.monotonic()
        if self._holder:
            self._holder.set()

    def _join(self) -> None:
        ticket = self._own.ticket = threading.Event()
        with self._lock:
            self._waiting.append(ticket)
        while not ticket.is_set():
            with self._lock:
                if self._holder is None or time.monotonic() - self._since >= LONGEST_TURN:
                    self._pass_on()
                left = self._since + LONGEST_TURN - time.monotonic()
            ticket.wait(left)

    def _leave(self) -> None:
        ticket, self._own.ticket = self._own.ticket, None
        with self._lock:
            if self._holder is ticket:
                self._pass_on()

    @property
    def _has_joined(self) -> bool:
        return getattr(self._own, "ticket", None) is not None

    @contextmanager
    def taken(self) -> Iterator[None]:
        """It may be nested, as a fragment is in its page."""
        if self._has_joined:
            yield
            return
        self._join()
        try:
            yield
        finally:
            self._leave()

    @contextmanager
    def given_up(self) -> Iterator[None]:
        """While a page waits for a job."""
        if not self._has_joined:
            yield
            return
        self._leave()
        try:
            yield
        finally:
            self._join()


DRAWING = DrawingTurns()
