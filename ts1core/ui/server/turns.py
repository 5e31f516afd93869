"""Heavy work takes turns at the cores and the memory, so that no job harms the rest of a class."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from weakref import WeakSet

from ts1core.limits import MEGABYTE, server_is_full
from ts1core.ui.server.memory import Memory

# In each lane. Large jobs take long steps and runs take many, and others must not wait for those.
_AT_ONCE = 2
# Small runs are mostly Python, so two at once only get in each other's way, unless one is held up.
_HELD_UP_SECONDS = 0.6
_LARGE_BYTES = 32 * MEGABYTE
# Arrivals leave the rest of the budget to those who are at work already.
_ARRIVALS_SHARE = 0.85
# Room comes when large jobs end, so a wait for it is longer while any are at work.
_PATIENCE_FOR_ROOM, _PATIENCE_WHILE_BUSY = 45.0, 300.0


class Kind(Enum):
    # Brings a new file in.
    ARRIVAL = auto()
    # Prepares a run, draws the editor or builds a download, while somebody waits for it.
    ACTION = auto()
    # Takes many turns.
    RUN = auto()


@dataclass(eq=False)
class Job:
    """It may add `needs` bytes in a turn. From its first, `keeps` are set aside while it lives."""

    kind: Kind
    needs: int = 0
    keeps: int = 0
    # A job that stops waiting, and soon asks again, keeps its place in the line.
    waiting_since: float | None = field(default=None, init=False)
    short_since: float | None = field(default=None, init=False)

    @property
    def is_large(self) -> bool:
        return self.needs >= _LARGE_BYTES

    @property
    def lane(self) -> tuple[bool, bool]:
        return self.is_large, self.kind is Kind.RUN

    def leave_the_line(self) -> None:
        self.waiting_since = self.short_since = None


class Turns:
    """First come, first served, of those that fit. For memory, runs come after other jobs."""

    def __init__(self, memory: Memory, at_once: int = _AT_ONCE) -> None:
        self.memory, self._at_once = memory, at_once
        self._used_at_rest = memory.used()
        self._lock = threading.Lock()
        self._line: dict[Job, threading.Event] = {}
        # With the time at which each began.
        self._working: dict[Job, float] = {}
        self._admitted: WeakSet[Job] = WeakSet()
        self._large_ended = 0.0

    @contextmanager
    def turn(self, job: Job, patience: float) -> Iterator[bool]:
        """Yields whether the turn came within `patience` seconds. Refuses what finds no room."""
        called = threading.Event()
        with self._lock:
            job.waiting_since = job.waiting_since or time.monotonic()
            self._line[job] = called
            self._call_next()
        try:
            called.wait(patience)
            with self._lock:
                self._line.pop(job, None)
                if not (granted := job in self._working):
                    self._refuse_if_hopeless(job)
            yield granted
        finally:
            with self._lock:
                if self._working.pop(job, None) and job.is_large:
                    self._large_ended = time.monotonic()
                self._call_next()

    def reserve(self, job: Job) -> bool:
        """Set memory aside for a job that needs no turn at the cores, if there is room now."""
        with self._lock:
            if fits := self._has_room(job, self.memory.used()):
                self._admitted.add(job)
            else:
                self._refuse_if_hopeless(job)
            return fits

    def step_aside(self, job: Job) -> None:
        """A run has paused. It keeps its memory, but not its place in the line."""
        with self._lock:
            if job not in self._line:
                job.leave_the_line()

    def release(self, job: Job) -> None:
        with self._lock:
            self._admitted.discard(job)

    @property
    def is_short_of_room(self) -> bool:
        with self._lock:
            return any(job.short_since for job in self._line)

    def _call_next(self) -> None:
        used = self.memory.used() if any(job.is_large for job in self._line) else 0
        for job in sorted(self._line, key=lambda job: (job.kind is Kind.RUN, job.waiting_since)):
            if self._has_core(job) and (not job.is_large or self._has_room(job, used)):
                job.leave_the_line()
                self._working[job] = time.monotonic()
                self._admitted.add(job)
                self._line.pop(job).set()

    def _has_core(self, job: Job) -> bool:
        began = [when for other, when in self._working.items() if other.lane == job.lane]
        if began and job.kind is Kind.RUN and not job.is_large:
            return len(began) < self._at_once and time.monotonic() - began[0] > _HELD_UP_SECONDS
        return len(began) < self._at_once

    def _has_room(self, job: Job, used: int) -> bool:
        # A run's memory was set aside at its start, so on its own it can always go on.
        goes_on = job in self._admitted and not any(other.is_large for other in self._working)
        fits = goes_on or job.needs <= self._room(job, used)
        job.short_since = None if fits else job.short_since or time.monotonic()
        return fits

    def _room(self, job: Job, used: int) -> float:
        """What a job has allocated counts twice, in `used` and in its claim, and so safely."""
        claims = {other: other.needs for other in self._working if other.is_large}
        # Each waits for the claims of its own kind and of runs. Nothing holds up an action.
        if job.kind is not Kind.ACTION and job not in self._admitted:
            ahead = [other for other in self._admitted if other.kind in (job.kind, Kind.RUN)]
            claims = {other: other.keeps for other in ahead} | claims
        return _share_for(job) * self.memory.budget - used - sum(claims.values())

    def _refuse_if_hopeless(self, job: Job) -> None:
        if job.short_since is None or job in self._admitted:
            return
        now, is_busy = time.monotonic(), any(other.is_large for other in self._working)
        quiet = 0.0 if is_busy else now - max(job.short_since, self._large_ended)
        is_over = quiet > _PATIENCE_FOR_ROOM or now - job.short_since > _PATIENCE_WHILE_BUSY
        can_fit = job.needs < _share_for(job) * self.memory.budget - self._used_at_rest
        if is_over or not can_fit:
            job.leave_the_line()
            room = self._room(job, self.memory.used())
            raise server_is_full(job.needs, max(room, 0), self.memory.budget, can_fit)


def _share_for(job: Job) -> float:
    return _ARRIVALS_SHARE if job.kind is Kind.ARRIVAL else 1.0


TURNS = Turns(Memory())
