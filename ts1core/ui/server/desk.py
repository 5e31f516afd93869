"""Pages are drawn one at a time, and solvers give way to them.

Python shares its time evenly among threads. With sixty pages half drawn, each would get a
sixtieth of it, and all would be late.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# A page that takes longer is waiting for something, and the next need not.
_LONGEST_VISIT_SECONDS = 0.4
# For each step, so a run slows down but never stops.
_GIVING_WAY_SECONDS = 0.02


class _Visit:
    def __init__(self) -> None:
        self.begun, self.ended = threading.Event(), threading.Event()
        self.deadline = 0.0


class Desk:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._last: _Visit | None = None
        self._deadlines: dict[_Visit, float] = {}

    @contextmanager
    def visit(self) -> Iterator[None]:
        own = _Visit()
        with self._changed:
            ahead, self._last = self._last, own
        if ahead is not None:
            ahead.begun.wait()
            ahead.ended.wait(ahead.deadline - time.monotonic())
        with self._changed:
            self._deadlines[own] = own.deadline = time.monotonic() + _LONGEST_VISIT_SECONDS
        own.begun.set()
        try:
            yield
        finally:
            own.ended.set()
            with self._changed:
                del self._deadlines[own]
                self._changed.notify_all()

    def give_way(self) -> None:
        with self._changed:
            self._changed.wait_for(self._is_free, _GIVING_WAY_SECONDS)

    def _is_free(self) -> bool:
        return max(self._deadlines.values(), default=0.0) < time.monotonic()


DESK = Desk()
