"""sIRLS-q: one projected gradient step per reweighting, here with q = 0.

Source: Mohan and Fazel, "Iterative reweighted algorithms for matrix rank minimization",
JMLR 13 (2012). The constants are theirs. √γ plays the part of the threshold.
"""

import math

import numpy as np

from ts1core.arrays import relative_change
from ts1core.linalg.svd import TrackedSVD
from ts1core.problem import Entries, freedom_ratio
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step, Steps

_FIRST_GAMMA = 1e-2
_EASY_FREEDOM_RATIO = 0.4
_EASY_DECAY, _HARD_DECAY = 1.1, 1.03
_RANK_CUTOFF = 1e-2


def steps(problem: Entries, options: Options) -> Steps:
    cap = options.rank_cap(problem)
    easy = freedom_ratio(problem.shape, cap, problem.count) < _EASY_FREEDOM_RATIO
    svd = TrackedSVD(problem.shape, cap, options.rng())
    filled, gamma = problem.values, math.nan
    while True:
        left, values, right = svd(filled)
        if math.isnan(gamma):
            gamma = _FIRST_GAMMA * (float(values[0]) / problem.sampling_ratio) ** 2
        rank = options.rank or min(cap, int(np.count_nonzero(values > _RANK_CUTOFF * values[0])))
        # X − γXW with W = (XᵀX + γI)⁻¹ scales each kept singular value, and removes the rest.
        shrunk = np.zeros_like(values)
        shrunk[:rank] = values[:rank] * (values[:rank] ** 2 / (values[:rank] ** 2 + gamma))
        left, right = left[:, :rank] * shrunk[:rank], right[:rank].copy()
        estimate = left @ right
        previous, filled = filled, problem.fill(estimate)
        yield Step(
            left=left,
            right=right,
            rank=rank,
            change=relative_change(filled, previous),
            residual=problem.descent(estimate)[1] / problem.data_norm,
            singular_values=values,
            shrunk_values=shrunk,
            threshold=math.sqrt(gamma),
            settled=gamma < 1e-6 * float(values[0]) ** 2,
        )
        gamma = max(gamma / (_EASY_DECAY if easy else _HARD_DECAY), (1e-12 * values[0]) ** 2)
