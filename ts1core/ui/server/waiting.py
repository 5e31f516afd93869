"""Waiting for a turn, in a page and for a download."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, NamedTuple, TypeVar

import streamlit as st

from ts1core.errors import InputError
from ts1core.ui.server import internals
from ts1core.ui.server.turns import TURNS, Job, Kind
from ts1core.ui.shell import plain

T = TypeVar("T")
_LOOK_UP_SECONDS = 1.0
# Streamlit's client stops waiting for a download after three minutes.
_DOWNLOAD_PATIENCE = 170.0
_FILE_TYPE = "application/octet-stream"


class _Memo(NamedTuple):
    signature: Hashable
    value: Any
    # Its memory stays set aside for as long as the value is kept.
    job: Job

    def drop(self) -> None:
        TURNS.release(self.job)


@contextmanager
def turn_for(job: Job, doing: str | None) -> Iterator[None]:
    """Waits as long as it takes, unless the tab closes or moves on."""
    words = f"{doing}. If the server is busy or full, this waits its turn."
    with st.spinner(words) if doing else nullcontext():
        while True:
            with TURNS.turn(job, _LOOK_UP_SECONDS) as granted:
                if granted:
                    yield
                    return
            internals.stop_if_unwanted()


def remembered(
    key: str, signature: Hashable, compute: Callable[[], T], cost: int | Callable[[], Job]
) -> T:
    """The last result of a heavy computation, for this tab alone.

    `cost` is the bytes that it may add. For a new file, it gives the job of reading it.
    """
    if key not in st.session_state or st.session_state[key].signature != signature:
        st.session_state.pop(key, None)
        job = cost() if callable(cost) else Job(Kind.ACTION, cost)
        with turn_for(job, "Reading"):
            st.session_state[key] = _Memo(signature, compute(), job)
    result: T = st.session_state[key].value
    return result


def download(label: str, data: Callable[[], bytes], name: str, ready: bool, needs: int = 0) -> None:
    """The file is built when it is asked for, and may take `needs` bytes meanwhile."""
    # That is outside of any run of the page, and Streamlit's button gives no reason for a failure.
    reasons = st.session_state.setdefault("downloads.failures", [])
    while reasons:
        st.toast(plain(f"The download failed. {reasons.pop()}"), duration="infinite")
    st.download_button(
        label,
        partial(_built, data, name, needs, reasons) if ready else b"",
        name,
        mime=_FILE_TYPE,
        on_click="ignore",
        disabled=not ready,
        icon=":material/download:",
    )


def _built(data: Callable[[], bytes], name: str, needs: int, reasons: list[str]) -> bytes:
    try:
        with TURNS.turn(Job(Kind.ACTION, needs), _DOWNLOAD_PATIENCE) as granted:
            if not granted:
                raise InputError("The server was too busy. Nothing is lost: press it again.")
            file = data()
    except InputError as error:
        reasons.append(str(error))
        raise
    internals.hold_download(file, _FILE_TYPE, name)
    return file
