"""The cache of heavy results: those of one tab, and those that tabs on one setting share."""

import threading
from collections import deque
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar
from weakref import WeakValueDictionary

import streamlit as st

from ts1core.ui.server.scheduler import SCHEDULER, Kind, Task
from ts1core.ui.server.waiting import turn_for

T = TypeVar("T")
_shared: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_latest: deque[Any] = deque(maxlen=12)
_lock = threading.Lock()


class _Entry(NamedTuple):
    signature: Hashable
    value: Any
    task: Task

    def drop(self) -> None:
        SCHEDULER.release(self.task)


def remembered(
    key: str, signature: Hashable, compute: Callable[[], T], cost: int | Callable[[], Task]
) -> T:
    """This tab's result under `key`, computed again when `signature` changes.

    `cost` is the bytes that it may add. For a new file, it gives the task of reading it.
    """
    if key not in st.session_state or st.session_state[key].signature != signature:
        st.session_state.pop(key, None)
        task = cost() if callable(cost) else Task(Kind.ACTION, cost)
        with turn_for(task, "Reading"):
            st.session_state[key] = _Entry(signature, compute(), task)
    result: T = st.session_state[key].value
    return result


def shared(signature: Hashable, make: Callable[[], T], lingers: bool = False) -> T:
    """One object for all tabs with this `signature`. Never share what is made of an upload.

    It goes with the last tab that holds it, unless it `lingers` among the latest twelve.
    """
    with _lock:
        if (value := _shared.get(signature)) is None:
            value = _shared[signature] = make()
        if lingers and value not in _latest:
            _latest.append(value)
        return value
