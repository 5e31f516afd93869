"""TS1 thresholding for noisy data: one fit for each of a falling sequence of thresholds.

Nothing here chooses among the fits. A step is `settled` when it is the fit for its threshold.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ts1core.problem import Completion
from ts1core.solvers.step import Step
from ts1core.solvers.tuned.accelerated import Restarted


class Schedule(NamedTuple):
    """`rise` is the first t over that of the start, and `fall` is each t over the one before.

    A fit is at rest once the way that is left is the share `still` of its residual.
    """

    a_per_t: float
    rise: float
    fall: float
    still: float


# Where singular values fade gradually, as in most real matrices, any a/t from 5 to 16 does as
# well, and the error is flat around its best t.
SMOOTH = Schedule(a_per_t=10.0, rise=1.0, fall=0.7, still=0.1)
# Where they stand clear of strong noise, less shrinkage is better, and t must be finer.
SHARP = Schedule(a_per_t=3.0, rise=1.5, fall=0.83, still=0.04)
# For one threshold. What is left to do carries over to the next.
_MOST_STEPS = 12
# From one threshold to the next, the rank may double and rise by this much more.
_NEW_DIRECTIONS = 12
# As shares of the first threshold, and of the last value under a cap, a lower t changes nothing.
_LAST_T, _LAST_T_AT_THE_CAP = 1e-7, 0.03


def steps(
    problem: Completion,
    cap: int,
    start: Step | None,
    rng: np.random.Generator,
    schedule: Schedule = SMOOTH,
) -> Iterator[Step]:
    """From zero, or from an earlier step and its threshold. Here t is for the step size 1/SR."""
    solver = Restarted(problem.dense(), rng)
    sr = solver.work.sampling_ratio
    if start is None:
        # From the matrix's norm. Noise's singular values fall as 1/√SR, so with this scale the
        # nth fit to all the entries stands to the noise as the nth fit to most of them does.
        t = schedule.fall**2 * math.sqrt(math.prod(problem.shape) / sr)
    else:
        assert start.threshold is not None and start.mu is not None
        t = schedule.rise * start.threshold / (start.mu * sr * solver.work.scale)
        solver.move_to(start.triplets())
    last = _LAST_T * t
    while True:
        # Once t is under the noise, hundreds of directions would enter, at a great cost.
        room = min(cap, 2 * solver.rank + _NEW_DIRECTIONS)
        for done in range(1, _MOST_STEPS + 1):
            solver.propose()
            # The threshold follows μ, so that λ and a, and with them the objective, stay put.
            step = solver.accept(t * solver.mu * sr, schedule.a_per_t * t, room)
            solver.make_room(room)
            way_left = solver.movement * solver.slowness
            still = way_left <= schedule.still * solver.misfit / math.sqrt(sr)
            yield step.but(stage="tune", settled=still or done == _MOST_STEPS)
            if still:
                break
        if t <= last or (solver.rank == cap and t < _LAST_T_AT_THE_CAP * solver.shrunk[cap - 1]):
            return
        t *= schedule.fall
