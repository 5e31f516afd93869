"""A fit that gross errors cannot pull: `ts1-als`, reweighted by the scalar threshold."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ts1core.arrays import norm
from ts1core.problem import Observations
from ts1core.solvers.diagnostics import gross
from ts1core.solvers.diagnostics.pattern import Pattern
from ts1core.solvers.options import EXACT, Options
from ts1core.solvers.step import Step
from ts1core.solvers.tuned.sparse.ts1_als import AlternatingLeastSquares

_MOST_STEPS = 80
# It ends once a step moves the entries by this share of the lowest level.
_STILL = 0.005
# A line is stuck at this many times the lowest level. It fits entries under this share of its own.
_STUCK, _FITTED = 4.0, 0.05
_MOST_RETRIES, _IGNORED_STEPS = 3, 2


def steps(data: Observations, options: Options, pattern: Pattern) -> Iterator[Step]:
    solver = AlternatingLeastSquares(data, options, pattern)
    least = EXACT * gross.typical_size(data.values)
    root_cells, retries = math.sqrt(math.prod(data.shape)), 0
    ignored, ignored_steps = np.zeros(data.count, bool), 0
    for _ in range(_MOST_STEPS):
        sizes = np.abs(solver.residuals)
        levels = gross.levels_of(sizes, data.rows, data.columns, data.shape)
        # Far below the level that counts in the end, the fit would only trim its own rounding.
        levels = np.maximum(levels, least / 10)
        lowest = float(levels.min())
        # Errors can raise their own line's level and hide under it. Huber's weights, at the
        # lowest level, draw such a line towards its good entries.
        solver.weights = gross.trusted_shares(sizes, levels) / np.maximum(1, sizes / lowest)
        if ignored_steps:
            solver.weights[ignored] = 0.0
            ignored_steps -= 1
        step = solver.advance()
        yield replace(step, stage="screen", settled=False)
        moved = step.change * norm(solver.estimate.values) / root_cells
        if solver.has_its_rank and moved <= _STILL * lowest and not ignored_steps:
            # A line that stays far worse than the rest may rest on an error that it fits.
            ignored = (levels > _STUCK * lowest) & (sizes < _FITTED * levels)
            if retries == _MOST_RETRIES or not ignored.any():
                return
            retries, ignored_steps = retries + 1, _IGNORED_STEPS
