"""Guards for messages that Streamlit discards, still unsent, when a run starts.

Both use its private names, and do nothing if those are gone.
"""

from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.runtime import forward_msg_queue
from streamlit.runtime.app_session import AppSession

_REPLIES = frozenset({"file_urls_response", "backend_operation_response"})


def keep_replies() -> None:
    """Keep Streamlit from discarding the reply that gives an upload's or a download's address.

    The browser asks only once, and waits for that reply.
    """
    kept: frozenset[str] = getattr(forward_msg_queue, "_LIFECYCLE_MSG_TYPES", frozenset())
    forward_msg_queue._LIFECYCLE_MSG_TYPES = kept | _REPLIES


def skip_polls_during_runs() -> None:
    """Make Streamlit ignore a timer's poll while the page is running.

    A poll that arrives as a run ends makes Streamlit discard that run's last messages. The next
    timer can be among them, which would leave the progress bar standing for good.
    """
    request_rerun = AppSession.request_rerun

    def rerun_unless_running(session: AppSession, client_state: ClientState | None) -> None:
        is_poll = client_state is not None and client_state.is_auto_rerun
        is_running = getattr(session, "_scriptrunner", None)
        if not (is_poll and is_running):
            request_rerun(session, client_state)

    AppSession.request_rerun = rerun_unless_running  # type: ignore[method-assign, assignment]
