"""One solve for all the tabs that are on the same setting, as a class that follows a link is."""

import threading
from collections.abc import Callable, Hashable, Iterator
from itertools import islice
from weakref import WeakSet, WeakValueDictionary

from ts1core.solvers.driver import Run
from ts1core.solvers.result import Result
from ts1core.solvers.step import Step

# Later tabs need every step from the first. Past this size, each tab goes on by itself.
_MOST_BYTES = 12_000_000


class _Source:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.tabs: WeakSet[SharedRun] = WeakSet()
        self.run: Run | None = None
        self.steps: list[Step] = []
        self.room = _MOST_BYTES


_SOURCES: WeakValueDictionary[Hashable, _Source] = WeakValueDictionary()


class SharedRun(Iterator[Step]):
    """Like the run that `begin` makes, which must be the same for an equal `recipe`."""

    def __init__(self, recipe: Hashable, begin: Callable[[], Run]) -> None:
        self._begin, self._own = begin, begin()
        self.warnings = self._own.warnings
        self._source = _SOURCES.setdefault(recipe, _Source())
        self._source.tabs.add(self)
        self._run: Run | None = None
        self._taken = 0

    def __next__(self) -> Step:
        if self._run is not self._own:
            with self._source.lock:
                if step := self._shared_step():
                    self._taken += 1
                    return step
            self._run = self._own
            for _ in islice(self._own, self._taken):
                pass
        return next(self._own)

    def finish(self) -> Result:
        for _ in self:
            pass
        assert self._run is not None
        return self._run.finish()

    def _shared_step(self) -> Step | None:
        source = self._source
        if source.run is None:
            if len(source.tabs) == 1:
                return None
            source.run = self._begin()
        self._run = source.run
        if self._taken == len(source.steps):
            if source.run.result is not None:
                raise StopIteration
            if (room := source.room) <= 0:
                return None
            # A run that fails leaves no room, and so the others meet its error for themselves.
            source.room = 0
            source.steps.append(next(source.run))
            source.room = room - source.steps[-1].nbytes
        return source.steps[self._taken]
