"""All that the server takes from Streamlit beyond its documentation.

`tests/ui/server/test_internals.py` has a test for each, and for what the browser's code takes.
"""

from functools import cache
from pathlib import Path

from starlette.types import ASGIApp, Message, Receive, Scope, Send
from streamlit import net_util
from streamlit.web import cli

# Pages are one level deep, so the server is their folder, whatever prefix a proxy has added.
_SERVER_ADDRESS = (
    b"<script>window.__streamlit={BACKEND_BASE_URL:new URL('.',location).href}</script>"
)


def run_streamlit(script: Path, flags: list[str]) -> None:
    # On a wildcard address, the banner and the check of origins ask an outside service for it.
    net_util.get_external_ip = cache(lambda: None)
    cli.main(["run", str(script), *flags], prog_name="ts1")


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
            plain = [pair for pair in scope["headers"] if pair[0] != b"accept-encoding"]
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
