"""The app as `ts1` serves it: `app.py`, with two corrections to Streamlit's server."""

import json
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st
from starlette.middleware import Middleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ts1core.resources import APP_ROOT


class _Corrections:
    """A deep link is told where the server is, and plotly.js is sent as it is.

    Otherwise Streamlit's client finds the server by trying addresses, which logs errors in the
    browser, and the server compresses five megabytes for each new tab while all the others wait.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = dict(scope.get("headers", ()))
        is_page = scope["type"] == "http" and b"text/html" in headers.get(b"accept", b"")
        if is_page or scope.get("path", "").endswith("/plotly.min.js"):
            plain = [pair for pair in scope["headers"] if pair[0] != b"accept-encoding"]
            scope = {**scope, "headers": plain}
        await self._app(scope, receive, _naming_the_server(send) if is_page else send)


def _naming_the_server(send: Send) -> Send:
    base = json.dumps("/" + st.get_option("server.baseUrlPath").strip("/"))
    script = f"<script>window.__streamlit={{BACKEND_BASE_URL:location.origin+{base}}}</script>"
    is_html = False

    async def amended(message: Message) -> None:
        nonlocal is_html
        if message["type"] == "http.response.start":
            is_html = b"text/html" in dict(message["headers"]).get(b"content-type", b"")
            if is_html:
                message["headers"] = [h for h in message["headers"] if h[0] != b"content-length"]
        elif is_html and "body" in message:
            message["body"] = message["body"].replace(b"<head>", f"<head>{script}".encode(), 1)
        await send(message)

    return amended


@asynccontextmanager
async def _opening_a_browser(_app: st.App) -> AsyncIterator[None]:
    if not st.get_option("server.headless"):
        address, port, base = (
            st.get_option(f"server.{name}") for name in ("address", "port", "baseUrlPath")
        )
        host = "localhost" if address == "0.0.0.0" or ":" in address else address
        opener = threading.Timer(0.5, webbrowser.open, [f"http://{host}:{port}/{base.strip('/')}"])
        opener.daemon = True
        opener.start()
    yield


app = st.App(
    APP_ROOT / "app.py", lifespan=_opening_a_browser, middleware=[Middleware(_Corrections)]
)
