"""FPCA: fixed-point continuation for the nuclear norm, with an approximate SVD.

Source: Ma, Goldfarb and Chen, "Fixed point and Bregman iterative methods for matrix rank
minimization", Math. Program. 128 (2011). The constants are theirs, for data of unit scale.
"""

import numpy as np

from ts1core.arrays import relative_change
from ts1core.linalg.svd import full_svd
from ts1core.problem import Entries
from ts1core.solvers.options import Options
from ts1core.solvers.paper.thresholding import sampled_svd
from ts1core.solvers.step import Step, Steps

_LAM_CUT = 0.25
_FINAL_LAM = 1e-8
_STAGE_LIMIT = 500
_RANK_CUTOFF = 1e-2


def steps(problem: Entries, options: Options) -> Steps:
    """It always estimates the rank; one that is given only caps it."""
    rng, cap = options.rng(), options.rank_cap(problem)
    final = _FINAL_LAM * problem.scale
    lam = _LAM_CUT * float(full_svd(problem.values).values[0])
    estimate, descent, rank, in_stage = np.zeros(problem.shape), problem.values, cap, 0
    while True:
        left, values, right = sampled_svd(estimate + descent, rank, problem, rng)
        rank = min(cap, max(1, int(np.count_nonzero(values >= _RANK_CUTOFF * values[0]))))
        shrunk = np.where(np.arange(values.size) < rank, np.maximum(values - lam, 0.0), 0.0)
        kept = int(np.count_nonzero(shrunk))
        left, right = left[:, :kept] * shrunk[:kept], right[:kept].copy()
        previous, estimate = estimate, left @ right
        descent, misfit = problem.descent(estimate)
        change = relative_change(estimate, previous)
        yield Step(
            left=left,
            right=right,
            rank=kept,
            change=change,
            residual=misfit / problem.data_norm,
            singular_values=values,
            shrunk_values=shrunk,
            threshold=lam,
            lam=lam,
            mu=1.0,
            settled=lam <= final,
        )
        in_stage += 1
        if change <= options.tol or in_stage >= _STAGE_LIMIT:
            lam, in_stage = max(_LAM_CUT * lam, final), 0
