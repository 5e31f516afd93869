"""Full, Monte Carlo and warm-started partial singular value decompositions."""

import math
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, norm

# Below this ratio of singular values, a Gram matrix in double precision has too few digits left.
_GRAM_RANGE = 1e-6
# Up to this side, a full SVD is as quick as two sweeps.
_FULL_SVD_SIDE = 150
# Without vectors to spare, the last wanted ones converge slowly.
_OVERSAMPLING = 10


class Triplets(NamedTuple):
    """left @ diag(values) @ right, with the values in falling order."""

    left: Array
    values: Array
    right: Array

    def top(self, count: int) -> "Triplets":
        return Triplets(self.left[:, :count], self.values[:count], self.right[:count])


def full_svd(matrix: Array) -> Triplets:
    try:
        return Triplets(*np.linalg.svd(matrix, full_matrices=False))
    except np.linalg.LinAlgError:
        from scipy.linalg import svd

        # QR iteration is slower than divide and conquer, but converges where that does not.
        return Triplets(*svd(matrix, full_matrices=False, lapack_driver="gesvd"))


def gram_eigenpairs(gram: Array) -> tuple[Array, Array]:
    """Square roots of a Gram matrix's eigenvalues in falling order, and its eigenvectors."""
    gram = gram.astype(np.float64, copy=False)
    try:
        squares, vectors = np.linalg.eigh(gram)
    except np.linalg.LinAlgError:
        vectors, squares, _ = full_svd(gram)
        return np.sqrt(squares), vectors
    return np.sqrt(np.maximum(squares[::-1], 0.0)), vectors[:, ::-1]


def monte_carlo_svd(matrix: Array, count: int, columns: int, rng: np.random.Generator) -> Triplets:
    """The top triplets, estimated from columns drawn uniformly with replacement.

    Source: Drineas, Kannan and Mahoney, SIAM J. Comput. 36 (2006), "LinearTimeSVD".
    """
    total = matrix.shape[1]
    sample = matrix[:, rng.integers(total, size=columns)] * math.sqrt(total / columns)
    values, vectors = gram_eigenpairs(sample.T @ sample)
    values, vectors = values[:count], vectors[:, :count]
    if values[-1] > _GRAM_RANGE * 1e-1 * values[0]:
        left = sample @ (vectors / values)
    else:
        left, values, _ = full_svd(sample).top(count)
    safe = np.where(values > 0, values, np.inf)
    return Triplets(left, values, (left.T @ matrix) / safe[:, None])


def orthonormal_basis(block: Array) -> Array:
    """An orthonormal basis of a tall block's columns: Cholesky QR, else Householder QR."""
    gram = (block.T @ block).astype(np.float64, copy=False)
    try:
        factor = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        return np.linalg.qr(block)[0]
    # The share of the most dependent column that is new; one pass loses its inverse in accuracy.
    independence = (factor.diagonal() ** 2 / gram.diagonal()).min(initial=1.0)
    if not independence > 1e-4:
        return np.linalg.qr(block)[0]
    basis = block @ np.linalg.inv(factor).T.astype(block.dtype)
    return basis if independence > 0.1 else orthonormal_basis(basis)


def projected_svd(basis: Array, coefficients: Array) -> Triplets:
    """The SVD of basis @ coefficients, for an orthonormal basis and wide coefficients."""
    values, vectors = gram_eigenpairs(coefficients @ coefficients.T)
    if values[-1] > _GRAM_RANGE * values[0]:
        rotation = vectors.astype(basis.dtype)
        right = (vectors / values).T.astype(basis.dtype) @ coefficients
        return Triplets(basis @ rotation, values, right)
    # The rows differ too much in size for that, but a basis of them does not mind their sizes.
    row_basis = orthonormal_basis(coefficients.T)
    rotation, values, turn = full_svd((coefficients @ row_basis).astype(np.float64))
    rotation, turn = rotation.astype(basis.dtype), turn.astype(basis.dtype)
    return Triplets(basis @ rotation, values, turn @ row_basis.T)


def partial_svd(matrix: Array, guess: Array, sweeps: int = 1) -> Triplets:
    """Subspace iteration, from rows that roughly span the top right singular vectors."""
    for _ in range(sweeps):
        basis = orthonormal_basis(matrix @ guess.T)
        triplets = projected_svd(basis, basis.T @ matrix)
        guess = triplets.right
    return triplets


def factored_svd(left: Array, right: Array) -> Triplets:
    """The SVD of left @ right.T, for two tall factors."""
    left_basis, right_basis = orthonormal_basis(left), orthonormal_basis(right)
    core = full_svd((left_basis.T @ left) @ (right_basis.T @ right).T)
    return Triplets(left_basis @ core.left, core.values, (right_basis @ core.right.T).T)


def factored_distance(new: Triplets, old: Triplets) -> float:
    """‖new − old‖, split along the new row space and across it: differences of norms cancel."""
    overlap = old.values[:, None] * (old.right @ new.right.T)
    along = new.left * new.values - old.left @ overlap
    across = old.values[:, None] * old.right - overlap @ new.right
    return math.hypot(norm(along), norm(across))


def product_singular_values(left: Array, right: Array) -> Array:
    return full_svd(np.linalg.qr(left).R @ right).values


class TrackedSVD:
    """The top triplets of a matrix that changes a little between calls."""

    def __init__(self, shape: tuple[int, int], count: int, rng: np.random.Generator) -> None:
        self._width = min(count + _OVERSAMPLING, *shape)
        self._small = min(shape) <= _FULL_SVD_SIDE
        self._guess = rng.standard_normal((self._width, shape[1]))
        self._sweeps = 4

    def __call__(self, matrix: Array) -> Triplets:
        if self._small:
            return full_svd(matrix).top(self._width)
        triplets = partial_svd(matrix, self._guess, self._sweeps)
        self._guess, self._sweeps = triplets.right, 2
        return triplets


def value_after(values: Array, rank: int) -> float:
    """σ_{r+1}, which is zero when the matrix has only r singular values."""
    return float(values[rank]) if rank < values.size else 0.0
