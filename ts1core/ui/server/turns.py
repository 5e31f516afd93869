"""Heavy work takes turns, so that one person's job does not freeze the rest of a class."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

_AT_ONCE = 2
_RECENT_SECONDS = 8.0


class Turns:
    """First come, first served, with a bounded wait."""

    def __init__(self, at_once: int = _AT_ONCE) -> None:
        self._at_once = at_once
        self._changed = threading.Condition()
        self._line: deque[object] = deque()
        self._last_seen: dict[int, float] = {}

    @contextmanager
    def turn(self, patience: float | None = None) -> Iterator[bool]:
        """Yields whether the turn came within `patience` seconds."""
        ticket = object()
        with self._changed:
            self._line.append(ticket)
            granted = self._changed.wait_for(
                lambda: self._line.index(ticket) < self._at_once, patience
            )
        try:
            yield granted
        finally:
            with self._changed:
                self._line.remove(ticket)
                self._changed.notify_all()

    def crowd(self, runner: object) -> int:
        """How many runs are playing, this one included."""
        now = time.monotonic()
        with self._changed:
            self._last_seen[id(runner)] = now
            self._last_seen = {
                who: when for who, when in self._last_seen.items() if now - when < _RECENT_SECONDS
            }
            return len(self._last_seen)

    def leave(self, runner: object) -> None:
        with self._changed:
            self._last_seen.pop(id(runner), None)


TURNS = Turns()
