"""The three ways that `auto` can go, by how the gaps lie. Each goes on from the best so far."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from ts1core.problem import Completion, freedom_ratio
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step
from ts1core.solvers.trust import gross
from ts1core.solvers.trust.pattern import Pattern
from ts1core.solvers.tuned import holdout, ts1_fast, ts1_irls
from ts1core.solvers.tuned.accelerated import Accelerated
from ts1core.solvers.tuned.sparse import bayes, ts1_als, varpro

# Yields the steps to show, and returns the best.
Attempt = Generator[Step, None, Step]

# Dense arrays are quicker down to this SR, and for uneven counts down to the second.
_DENSE_SR, _DENSE_UNEVEN_SR, _UNEVEN = 0.1, 0.5, 0.35
# One threshold suits uneven lines badly, but past this rank priors cost too much to learn.
_MOST_UNEVEN_RANK = 20
# Couplings above which one step size for all lines finds false ranks, sweeps over the lines can
# go astray, and they crawl.
_COUPLED, _LOOSELY_JOINED, _BARELY_JOINED = 0.6, 0.75, 0.85
# Multiplications in one step of varpro: a second or two, and where it is not needed, far less.
_MOST_WORK, _CHEAP_PROJECTION, _USUAL_RANK = 5e10, 2e9, 5
# Rows × columns × rank below which a try of ts1-irls takes no more than a second or so.
_CHEAP_WORK = 2e6
# An attempt has stalled when this many steps leave this share of its residual,
_PATIENCE, _STALLED_SHARE = 25, 0.8
# and has found the noise when a step moves it by this share of its residual.
_STILL = 2e-3
# A smaller rise of the held-out error happens by chance while the rank grows.
_OVERFIT = 1.03
# Above this FR, first-order steps stall on exact data too.
_HARD_FREEDOM_RATIO = 0.75
_POOR_FIT = 0.3
# Data rounded to a few digits count as exact.
_NEGLIGIBLE_NOISE = 1e-4
_A_PER_T = (4.0, 12.0, 40.0, 400.0)
# With no gap to find, a small a only makes the choice of t erratic.
_SOFT_A_PER_T = (20.0, 100.0)


def choose_route(problem: Completion, pattern: Pattern, options: Options) -> "Route":
    coupling = pattern.coupling if pattern.is_structured else 0.0
    if problem.inexact:
        return Dense(problem, pattern, options)
    if coupling > _LOOSELY_JOINED:
        route = Structured(problem, pattern, options)
        most_work = _MOST_WORK if coupling > _BARELY_JOINED else _CHEAP_PROJECTION
        if route.projection.can_afford(options.rank or _USUAL_RANK, most_work):
            return route
    least_sr = _DENSE_UNEVEN_SR if pattern.unevenness > _UNEVEN else _DENSE_SR
    dense = problem.sampling_ratio >= least_sr and coupling <= _COUPLED
    return (Dense if dense else Route)(problem, pattern, options)


class Route:
    """Sparse or uneven: `ts1-als`, and variational Bayes for noise."""

    # As a share of the data's typical size.
    least_gross_error = gross.NEGLIGIBLE

    def __init__(self, problem: Completion, pattern: Pattern, options: Options) -> None:
        self.problem, self.pattern, self.options = problem, pattern, options
        self.rng = options.rng()
        # What predicting their mean leaves of the entries that `tune` hid.
        self.constant_error = math.inf
        self._may_have_stalled = True

    def on(self, problem: Completion) -> "Route":
        """The same route for fewer entries."""
        route = type(self)(problem, self.pattern, self.options)
        route._may_have_stalled = self._may_have_stalled
        return route

    def solve(self, start: Step | None) -> Attempt:
        """An exact fit if there is one."""
        solver = ts1_als.Alternation(self.problem.listed(), self.options, self.pattern, start)
        progress = _Progress()
        while True:
            step = replace(solver.advance(), stage="exact fit" if solver.has_its_rank else "search")
            step = replace(step, settled=solver.has_arrived)
            yield step
            still = solver.has_its_rank and step.change <= _STILL * step.residual
            if self.is_exact(step) or still or progress.stalled(step.residual):
                # Near the limit, real directions are lost among the noise of sampling.
                near_limit = step.residual > _POOR_FIT or self._spare_share(2 * step.rank) < 0
                self._may_have_stalled = near_limit or not still
                return step

    def try_harder(self, best: Step) -> Attempt:
        """Second-order steps, where they are cheap and the residual may not be noise."""
        problem, options = self.problem, self.options
        cheap = math.prod(problem.shape) * options.rank_cap(problem) <= _CHEAP_WORK
        if self.pattern.is_structured and self.pattern.coupling > _COUPLED:
            projection = varpro.Projection(problem.listed(), options)
            rank = max(best.rank, _USUAL_RANK)
            cheap = self._may_have_stalled and projection.can_afford(rank, _CHEAP_PROJECTION)
            attempt = _projected(projection.first_fit(_CHEAP_PROJECTION))
        else:
            cheap = (cheap and self._may_have_stalled) or self._is_hard(options.rank or 0)
            attempt = self._reweighted(best)
        if not cheap:
            return best

        def is_better(step: Step) -> bool:
            if options.rank:
                return step.residual <= best.residual
            return step.residual <= _NEGLIGIBLE_NOISE and self._spare_share(step.rank) > 0

        last = yield from holding(best, attempt, is_better)
        usable = self.is_exact(last) or last.threshold is None
        return last if usable and is_better(last) else best

    def tune(self, best: Step) -> Attempt:
        """The fit that best predicts held-out entries."""
        cap = self.options.rank or self.options.max_rank or min(self.problem.shape)
        data = self.problem.listed()
        hidden = bayes.choose_hidden(data, self.rng)
        self.constant_error = float(np.std(data.values[hidden]))
        return bayes.refit(data, hidden, best.triplets(), cap, self.rng)

    def is_exact(self, step: Step) -> bool:
        small = step.residual <= _NEGLIGIBLE_NOISE or self.options.fits_exactly(step.residual)
        return small and step.settled and step.change <= self.options.tol

    def error_of(self, step: Step) -> float | None:
        """The leave-one-out error of a least-squares fit, by generalised cross-validation."""
        if self.options.rank and self.options.fits_exactly(step.residual):
            return None
        spare = max(self._spare_share(step.rank), 1 / self.problem.count)
        return self.problem.scale * min(step.residual / spare, max(1.0, step.residual))

    def _spare_share(self, rank: int) -> float:
        return 1 - freedom_ratio(self.problem.shape, rank, self.problem.count)

    def _is_hard(self, rank: int) -> bool:
        dense = self.problem.sampling_ratio >= _DENSE_SR
        return dense and self._spare_share(rank) < 1 - _HARD_FREEDOM_RATIO

    def _reweighted(self, best: Step) -> Attempt:
        attempt = ts1_irls.steps(self.problem.dense(), self.options, best)
        return (yield from self._until_still(attempt, "second order"))

    def _until_still(self, attempt: Iterator[Step], stage: str) -> Attempt:
        progress = _Progress()
        for step in attempt:
            yield replace(step, stage=stage)
            noisy = step.residual > _NEGLIGIBLE_NOISE and step.settled and step.change < 1e-5
            if self.is_exact(step) or noisy or progress.stalled(step.residual):
                break
        return step


class Structured(Route):
    """Bands, staircases and blocks: `varpro`."""

    # Few entries check each other here, and setting a good one aside can break the chain.
    least_gross_error = 0.5

    def __init__(self, problem: Completion, pattern: Pattern, options: Options) -> None:
        super().__init__(problem, pattern, options)
        self.projection = varpro.Projection(problem.listed(), options)
        self._cut_short = False

    def solve(self, start: Step | None) -> Attempt:
        if start is not None:
            # A start from another method has the wrong rank, or bases that cannot be joined.
            own = start if start.threshold is None else None
            return (yield from _projected(self.projection.first_fit(_MOST_WORK, own)))
        data, rank = self.projection.data, 1
        least = self.least_gross_error * gross.typical_size(data.values)
        for step in _projected(self.projection.first_fit(_MOST_WORK)):
            yield step
            # Each gross error would take a rank of its own, and the climb would go on and on.
            if step.rank > rank and not self.options.rank:
                residuals, rank = data.residuals(step.left, step.right), step.rank
                if gross.has_pulled(residuals, least):
                    self._cut_short = True
                    break
        return step

    def try_harder(self, best: Step) -> Attempt:
        if self._cut_short:
            yield from _projected(self.projection.first_fit(_MOST_WORK))
        elif not self.projection.has_a_fit:
            yield from self.solve(best)
        return (yield from _projected(self.projection.confirmed_fit()))


class Dense(Route):
    """Gaps much like the paper's: `ts1-fast`, with t and a tuned for noise."""

    def __init__(self, problem: Completion, pattern: Pattern, options: Options) -> None:
        super().__init__(problem, pattern, options)
        self._entries = problem.dense()
        self._solver: Accelerated | None = None

    def solve(self, start: Step | None) -> Attempt:
        if start is not None:
            return (yield from super().solve(start))
        hidden = None if self.options.rank else holdout.choose_hidden(self._entries, self.rng)
        if hidden is None:
            attempt = ts1_fast.steps(self._entries, self.options)
            return (yield from self._until_still(attempt, "exact fit"))
        self._solver = Accelerated(self._entries, self.rng, hidden)
        return (yield from self._search(self._solver))

    def tune(self, best: Step) -> Attempt:
        entries, options, solver = self._entries, self.options, self._solver
        uneven = self.pattern.unevenness > _UNEVEN and not entries.inexact
        if uneven and best.rank <= _MOST_UNEVEN_RANK:
            return (yield from super().tune(best))
        cap = options.rank or options.max_rank or min(entries.shape)
        ratios = _SOFT_A_PER_T if entries.inexact else _A_PER_T
        if solver is not None:
            setting = holdout.setting_of(best, solver)
        elif (hidden := holdout.choose_hidden(entries, self.rng)) is None:
            yield (last := replace(best, held_out_error=self.error_of(best), stage="refit"))
            return last
        else:
            solver = Accelerated(entries, self.rng, hidden)
            solver.move_to(best.triplets())
            setting = holdout.Setting(ts1_als.noise_edge(entries, best.residual), ratios[0], cap)
            yield from holdout.forget(solver, setting)
        self.constant_error = float(np.std(entries.values.take(solver.work.hidden)))
        setting = yield from holdout.tune(solver, setting.t, cap, ratios)
        return (yield from holdout.refit(solver, setting))

    def _search(self, solver: Accelerated) -> Attempt:
        """Lower t until the fit is exact, or until more rank stops helping."""
        continuation, progress = ts1_fast.Continuation(solver, self.options), _Progress()
        best, best_error = None, math.inf
        while True:
            step = continuation.advance()
            error = holdout.held_out_error(solver)
            yield (step := replace(step, held_out_error=error, stage="search", settled=False))
            if best is None or error < best_error:
                best, best_error = step, error
            overfitted = step.rank > best.rank and error > _OVERFIT * best_error
            if overfitted or progress.stalled(step.residual):
                ratio = freedom_ratio(self.problem.shape, best.rank, solver.work.count)
                hard = ratio > _HARD_FREEDOM_RATIO or not overfitted
                self._may_have_stalled = hard and not self.problem.inexact
                return best
            determined = freedom_ratio(self.problem.shape, step.rank, solver.work.count) < 1
            if determined and self.options.fits_exactly(step.residual):
                break
        solver.reveal()
        continuation.cap, self._solver = step.rank, None

        def exact_steps() -> Iterator[Step]:
            while True:
                step = continuation.advance()
                yield replace(step, held_out_error=error, settled=continuation.has_arrived)

        return (yield from self._until_still(exact_steps(), "exact fit"))


def holding(best: Step, attempt: Iterator[Step], is_better: Callable[[Step], bool]) -> Attempt:
    """Show the best so far in place of an attempt's steps that are worse. Returns its last."""
    for step in attempt:
        yield step if is_better(step) else replace(best, stage=step.stage, change=0.0)
    return step


def _projected(steps: Iterator[Step]) -> Attempt:
    for step in steps:
        yield (step := replace(step, stage="second order"))
    return step


class _Progress:
    def __init__(self) -> None:
        self._residuals: deque[float] = deque(maxlen=_PATIENCE)

    def stalled(self, residual: float) -> bool:
        self._residuals.append(residual)
        return len(self._residuals) == _PATIENCE and residual >= _STALLED_SHARE * self._residuals[0]
