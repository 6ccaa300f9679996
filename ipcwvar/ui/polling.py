"""Redrawing part of a page on a timer."""

from collections.abc import Callable

import streamlit as st
from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.runtime.app_session import AppSession

from ipcwvar.ui.jobs import QUEUE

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
        st.fragment(body, run_every=seconds)()


def skip_polls_during_runs() -> None:
    """A poll that arrives as a run ends makes Streamlit discard that run's last messages.

    The next timer can be among them, which would leave the progress bar standing for good.
    """
    request_rerun = AppSession.request_rerun

    def unless_running(session: AppSession, client_state: ClientState | None) -> None:
        is_poll = client_state is not None and client_state.is_auto_rerun
        if not (is_poll and getattr(session, "_scriptrunner", None)):
            request_rerun(session, client_state)

    AppSession.request_rerun = unless_running  # type: ignore[method-assign, assignment]
