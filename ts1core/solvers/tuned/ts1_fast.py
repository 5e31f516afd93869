"""The critical TS1 threshold (a = 2t) on the accelerated iteration, with continuation in t.

From X = 0, t falls from σ₁/3 as fast as the iterate settles, staying above the singular values
that the remaining error alone would cause. So directions enter in order of size, and with no
rank given, only real ones do.
"""

import math
from collections import deque

from ts1core.arrays import Array
from ts1core.linalg.svd import value_after
from ts1core.problem import Entries
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step, Steps
from ts1core.solvers.tuned.accelerated import SPARE_TRIPLETS, Accelerated

# How far t stays above the error's own singular values.
_MARGIN = 6.0
# A t that falls faster than this in one step lets the error's directions in with the real ones.
_FASTEST_FALL = 0.3
# A t any further above the first dropped value only biases the kept ones.
_CLEAR_OF_NEXT_VALUE = 4.0
# The rate of decay is measured over this many steps, since momentum makes single ones erratic.
_RATE_STEPS = 5
# At a rate of 1 the way that is left would be endless, and a run at rounding level never end.
_SLOWEST_RATE = 0.995
# A step this small against the residual means that only more rank can lower the residual.
_STATIONARY = 0.05


def steps(problem: Entries, options: Options) -> Steps:
    continuation = Continuation(Accelerated(problem, options.rng()), options)
    while True:
        step = continuation.advance()
        done = continuation.at_cap or options.fits_exactly(step.residual)
        yield step.but(settled=done and continuation.has_arrived)


class Continuation:
    def __init__(self, solver: Accelerated, options: Options) -> None:
        problem, sr = solver.work.problem, solver.work.sampling_ratio
        self.cap = options.rank_cap(problem)
        self.at_cap = False
        self._solver, self._options = solver, options
        self._floor = math.inf
        self._changes: deque[float] = deque(maxlen=_RATE_STEPS + 1)
        # Sampling an error of norm 1 adds noise of about this spectral norm to the next proposal.
        # It does not vanish at SR 1, where momentum still overshoots.
        noise = sum(side**-0.5 for side in problem.shape) * math.sqrt(max(1 - sr, 0.1) / sr)
        self._noise = noise * _MARGIN

    @property
    def has_arrived(self) -> bool:
        """Whether all the steps still to come are small too, at the recent rate of decay."""
        first, last = self._changes[0], self._changes[-1]
        rate = min((last / first) ** (1 / _RATE_STEPS), _SLOWEST_RATE) if first else 0.0
        return last * max(rate / (1 - rate), self._solver.slowness) <= 1.5 * self._options.tol

    def advance(self) -> Step:
        solver, cap = self._solver, self.cap
        values = solver.propose()
        if math.isinf(self._floor):
            self._floor = float(values[0]) / 3
        else:
            self._floor = min(self._floor, max(self._goal(values), _FASTEST_FALL * self._floor))
        # The last value of a partial SVD stands for all the untracked ones, so it never survives.
        visible = values.size - (values.size < min(solver.work.problem.shape))
        t = max(self._floor, value_after(values, min(cap, visible)), 1e-15 * float(values[0]))
        step = solver.accept(t, 2 * t, cap)
        self._changes.append(solver.change)
        self.at_cap = solver.rank == cap and self._floor <= value_after(values, cap)
        if self._options.rank and (solver.rank > 1 or t < values[0] / 10):
            solver.resize(cap + SPARE_TRIPLETS)
        else:
            solver.make_room(cap)
        return step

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
