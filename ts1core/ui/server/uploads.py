"""Uploads that survive a visit to another page. Each belongs to one browser tab."""

from collections.abc import Callable, Hashable
from typing import NamedTuple, TypeVar

import streamlit as st

from ts1core.limits import MAX_UPLOAD_MB
from ts1core.ui.server.turns import TURNS

T = TypeVar("T")


class Upload(NamedTuple):
    identity: str
    name: str
    data: bytes


def upload(key: str, label: str, help: str) -> Upload | None:
    state, widget = st.session_state, f"{key}.uploader"

    def remember() -> None:
        file = state[widget]
        state[key] = file and Upload(file.file_id, file.name, file.getvalue())

    shown = st.file_uploader(
        label, key=widget, help=help, on_change=remember, max_upload_size=MAX_UPLOAD_MB
    )
    kept: Upload | None = state.get(key)
    if kept and shown is None:
        # The control forgets its file when the page is left.
        with st.container(horizontal=True, vertical_alignment="center"):
            st.text(kept.name)
            st.button("Remove", key=f"{key}.remove", on_click=state.pop, args=(key,))
    return kept


def remembered(key: str, signature: Hashable, compute: Callable[[], T]) -> T:
    """The last result of a heavy computation, for this tab alone."""
    if key not in st.session_state or st.session_state[key][0] != signature:
        st.session_state.pop(key, None)
        with st.spinner("Reading. If the server is busy, this waits its turn."), TURNS.turn(10):
            st.session_state[key] = signature, compute()
    result: T = st.session_state[key][1]
    return result
