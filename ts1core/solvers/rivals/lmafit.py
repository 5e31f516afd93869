"""LMaFit: alternating least squares with successive over-relaxation.

Source: Wen, Yin and Zhang, "Solving a low-rank factorization model for matrix completion by a
nonlinear successive over-relaxation algorithm", Math. Program. Comput. 4 (2012).

The rank is fixed if `rank` is given, cut once from `max_rank`, and otherwise raised from 1. As
the yardstick for speed, it shares the precision, the factored form and the QR of `ts1-fast`.
"""

import math
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, inner, norm
from ts1core.linalg.svd import orthonormal_basis, projected_svd
from ts1core.problem import Entries
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step, Steps
from ts1core.solvers.workspace import Workspace

# The source's constants: ω rises once a sweep leaves this share, and a drop this clear cuts.
_SLOW_RATIO = 0.7
_CLEAR_DROP = 10.0
# Surplus directions fit the data too, so a drop may never become clear.
_CUT_DEADLINE = 50


class _Fit(NamedTuple):
    left: Array
    right: Array
    residual: Array
    misfit: float


def steps(problem: Entries, options: Options) -> Steps:
    work, rng, cap = Workspace(problem), options.rng(), options.rank_cap(problem)
    decreasing = options.max_rank is not None
    increasing = options.rank is None and not decreasing
    right = rng.standard_normal((1 if increasing else cap, problem.shape[1]), np.float32)
    fit = _Fit(np.zeros((problem.shape[0], len(right)), np.float32), right, work.values.copy(), 1.0)
    scratch = np.empty_like(work.values)
    omega, increment, iteration = 1.0, 1.0, 0
    while True:
        iteration += 1
        new = _sweep(work, fit, omega, scratch)
        if new.misfit >= fit.misfit and omega > 1:
            omega, increment = 1.0, max(0.1 * (omega - 1), 0.1 * increment)
            new = _sweep(work, fit, omega, scratch)
        ratio = new.misfit / (fit.misfit or 1.0)
        if ratio >= _SLOW_RATIO:
            increment = max(increment, 0.25 * (omega - 1))
            omega += increment
        change = _distance(new, fit) / (norm(new.right) or 1.0)
        fit, scratch = new, fit.residual
        may_grow = increasing and len(fit.right) < cap and fit.misfit > 10 * options.tol
        yield Step(
            left=fit.left,
            right=np.multiply(fit.right, work.scale, dtype=np.float64),
            rank=len(fit.right),
            change=change,
            residual=fit.misfit,
            mu=omega,
            settled=not may_grow,
        )
        if (
            decreasing
            and iteration > 1
            and (cut := _cut(fit, iteration >= _CUT_DEADLINE and fit.misfit > 10 * options.tol))
        ):
            fit, decreasing, omega = _Fit(*cut, *work.residual(*cut)), False, 1.0
        elif may_grow and abs(1 - ratio) < 1e-2:
            fit, omega = _grown(fit, cap, rng), 1.0
        if work.promote_if_outgrown(change):
            factors = fit.left.astype(float), fit.right.astype(float)
            fit, scratch = _Fit(*factors, *work.residual(*factors)), np.empty_like(work.values)


def _sweep(work: Workspace, fit: _Fit, omega: float, out: Array) -> _Fit:
    """Q = orth(Z Yᵀ) and Y = QᵀZ for Z = XY + ωS, without forming Z."""
    # An orthonormal basis of Y's rows spans the same Z Yᵀ, and keeps it well conditioned.
    rows = orthonormal_basis(fit.right.T)
    block = fit.residual @ rows
    block *= omega
    block += fit.left @ (fit.right @ rows)
    left = orthonormal_basis(block)
    right = left.T @ fit.residual
    right *= omega
    right += (left.T @ fit.left) @ fit.right
    return _Fit(left, right, *work.residual(left, right, out))


def _distance(new: _Fit, old: _Fit) -> float:
    overlap = new.left.T @ old.left
    along, across = new.right - overlap @ old.right, old.left - new.left @ overlap
    weighted = inner(across.T @ across, old.right @ old.right.T)
    return math.sqrt(inner(along, along) + max(weighted, 0.0))


def _cut(fit: _Fit, forced: bool) -> tuple[Array, Array] | None:
    """The factors up to a clear drop in the diagonal of a pivoted QR of Z Yᵀ, if there is one."""
    from scipy.linalg import qr

    if len(fit.right) < 3:
        return None
    triangle = qr(fit.right @ fit.right.T, mode="r", pivoting=True)[0]
    diagonal = np.maximum(np.abs(triangle.diagonal()).astype(float), 1e-100)
    quotients = diagonal[:-1] / diagonal[1:]
    widest = int(np.argmax(quotients))
    clear = quotients[widest] * quotients.size > _CLEAR_DROP * np.delete(quotients, widest).sum()
    if not (clear or forced):
        return None
    left, values, right = projected_svd(fit.left, fit.right).top(widest + 1)
    return left.copy(), right * values[:, None].astype(right.dtype)


def _grown(fit: _Fit, cap: int, rng: np.random.Generator) -> _Fit:
    extra = min(1 if len(fit.right) < 50 else 2, cap - len(fit.right))
    fresh = rng.standard_normal((extra, fit.right.shape[1]), np.float32)
    left = np.hstack([fit.left, np.zeros((len(fit.left), extra), np.float32)])
    return fit._replace(left=left, right=np.vstack([fit.right, fresh]))
