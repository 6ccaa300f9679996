"""Streamlit's stores of uploads, downloads and closed tabs, made to keep and to let go on time.

Left alone, it frees them only when something else happens, and it gives a download that is made on
a click to no session, so that anyone's rerun can delete it. Its private names are used here.
If they have gone, Streamlit is left to its own ways.
"""

import gc
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from streamlit import runtime

from ipcwvar.ui.jobs.background import TASKS
from ipcwvar.ui.jobs.queue import log_failure
from ipcwvar.ui.runtime.context import run_context

SECONDS_TO_RECONNECT = 60  # after which a closed tab's session is freed
SECONDS_TO_FETCH = 45  # after which a download that was made is deleted
_SECONDS_BETWEEN_SWEEPS = 5
_SECONDS_TO_CLICK = 10  # a click can still be on its way when a rerun replaces its button
_SECONDS_BETWEEN_LOOKS = 0.15  # in which a value that was typed before a click arrives
_SECONDS_FOR_A_QUIET_MOMENT = 5  # after which a page that keeps running counts as drawn
_SECONDS_FOR_A_POLL = 10  # from the end of a job until its page is drawn again
_MOST_SECONDS_TO_WAIT = 150  # a browser gives up soon after
_MANAGERS_NAMES = (
    *("_lock", "_storage", "_deferred_callables", "_deferred_ids_by_session", "_drop_deferred_id"),
    *("_files_by_session_and_coord", "_file_metadata", "_delete_file", "execute_deferred"),
)
_HOLDER = "downloads"  # holds the downloads as a session would, but never reruns


@dataclass(frozen=True)
class Offer:
    """What a download button makes, and a name for the button that outlasts its page's runs."""

    button: str
    make: Callable[[], str | bytes]

    def __call__(self) -> str | bytes:
        return self.make()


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
    context = run_context()
    with suppress(AttributeError):
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


def release_downloads() -> None:
    """Free the downloads of the visitor whose page is running."""
    context = run_context()
    if context and runtime.exists():
        with suppress(AttributeError):
            _release(runtime.get_instance().media_file_mgr, context.session_id)
        _has_garbage.set()


def _release(manager: Any, session_id: str | None = None) -> None:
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


def _as_on_the_page(manager: Any, clicked: Any) -> Any:
    """Return the record of the clicked button as the page now has it, or None if it has gone.

    A click also sends a value that was typed without Enter, so the page may be about to change.
    """
    offer, session_id = clicked["callable"], clicked["session_id"]
    if not (isinstance(offer, Offer) and runtime.exists()):
        return clicked
    clicked_at = busy_at = time.monotonic()
    while time.monotonic() < min(busy_at + _SECONDS_FOR_A_POLL, clicked_at + _MOST_SECONDS_TO_WAIT):
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        try:
            visitor: Any = runtime.get_instance()._session_mgr.get_session_info(session_id)
            is_running, state = bool(visitor.session._scriptrunner), visitor.session.session_state
        except AttributeError:
            return clicked
        tasks = list(state[TASKS].values()) if TASKS in state else []
        if is_running or any(task.running and not task.job.is_optional for task in tasks):
            busy_at = time.monotonic()
        if is_running and time.monotonic() < clicked_at + _SECONDS_FOR_A_QUIET_MOMENT:
            continue
        with manager._lock:
            for file_id in manager._deferred_ids_by_session.get(session_id, ()):
                entry = manager._deferred_callables[file_id]
                is_same_button = getattr(entry["callable"], "button", None) == offer.button
                if is_same_button and not (is_running and entry is clicked):
                    return entry
    return None


def _make_download(manager: Any, file_id: str) -> str:
    """Make a clicked button's file, and return its URL. It takes the place of Streamlit's."""
    from streamlit.runtime.media_file_manager import MediaFileMetadata
    from streamlit.runtime.media_file_storage import MediaFileKind, MediaFileStorageError

    with manager._lock:
        clicked = manager._deferred_callables.get(file_id) or _replaced[file_id].entry
    entry = _as_on_the_page(manager, clicked)
    if entry is None:
        raise MediaFileStorageError("The page no longer offers this download.")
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
    try:
        from streamlit.runtime.media_file_manager import MediaFileManager, MediaFileMetadata  # noqa: F401
        from streamlit.runtime.media_file_storage import MediaFileKind, MediaFileStorageError  # noqa: F401
        from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage

        sample = MediaFileManager(MemoryMediaFileStorage(""))
    except (ImportError, TypeError):
        return
    if not all(hasattr(sample, name) for name in _MANAGERS_NAMES):
        return
    drop_now = MediaFileManager._drop_deferred_id

    def drop_later(manager: Any, file_id: str) -> None:
        entry = manager._deferred_callables.get(file_id)
        if entry:
            until = time.monotonic() + _SECONDS_TO_CLICK
            _replaced[file_id] = _Held(entry["session_id"], until, entry)
        drop_now(manager, file_id)

    MediaFileManager._drop_deferred_id = drop_later  # type: ignore[method-assign, assignment]
    MediaFileManager.execute_deferred = _make_download  # type: ignore[method-assign, assignment]


def _sweep(server: Any) -> None:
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
        sessions[session_id]._session_state = type(sessions[session_id]._session_state)()
        sessions[session_id]._fragment_storage.clear()
        _release(server.media_file_mgr, session_id)
    _release(server.media_file_mgr)
    if expired or _has_garbage.is_set():
        _has_garbage.clear()
        gc.collect()  # a session's state is full of cycles


def _sweep_if_possible(server: Any) -> None:
    with suppress(AttributeError):
        _sweep(server)


def sweep_on_a_timer() -> None:
    """Start a thread that has the server free closed tabs and old downloads every few seconds."""

    def sweep_forever() -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_SWEEPS)
            if runtime.exists():
                server = runtime.get_instance()
                with suppress(RuntimeError, AttributeError):  # it has not started, or has stopped
                    server._get_async_objs().eventloop.call_soon_threadsafe(
                        _sweep_if_possible, server
                    )

    threading.Thread(target=sweep_forever, name="sweeper", daemon=True).start()
