"""All that the server takes from Streamlit beyond its documentation.

`tests/ui/server/test_internals.py` has a test for each, and for what the browser's code takes.
"""

import asyncio
import time
import uuid
from collections import deque
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from streamlit import net_util, runtime
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.media_file_storage import MediaFileKind
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.web import cli

# Pages are one level deep, so the server is their folder, whatever prefix a proxy has added.
_SERVER_ADDRESS = (
    b"<script>window.__streamlit={BACKEND_BASE_URL:new URL('.',location).href}</script>"
)
# With the last two, a browser would keep the page that an earlier release had amended.
_LEFT_OUT = (b"accept-encoding", b"if-none-match", b"if-modified-since")
_DOWNLOAD_SECONDS = 30.0
# A request waits no longer than this for the one before it.
_CALLBACK_SECONDS = 5.0
_held_downloads: deque[tuple[float, str]] = deque()


def run_streamlit(script: Path, flags: list[str]) -> None:
    # On a wildcard address, the banner and the check of origins ask an outside service for it.
    net_util.get_external_ip = cache(lambda: None)
    cli.main(["run", str(script), *flags], prog_name="ts1")


def stop_if_unwanted() -> None:
    """End this run of the page if its tab has closed, or has asked for another."""
    st.session_state.get("anything")


def went_back_or_forward() -> bool:
    """Whether the browser's history buttons caused this run of the page."""
    context = get_script_run_ctx()
    return context is not None and context.is_history_navigation


def end_expired_tabs() -> set[str]:
    """Returns the tabs that are left. Streamlit ends one only when a later one closes."""
    sessions: Any = runtime.get_instance()._session_mgr
    for _, tab in sessions._session_storage._cache.expire():
        tab.session.shutdown()
        # Streamlit's main loop still holds the last tab that it served.
        state = tab.session.session_state
        state.clear()
        state._new_widget_state.widget_metadata.clear()
        tab.session._fragment_storage.clear()
    return {tab.session.id for tab in sessions.list_sessions()}


def hold_download(data: bytes, file_type: str, name: str) -> None:
    """Streamlit drops a file once any two pages have run: in a class, before it is fetched."""
    files, holder = runtime.get_instance().media_file_mgr, uuid.uuid4().hex
    with files._lock:
        # Its id comes from its content, so it is the one that Streamlit will give it.
        file = files._storage.load_and_get_id(data, file_type, MediaFileKind.DOWNLOADABLE, name)
        files._files_by_session_and_coord[holder][name] = file
    _held_downloads.append((time.monotonic() + _DOWNLOAD_SECONDS, holder))


def drop_old_downloads() -> bool:
    files, dropped = runtime.get_instance().media_file_mgr, False
    while _held_downloads and _held_downloads[0][0] < time.monotonic():
        files.clear_session_refs(_held_downloads.popleft()[1])
        dropped = True
    # The first call only marks a download.
    for _ in range(2 * dropped):
        files.remove_orphaned_files()
    return dropped


def is_upload(scope: Scope) -> bool:
    return scope.get("method") == "PUT" and "/_stcore/upload_file/" in scope["path"]


class Corrections:
    """A page is told where the server is, and a download is sent as it is.

    Otherwise Streamlit's client finds the server by trying addresses, which logs errors in the
    browser, and the server spends seconds on compressing a photo that is compressed already.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = dict(scope.get("headers", ()))
        is_page = scope["type"] == "http" and b"text/html" in headers.get(b"accept", b"")
        if is_page or "/media/" in scope.get("path", ""):
            plain = [pair for pair in scope["headers"] if pair[0] not in _LEFT_OUT]
            scope = {**scope, "headers": plain}
        await self._app(scope, receive, _naming_the_server(send) if is_page else send)


def _naming_the_server(send: Send) -> Send:
    is_html = False

    async def amended(message: Message) -> None:
        nonlocal is_html
        if message["type"] == "http.response.start":
            is_html = b"text/html" in dict(message["headers"]).get(b"content-type", b"")
            if is_html:
                message["headers"] = [h for h in message["headers"] if h[0] != b"content-length"]
        elif is_html and "body" in message:
            message["body"] = message["body"].replace(b"<head>", b"<head>" + _SERVER_ADDRESS, 1)
        await send(message)

    return amended


class InOrder:
    """A tab's request to run its page waits until the callbacks of the one before have run.

    Streamlit stops a run as soon as the next is asked for, even before its callbacks. A click is
    sent only once, so it would be lost.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "websocket":
            return await self._app(scope, receive, send)
        heard, has_begun = asyncio.Event(), False
        heard.set()

        async def in_turn() -> Message:
            nonlocal has_begun
            message = await receive()
            if _asks_for_the_whole_page(message.get("bytes") or b""):
                with suppress(TimeoutError):
                    await asyncio.wait_for(heard.wait(), _CALLBACK_SECONDS)
                heard.clear()
                has_begun = False
            return message

        async def watched(message: Message) -> None:
            nonlocal has_begun
            if not heard.is_set():
                kind = ForwardMsg.FromString(message.get("bytes") or b"").WhichOneof("type")
                has_begun |= kind == "new_session"
                # The script declares its pages first of all, and callbacks come before the script.
                if has_begun and kind == "navigation":
                    heard.set()
            await send(message)

        await self._app(scope, in_turn, watched)


def _asks_for_the_whole_page(data: bytes) -> bool:
    try:
        request = BackMsg.FromString(data)
    except Exception:
        # Streamlit reports a message that it cannot read.
        return False
    return request.HasField("rerun_script") and not request.rerun_script.fragment_id
