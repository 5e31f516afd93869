"""An attempt is a stage of `auto`: it yields the steps to show, and returns its best."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from typing import TypeVar

from ts1core.solvers.step import Step

T = TypeVar("T")
Attempt = Generator[Step, None, Step]

# An attempt has stalled when this many steps leave this share of its residual.
_PATIENCE, _STALLED_SHARE = 25, 0.8
# With a handful of entries, steps cost nothing and progress is erratic.
_TINY, _TINY_PATIENCE = 100, 200
# A step whose held-out error is over this multiple of the best is not shown.
_SHOWN = 1.005


def mapped(
    change: Callable[[Step], Step], steps: Generator[Step, None, T]
) -> Generator[Step, None, T]:
    while True:
        try:
            step = next(steps)
        except StopIteration as end:
            return end.value
        yield change(step)


def staged(steps: Iterator[Step], stage: str = "second order") -> Attempt:
    for step in steps:
        yield (step := step.but(stage=stage))
    return step


def holding(best: Step, attempt: Iterator[Step], is_better: Callable[[Step], bool]) -> Attempt:
    """Show the best so far in place of an attempt's steps that are worse. Returns its last."""
    for step in attempt:
        yield step if is_better(step) else best.but(stage=step.stage, change=0.0)
    return step


def is_shown(error: float, least_error: float) -> bool:
    return error <= _SHOWN * least_error


def no_worse(best: Step, trials: Generator[Step, None, T]) -> Generator[Step, None, T]:
    """`holding`, by the held-out error."""

    def shown(step: Step) -> Step:
        nonlocal best
        error, least = step.held_out_error or 0.0, best.held_out_error or math.inf
        best = step if error < least else best
        return step if is_shown(error, least) else best.but(stage=step.stage, change=0.0)

    return mapped(shown, trials)


class Progress:
    def __init__(self, entries: int) -> None:
        self._residuals: deque[float] = deque(
            maxlen=_TINY_PATIENCE if entries < _TINY else _PATIENCE
        )

    def stalled(self, residual: float) -> bool:
        self._residuals.append(residual)
        full = len(self._residuals) == self._residuals.maxlen
        return full and residual >= _STALLED_SHARE * self._residuals[0]
