"""The default method: an exact fit if there is one, and otherwise the best predictor.

It runs `ts1-fast`, with some entries held out unless the rank is given. If that fits the data
exactly, it is done. If it stalls on a problem that may merely be hard, `ts1-irls` has a try.
Otherwise the data are noisy: t and a are tuned on the held-out entries, and refitted on all.
"""

import math
from collections import deque
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ts1core.problem import Entries, freedom_ratio
from ts1core.solvers.options import Options
from ts1core.solvers.step import Status, Step, Steps
from ts1core.solvers.tuned import holdout, ts1_fast, ts1_irls
from ts1core.solvers.tuned.accelerated import Accelerated
from ts1core.solvers.tuned.ts1_fast import Continuation, fits_exactly

# An attempt has stalled when this many steps leave this share of its residual.
_PATIENCE, _STALLED_SHARE = 25, 0.8
# A smaller rise of the held-out error happens by chance while the rank grows.
_OVERFIT = 1.03
# Above this FR, first-order steps stall on exact data too.
_HARD_FREEDOM_RATIO = 0.75
# Rows × columns × rank below which a try of ts1-irls takes no more than a second or so.
_CHEAP_WORK = 2e6
# Data rounded to a few digits count as exact.
_NEGLIGIBLE_NOISE = 1e-4
_A_PER_T = (4.0, 12.0, 40.0, 400.0)
# With no gap to find, a small a only makes the choice of t erratic.
_SOFT_A_PER_T = (20.0, 100.0)


def steps(problem: Entries, options: Options) -> Steps:
    rng = options.rng()
    if options.rank:
        yield from _until_stalled(ts1_fast.steps(problem, options), options, "exact fit")
        hard = freedom_ratio(problem.shape, options.rank, problem.count) > _HARD_FREEDOM_RATIO
        if hard or _is_cheap(problem, options):
            yield from _second_order(problem, options)
    hidden = holdout.choose_hidden(problem, rng)
    if hidden is None:
        return (yield from ts1_fast.steps(problem, options))

    solver = Accelerated(problem, rng, hidden)
    best, stalled = yield from _search(solver, options)
    hard = freedom_ratio(problem.shape, best.rank, solver.work.count) > _HARD_FREEDOM_RATIO
    if not (problem.inexact or options.rank) and (hard or stalled) and _is_cheap(problem, options):
        yield from _second_order(problem, options)

    t = holdout.setting_of(best, solver).t
    cap = options.rank or options.max_rank or min(problem.shape)
    setting = yield from holdout.tune(
        solver, t, cap, _SOFT_A_PER_T if problem.inexact else _A_PER_T
    )
    yield from holdout.refit(solver, setting)
    constant_error = float(np.std(problem.values.take(hidden)))
    predicts = setting.error < holdout.BEATS_A_CONSTANT * constant_error
    return Status.NOISE_FLOOR if predicts else Status.NO_STRUCTURE


def _search(solver: Accelerated, options: Options) -> Generator[Step, None, tuple[Step, bool]]:
    """Lower t until the fit is exact, or until more rank stops helping.

    Returns the best step, and whether the search stalled before it began to fit noise.
    """
    continuation = Continuation(solver, options)
    progress = _Progress()
    best, best_error = None, math.inf
    while True:
        step = continuation.advance()
        error = holdout.held_out_error(solver)
        step = replace(step, held_out_error=error, stage="search", settled=False)
        yield step
        if best is None or error < best_error:
            best, best_error = step, error
        overfitted = step.rank > best.rank and error > _OVERFIT * best_error
        if overfitted or progress.stalled(step.residual):
            return best, not overfitted
        determined = freedom_ratio(solver.work.problem.shape, step.rank, solver.work.count) < 1
        if determined and fits_exactly(step.residual, options):
            break
    solver.reveal()
    continuation.cap = step.rank
    while True:
        step = continuation.advance()
        yield replace(
            step, held_out_error=error, stage="exact fit", settled=continuation.has_arrived
        )


def _second_order(problem: Entries, options: Options) -> Generator[Step, None, None]:
    yield from _until_stalled(ts1_irls.steps(problem, options), options, "second order")


def _until_stalled(attempt: Steps, options: Options, stage: str) -> Generator[Step, None, None]:
    """Pass an attempt's steps on. The driver may stop on them only if they fit the data."""
    progress = _Progress()
    for step in attempt:
        exact = step.residual <= _NEGLIGIBLE_NOISE or fits_exactly(step.residual, options)
        yield replace(step, stage=stage, settled=step.settled and exact)
        if progress.stalled(step.residual) or (not exact and step.settled and step.change < 1e-5):
            return


def _is_cheap(problem: Entries, options: Options) -> bool:
    return problem.mask.size * options.rank_cap(problem) <= _CHEAP_WORK


class _Progress:
    def __init__(self) -> None:
        self._residuals: deque[float] = deque(maxlen=_PATIENCE)

    def stalled(self, residual: float) -> bool:
        self._residuals.append(residual)
        return len(self._residuals) == _PATIENCE and residual >= _STALLED_SHARE * self._residuals[0]
