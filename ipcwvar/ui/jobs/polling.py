"""Redrawing part of a page on a timer."""

from collections.abc import Callable

import streamlit as st

from ipcwvar.ui.jobs.drawing import DRAWING
from ipcwvar.ui.jobs.queue import QUEUE

_FEW_VISITORS = 3


def is_crowded() -> bool:
    return QUEUE.busy_visitors() > _FEW_VISITORS


def refresh_seconds() -> float:
    """Drawing holds the GIL, so all visitors together must leave most of it to the work itself."""
    return min(max(0.25 * QUEUE.busy_visitors(), 0.5), 8)


def every(seconds: float | None, body: Callable[[], None]) -> None:
    """Calls must not nest, and each gets a container of its own.

    Rerunning a fragment discards its unsent elements. Any other element whose place depended on
    those would then have none in the browser, and the whole page would go blank.
    """
    with st.container():
        st.fragment(DRAWING.taken()(body), run_every=seconds)()
