"""A visitor without a browser, who speaks Streamlit's websocket protocol to a local server."""

import asyncio
import http.client
import time
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.asyncio.client import ClientConnection, connect

from ipcwvar.ui.upload.confirmation import CONFIRM

HOST = "127.0.0.1"
_TIMEOUT_SECONDS = 120
_LISTEN_SECONDS = 0.2  # the longest wait for a message before the polls are looked at again


class _Poll(NamedTuple):
    """A fragment's request to be rerun at intervals."""

    interval: float  # seconds
    due: float  # by time.monotonic

    @classmethod
    def from_now(cls, interval: float) -> "_Poll":
        return cls(interval, time.monotonic() + interval)


def _request(port: int, method: str, path: str, **options: Any) -> http.client.HTTPResponse:
    """Return the local server's response, or raise ConnectionError if it is no success."""
    connection = http.client.HTTPConnection(HOST, port, timeout=_TIMEOUT_SECONDS)
    connection.request(method, path, **options)
    response = connection.getresponse()
    response.read()
    connection.close()
    if response.status >= 300:
        raise ConnectionError(f"{method} {path}: {response.status}")
    return response


class ScriptedVisitor:
    """One session of the dashboard. An action returns once the page shows the expected text."""

    def __init__(self, port: int, xsrf_token: str, socket: ClientConnection) -> None:
        self._port = port
        self._xsrf_token = xsrf_token
        self._socket = socket
        self._session_id = ""
        self._page = ""
        self._page_hash = ""
        self._query = ""
        self._widget_states: dict[str, WidgetState] = {}  # by label
        self._widget_ids: dict[str, str] = {}  # by label
        self._polls: dict[str, _Poll] = {}  # by fragment
        self._file_urls: Any = None  # the server's answer to a request to upload
        self._download_reply: Any = None
        self._script_running = False
        self._to_click: list[WidgetState] = []  # it confirms any reading of its table at once
        # What the page has shown since the last action.
        self._figure_seen = False
        self._text = ""
        self.errors: list[str] = []  # that any page has shown
        self.received = bytearray()  # all that the server has sent

    def _note_element(self, element: Any) -> None:
        kind = element.WhichOneof("type")
        body = getattr(element, kind)
        if kind == "exception" or (kind == "alert" and body.format == Alert.ERROR):
            self.errors.append(str(body))
        elif kind == "plotly_chart":
            self._figure_seen = True
        elif kind == "markdown":
            self._text += body.body.replace("\\", "")
        elif kind in ("slider", "file_uploader"):
            self._widget_ids[body.label] = body.id
        elif kind == "button" and body.label == CONFIRM:
            self._to_click.append(WidgetState(id=body.id, trigger_value=True))
        elif kind == "download_button":
            self._widget_ids[body.label] = body.deferred_file_id

    def _note_message(self, message: ForwardMsg) -> None:
        match message.WhichOneof("type"):
            case "new_session":
                self._session_id = message.new_session.initialize.session_id
                self._script_running = True
                if not message.metadata.run.fragment_ids:
                    self._polls.clear()
            case "delta" if message.delta.HasField("new_element"):
                self._note_element(message.delta.new_element)
            case "auto_rerun":
                request = message.auto_rerun
                self._polls[request.fragment_id] = _Poll.from_now(request.interval)
            case "stop_auto_rerun":
                for fragment in message.stop_auto_rerun.fragment_ids:
                    self._polls.pop(fragment, None)
            case "script_finished":
                self._script_running = (
                    message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN
                )
            case "navigation":
                self._page_hash = message.navigation.page_script_hash
            case "page_info_changed":
                self._query = message.page_info_changed.query_string
            case "backend_operation_response":
                self._download_reply = message.backend_operation_response
            case "file_urls_response":
                self._file_urls = message.file_urls_response.file_urls[0]

    def _new_state(self, label: str) -> WidgetState:
        """Return an empty state for a widget, which every rerun of this page will now send."""
        self._widget_states[label] = WidgetState(id=self._widget_ids[label])
        return self._widget_states[label]

    async def _rerun(self, fragment: str = "") -> None:
        message = BackMsg()
        state = message.rerun_script
        state.page_name = self._page
        state.query_string = self._query
        state.page_script_hash = self._page_hash
        state.fragment_id = fragment
        state.is_auto_rerun = bool(fragment)
        state.widget_states.widgets.extend([*self._widget_states.values(), *self._to_click])
        self._to_click.clear()
        await self._socket.send(message.SerializeToString())

    async def _listen(self) -> None:
        """Take one message, and poll the fragments that are due, as a browser does."""
        for fragment, poll in list(self._polls.items()):
            if time.monotonic() > poll.due:
                self._polls[fragment] = _Poll.from_now(poll.interval)
                await self._rerun(fragment)
        try:
            async with asyncio.timeout(_LISTEN_SECONDS):  # wait_for can swallow a cancellation
                raw = await self._socket.recv(decode=False)
        except TimeoutError:
            return
        self.received += raw
        self._note_message(ForwardMsg.FromString(raw))
        if self._to_click:
            await self._rerun()

    async def _until_shown(self, text: str) -> float:
        """Rerun the page, and return the seconds until it has a figure and ``text``."""
        started = time.monotonic()
        self._figure_seen = False
        self._text = ""
        await self._rerun()
        while not (self._figure_seen and text in self._text) and not self.errors:
            await self._listen()
        return time.monotonic() - started

    async def linger(self, seconds: float) -> None:
        """Stay on the page for a while, as an open browser tab does."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            await self._listen()

    async def until_finished(self) -> None:
        """Wait until the page has stopped running and polls for no job."""
        while self._script_running or self._polls:
            await self._listen()

    async def open(self, page: str, query: str, expected: str) -> float:
        """Open a page, and return the seconds until it has a figure and the expected text."""
        self._page = page
        self._page_hash = ""
        self._query = query
        self._widget_states = {}
        self._polls = {}
        return await self._until_shown(expected)

    async def slide(self, label: str, value: float, expected: str) -> float:
        """Move a slider, and return the seconds until a figure and the expected text are shown."""
        state = self._new_state(label)
        state.double_array_value.data.append(value)
        return await self._until_shown(expected)

    async def download(self, label: str, delay: float) -> bool:
        """Click a download, fetch it ``delay`` seconds later, and return whether it arrived."""
        self._download_reply = None
        request = BackMsg()
        request.backend_operation_request.request_id = uuid.uuid4().hex
        request.backend_operation_request.session_id = self._session_id
        request.backend_operation_request.deferred_file.file_id = self._widget_ids[label]
        await self._socket.send(request.SerializeToString())
        while self._download_reply is None:
            await self._listen()
        await self.linger(delay)
        try:
            await asyncio.to_thread(
                _request, self._port, "GET", self._download_reply.deferred_file.url
            )
        except ConnectionError:
            return False
        return not self._download_reply.error_msg

    async def upload(self, label: str, name: str, content: bytes, expected: str) -> float:
        """Upload a file, and return the seconds from then until a figure and the expected text."""
        self._file_urls = None
        request = BackMsg()
        request.file_urls_request.request_id = uuid.uuid4().hex
        request.file_urls_request.session_id = self._session_id
        request.file_urls_request.file_names.append(name)
        await self._socket.send(request.SerializeToString())
        while self._file_urls is None:
            await self._listen()
        boundary = uuid.uuid4().hex
        head = f'--{boundary}\r\nContent-Disposition: form-data; name="file"; filename="{name}"'
        await asyncio.to_thread(
            _request,
            self._port,
            "PUT",
            self._file_urls.upload_url,
            body=f"{head}\r\n\r\n".encode() + content + f"\r\n--{boundary}--\r\n".encode(),
            headers={
                "Content-Type": f"multipart/form-data; boundary={boundary}",
                "Origin": f"http://{HOST}:{self._port}",
                "Cookie": f"_streamlit_xsrf={self._xsrf_token}",
                "X-Xsrftoken": self._xsrf_token,
            },
        )
        state = self._new_state(label)
        state.file_uploader_state_value.uploaded_file_info.add(
            name=name, size=len(content), file_id=self._file_urls.file_id, file_urls=self._file_urls
        )
        return await self._until_shown(expected)


@asynccontextmanager
async def scripted_visitor(port: int) -> AsyncIterator[ScriptedVisitor]:
    """Connect a new visitor to the dashboard on this local port, for the length of the block."""
    health = await asyncio.to_thread(_request, port, "GET", "/_stcore/health")
    cookie = health.headers["Set-Cookie"].split(";")[0]
    _, xsrf_token = cookie.split("=", 1)
    # A foreign Origin would make the server look up its own public address.
    async with connect(
        f"ws://{HOST}:{port}/_stcore/stream",
        origin=f"http://{HOST}:{port}",
        subprotocols=["streamlit"],
        compression=None,
        proxy=None,
        max_size=None,
        open_timeout=_TIMEOUT_SECONDS,
        close_timeout=1,
        ping_interval=None,
    ) as socket:
        yield ScriptedVisitor(port, xsrf_token, socket)
