"""LRGeomCG: nonlinear conjugate gradients on the manifold of matrices of one rank.

Source: Vandereycken, "Low-rank matrix completion by Riemannian optimization", SIAM J. Optim. 23
(2013), with its Polak–Ribière+ directions, restart test and Armijo constant.
"""

import numpy as np

from ts1core.arrays import Array, inner, norm, relative_change
from ts1core.linalg.svd import TrackedSVD, Triplets, full_svd
from ts1core.problem import Entries
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step, Steps

_ARMIJO = 1e-4
_MAX_HALVINGS = 20
_RESTART_COSINE = 0.1

# A tangent vector at U S Vᵀ is U·H + B·Vᵀ with UᵀB = 0. It is stored as H over Bᵀ, side by side.


def steps(problem: Entries, options: Options) -> Steps:
    rank, columns = options.rank_cap(problem), problem.shape[1]
    # With zeros in the gaps, a non-zero mean turns the sampling pattern into false directions,
    # from which the method does not recover.
    mean = problem.values.sum() / problem.count
    reachable = np.outer(problem.mask.any(axis=1), problem.mask.any(axis=0))
    start = problem.fill(mean * reachable)
    point = TrackedSVD(problem.shape, rank, options.rng())(start).top(rank)
    estimate = (point.left * point.values) @ point.right
    residual, misfit = problem.descent(estimate)
    old_descent = old_direction = np.zeros((rank, sum(problem.shape)))
    old_square = 1.0
    while True:
        descent = _tangent(point, point.left.T @ residual, residual @ point.right.T)
        beta = max(0.0, inner(descent - old_descent, descent) / old_square)
        direction = descent + beta * old_direction
        if inner(direction, descent) <= _RESTART_COSINE * norm(direction) * norm(descent):
            direction = descent
        sampled = np.matmul(*_factors(point, direction, columns)) * problem.mask
        slope = inner(direction, descent)
        length = slope / (inner(sampled, sampled) or 1.0)

        old_point, previous, old_misfit = point, estimate, misfit
        for _ in range(_MAX_HALVINGS):
            point = _retract(old_point, length * direction, columns)
            estimate = (point.left * point.values) @ point.right
            residual, misfit = problem.descent(estimate)
            if (old_misfit**2 - misfit**2) / 2 >= _ARMIJO * length * slope:
                break
            length /= 2
        old_square = inner(descent, descent) or 1.0
        old_descent = _transport(old_point, descent, point)
        old_direction = _transport(old_point, direction, point)
        yield Step(
            left=point.left * point.values,
            right=point.right,
            rank=rank,
            change=relative_change(estimate, previous),
            residual=misfit / problem.data_norm,
            shrunk_values=point.values,
        )


def _tangent(point: Triplets, left_product: Array, right_product: Array) -> Array:
    """The projection of a matrix Z, given UᵀZ and ZV."""
    across = right_product - point.left @ (point.left.T @ right_product)
    return np.hstack([left_product, across.T])


def _factors(point: Triplets, vector: Array, columns: int) -> tuple[Array, Array]:
    left = np.hstack([point.left, vector[:, columns:].T])
    return left, np.vstack([vector[:, :columns], point.right])


def _transport(origin: Triplets, vector: Array, target: Triplets) -> Array:
    left, right = _factors(origin, vector, origin.right.shape[1])
    return _tangent(target, (target.left.T @ left) @ right, left @ (right @ target.right.T))


def _retract(point: Triplets, vector: Array, columns: int) -> Triplets:
    """The best rank-r approximation of point + vector, through a 2r×2r SVD."""
    rank = point.values.size
    left, right = _factors(point, vector, columns)
    right[:rank] += point.values[:, None] * point.right
    (left, left_core), (right, right_core) = np.linalg.qr(left), np.linalg.qr(right.T)
    core = full_svd(left_core @ right_core.T).top(rank)
    return Triplets(left @ core.left, core.values, core.right @ right.T)
