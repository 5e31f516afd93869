"""The routes for sparse, uneven and structured gaps. Each stage goes on from the best so far."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ts1core.arrays import Array
from ts1core.problem import Completion, Entries, Observations, freedom_ratio
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step
from ts1core.solvers.trust import gross, leverage
from ts1core.solvers.trust.pattern import Pattern
from ts1core.solvers.tuned import ts1_irls
from ts1core.solvers.tuned.auto.attempts import Attempt, Progress, holding, mapped, staged
from ts1core.solvers.tuned.sparse import bayes, ts1_als, varpro

# Dense arrays are quicker down to this SR.
_DENSE_SR = 0.1
# Above this coupling, one step size for all lines finds false ranks.
COUPLED = 0.6
# Multiplications in one step of varpro: a second or two, and where it is not needed, far less.
MOST_WORK, CHEAP_PROJECTION, USUAL_RANK = 5e10, 2e9, 5
# And a whole climb through the ranks takes a fraction of a second.
_SMALL_PROJECTION = 2e7
# Above this FR, first-order steps stall on exact data too.
HARD_FREEDOM_RATIO = 0.75
# Rows × columns × rank below which a try of ts1-irls takes no more than a second or so.
_CHEAP_WORK = 2e6
# A fit has found the noise when a step moves it by this share of its residual.
_STILL = 2e-3
# Residuals: the first may hide real directions, and data rounded to the second count as exact.
_POOR_FIT, _NEGLIGIBLE_NOISE = 0.3, 1e-4


def suits_dense_arrays(problem: Completion) -> bool:
    can_be_held = isinstance(problem, Entries) or problem.can_be_dense
    return can_be_held and problem.sampling_ratio >= _DENSE_SR


class Route:
    """Sparse or uneven: `ts1-als`, and variational Bayes for noise."""

    # As a share of the data's typical size.
    least_gross_error = gross.NEGLIGIBLE

    def __init__(self, problem: Completion, pattern: Pattern, options: Options) -> None:
        self.problem, self.pattern, self.options = problem, pattern, options
        self.rng = options.rng()
        self.outliers: tuple[Array, Array] | None = None
        # What predicting their mean leaves of the entries that `tune` hid.
        self.constant_error = math.inf
        self._may_have_stalled, self._has_tried = True, False

    @cached_property
    def data(self) -> Observations:
        """Kept here, and not with the problem, which the result goes on holding."""
        return self.problem.listed()

    def without(self, rows: Array, columns: Array) -> "Route":
        """The same route, with these entries set aside."""
        route = type(self)(self.problem.without(rows, columns), self.pattern, self.options)
        route.outliers, route._may_have_stalled = (rows, columns), self._may_have_stalled
        return route

    def marked(self, attempt: Attempt) -> Attempt:
        """Steps as the driver sees them: never settled, since the fit has yet to be checked."""

        def mark(step: Step) -> Step:
            error = self.error_of(step) if step.held_out_error is None else step.held_out_error
            return step.but(settled=False, outliers=self.outliers, held_out_error=error)

        return mapped(mark, attempt)

    def solve(self, start: Step | None) -> Attempt:
        """An exact fit if there is one."""
        solver = ts1_als.Alternation(self.data, self.options, self.pattern, start)
        progress = Progress(self.problem.count)
        while True:
            step = replace(solver.advance(), stage="exact fit" if solver.has_its_rank else "search")
            step = step.but(settled=solver.has_arrived)
            yield step
            still = solver.has_its_rank and step.change <= _STILL * step.residual
            if self.is_exact(step) or still or progress.stalled(step.residual):
                # Near the limit, real directions are lost among the noise of sampling.
                near_limit = step.residual > _POOR_FIT or self.is_near_limit(step)
                self._may_have_stalled = near_limit or not still
                return step

    def try_harder(self, best: Step) -> Attempt:
        """Second-order steps, where they are cheap and the residual may not be noise."""
        options = self.options
        attempt = None if self._has_tried else self._second_order(best)
        if attempt is None:
            return best
        self._has_tried = True

        def is_better(step: Step) -> bool:
            if options.rank:
                return step.residual <= best.residual
            return step.residual <= _NEGLIGIBLE_NOISE and self._spare_share(step.rank) > 0

        last = yield from holding(best, attempt, is_better)
        return last if is_better(last) and (self.is_exact(last) or _is_projected(last)) else best

    def simplest(self, exact: Step) -> Attempt:
        """An exact fit of a lower rank. On a small problem, a search can pass the true one."""
        if self.options.rank or exact.rank < 2 or _is_projected(exact):
            return exact
        if not (self.is_near_limit(exact) or leverage.is_concentrated(exact.left, exact.right)):
            return exact
        # The first bound spares a large problem the set-up.
        if min(self.problem.shape) * exact.rank**3 > _SMALL_PROJECTION:
            return exact
        options = replace(self.options, max_rank=exact.rank - 1)
        projection = varpro.Projection(self.data, options)
        if not projection.can_afford(exact.rank, _SMALL_PROJECTION):
            return exact
        *_, lower = projection.first_fit()
        if not lower.settled:
            return exact
        return (yield from staged(iter([lower])))

    def tune(self, best: Step) -> Attempt:
        """The fit that best predicts held-out entries."""
        cap = self.options.rank or self.options.max_rank or min(self.problem.shape)
        data = self.data
        hidden = bayes.choose_hidden(data, self.rng)
        self.constant_error = float(np.std(data.values[hidden]))
        return bayes.refit(data, hidden, best.triplets(), cap, self.rng)

    def is_exact(self, step: Step) -> bool:
        small = step.residual <= _NEGLIGIBLE_NOISE or self.options.fits_exactly(step.residual)
        return small and step.settled and step.change <= self.options.tol

    def is_near_limit(self, step: Step) -> bool:
        return self._spare_share(2 * step.rank) < 0

    def error_of(self, step: Step) -> float | None:
        """The leave-one-out error of a least-squares fit, by generalised cross-validation."""
        if self.options.rank and self.options.fits_exactly(step.residual):
            return None
        spare = max(self._spare_share(step.rank), 1 / self.problem.count)
        return self.problem.scale * min(step.residual / spare, max(1.0, step.residual))

    def _spare_share(self, rank: int) -> float:
        return 1 - freedom_ratio(self.problem.shape, rank, self.problem.count)

    def _second_order(self, best: Step) -> Attempt | None:
        problem, options = self.problem, self.options
        if self.pattern.is_structured and self.pattern.coupling > COUPLED:
            if not self._may_have_stalled:
                return None
            projection = varpro.Projection(self.data, options)
            cheap = projection.can_afford(max(best.rank, USUAL_RANK), CHEAP_PROJECTION)
            return staged(projection.first_fit(CHEAP_PROJECTION)) if cheap else None
        cheap = math.prod(problem.shape) * options.rank_cap(problem) <= _CHEAP_WORK
        hard = self._spare_share(options.rank or 0) < 1 - HARD_FREEDOM_RATIO
        if (cheap and self._may_have_stalled) or (hard and suits_dense_arrays(problem)):
            return self._until_still(ts1_irls.steps(problem.dense(), options, best), "second order")
        return None

    def _until_still(self, attempt: Iterator[Step], stage: str) -> Attempt:
        progress = Progress(self.problem.count)
        for step in attempt:
            yield step.but(stage=stage)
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
        self.projection = varpro.Projection(self.data, options)
        self._cut_short = False

    def solve(self, start: Step | None) -> Attempt:
        if start is not None:
            # A start from another method has the wrong rank, or bases that cannot be joined.
            own = start if _is_projected(start) else None
            return (yield from staged(self.projection.first_fit(MOST_WORK, own)))
        data, rank = self.data, 1
        least = self.least_gross_error * gross.typical_size(data.values)
        for step in staged(self.projection.first_fit(MOST_WORK)):
            yield step
            # Each gross error would take a rank of its own, and the climb would go on and on.
            if step.rank > rank and not self.options.rank:
                residuals, rank = data.residuals(step.left, step.right), step.rank
                if gross.has_pulled(residuals, gross.suspects(residuals, least)):
                    self._cut_short = True
                    break
        return step

    def is_near_limit(self, step: Step) -> bool:
        """Never: `solve` has taken second-order steps already, and restarts can wait."""
        return False

    def try_harder(self, best: Step) -> Attempt:
        if self._cut_short:
            yield from staged(self.projection.first_fit(MOST_WORK))
        elif not self.projection.has_a_fit:
            yield from self.solve(best)
        return (yield from staged(self.projection.confirmed_fit()))


def _is_projected(step: Step) -> bool:
    """Whether it is varpro's, which alone has no threshold."""
    return step.threshold is None
