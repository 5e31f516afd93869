"""Random probes of the fit's tangent space, which find undetermined cells and joint variances.

Take a random tangent direction and remove the part that the entries see. What is left is not zero
exactly at the cells that they do not determine (Singer and Cucuringu, SIAM J. Matrix Anal. Appl.
31, 2010). Fitting noise in the same way shows how much of it reaches each cell.
"""

from functools import cached_property

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.linalg.lines import dots
from ts1core.linalg.reduced import MOST_NUMBERS, ReducedSystem, whiteners_of
from ts1core.problem import Observations

# A change of the row factor, and one of the column factor.
Move = tuple[Array, Array]

_MOST_DIRECT_WORK = 5e10
_DIRECT_PROBES, _ITERATED_PROBES, _HIDDEN_PROBES = 32, 4, 2
_DAMPINGS = (1e-11, 1e-9, 1e-7, 1e-4, 1.0)
# Iterations that end early leave more of a probe unseen, which errs on the safe side.
_MOST_ITERATIONS, _MOST_ENTRY_PASSES = 400, 3e8
# The share of a probe that is left where the data do fix a cell, at the most.
_UNSEEN = 1e-4


class Tangent:
    def __init__(self, data: Observations, left: Array, right: Array) -> None:
        self._data = data
        self._factors = np.linalg.qr(left)[0], np.linalg.qr(right)[0]
        self._lines = data.by_row, data.by_column
        self._whiteners = [
            whiteners_of(self._lines[side], self._factors[1 - side], 0.0) for side in (0, 1)
        ]
        self._long = int(data.shape[0] < data.shape[1])
        self._system = ReducedSystem(self._lines[self._long], self._lines[1 - self._long])
        self._is_direct = (
            self._system.work(left.shape[1]) <= _MOST_DIRECT_WORK
            and self._system.numbers(left.shape[1]) <= MOST_NUMBERS
        )
        rng = np.random.default_rng(0)
        self._probes = [
            (rng.standard_normal(left.shape), rng.standard_normal(right.shape))
            for _ in range(_HIDDEN_PROBES)
        ]

    @classmethod
    def at_random(cls, data: Observations, rank: int) -> "Tangent":
        """At a matrix that is nothing special, where only the pattern can leave a cell free.

        A fit can drift far along a direction that is free, and that makes the direction look
        negligible at some of its cells.
        """
        rng = np.random.default_rng(1)
        return cls(data, *(rng.standard_normal((side, rank)) for side in data.shape))

    def unseen(self, rows: Array, columns: Array) -> Mask:
        left, whole = (
            self._mean_squares(moves, rows, columns) for moves in (self._unseen, self._probes)
        )
        return left > _UNSEEN**2 * whole

    def variances(self, rows: Array, columns: Array) -> Array:
        """In units of the noise's."""
        return self._mean_squares(self._responses, rows, columns)

    @cached_property
    def _unseen(self) -> list[Move]:
        seen = [self._at(probe, self._data.rows, self._data.columns) for probe in self._probes]
        return [
            (probe[0] - fit[0], probe[1] - fit[1])
            for probe, fit in zip(self._probes, self._fit(seen, 1e-7), strict=True)
        ]

    @cached_property
    def _responses(self) -> list[Move]:
        count = _DIRECT_PROBES if self._is_direct else _ITERATED_PROBES
        noises = np.random.default_rng(2).standard_normal((count, self._data.count))
        return self._fit(list(noises), 1e-3)

    def _fit(self, targets: list[Array], reduction: float) -> list[Move]:
        if self._is_direct:
            return self._fit_directly(targets)
        return [self._conjugate_gradients(target, reduction) for target in targets]

    def _mean_squares(self, moves: list[Move], rows: Array, columns: Array) -> Array:
        return sum((self._at(move, rows, columns) ** 2 for move in moves), np.zeros(1)) / len(moves)

    def _at(self, move: Move, rows: Array, columns: Array) -> Array:
        left, right = self._factors
        return dots(np.hstack([move[0], left]), np.hstack([right, move[1]]), rows, columns)

    def _gradient(self, side: int, targets: Array) -> Array:
        matrix = self._data.by_row.matrix(targets)
        return (matrix.T if side else matrix) @ self._factors[1 - side]

    def _alone(self, side: int, gradient: Array) -> Array:
        """The best change of one factor, with the other held still."""
        whiteners = self._whiteners[side]
        return np.einsum("lab,la->lb", whiteners, np.einsum("lab,lb->la", whiteners, gradient))

    def _one_sided(self, side: int, move: Array) -> Array:
        pair = (self._factors[0], move) if side else (move, self._factors[1])
        return dots(*pair, self._data.rows, self._data.columns)

    def _fit_directly(self, targets: list[Array]) -> list[Move]:
        long, short = self._long, 1 - self._long

        def long_move(target: Array) -> Array:
            return self._alone(long, self._gradient(long, target))

        rests = (target - self._one_sided(long, long_move(target)) for target in targets)
        gradients = np.stack([self._gradient(short, rest) for rest in rests], axis=-1)
        band = self._system.build(self._factors[short], self._factors[long], self._whiteners[long])
        for damping in _DAMPINGS:
            found = self._system.solve(band, damping * self._data.sampling_ratio, gradients)
            if found is not None:
                break
        assert found is not None
        moves = []
        for target, move in zip(targets, np.moveaxis(found, -1, 0).copy(), strict=True):
            other = long_move(target - self._one_sided(short, move))
            moves.append((move, other) if long else (other, move))
        return moves

    def _conjugate_gradients(self, target: Array, reduction: float) -> Move:
        """On the normal equations, in coordinates that whiten each line's own regression."""
        from scipy.sparse.linalg import LinearOperator, cg

        data, rank = self._data, self._factors[0].shape[1]

        def move_of(white: Array) -> Move:
            parts = zip(
                self._whiteners, np.split(white.reshape(-1, rank), [data.shape[0]]), strict=True
            )
            left, right = (np.einsum("lab,la->lb", *pair) for pair in parts)
            return left, right

        def whitened(values: Array) -> Array:
            pairs = ((self._whiteners[side], self._gradient(side, values)) for side in (0, 1))
            return np.vstack([np.einsum("lab,lb->la", *pair) for pair in pairs]).ravel()

        normal = LinearOperator(
            (rank * sum(data.shape),) * 2,
            lambda white: whitened(self._at(move_of(white), data.rows, data.columns)),
            dtype=np.float64,
        )
        most = min(_MOST_ITERATIONS, int(_MOST_ENTRY_PASSES / data.count))
        return move_of(cg(normal, whitened(target), rtol=reduction, maxiter=most)[0])
