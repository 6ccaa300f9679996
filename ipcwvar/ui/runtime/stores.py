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

SECONDS_TO_RECONNECT, SECONDS_TO_FETCH, _SECONDS_BETWEEN_SWEEPS = 60, 45, 5
_SECONDS_TO_CLICK = 10  # a click can still be on its way when a rerun replaces its button
_HOLDER = "downloads"  # holds them as a session would, but never reruns


class _Held(NamedTuple):
    session: str
    until: float
    entry: Any = None


_made: dict[str, _Held] = {}  # downloads, by the place under which Streamlit keeps them
_replaced: dict[str, _Held] = {}  # the buttons' callables, by ID
_closed_since: dict[str, float] = {}
_has_garbage = threading.Event()


def release_upload(file_id: str) -> None:
    if context := get_script_run_ctx():
        manager: Any = context.uploaded_file_mgr
        manager.remove_file(context.session_id, file_id)


def release_downloads() -> None:
    """Those of the visitor whose page is running."""
    if (context := get_script_run_ctx()) and runtime.exists():
        _release(runtime.get_instance().media_file_mgr, context.session_id)
        _has_garbage.set()


def _release(manager: MediaFileManager, session: str | None = None) -> None:
    """All of one session's downloads, and anyone's that are past their time."""

    def due(held: dict[str, _Held]) -> list[str]:
        now = time.monotonic()
        return [key for key, own in list(held.items()) if own.session == session or own.until < now]

    with manager._lock:
        for file_id in list(manager._deferred_ids_by_session.get(session or "", ())):
            manager._drop_deferred_id(file_id)
        for file_id in due(_replaced):
            del _replaced[file_id]
        files = manager._files_by_session_and_coord[_HOLDER]
        for place in due(_made):
            del _made[place]
            file_id = files.pop(place, "")
            if file_id in manager._file_metadata and file_id not in files.values():
                manager._delete_file(file_id)


def _make_download(manager: MediaFileManager, file_id: str) -> str:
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
        made = manager._storage.load_and_get_id(data, entry["mimetype"], kind, entry["filename"])
        manager._file_metadata[made] = MediaFileMetadata(kind)
        manager._files_by_session_and_coord[_HOLDER][place] = made
        return manager._storage.get_url(made)


def keep_downloads() -> None:
    drop = MediaFileManager._drop_deferred_id

    def drop_later(manager: MediaFileManager, file_id: str) -> None:
        if entry := manager._deferred_callables.get(file_id):
            until = time.monotonic() + _SECONDS_TO_CLICK
            _replaced[file_id] = _Held(entry["session_id"], until, entry)
        drop(manager, file_id)

    MediaFileManager._drop_deferred_id = drop_later  # type: ignore[method-assign, assignment]
    MediaFileManager.execute_deferred = _make_download  # type: ignore[method-assign, assignment]


def _sweep(server: runtime.Runtime) -> None:
    now = time.monotonic()
    sessions = {own.session.id: own.session for own in server._session_mgr.list_sessions()}
    closed = {own for own in sessions if not server.is_active_session(own)}
    for session in set(_closed_since) - closed:
        del _closed_since[session]
    expired = [
        own for own in closed if now - _closed_since.setdefault(own, now) > SECONDS_TO_RECONNECT
    ]
    for session in expired:
        server.close_session(session)
        # Streamlit's loop still refers to the last session that it served.
        sessions[session]._session_state = SessionState()
        sessions[session]._fragment_storage.clear()
        _release(server.media_file_mgr, session)
    _release(server.media_file_mgr)
    if expired or _has_garbage.is_set():
        _has_garbage.clear()
        gc.collect()  # a session's state is full of cycles


def sweep_on_a_timer() -> None:
    def run() -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_SWEEPS)
            if runtime.exists():
                server = runtime.get_instance()
                with suppress(RuntimeError):  # it has not started yet, or has stopped
                    server._get_async_objs().eventloop.call_soon_threadsafe(_sweep, server)

    threading.Thread(target=run, name="sweeper", daemon=True).start()
