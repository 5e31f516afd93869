"""The critical TS1 threshold (a = 2t) on the accelerated iteration, with continuation in t.

From X = 0, t falls from σ₁/3 as fast as the iterate settles, staying above the singular values
that the remaining error alone would cause. So directions enter in order of size, and with no
rank given, only real ones do.
"""

import math
from collections import deque
from typing import Any

from ts1core.arrays import Array
from ts1core.linalg.svd import value_after
from ts1core.problem import Entries
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step, Steps
from ts1core.solvers.tuned.accelerated import SPARE_TRIPLETS, Accelerated

# How far t stays above the error's own singular values.
_MARGIN = 6.0
_FASTEST_FALL = 0.3
_CLEAR_OF_NEXT_VALUE = 4.0
# A step this small against the residual means that only more rank can lower the residual.
_STATIONARY = 0.05


def steps(problem: Entries, options: Options) -> Steps:
    continuation = Continuation(Accelerated(problem, options.rng()), options)
    while True:
        fields = continuation.advance()
        done = continuation.at_cap or fits_exactly(fields["residual"], options)
        yield Step(**fields, settled=done and continuation.has_arrived)


def fits_exactly(residual: float, options: Options) -> bool:
    return residual <= 10 * options.tol


class Continuation:
    def __init__(self, solver: Accelerated, options: Options) -> None:
        problem, sr = solver.work.problem, solver.work.sampling_ratio
        self.cap = options.rank_cap(problem)
        self.at_cap = False
        self._solver, self._options = solver, options
        self._floor = math.inf
        self._changes: deque[float] = deque(maxlen=6)
        # Sampling an error of norm 1 adds noise of about this spectral norm to the next proposal.
        noise = sum(side**-0.5 for side in problem.shape) * math.sqrt(max(1 - sr, 0.1) / sr)
        self._noise = noise * _MARGIN

    @property
    def has_arrived(self) -> bool:
        """Whether all the steps still to come are small too, at the recent rate of decay."""
        first, last = self._changes[0], self._changes[-1]
        rate = min((last / first) ** 0.2, 0.995) if first else 0.0
        return last * max(rate / (1 - rate), self._solver.slowness) <= 1.5 * self._options.tol

    def advance(self) -> dict[str, Any]:
        """Take one step, and return its fields."""
        solver, cap = self._solver, self.cap
        values = solver.propose()
        if math.isinf(self._floor):
            self._floor = float(values[0]) / 3
        else:
            self._floor = min(self._floor, max(self._goal(values), _FASTEST_FALL * self._floor))
        # The last value of a partial SVD stands for all the untracked ones, so it never survives.
        visible = values.size - (values.size < min(solver.work.problem.shape))
        t = max(self._floor, value_after(values, min(cap, visible)), 1e-15 * float(values[0]))
        fields = solver.accept(t, 2 * t, cap)
        self._changes.append(solver.change)
        self.at_cap = solver.rank == cap and self._floor <= value_after(values, cap)
        if self._options.rank and (solver.rank > 1 or t < values[0] / 10):
            solver.resize(cap + SPARE_TRIPLETS)
        else:
            solver.make_room(cap)
        return fields

    def _goal(self, values: Array) -> float:
        solver = self._solver
        if solver.rank == self.cap:
            return 0.0
        paced = self._noise * solver.movement * solver.slowness
        goal = min(paced, _CLEAR_OF_NEXT_VALUE * value_after(values, solver.rank))
        if solver.rank and solver.movement > _STATIONARY * solver.misfit:
            # σ shrinks by about 4t³/σ². Once that is far below the step, a lower t gains nothing.
            harmless = (0.005 * solver.movement * float(values[solver.rank - 1]) ** 2) ** (1 / 3)
            return max(goal, harmless)
        return goal
