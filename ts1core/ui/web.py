"""Mount the browser components in `assets/web`."""

from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.components.v1 import declare_component

from ts1core.resources import ASSETS

_WEB = ASSETS / "web"


def mount(module: str, key: str, data: dict[str, Any], **handlers: Callable[[Any], None]) -> None:
    """Draw `data` with `module`.js. A handler gets each value sent under its name."""

    def relay(name: str) -> Callable[[], None]:
        def callback() -> None:
            if (value := st.session_state[key].get(name)) is not None:
                handlers[name](value)

        return callback

    # Declaring is cheap, and each runtime has a registry of its own.
    component = st.components.v2.component(
        "ts1", html="<div class='ts1'>\n</div>", js=_loader(), isolate_styles=False
    )
    callbacks: dict[str, Any] = {f"on_{name}_change": relay(name) for name in handlers}
    component(key=key, data={**data, "loader": {"module": module, **_routes()}}, **callbacks)


@cache
def _loader() -> str:
    return (_WEB / "loader.js").read_text(encoding="utf-8")


@st.cache_resource(show_spinner=False)
def _routes() -> dict[str, str]:
    """Serve our modules and plotly.js as files, so that a tab fetches each once.

    A declared folder is the only static route that Streamlit offers to an installed package.
    """
    plotly = find_spec("plotly")
    assert plotly is not None and plotly.origin is not None
    bundle = Path(plotly.origin).parent / "package_data"
    # Browsers cache these files, so the address must change when one of them does.
    stamp = max(int(file.stat().st_mtime) for file in (*_WEB.rglob("*"), bundle / "plotly.min.js"))
    base = st.get_option("server.baseUrlPath").strip("/")
    return {
        "base": f"/{base}/component" if base else "/component",
        "webRoute": declare_component(f"web{stamp}", path=_WEB).name,
        "plotlyRoute": declare_component(f"plotly{stamp}", path=bundle).name,
    }
