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
_GLANCE = 0.02  # seconds between looks at whether a page is drawing


class DrawingTurns:
    """Lets one page's thread draw at a time, first come, first served."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: deque[threading.Event] = deque()  # tickets, each set at its turn
        self._holder: threading.Event | None = None
        self._turn_began = 0.0
        self._this_thread = threading.local()

    def _pass_on(self) -> None:
        self._holder = self._waiting.popleft() if self._waiting else None
        self._turn_began = time.monotonic()
        if self._holder:
            self._holder.set()

    def _join(self) -> None:
        """Queue up, and block until it is this thread's turn."""
        ticket = threading.Event()
        self._this_thread.ticket = ticket
        with self._lock:
            self._waiting.append(ticket)
        while not ticket.is_set():
            with self._lock:
                if self._holder is None or time.monotonic() - self._turn_began >= LONGEST_TURN:
                    self._pass_on()
                seconds_left = self._turn_began + LONGEST_TURN - time.monotonic()
            ticket.wait(seconds_left)

    def _leave(self) -> None:
        ticket = self._this_thread.ticket
        self._this_thread.ticket = None
        with self._lock:
            if self._holder is ticket:
                self._pass_on()

    def let_others_draw(self) -> None:
        """Go to the back of the queue, so that every page's first figure comes before its rest."""
        with self.given_up():
            pass

    def wait_for_a_pause(self) -> None:
        """Block until no page is drawing, or the one that is has used up its turn."""
        while self._holder and time.monotonic() - self._turn_began < LONGEST_TURN:
            time.sleep(_GLANCE)

    @property
    def _has_joined(self) -> bool:
        return getattr(self._this_thread, "ticket", None) is not None

    @contextmanager
    def taken(self) -> Iterator[None]:
        """Wait for a turn, and hold it within the block. Blocks nest, as a fragment in its page."""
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
        """Let others draw within the block, while this page waits for a job. Then queue again."""
        if not self._has_joined:
            yield
            return
        self._leave()
        try:
            yield
        finally:
            self._join()


DRAWING = DrawingTurns()
