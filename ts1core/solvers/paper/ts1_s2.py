"""TS1-s2: λ and a stay on the critical curve, with t = σ_{r+1} (arXiv:1506.04444, section 3.2)."""

from ts1core import tl1
from ts1core.arrays import Array
from ts1core.linalg.svd import value_after
from ts1core.problem import DenseProblem
from ts1core.solvers.options import Options
from ts1core.solvers.paper.thresholding import Cut, thresholding_steps
from ts1core.solvers.step import Steps


def steps(problem: DenseProblem, options: Options) -> Steps:
    return thresholding_steps(
        problem, options, _critical_cut, options.rank_cap(problem), options.rank is None
    )


def _critical_cut(values: Array, rank: int) -> Cut:
    # σ_{r+1} is zero at an exact solution, but a must stay positive.
    a = 2 * max(value_after(values, rank), 1e-16 * float(values[0])) or 1.0
    return Cut(tl1.critical_lam(a), a, rank)
