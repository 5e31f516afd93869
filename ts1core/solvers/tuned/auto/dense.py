"""The route for gaps much like the paper's."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ts1core.problem import Completion, freedom_ratio, max_recoverable_rank, noise_edge
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step
from ts1core.solvers.trust.pattern import Pattern
from ts1core.solvers.tuned import holdout, ts1_fast
from ts1core.solvers.tuned.accelerated import Accelerated
from ts1core.solvers.tuned.auto.attempts import (
    Attempt,
    Progress,
    holding,
    is_shown,
    no_worse,
)
from ts1core.solvers.tuned.auto.routes import HARD_FREEDOM_RATIO, Route

# A smaller rise of the held-out error happens by chance while the rank grows.
_OVERFIT = 1.03
# While the error is this share of the data's size, heavy lines overshoot for some steps.
_POOR_SHARE, _POOR_PATIENCE = 0.1, 10
# One threshold suits uneven lines badly, but past this rank priors cost too much to learn.
_MOST_UNEVEN_RANK = 20
_A_PER_T = (4.0, 12.0, 40.0, 400.0)
# With no gap to find, a small a only makes the choice of t erratic.
_SOFT_A_PER_T = (20.0, 100.0)


class Dense(Route):
    """`ts1-fast`, with t and a tuned for noise."""

    def __init__(self, problem: Completion, pattern: Pattern, options: Options) -> None:
        super().__init__(problem, pattern, options)
        self._entries = problem.dense()
        self._solver: Accelerated | None = None

    def solve(self, start: Step | None) -> Attempt:
        if start is not None:
            return (yield from super().solve(start))
        hidden = None if self.options.rank else holdout.choose_hidden(self._entries, self.rng)
        if hidden is None:
            # With nothing held out, only an entry to spare can confirm a rank.
            spared = max(1, max_recoverable_rank(self.problem.shape, self.problem.count - 1))
            is_free = not (self.options.rank or self.options.max_rank)
            options = replace(self.options, max_rank=spared) if is_free else self.options
            attempt = ts1_fast.steps(self._entries, options)
            return (yield from self._until_still(attempt, "exact fit"))
        self._solver = Accelerated(self._entries, self.rng, hidden)
        return (yield from self._search(self._solver))

    def tune(self, best: Step) -> Attempt:
        entries, options, solver = self._entries, self.options, self._solver
        uneven = self.pattern.is_uneven and not entries.inexact
        if uneven and best.rank <= _MOST_UNEVEN_RANK:
            return (yield from super().tune(best))
        cap = options.rank or options.max_rank or min(entries.shape)
        ratios = _SOFT_A_PER_T if entries.inexact else _A_PER_T
        if solver is not None:
            setting = holdout.setting_of(best, solver)
        elif (hidden := holdout.choose_hidden(entries, self.rng)) is None:
            self.constant_error = float(np.std(entries.values[entries.mask]))
            yield (last := best.but(held_out_error=self.error_of(best), stage="refit"))
            return last
        else:
            solver = Accelerated(entries, self.rng, hidden)
            solver.move_to(best.triplets())
            setting = holdout.Setting(noise_edge(entries, best.residual), ratios[0], cap)
            yield from holding(best, holdout.forget(solver, setting), lambda _: False)
        assert solver.work.hidden is not None
        self.constant_error = float(np.std(entries.values.take(solver.work.hidden)))
        best = best.but(held_out_error=best.held_out_error or self.error_of(best))
        setting = yield from no_worse(best, holdout.tune(solver, setting.t, cap, ratios))
        return (yield from holdout.refit(solver, setting))

    def _search(self, solver: Accelerated) -> Attempt:
        """Lower t until the fit is exact, or until more rank stops helping."""
        continuation, progress = (
            ts1_fast.Continuation(solver, self.options),
            Progress(self.problem.count),
        )
        best, best_error, worse = None, math.inf, 0
        while True:
            step = continuation.advance()
            error = holdout.held_out_error(solver)
            step = step.but(held_out_error=error, stage="search", settled=False)
            if best is None or error < best_error:
                best, best_error = step, error
            yield step if is_shown(error, best_error) else best.but(change=0.0)
            worse = worse + 1 if step.rank > best.rank and error > _OVERFIT * best_error else 0
            poor = best_error > _POOR_SHARE * self.problem.scale
            overfitted = worse > (_POOR_PATIENCE if poor else 0)
            if overfitted or progress.stalled(step.residual):
                ratio = freedom_ratio(self.problem.shape, best.rank, solver.work.count)
                hard = ratio > HARD_FREEDOM_RATIO or not overfitted
                if worse > 1:
                    solver.move_to(best.triplets())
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
                yield step.but(held_out_error=error, settled=continuation.has_arrived)

        return (yield from self._until_still(exact_steps(), "exact fit"))
