"""Streamlit's stores of uploads, downloads and closed tabs, made to keep and to let go on time.

Left alone, it frees them only when something else happens, and it gives a download that is made on
a click to no session, so that anyone's rerun can delete it. Its private names are used here.
"""

import gc
import threading
import time
import uuid
from contextlib import suppress
from typing import Any, NamedTuple

from streamlit import runtime
from streamlit.runtime.media_file_manager import MediaFileManager, MediaFileMetadata
from streamlit.runtime.media_file_storage import MediaFileKind, MediaFileStorageError
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state import SessionState

from ipcwvar.ui.jobs.queue import log_failure

SECONDS_TO_RECONNECT = 60  # after which a closed tab's session is freed
SECONDS_TO_FETCH = 45  # after which a download that was made is deleted
_SECONDS_BETWEEN_SWEEPS = 5
_SECONDS_TO_CLICK = 10  # a click can still be on its way when a rerun replaces its button
_HOLDER = "downloads"  # holds the downloads as a session would, but never reruns


class _Held(NamedTuple):
    """For whom, and until when, a download or a replaced button is kept."""

    session_id: str
    until: float
    entry: Any = None  # Streamlit's record of a button's callable


_made: dict[str, _Held] = {}  # downloads, by the place under which Streamlit keeps them
_replaced: dict[str, _Held] = {}  # the buttons' callables, by ID
_closed_since: dict[str, float] = {}  # by session ID
_has_garbage = threading.Event()


def release_upload(file_id: str) -> None:
    """Free Streamlit's copy of a file that the visitor whose page is running has uploaded."""
    context = get_script_run_ctx()
    if context:
        manager: Any = context.uploaded_file_mgr
        manager.remove_file(context.session_id, file_id)


def release_downloads() -> None:
    """Free the downloads of the visitor whose page is running."""
    context = get_script_run_ctx()
    if context and runtime.exists():
        _release(runtime.get_instance().media_file_mgr, context.session_id)
        _has_garbage.set()


def _release(manager: MediaFileManager, session_id: str | None = None) -> None:
    """Free all of one session's downloads, and anyone's that are past their time."""

    def keys_due(store: dict[str, _Held]) -> list[str]:
        now = time.monotonic()
        return [
            key
            for key, held in list(store.items())
            if held.session_id == session_id or held.until < now
        ]

    with manager._lock:
        for file_id in list(manager._deferred_ids_by_session.get(session_id or "", ())):
            manager._drop_deferred_id(file_id)
        for file_id in keys_due(_replaced):
            del _replaced[file_id]
        files = manager._files_by_session_and_coord[_HOLDER]
        for place in keys_due(_made):
            del _made[place]
            file_id = files.pop(place, "")
            if file_id in manager._file_metadata and file_id not in files.values():
                manager._delete_file(file_id)


def _make_download(manager: MediaFileManager, file_id: str) -> str:
    """Make a clicked button's file, and return its URL. It takes the place of Streamlit's."""
    with manager._lock:
        entry: Any = manager._deferred_callables.get(file_id) or _replaced[file_id].entry
    content = None
    try:
        content = entry["callable"]()
    except Exception as error:
        log_failure(error)
    if content is None:  # raised out here, so that Streamlit cannot log the cause's message
        raise MediaFileStorageError("The download failed.")
    place = uuid.uuid4().hex
    _made[place] = _Held(entry["session_id"], time.monotonic() + SECONDS_TO_FETCH)
    data = content.encode() if isinstance(content, str) else content
    with manager._lock:
        kind = MediaFileKind.DOWNLOADABLE
        stored_id = manager._storage.load_and_get_id(
            data, entry["mimetype"], kind, entry["filename"]
        )
        manager._file_metadata[stored_id] = MediaFileMetadata(kind)
        manager._files_by_session_and_coord[_HOLDER][place] = stored_id
        return manager._storage.get_url(stored_id)


def keep_downloads() -> None:
    """Patch Streamlit so that a download, and a click on its button, survive reruns."""
    drop_now = MediaFileManager._drop_deferred_id

    def drop_later(manager: MediaFileManager, file_id: str) -> None:
        entry = manager._deferred_callables.get(file_id)
        if entry:
            until = time.monotonic() + _SECONDS_TO_CLICK
            _replaced[file_id] = _Held(entry["session_id"], until, entry)
        drop_now(manager, file_id)

    MediaFileManager._drop_deferred_id = drop_later  # type: ignore[method-assign, assignment]
    MediaFileManager.execute_deferred = _make_download  # type: ignore[method-assign, assignment]


def _sweep(server: runtime.Runtime) -> None:
    """Free the sessions of tabs that stayed closed, and the downloads that are past their time."""
    now = time.monotonic()
    sessions = {info.session.id: info.session for info in server._session_mgr.list_sessions()}
    closed = {session_id for session_id in sessions if not server.is_active_session(session_id)}
    for session_id in set(_closed_since) - closed:
        del _closed_since[session_id]
    expired = []
    for session_id in closed:
        closed_since = _closed_since.setdefault(session_id, now)
        if now - closed_since > SECONDS_TO_RECONNECT:
            expired.append(session_id)

    for session_id in expired:
        server.close_session(session_id)
        # Streamlit's loop still refers to the last session that it served.
        sessions[session_id]._session_state = SessionState()
        sessions[session_id]._fragment_storage.clear()
        _release(server.media_file_mgr, session_id)
    _release(server.media_file_mgr)
    if expired or _has_garbage.is_set():
        _has_garbage.clear()
        gc.collect()  # a session's state is full of cycles


def sweep_on_a_timer() -> None:
    """Start a thread that has the server free closed tabs and old downloads every few seconds."""

    def sweep_forever() -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_SWEEPS)
            if runtime.exists():
                server = runtime.get_instance()
                with suppress(RuntimeError):  # it has not started yet, or has stopped
                    server._get_async_objs().eventloop.call_soon_threadsafe(_sweep, server)

    threading.Thread(target=sweep_forever, name="sweeper", daemon=True).start()
