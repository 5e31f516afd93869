"""The iteration X ← G(X + μA*(b − A(X))) that the paper's three schemes share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array, relative_change
from ts1core.linalg.svd import Triplets, full_svd, monte_carlo_svd
from ts1core.problem import DenseProblem, max_recoverable_rank
from ts1core.solvers.options import Options
from ts1core.solvers.paper.eigengap import eigengap_rank
from ts1core.solvers.step import Step, Steps

# Sampled values beyond the rank, for σ_{r+1} and the eigengap, and the columns that those need.
_VALUES_PAST_RANK = 3
_SPARE_COLUMNS = 6


class Cut(NamedTuple):
    """One iteration's threshold: λμ, a, and how many singular values survive."""

    lam_mu: float
    a: float
    kept: int


Rule = Callable[[Array, int], Cut]


def step_size(problem: DenseProblem, options: Options) -> float:
    return options.mu or 0.99 / problem.operator_norm**2


def sampled_svd(
    matrix: Array, rank: int, problem: DenseProblem, rng: np.random.Generator
) -> Triplets:
    """The Monte Carlo SVD at the sample size that gives the paper's tables."""
    side = min(problem.shape)
    columns = min(side // 2, 2 * max_recoverable_rank(problem.shape, problem.count) - 2)
    columns = max(columns, rank + _SPARE_COLUMNS)
    if columns >= side:
        return full_svd(matrix)
    return monte_carlo_svd(matrix, rank + _VALUES_PAST_RANK, columns, rng)


def thresholding_steps(
    problem: DenseProblem, options: Options, rule: Rule, rank: int, estimate_rank: bool
) -> Steps:
    mu = step_size(problem, options)
    rng = options.rng()
    estimate = problem.start()
    descent, _ = problem.descent(estimate)
    iteration = 0
    while True:
        iteration += 1
        target = estimate + mu * descent
        if iteration == 1 or options.svd == "exact":
            left, values, right = full_svd(target)
        else:
            left, values, right = sampled_svd(target, rank, problem, rng)
        if estimate_rank and (found := eigengap_rank(values, rank, iteration)):
            rank, estimate_rank = found, False
        lam_mu, a, kept = rule(values, rank)
        shrunk = np.zeros_like(values)
        shrunk[:kept] = tl1.nonzero_branch(values[:kept], lam_mu, a) if lam_mu else values[:kept]
        kept = int(np.count_nonzero(shrunk > 1e-14 * values[0]))
        left, right = left[:, :kept] * shrunk[:kept], right[:kept].copy()
        previous, estimate = estimate, left @ right
        descent, misfit = problem.descent(estimate)
        yield Step(
            left=left,
            right=right,
            rank=kept,
            change=relative_change(estimate, previous),
            residual=misfit / problem.data_norm,
            singular_values=values,
            shrunk_values=shrunk,
            threshold=tl1.threshold_value(lam_mu, a),
            lam=lam_mu / mu,
            mu=mu,
            a=a,
            regime=tl1.regime_of(lam_mu, a),
        )
