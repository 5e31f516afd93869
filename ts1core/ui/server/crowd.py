"""How many runs are playing."""

import threading
import time

# A tab that closes says nothing, so a run counts only while it keeps asking for frames.
_RECENT_SECONDS = 8.0


class Crowd:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last_seen: dict[str, float] = {}

    def join(self, run: str) -> int:
        """Returns the count, with this run."""
        now = time.monotonic()
        with self._lock:
            self._last_seen[run] = now
            self._last_seen = {
                who: when for who, when in self._last_seen.items() if now - when < _RECENT_SECONDS
            }
            return len(self._last_seen)

    def leave(self, run: str) -> None:
        with self._lock:
            self._last_seen.pop(run, None)


CROWD = Crowd()
