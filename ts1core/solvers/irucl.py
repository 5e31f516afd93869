"""IRucLq-M: reweighted least squares for the unconstrained Schatten-q problem, with q = ½.

Source: Lai, Xu and Yin, "Improved iteratively reweighted least squares for unconstrained
smoothed ℓq minimization", SIAM J. Numer. Anal. 51 (2013), in its truncated form. The constants
are theirs, for data of unit scale. ε plays the part of the threshold.
"""

import math

import numpy as np

from ts1core.arrays import Array
from ts1core.problem import Entries
from ts1core.solvers.eigengap import eigengap_rank
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step, Steps
from ts1core.solvers.thresholding import relative_change, value_after
from ts1core.svd import TrackedSVD

_Q = 0.5
_LAM = 1e-6
_EPSILON_SHARE = 0.9
_CHUNK_ENTRIES = 1_000_000


def steps(problem: Entries, options: Options) -> Steps:
    rank, estimate_rank = options.rank_cap(problem), options.rank is None
    lam = options.lam or _LAM * problem.scale ** (2 - _Q)
    svd = TrackedSVD(problem.shape, rank, options.rng())
    observed_rows = _observed_rows(problem)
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
        fit = _ridge_fit(left[:, :rank], ridge, problem.values, observed_rows)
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


def _observed_rows(problem: Entries) -> Array:
    """Each column's observed row numbers, padded with one past the last row."""
    rows = problem.shape[0]
    numbers = np.where(problem.mask.T, np.arange(rows, dtype=np.int32), np.int32(rows))
    return np.sort(numbers, axis=1)[:, : problem.mask.sum(axis=0).max()].copy()


def _ridge_fit(basis: Array, ridge: Array, data: Array, observed_rows: Array) -> Array:
    """Regress every column's observed entries on the basis."""
    padded = np.vstack([basis, np.zeros(basis.shape[1])])
    coefficients = data.T @ basis
    # A column with fewer entries than the rank would be singular once the ridge has vanished.
    diagonal = np.diag(np.maximum(ridge, 1e-13))
    chunk = max(1, _CHUNK_ENTRIES // (observed_rows.shape[1] * basis.shape[1]))
    for first in range(0, len(observed_rows), chunk):
        part = slice(first, first + chunk)
        seen = padded[observed_rows[part]]
        systems = seen.transpose(0, 2, 1) @ seen + diagonal
        coefficients[part] = np.linalg.solve(systems, coefficients[part, :, None])[..., 0]
    return basis @ coefficients.T
