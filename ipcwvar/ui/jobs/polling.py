"""Redrawing part of a page on a timer."""

from collections.abc import Callable

import streamlit as st

from ipcwvar.ui.jobs.drawing import DRAWING
from ipcwvar.ui.jobs.queue import QUEUE

_FEW_VISITORS = 3

# Seconds between polls.
_PAUSE_FOR_EACH_VISITOR = 0.25
_SHORTEST_PAUSE = 0.5
_LONGEST_PAUSE = 8
_LONGEST_PAUSE_FOR_AGE = 4
_PAUSE_AS_SHARE_OF_AGE = 0.3
_OPTIONAL_SLOWER_BY = 3


def is_crowded() -> bool:
    """Return whether so many visitors wait for jobs that pages should draw sparingly."""
    return QUEUE.busy_visitors() > _FEW_VISITORS


def many_are_present() -> bool:
    """Return whether more than a few visitors have a job, even an optional one."""
    return QUEUE.present_visitors() > _FEW_VISITORS


def refresh_seconds() -> float:
    """Return the seconds between polls, which grow with the number of busy visitors.

    Drawing holds the GIL, so all visitors together must leave most of it to the work itself.
    """
    return _pause_among(QUEUE.busy_visitors())


def redraw_seconds(age: float) -> float:
    """Return the seconds between drawings of the results so far of a job of this age in seconds.

    The results move less and less, while each drawing costs the server and the browser as much.
    """
    return max(min(_PAUSE_AS_SHARE_OF_AGE * age, _LONGEST_PAUSE_FOR_AGE), refresh_seconds())


def optional_refresh_seconds() -> float:
    """Return the seconds between polls of an optional job, for which no one is waiting."""
    return _OPTIONAL_SLOWER_BY * _pause_among(QUEUE.present_visitors())


def _pause_among(n_visitors: int) -> float:
    pause = _PAUSE_FOR_EACH_VISITOR * n_visitors
    return min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)


def every(seconds: float | None, body: Callable[[], None]) -> None:
    """Draw ``body`` now, and again every so many ``seconds`` unless that is None.

    Calls must not nest, and each gets a container of its own. Rerunning a fragment discards its
    unsent elements. Any other element whose place depended on those would then have none in the
    browser, and the whole page would go blank.
    """
    with st.container():
        st.fragment(DRAWING.taken()(body), run_every=seconds)()
