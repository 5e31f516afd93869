"""Reweighted least squares on the tangent space, with the TS1 penalty's weights.

The scheme is MatrixIRLS (Kümmerle and Mayrink Verdun, ICML 2021). Its smoothing level ε plays
the part of the threshold: singular values above it form the estimate, and the rest are
penalised as a quadratic.
"""

import math

import numpy as np

from ts1core.arrays import Array, inner, norm, relative_change
from ts1core.linalg.svd import TrackedSVD, Triplets, value_after
from ts1core.problem import Entries
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step, Steps

# Near FR = 1, a below about 4ε locks on to wrong directions, and a near 100ε is too convex.
_A_PER_EPSILON = 8.0
# The weights change at the next step, so a closer solve is wasted.
_CG_REDUCTION = 1e-2
_CG_LIMIT = 300
_SMALLEST_EPSILON = 1e-14
# A given start has stalled, and a small ε would hold it there. So ε starts high and falls by this.
_FLOOR_FALL = 0.7
# A drop to this share is a gap, and values within this multiple of the error may be nothing else.
_GAP, _ERROR_MARGIN = 1e-2, 30


def steps(problem: Entries, options: Options, start: Step | None = None) -> Steps:
    cap = options.rank_cap(problem)
    scale = problem.scale
    data, weights = problem.values / scale, problem.mask.astype(np.float64)
    svd = TrackedSVD(problem.shape, cap, options.rng())
    filled, fit, epsilon = data, np.zeros_like(data), math.inf
    change, floor = math.inf, 0.0
    if start is not None:
        fit, floor = start.matrix / scale, value_after(svd(data).values, cap)
        filled = np.where(problem.mask, data, fit)
    while True:
        triplets = svd(filled)
        values = triplets.values
        epsilon = max(min(epsilon, value_after(values, cap)), _SMALLEST_EPSILON * values[0], floor)
        floor *= _FLOOR_FALL
        active = max(1, int(np.count_nonzero(values[:cap] > epsilon * (1 + 1e-6))))
        tangent = _Tangent(triplets.top(active), epsilon, weights, problem.sampling_ratio)
        fit = tangent.solve(data, fit)
        previous, filled = filled, np.where(problem.mask, data, fit)
        change, change_before = relative_change(filled, previous), change
        rank = active if options.rank else _distinct_rank(values[:active], epsilon, change)
        left, right = (
            triplets.left[:, :rank] * (values[:rank] * scale),
            triplets.right[:rank].copy(),
        )
        # Until the last, fast phase, a small step says little about the way that is left.
        arrived = change < 0.5 * change_before or change < 0.05 * options.tol
        if arrived and change <= options.tol and rank < active:
            # The leftover directions have absorbed some of the data: finish without them.
            cap, epsilon, arrived = rank, value_after(values, rank), False
        yield Step(
            left=left,
            right=right,
            rank=rank,
            change=change,
            residual=problem.descent(left @ right)[1] / problem.data_norm,
            singular_values=values * scale,
            shrunk_values=np.where(np.arange(values.size) < rank, values * scale, 0.0),
            threshold=epsilon * scale,
            a=_A_PER_EPSILON * epsilon * scale,
            settled=arrived,
        )


def _distinct_rank(values: Array, epsilon: float, change: float) -> int:
    """Leave out trailing values that are only what is left of the error, once a gap shows them."""
    error = _ERROR_MARGIN * change * norm(values)
    gaps = np.flatnonzero(
        (values[1:] < _GAP * values[:-1]) & (values[1:] < error + _ERROR_MARGIN * epsilon)
    )
    return int(gaps[-1]) + 1 if gaps.size else values.size


class _Tangent:
    """The least-squares problem over U C Vᵀ + U A + B Vᵀ, with (C, A, B) packed in one vector."""

    def __init__(self, triplets: Triplets, epsilon: float, weights: Array, sr: float) -> None:
        self._left, values, self._right = (np.ascontiguousarray(part) for part in triplets)
        self._weights = weights
        relative = np.maximum(values / epsilon, 1 + 1e-6)
        w = np.sqrt(relative) * (_A_PER_EPSILON + relative) / (_A_PER_EPSILON + 1)
        self._penalty = np.empty(values.size * (values.size + sum(weights.shape)))
        core, rows, columns = self._parts(self._penalty)
        core[:] = 1 / (np.outer(w, w) - 1)
        rows[:] = 1 / (w[:, None] - 1)
        columns[:] = 1 / (w - 1)
        self._preconditioner = 1 / (self._penalty + sr)

    def solve(self, data: Array, guess: Array) -> Array:
        """The minimiser as a matrix, by conjugate gradients from the projection of `guess`."""
        point = self._project(guess)
        residual = self._project(data) - self._apply(point)
        goal = _CG_REDUCTION**2 * inner(residual, residual)
        direction = self._preconditioner * residual
        alignment = inner(residual, direction)
        for _ in range(_CG_LIMIT):
            image = self._apply(direction)
            curvature = inner(direction, image)
            if not curvature > 0:
                break
            point += (alignment / curvature) * direction
            residual -= (alignment / curvature) * image
            if inner(residual, residual) <= goal:
                break
            preconditioned = self._preconditioner * residual
            alignment, before = inner(residual, preconditioned), alignment
            direction = preconditioned + (alignment / before) * direction
        return self._expand(point)

    def _parts(self, vector: Array) -> tuple[Array, Array, Array]:
        rank, columns = self._right.shape
        first, second = rank * rank, rank * (rank + columns)
        return (
            vector[:first].reshape(rank, rank),
            vector[first:second].reshape(rank, columns),
            vector[second:].reshape(-1, rank),
        )

    def _expand(self, vector: Array) -> Array:
        core, rows, columns = self._parts(vector)
        return np.hstack([self._left, columns]) @ np.vstack(
            [core @ self._right + rows, self._right]
        )

    def _project(self, matrix: Array) -> Array:
        rows, columns = self._left.T @ matrix, matrix @ self._right.T
        core = rows @ self._right.T
        rows -= core @ self._right
        columns -= self._left @ core
        return np.concatenate([core.ravel(), rows.ravel(), columns.ravel()])

    def _apply(self, vector: Array) -> Array:
        sampled = self._expand(vector)
        sampled *= self._weights
        return self._project(sampled) + self._penalty * vector
