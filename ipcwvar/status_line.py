"""Progress on standard error, for the commands and for long calls from Python."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ipcwvar.progress import reporting, rough_duration

# How often progress is shown, on a terminal or in a notebook, and in a log.
_SECONDS_BETWEEN_REWRITES = 0.3
_SECONDS_BETWEEN_LINES = 10
_LEAST_SHARE_FOR_A_FORECAST = 0.02  # of the work; before that, the time left is a wild guess


class StatusLine:
    """A line on standard error: rewritten in place on a screen, and added to a log now and then."""

    def __init__(self) -> None:
        self._is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._last_shown_at = time.monotonic()
        self._width = 0  # of the longest text so far, which a later one must cover

    def show(self, text: str) -> None:
        """Show the text, unless the last one was shown only just now."""
        pause = _SECONDS_BETWEEN_REWRITES if self._is_watched else _SECONDS_BETWEEN_LINES
        if time.monotonic() - self._last_shown_at <= pause:
            return
        self._last_shown_at = time.monotonic()
        self._width = max(self._width, len(text))
        line = f"\r{text:{self._width}}" if self._is_watched else f"{text}\n"
        with suppress(OSError):  # nobody is reading, which is no reason to stop the work
            print(line, end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        """Erase a line that was rewritten in place."""
        if self._is_watched and self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def progress_line(label: str) -> Iterator[None]:
    """Show on standard error how far the work within the block is, and how long it may take."""
    status_line = StatusLine()
    started_at = time.monotonic()

    def show_progress(share_done: float) -> None:
        text = f"{label}: {share_done:.0%}"
        if share_done > _LEAST_SHARE_FOR_A_FORECAST:
            seconds_left = (time.monotonic() - started_at) * (1 / share_done - 1)
            text += f", about {rough_duration(seconds_left)} left"
        status_line.show(text)

    try:
        with reporting(show_progress):
            yield
    finally:
        status_line.close()
