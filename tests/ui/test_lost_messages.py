import ast
from types import SimpleNamespace

import pytest
from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.app_session import AppSession
from streamlit.runtime.forward_msg_queue import ForwardMsgQueue

from ipcwvar.ui.runtime.lost_messages import keep_replies, put_clicks_before_polls
from tests.processes import ROOT


@pytest.mark.parametrize("kind", ["file_urls_response", "backend_operation_response"])
def test_a_new_run_discards_old_elements_but_not_the_reply_to_an_upload_or_download(kind):
    keep_replies()
    queue = ForwardMsgQueue()
    element = ForwardMsg()
    reply = ForwardMsg()
    element.delta.new_element.text.body = "old"
    getattr(reply, kind).SetInParent()
    queue.enqueue(element)
    queue.enqueue(reply)
    queue.clear(retain_lifecycle_msgs=True)
    assert queue.flush() == [reply]


def test_every_button_acts_through_a_callback():
    """A button's value lasts for one run, and is lost if that is cut short before it is read."""
    n_buttons = 0
    for path in [*(ROOT / "ipcwvar" / "ui").rglob("*.py"), *(ROOT / "pages").glob("*.py")]:
        for call in ast.walk(ast.parse(path.read_text())):
            if isinstance(call, ast.Call) and getattr(call.func, "attr", "") == "button":
                assert "on_click" in [keyword.arg for keyword in call.keywords], path
                n_buttons += 1
    assert n_buttons > 10


@pytest.mark.parametrize(
    ("is_poll", "is_running", "fragment", "passed_on"),
    [
        (True, True, "drawn", []),
        (True, False, "drawn", ["drawn"]),
        (False, True, "drawn", ["drawn"]),
        (False, True, "replaced", [""]),
    ],
)
def test_a_poll_may_be_dropped_but_never_a_click(
    monkeypatch, is_poll, is_running, fragment, passed_on
):
    requests = []
    monkeypatch.setattr(AppSession, "request_rerun", lambda _, state: requests.append(state))
    put_clicks_before_polls()
    session = SimpleNamespace(_scriptrunner=is_running, has_fragment="drawn".__eq__)
    AppSession.request_rerun(session, ClientState(is_auto_rerun=is_poll, fragment_id=fragment))
    assert [request.fragment_id for request in requests] == passed_on
