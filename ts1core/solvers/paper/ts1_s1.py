"""TS1-s1: a is fixed, and λ puts the threshold at σ_{r+1} or σ_r (arXiv:1506.04444, 3.1)."""

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array
from ts1core.linalg.svd import value_after
from ts1core.problem import DenseProblem, freedom_ratio
from ts1core.solvers.options import Options
from ts1core.solvers.paper.thresholding import Cut, step_size, thresholding_steps
from ts1core.solvers.step import Steps


def recommended_a(problem: DenseProblem, options: Options) -> float:
    """The paper's choice: 1 at a known rank; otherwise 1000 below FR 0.6, and 10 from there."""
    if options.max_rank is None:
        return 1.0
    # FR needs the true rank, for which the paper's overestimate K = 1.5r is the only guide.
    likely_rank = round(options.max_rank / 1.5)
    return 1000.0 if freedom_ratio(problem.shape, likely_rank, problem.count) < 0.6 else 10.0


def steps(problem: DenseProblem, options: Options) -> Steps:
    a = options.a or recommended_a(problem, options)
    mu = step_size(problem, options) * problem.operator_norm**2
    ceiling: float | None = None

    def rule(values: Array, rank: int) -> Cut:
        nonlocal ceiling
        if ceiling is None:
            ceiling = mu * float(values[0]) * min(3.0, 1 / problem.sampling_ratio)
        dropped = value_after(values, rank)
        t = dropped if dropped <= a / 2 else float(values[rank - 1])
        lam_mu = tl1.lam_for_threshold(t, a)
        if lam_mu <= ceiling:
            # By index: a super-critical threshold lies exactly on σ_r, which must survive.
            ceiling = lam_mu
            return Cut(lam_mu, a, rank)
        # λ never rises, so the threshold now lies lower than the rule would put it.
        survivors = int(np.count_nonzero(values > tl1.threshold_value(ceiling, a)))
        return Cut(ceiling, a, min(survivors, rank))

    return thresholding_steps(
        problem, options, rule, options.rank_cap(problem), options.rank is None
    )
