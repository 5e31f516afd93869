"""Several solves side by side, a step each in turn, with only the solvers on the clock."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

from ts1core.arrays import Array
from ts1core.experiments.metrics import SUCCESS_ERROR, psnr, relative_error
from ts1core.experiments.stopwatch import ProcessStopwatch, Stopwatch, side_by_side
from ts1core.solvers.driver import Run
from ts1core.solvers.result import Result
from ts1core.solvers.step import Status, Step
from ts1core.tl1 import Regime

# From this size, a solver may share a step out among threads.
THREADED_ENTRIES = 150_000
# CPU time still varies with what shares the core's caches, so times within this ratio are a tie.
_TIE = 1.15
# Lanes within this ratio are timed again, so many times over or for so long in all.
_CLOSE, _MOST_RERUNS, _RERUN_SECONDS = 3.0, 7, 0.8
# Where none recovers the matrix, errors within this ratio of the best are as good.
_AS_GOOD = 1.1


@dataclass(eq=False)
class Lane:
    """One solve. If it fails, `outcome` says how, and the other lanes go on.

    `seconds` is the CPU time up to each step. Unless the lane is `racing`, it is only rough;
    if it is, earlier figures are revised when their steps are timed again.
    """

    name: str
    begin: Callable[[], Run]
    truth: Array
    peak: float = 1.0
    racing: bool = True
    errors: list[float] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    regimes: list[Regime | None] = field(default_factory=list)
    step: Step | None = None
    outcome: str | None = None
    result: Result | None = None
    _watch: Stopwatch | ProcessStopwatch | None = None

    @property
    def psnr(self) -> float:
        assert self.step is not None
        return psnr(self.step.matrix, self.truth, self.peak)

    @property
    def is_large(self) -> bool:
        return self.truth.size >= THREADED_ENTRIES

    def share(self, regime: Regime) -> float:
        return self.regimes.count(regime) / max(len(self.regimes), 1)

    def advance(self) -> None:
        if self.outcome is not None:
            return
        if self._watch is None:
            apart = self.racing and self.is_large
            self._watch = (
                ProcessStopwatch(self.begin) if apart else Stopwatch(self.begin, self.racing)
            )
        try:
            step, seconds, self.result = self._watch.lap()
        except (ValueError, ArithmeticError, MemoryError) as error:
            self.outcome, self._watch = f"failed: {error}", None
            return
        if step is not None:
            self.step = step
            self.regimes.append(step.regime)
            self.errors.append(relative_error(step.matrix, self.truth))
        self.set_times(seconds)
        if self.result is not None:
            self.outcome, self._watch = self.result.status.value, None

    def set_times(self, steps: Iterable[float]) -> None:
        """Work after the last step, such as checking the fit, counts towards that step."""
        totals = list(accumulate(steps))
        self.seconds = [*totals[: len(self.errors) - 1], totals[-1]]


def finish_if_over(lanes: Sequence[Lane]) -> bool:
    """Ask after each round of steps. Once all have stopped, close calls are timed again."""
    if over := all(lane.outcome for lane in lanes):
        _settle_close_calls([lane for lane in _ended(lanes) if lane.racing and not lane.is_large])
    return over


def _settle_close_calls(lanes: Sequence[Lane]) -> None:
    """A short solve's time is easily upset, so those that are near each other are run again."""
    close: list[Lane] = []
    for quicker, slower in pairwise(sorted(lanes, key=lambda lane: lane.seconds[-1])):
        more = close + [lane for lane in (quicker, slower) if lane not in close]
        affordable = 2 * sum(lane.seconds[-1] for lane in more) <= _RERUN_SECONDS
        if affordable and slower.seconds[-1] < _CLOSE * quicker.seconds[-1]:
            close = more
    if close:
        rounds = min(_MOST_RERUNS, int(_RERUN_SECONDS / sum(lane.seconds[-1] for lane in close)))
        counts = [len(lane.errors) + 1 for lane in close]
        times = side_by_side([lane.begin for lane in close], counts, rounds)
        for lane, steps in zip(close, times, strict=True):
            lane.set_times(steps.tolist())


def _ended(lanes: Sequence[Lane]) -> list[Lane]:
    return [lane for lane in lanes if lane.errors and lane.outcome in tuple(Status)]


def standings(lanes: Sequence[Lane]) -> list[list[str]]:
    """The names of the lanes that found a good answer, the quickest first, in groups that tie."""
    ended = _ended(lanes)
    best = min((lane.errors[-1] for lane in ended if math.isfinite(lane.errors[-1])), default=0.0)
    good = [lane for lane in ended if lane.errors[-1] <= max(SUCCESS_ERROR, _AS_GOOD * best)]
    places: list[list[Lane]] = []
    for lane in sorted(good, key=lambda lane: lane.seconds[-1]):
        if places and lane.seconds[-1] <= _TIE * places[-1][0].seconds[-1]:
            places[-1].append(lane)
        else:
            places.append([lane])
    return [[lane.name for lane in lanes if lane in place] for place in places]


def race_finding(lanes: Sequence[Lane]) -> str:
    places = standings(lanes)
    if not places or len(lanes) < 2:
        return ""
    names = [name for place in places for name in place]
    rest = ", ".join(lane.name for lane in lanes if lane.name not in names)
    order = ", then ".join(" and ".join(tie) + " (a tie)" * (len(tie) > 1) for tie in places)
    closest = min(lane.errors[-1] for lane in lanes if lane.name in names)
    return " ".join(
        [f"None gets its error under {SUCCESS_ERROR:g}."] * (closest > SUCCESS_ERROR)
        + [f"By CPU time: {order}." if len(names) > 1 else f"The closest is {order}."]
        + [f"Not placed, for a larger error: {rest}."] * bool(rest and len(names) > 1)
    )
