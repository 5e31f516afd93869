"""What the app adds to Streamlit's server."""

import asyncio
import sys
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import streamlit as st
from starlette.middleware import Middleware

from ts1core.ui.server.internals import Corrections, InOrder
from ts1core.ui.server.upkeep import keep_up
from ts1core.ui.server.uploads import Gate
from ts1core.ui.web_files import file_route

_SWITCH_SECONDS = 0.0003


def server_parts() -> dict[str, Any]:
    """Keywords for `st.App`."""
    return {
        "lifespan": _lifespan,
        "routes": [file_route(st.get_option("server.baseUrlPath"))],
        "middleware": [Middleware(Gate), Middleware(Corrections), Middleware(InOrder)],
    }


@asynccontextmanager
async def _lifespan(_app: st.App) -> AsyncIterator[None]:
    if not st.get_option("server.headless"):
        _open_a_browser()
    # Python's usual 5 ms is paid at each wait for a lock or a socket, behind each working thread.
    sys.setswitchinterval(_SWITCH_SECONDS)
    upkeep = asyncio.create_task(keep_up())
    yield
    upkeep.cancel()


def _open_a_browser() -> None:
    address, port, base = (
        st.get_option(f"server.{name}") for name in ("address", "port", "baseUrlPath")
    )
    host = "localhost" if address in (None, "0.0.0.0") or ":" in address else address
    opener = threading.Timer(0.5, webbrowser.open, [f"http://{host}:{port}/{base.strip('/')}"])
    opener.daemon = True
    opener.start()
