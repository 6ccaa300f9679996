"""Downloads that are made on a click."""

import pytest
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.media_file_storage import MediaFileStorageError
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage

from ipcwvar.ui.runtime import stores


@pytest.fixture
def manager(monkeypatch):
    for name in ("_drop_deferred_id", "execute_deferred"):  # so that they are put back
        monkeypatch.setattr(MediaFileManager, name, getattr(MediaFileManager, name))
    for name in ("_made", "_replaced"):
        monkeypatch.setattr(stores, name, {})
    stores.keep_downloads()
    return MediaFileManager(MemoryMediaFileStorage("/media"))


def test_a_download_survives_reruns_until_its_time_is_up(manager, monkeypatch):
    button = manager.add_deferred(lambda: "content", "text/csv", "place", "a.csv")
    manager.remove_deferred("place")  # a rerun replaces the button as the click is on its way
    name = manager.execute_deferred(button).rsplit("/", 1)[1]
    for _ in range(3):
        manager.remove_orphaned_files()
    assert manager.read_file(name).content == b"content"
    monkeypatch.setattr(stores.time, "monotonic", lambda: 1e18)
    stores._release(manager)
    assert manager.read_file(name) is None and not stores._replaced


def test_a_failing_download_is_logged_without_its_message(manager, caplog):
    secret = "patient " + "4711"

    def fail():
        raise ValueError(secret)

    with pytest.raises(MediaFileStorageError) as caught:
        manager.execute_deferred(manager.add_deferred(fail, "text/csv", "place", "a.csv"))
    assert caught.value.__context__ is None and secret not in str(caught.value) + caplog.text
    assert "ValueError" in caplog.text
