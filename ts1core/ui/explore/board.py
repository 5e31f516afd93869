"""Puts the map of a on its page, and computes more of it at each request from the browser."""

from typing import Any

import streamlit as st

from ts1core.exploring.map_problem import A_OVER_T
from ts1core.ui.charts.plots import looks
from ts1core.ui.explore import default_map
from ts1core.ui.explore.error_map import ErrorMap
from ts1core.ui.explore.handover import open_in_completion
from ts1core.ui.explore.problems import Choice
from ts1core.ui.server import needs
from ts1core.ui.server.cache import remembered, shared
from ts1core.ui.server.scheduler import Kind, Task
from ts1core.ui.server.waiting import turn_for
from ts1core.ui.settings import Settings
from ts1core.ui.shell import serving
from ts1core.ui.web import mount

# The server idles while a slice goes to the browser and back, so only the first is short.
_FIRST_SECONDS, _SLICE_SECONDS = 0.25, 0.8


def map_for(choice: Choice) -> ErrorMap:
    def find() -> ErrorMap:
        if choice.signature == default_map.CHOICE.signature:
            return default_map.load()
        if choice.is_own:
            return ErrorMap(choice.make())
        # It lingers, so that a class works out each story once.
        return shared(choice.signature, lambda: ErrorMap(choice.make()), lingers=True)

    # In a place of its own, or its spinner would shift the map, which would be built again.
    with st.container(key="explore-spinner"):
        return remembered("explore.map", choice.signature, find, choice.needs)


@st.fragment
@serving()
def board(error_map: ErrorMap, choice: Choice, settings: Settings) -> None:
    state = st.session_state

    def hear(message: dict[str, Any]) -> None:
        """Each message is the browser's whole state. See `tell` in `board.js`."""
        state["explore.heard"] = message
        if message["revision"] == settings.revision:
            point = message["point"] or {"ratio": 0, "t": 0}
            settings.update({"a_over_t": point["ratio"], "t": point["t"]})

    heard = state.get("explore.heard", {})
    ratio = settings.value("a_over_t", A_OVER_T[0], A_OVER_T[-1], 0.0)
    t = settings.value("t", 0.0, 1e300, 0.0)
    settings.publish()
    is_current = heard.get("map") == error_map.id
    if is_current and (cell := heard.pop("watch", None)):
        open_in_completion(error_map, choice, *cell)
    have = heard["have"] if is_current else 0
    if have >= len(error_map.parts) and not error_map.is_complete:
        with turn_for(Task(Kind.RUN, needs.matrix(error_map.problem.data.shape)), None):
            error_map.advance(_SLICE_SECONDS if error_map.parts else _FIRST_SECONDS)
    data = {
        "map": error_map.id,
        "head": error_map.head,
        "from": have,
        # A slice may end with no new part, and the browser hears only of data that have changed.
        "answer": heard.get("number"),
        "parts": error_map.parts[have:],
        "point": {"ratio": ratio, "t": t} if ratio and t else None,
        "revision": settings.revision,
        "looks": looks(),
    }
    mount("explore/board", "explore.board", data, tell=hear)
