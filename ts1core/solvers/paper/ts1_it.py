"""TS1 iterative thresholding with λ and a fixed (arXiv:1506.04444, section 3).

With the exact SVD and μ‖A‖² < 1, no step raises ½‖A(X) − b‖² + λ Σ ρ_a(σᵢ(X)).
"""

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array
from ts1core.linalg.svd import full_svd
from ts1core.problem import DenseProblem
from ts1core.solvers.options import Options
from ts1core.solvers.paper.thresholding import Cut, step_size, thresholding_steps
from ts1core.solvers.step import Steps

_DEFAULT_T_PER_NORM = 0.02
_DEFAULT_A_PER_T = 10.0


def steps(problem: DenseProblem, options: Options) -> Steps:
    """A rank, known or overestimated, only caps how many singular values survive."""
    if options.lam is None:
        t = _DEFAULT_T_PER_NORM * float(full_svd(problem.start()).values[0])
        a = options.a or _DEFAULT_A_PER_T * t or 1.0
        lam_mu = tl1.lam_for_threshold(t, a)
    else:
        a, lam_mu = options.a or 1.0, options.lam * step_size(problem, options)
        t = tl1.threshold_value(lam_mu, a)
    cap = options.rank or options.max_rank or min(problem.shape)

    def rule(values: Array, _rank: int) -> Cut:
        return Cut(lam_mu, a, min(cap, int(np.count_nonzero(values > t))))

    sampled_rank = options.rank_cap(problem)
    return (yield from thresholding_steps(problem, options, rule, sampled_rank, False))
