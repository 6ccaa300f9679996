import pytest
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.forward_msg_queue import ForwardMsgQueue

from ipcwvar.ui.runtime.lost_messages import keep_replies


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
