"""Guards for messages that Streamlit would discard.

They use its private names, and do nothing if those are gone.
"""

from contextlib import suppress
from typing import Any

_REPLIES = frozenset({"file_urls_response", "backend_operation_response"})


def keep_replies() -> None:
    """Keep Streamlit from discarding the reply that gives an upload's or a download's address.

    The browser asks only once, and waits for that reply.
    """
    with suppress(ImportError, AttributeError):
        from streamlit.runtime import forward_msg_queue

        forward_msg_queue._LIFECYCLE_MSG_TYPES |= _REPLIES


def put_clicks_before_polls() -> None:
    """Make Streamlit ignore a timer's poll while the page is running, but never a click.

    A poll that arrives as a run ends makes Streamlit discard that run's last messages. The next
    timer can be among them, which would leave the progress bar standing for good. And it ignores
    a click in a part of the page that has since been drawn anew.
    """
    try:
        from streamlit.runtime.app_session import AppSession

        request_rerun = AppSession.request_rerun
    except (ImportError, AttributeError):
        return

    def sort_request(session: Any, client_state: Any, *arguments: Any, **options: Any) -> None:
        with suppress(AttributeError):
            if client_state.is_auto_rerun:
                if session._scriptrunner:
                    return
            elif client_state.fragment_id and not session.has_fragment(client_state.fragment_id):
                client_state.fragment_id = ""  # then the whole page takes the click
        request_rerun(session, client_state, *arguments, **options)

    AppSession.request_rerun = sort_request  # type: ignore[method-assign, assignment]
