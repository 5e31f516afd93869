"""A tab with no browser. It speaks Streamlit's protocol, and asks for frames as `feed.js` does."""

import asyncio
import base64
import json
import math
import re
import time
import urllib.error
import urllib.request
import uuid
import zlib
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from http.cookiejar import CookieJar
from typing import Any, NamedTuple

from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.asyncio.client import ClientConnection, connect

_TICK_SECONDS, _RETRY_SECONDS = 0.2, 0.7
_MOST_STRETCH = 6
_LOW_SECONDS, _AHEAD_SECONDS, _MOST_AHEAD = 0.8, 1.2, 400
_FRAME = re.compile(r'"index":(\d+),"complete":(\w+)')
_STATUS = re.compile(r'"status":\["([^"]*)')


class RefusedError(Exception):
    """The page shows this error."""


class Part(NamedTuple):
    id: str
    fragment: str
    data: dict[str, Any]


class Tab:
    def __init__(self, url: str, address: str, socket: ClientConnection) -> None:
        self._url, self._socket = url, socket
        self._page, _, self._query = address.partition("?")
        self._session = self._page_hash = ""
        self._states: dict[str, WidgetState] = {}
        self._replies: dict[str, Any] = {}
        self._cookies = CookieJar()
        self._http = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor(self._cookies)
        )
        self._heard = asyncio.Event()
        self.parts: dict[str, Part] = {}
        self.widgets: dict[str, Any] = {}
        self._downloads: dict[str, str | None] = {}
        self.errors: list[str] = []
        self.notes: set[str] = set()
        self.is_idle = False
        self.run, self.status = "", ""
        self._have, self._last, self._complete = 0, -1, False

    async def until(self, condition: Callable[[], object]) -> None:
        while not condition():
            if self.errors:
                raise RefusedError(self.errors[0])
            self._heard.clear()
            await self._heard.wait()

    async def rerun(self, *triggers: WidgetState, fragment: str = "") -> None:
        message = BackMsg()
        state = message.rerun_script
        state.page_name, state.page_script_hash = self._page, self._page_hash
        state.query_string, state.fragment_id = self._query, fragment
        state.widget_states.widgets.extend([*self._states.values(), *triggers])
        self.is_idle = False
        await self._socket.send(message.SerializeToString())

    async def go_to(self, page: str) -> None:
        self._page, self._page_hash, self._query = page, "", ""
        await self.redrawn(self.rerun())

    async def trigger(self, module: str, event: str, value: Any) -> None:
        part = self.parts[module]
        state = WidgetState(
            id=f"$$STREAMLIT_INTERNAL_KEY_{part.id}__events",
            json_trigger_value=json.dumps([{"event": event, "value": value}]),
        )
        await self.rerun(state, fragment=part.fragment)

    async def upload(self, label: str, name: str, data: bytes) -> None:
        message = BackMsg()
        request = message.file_urls_request
        request.request_id, request.session_id = uuid.uuid4().hex, self._session
        request.file_names.append(name)
        urls = (await self._ask(message, request.request_id)).file_urls[0]
        await asyncio.to_thread(self._put, urls.upload_url, name, data)
        state = WidgetState(id=self.widgets[label].id)
        state.file_uploader_state_value.uploaded_file_info.add(
            name=name, size=len(data), file_id=urls.file_id, file_urls=urls
        )
        self._states[state.id] = state
        await self.redrawn(self.rerun())

    async def redrawn(self, sending: Any) -> None:
        """Send an edit, and wait for the new run that it leads to."""
        before = self.run
        await sending
        await self.until(lambda: self.run != before and self.is_idle)

    async def paint(self, points: list[list[float]], radius: float) -> None:
        """Brush a stroke in Repair, and wait until it has been filled."""
        number = self.parts["repair/editor"].data["received"] + 1
        stroke = {"kind": "stroke", "tool": "brush", "points": points, "radius": radius}
        message: dict[str, Any] = {
            "id": self.run,
            "actions": [stroke | {"number": number, "atOnce": True}],
        }
        message |= {"view": None, "lacking": [], "comparing": False}
        while (editor := self.parts["repair/editor"].data)["received"] < number or editor[
            "unfinished"
        ]:
            await self.trigger("repair/editor", "message", message | {"sent": time.monotonic()})
            await self.until(lambda: self.is_idle)
        if editor["error"]:
            raise RefusedError(editor["error"])

    async def play(self, pace: Callable[[int], float] = lambda _: math.inf) -> None:
        """Watch the run to its end, at `pace` steps a second from each frame."""
        index, number, retry_at = 0.0, 0, 0.0
        while not (self._complete and index >= self._last):
            if self.errors:
                raise RefusedError(self.errors[0])
            board, seen = self.parts["player/board"].data, int(index)
            stretch = min(max(1, board["queued"]), _MOST_STRETCH)
            rate = stretch * min(pace(self._last), _MOST_AHEAD)
            low, ahead = (math.ceil(each * rate) + 1 for each in (_LOW_SECONDS, _AHEAD_SECONDS))
            is_free = board["answer"] == number or time.monotonic() > retry_at
            if is_free and not self._complete and self._last - seen < low:
                number, retry_at = number + 1, time.monotonic() + board["timeout"] + _RETRY_SECONDS
                await self._tell(number, seen, seen + ahead, pace((self._last + seen + ahead) // 2))
            await asyncio.sleep(_TICK_SECONDS)
            index = min(index + pace(seen) * _TICK_SECONDS, self._last)
        await self._tell(number + 1, self._last, 0, 0)

    async def download(self, label: str) -> bytes:
        await self.until(lambda: self.is_idle and self._downloads[label])
        try:
            return await asyncio.to_thread(self._fetch, f"{self._url}/{self._downloads[label]}")
        except urllib.error.HTTPError as error:
            raise RefusedError(error.read().decode()) from error

    async def listen(self) -> None:
        async for data in self._socket:
            assert isinstance(data, bytes)
            self._take(ForwardMsg.FromString(data))
            self._heard.set()

    async def _tell(self, number: int, seen: int, until: int, rate: float) -> None:
        command = self.parts["player/board"].data["command"]["serial"]
        state = {"run": self.run, "have": self._have, "command": command, "playing": rate > 0}
        wish = {"seen": seen, "until": until, "rate": rate if rate < math.inf else None}
        await self.trigger("player/board", "ask", state | wish | {"number": number})

    async def _ask(self, message: BackMsg, name: str) -> Any:
        await self._socket.send(message.SerializeToString())
        await self.until(lambda: name in self._replies)
        return self._replies.pop(name)

    def _fetch(self, request: str | urllib.request.Request) -> bytes:
        with self._http.open(request, timeout=300) as response:
            return bytes(response.read())

    def _put(self, path: str, name: str, data: bytes) -> None:
        self._fetch(f"{self._url}/_stcore/health")
        border = uuid.uuid4().hex
        head = f'--{border}\r\nContent-Disposition: form-data; name="f"; filename="{name}"\r\n\r\n'
        headers = {"Content-Type": f"multipart/form-data; boundary={border}"}
        headers["X-Xsrftoken"] = next(iter(self._cookies)).value or ""
        body = head.encode() + data + f"\r\n--{border}--\r\n".encode()
        self._fetch(urllib.request.Request(self._url + path, body, headers, method="PUT"))

    def _take(self, message: ForwardMsg) -> None:
        match message.WhichOneof("type"):
            case "new_session":
                self._session, self.is_idle = message.new_session.initialize.session_id, False
            case "navigation":
                self._page_hash = message.navigation.page_script_hash
            case "script_finished":
                self.is_idle = message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN
            case "file_urls_response":
                reply = message.file_urls_response
                self._replies[reply.response_id] = reply
            case "delta":
                self._take_element(message.delta.new_element, message.delta.fragment_id)

    def _take_element(self, element: Any, fragment: str) -> None:
        match element.WhichOneof("type"):
            case "alert" if element.alert.format == Alert.ERROR:
                self.errors.append(element.alert.body.replace("\\", ""))
            case "exception":
                raise RuntimeError("The page shows an exception.")
            case "file_uploader":
                self.widgets[element.file_uploader.label] = element.file_uploader
            case "bidi_component":
                component = element.bidi_component
                data = json.loads(component.json or component.mixed.json)
                self.parts[data["loader"]["module"]] = Part(component.id, fragment, data)
                if data["loader"]["module"] == "download":
                    self._downloads[data["label"]] = data["address"]
                if data["loader"]["module"] == "repair/editor":
                    self.run = data["id"]
                if "batches" in data:
                    self._take_frames(data)

    def _take_frames(self, data: dict[str, Any]) -> None:
        if data["run"] != self.run:
            self.run, self._have, self._last, self._complete = data["run"], 0, -1, False
        self.notes.add(data["note"])
        for batch in data["batches"]:
            if batch["serial"] > self._have:
                self._have = batch["serial"]
                # The last frame is enough, and parsing all would take the server's cores.
                updates = zlib.decompress(base64.b64decode(batch["packed"])).decode()
                last = _FRAME.match(updates, updates.rindex('"index":'))
                assert last is not None
                self._last, self._complete = int(last[1]), last[2] == "true"
                if status := _STATUS.match(updates, max(updates.rfind('"status":['), 0)):
                    self.status = status[1]


@asynccontextmanager
async def opened(url: str, address: str) -> AsyncIterator[Tab]:
    """A tab that has drawn the page at `address`, which must have a player or Repair's editor."""
    stream = f"{url.replace('http', 'ws', 1)}/_stcore/stream"
    async with connect(
        stream, max_size=None, proxy=None, ping_interval=None, open_timeout=120
    ) as socket:
        tab = Tab(url, address, socket)
        listening, own = asyncio.create_task(tab.listen()), asyncio.current_task()
        assert own is not None
        # A tab that has lost its server must not wait for it.
        listening.add_done_callback(lambda task: task.cancelled() or own.cancel())
        try:
            await tab.redrawn(tab.rerun())
            yield tab
        finally:
            if listening.done():
                raise RuntimeError("The connection ended.") from listening.exception()
            listening.cancel()
