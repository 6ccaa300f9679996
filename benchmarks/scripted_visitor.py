"""A visitor without a browser, who speaks Streamlit's websocket protocol to a local server."""

import asyncio
import http.client
import time
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.asyncio.client import ClientConnection, connect

HOST = "127.0.0.1"


def _request(port: int, method: str, path: str, **options: Any) -> http.client.HTTPResponse:
    connection = http.client.HTTPConnection(HOST, port, timeout=120)
    connection.request(method, path, **options)
    response = connection.getresponse()
    response.read()
    connection.close()
    if response.status >= 300:
        raise ConnectionError(f"{method} {path}: {response.status}")
    return response


class ScriptedVisitor:
    def __init__(self, port: int, token: str, socket: ClientConnection) -> None:
        self._port, self._token, self._socket = port, token, socket
        self._page = self._page_hash = self._query = self._session = ""
        self._states: dict[str, WidgetState] = {}
        self._widgets: dict[str, str] = {}  # ID by label
        self._polls: dict[str, tuple[float, float]] = {}  # fragment: interval, next time
        self._file_urls: Any = None
        self._reply: Any = None
        self._running, self._figure_seen, self._text = False, False, ""
        self.errors: list[str] = []
        self.received = bytearray()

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
            self._widgets[body.label] = body.id
        elif kind == "download_button":
            self._widgets[body.label] = body.deferred_file_id

    def _note(self, message: ForwardMsg) -> None:
        match message.WhichOneof("type"):
            case "new_session":
                self._session, self._running = message.new_session.initialize.session_id, True
                if not message.metadata.run.fragment_ids:
                    self._polls.clear()
            case "delta" if message.delta.HasField("new_element"):
                self._note_element(message.delta.new_element)
            case "auto_rerun":
                interval = message.auto_rerun.interval
                self._polls[message.auto_rerun.fragment_id] = interval, time.monotonic() + interval
            case "stop_auto_rerun":
                for fragment in message.stop_auto_rerun.fragment_ids:
                    self._polls.pop(fragment, None)
            case "script_finished":
                self._running = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN
            case "navigation":
                self._page_hash = message.navigation.page_script_hash
            case "page_info_changed":
                self._query = message.page_info_changed.query_string
            case "backend_operation_response":
                self._reply = message.backend_operation_response
            case "file_urls_response":
                self._file_urls = message.file_urls_response.file_urls[0]

    async def _rerun(self, fragment: str = "") -> None:
        message = BackMsg()
        state = message.rerun_script
        state.page_name, state.query_string = self._page, self._query
        state.page_script_hash = self._page_hash
        state.fragment_id, state.is_auto_rerun = fragment, bool(fragment)
        state.widget_states.widgets.extend(self._states.values())
        await self._socket.send(message.SerializeToString())

    async def _listen(self) -> None:
        """Take one message, and poll the fragments that are due, as a browser does."""
        for fragment, (interval, due) in list(self._polls.items()):
            if time.monotonic() > due:
                self._polls[fragment] = interval, time.monotonic() + interval
                await self._rerun(fragment)
        try:
            async with asyncio.timeout(0.2):  # wait_for can swallow a cancellation
                raw = await self._socket.recv(decode=False)
        except TimeoutError:
            return
        self.received += raw
        self._note(ForwardMsg.FromString(raw))

    async def _until_shown(self, text: str) -> float:
        """Rerun the page; the seconds until it has a figure and ``text``."""
        started, self._figure_seen, self._text = time.monotonic(), False, ""
        await self._rerun()
        while not (self._figure_seen and text in self._text) and not self.errors:
            await self._listen()
        return time.monotonic() - started

    async def linger(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            await self._listen()

    async def until_finished(self) -> None:
        while self._running or self._polls:
            await self._listen()

    async def open(self, page: str, query: str, expected: str) -> float:
        self._page, self._page_hash, self._query = page, "", query
        self._states, self._polls = {}, {}
        return await self._until_shown(expected)

    async def slide(self, label: str, value: float, expected: str) -> float:
        state = self._states[label] = WidgetState(id=self._widgets[label])
        state.double_array_value.data.append(value)
        return await self._until_shown(expected)

    async def download(self, label: str, delay: float) -> bool:
        """Whether it arrives, for a browser that takes ``delay`` seconds to fetch it."""
        request, self._reply = BackMsg(), None
        request.backend_operation_request.request_id = uuid.uuid4().hex
        request.backend_operation_request.session_id = self._session
        request.backend_operation_request.deferred_file.file_id = self._widgets[label]
        await self._socket.send(request.SerializeToString())
        while self._reply is None:
            await self._listen()
        await self.linger(delay)
        try:
            await asyncio.to_thread(_request, self._port, "GET", self._reply.deferred_file.url)
        except ConnectionError:
            return False
        return not self._reply.error_msg

    async def upload(self, label: str, name: str, content: bytes, expected: str) -> float:
        request, self._file_urls, boundary = BackMsg(), None, uuid.uuid4().hex
        request.file_urls_request.request_id = boundary
        request.file_urls_request.session_id = self._session
        request.file_urls_request.file_names.append(name)
        await self._socket.send(request.SerializeToString())
        while self._file_urls is None:
            await self._listen()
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
                "Cookie": f"_streamlit_xsrf={self._token}",
                "X-Xsrftoken": self._token,
            },
        )
        state = self._states[label] = WidgetState(id=self._widgets[label])
        state.file_uploader_state_value.uploaded_file_info.add(
            name=name, size=len(content), file_id=self._file_urls.file_id, file_urls=self._file_urls
        )
        return await self._until_shown(expected)


@asynccontextmanager
async def scripted_visitor(port: int) -> AsyncIterator[ScriptedVisitor]:
    health = await asyncio.to_thread(_request, port, "GET", "/_stcore/health")
    token = health.headers["Set-Cookie"].split(";")[0].split("=", 1)[1]
    # A foreign Origin would make the server look up its own public address.
    async with connect(
        f"ws://{HOST}:{port}/_stcore/stream",
        origin=f"http://{HOST}:{port}",
        subprotocols=["streamlit"],
        compression=None,
        proxy=None,
        max_size=None,
        open_timeout=120,
        close_timeout=1,
        ping_interval=None,
    ) as socket:
        yield ScriptedVisitor(port, token, socket)
