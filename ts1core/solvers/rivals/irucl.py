"""IRucLq-M: reweighted least squares for the unconstrained Schatten-q problem, with q = ½.

Source: Lai, Xu and Yin, "Improved iteratively reweighted least squares for unconstrained
smoothed ℓq minimization", SIAM J. Numer. Anal. 51 (2013), in its truncated form. The constants
are theirs, for data of unit scale. ε plays the part of the threshold.
"""

import math

import numpy as np

from ts1core.arrays import relative_change
from ts1core.linalg.ridge import RowRegression
from ts1core.linalg.svd import TrackedSVD, value_after
from ts1core.problem import Entries
from ts1core.solvers.options import Options
from ts1core.solvers.paper.eigengap import eigengap_rank
from ts1core.solvers.step import Status, Step, Steps

_Q = 0.5
_LAM = 1e-6
_EPSILON_SHARE = 0.9
# Too large a λ shrinks the estimate towards zero, where the weights overflow.
_VANISHED = 1e-12


def steps(problem: Entries, options: Options) -> Steps:
    rank, estimate_rank = options.rank_cap(problem), options.rank is None
    lam = options.lam or _LAM * problem.scale ** (2 - _Q)
    svd = TrackedSVD(problem.shape, rank, options.rng())
    columns = RowRegression(problem.mask.T)
    estimate, epsilon, iteration = problem.values, math.inf, 0
    left, values, right = svd(estimate)
    while True:
        iteration += 1
        # The weights themselves open a gap after σ_K, so that one is no evidence.
        if estimate_rank and (found := eigengap_rank(values, rank - 1, iteration)):
            rank, estimate_rank = found, False
        epsilon = max(min(epsilon, _EPSILON_SHARE * value_after(values, rank)), 1e-12 * values[0])
        # W = ε^(q−2)·(I − U diag(1 − relief) Uᵀ), so Woodbury leaves one K×K system per column.
        weight = lam * _Q * epsilon ** (_Q - 2)
        relief = (1 + (values[:rank] / epsilon) ** 2) ** (_Q / 2 - 1)
        ridge = (1 + weight) * relief / np.maximum(1 - relief, 1e-12)
        fit = columns.fit(problem.values.T, left[:, :rank].T, ridge).T
        previous = estimate
        estimate = np.where(problem.mask, (problem.values + weight * fit) / (1 + weight), fit)
        left, values, right = svd(estimate)
        factors = left[:, :rank] * values[:rank], right[:rank].copy()
        yield Step(
            left=factors[0],
            right=factors[1],
            rank=rank,
            change=relative_change(estimate, previous),
            residual=problem.descent(factors[0] @ factors[1])[1] / problem.data_norm,
            singular_values=values,
            shrunk_values=np.where(np.arange(values.size) < rank, values, 0.0),
            threshold=epsilon,
            lam=lam,
        )
        if values[0] < _VANISHED * problem.data_norm:
            return Status.STALLED
