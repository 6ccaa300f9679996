from streamlit.proto.Common_pb2 import FileURLs
from streamlit.runtime.uploaded_file_manager import UploadedFile, UploadedFileRec

from ipcwvar.ui.common import uploads


def test_an_upload_that_a_slow_browser_reports_twice_is_kept(monkeypatch):
    state = {}
    drawn = []
    changes = []
    monkeypatch.setattr(uploads.st, "session_state", state)
    monkeypatch.setattr(uploads.st, "file_uploader", lambda *_, **options: drawn.append(options))
    monkeypatch.setattr(uploads, "release_upload", lambda _: None)
    slot = uploads.FileSlot()
    slot.uploader("A table", ["csv"], then=lambda: changes.append(slot.file))
    record = UploadedFileRec("id", "cohort.csv", "text/csv", b"time,status")
    # The second time, the server has freed the bytes, and the uploader's value is no file.
    for value in (UploadedFile(record, FileURLs()), None):
        state[drawn[0]["key"]] = value
        drawn[0]["on_change"]()
    assert slot.file.content == b"time,status" and changes == [slot.file]
