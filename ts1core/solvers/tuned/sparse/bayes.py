"""Variational Bayes, for noisy data that are sparse or unevenly seen.

Each line's factor has a Gaussian posterior, whose covariance enters the other side's regressions
(Lim and Teh, 2007). The noise and the priors are learned, so a line with few entries falls back on
what lines like it have. Which entries a line has is evidence too: people choose what they rate.
"""

import math
from collections.abc import Iterator

import numpy as np

from ts1core.arrays import Array, inner, norm
from ts1core.linalg.lines import Lines, gram_matrices, packed_squares, ridged, unpacked
from ts1core.linalg.svd import Triplets, factored_distance, factored_svd, orthonormal_basis
from ts1core.problem import Completion, Observations, noise_edge
from ts1core.solvers.step import Step

# Fainter directions than the rough fit has. The priors switch off those that are not real.
_EXTRA_RANK, _EXTRA_SIZE = 6, 0.3
# Entries × rank², and lines × rank², beyond which there are fewer of them.
_MOST_WORK, _MOST_NUMBERS = 5e8, 3e7
# Sweeps end when one moves the estimate by this share of the residual.
_STILL, _FEWEST_SWEEPS, _MOST_SWEEPS = 1e-2, 4, 60
# Of the start's size. A prior with no spread would hold every line to it for good.
_FIRST_VARIANCE = 1e-3
# As a share of the noise edge. The priors let real directions be seen under the edge, to here.
_FAINTEST = 0.2
_PATTERN_VECTORS, _LINES_PER_VECTOR, _PATTERN_SWEEPS = 12, 30, 8
_LEAST_NOISE = 1e-7


def steps(
    problem: Completion, cap: int, start: Step | None, rough: Step, rng: np.random.Generator
) -> Iterator[Step]:
    """From `start`, or else from a `rough` fit. Only the last step is settled."""
    data, first = problem.listed(), (start or rough).triplets()
    room = int(min(_MOST_WORK / data.count, _MOST_NUMBERS / sum(data.shape)) ** 0.5)
    rank = max(1, first.values.size, min(first.values.size + _EXTRA_RANK, cap, room))
    solver = VariationalBayes(data, first, rank, rng)
    for done in range(1, _MOST_SWEEPS + 1):
        step = solver.advance(rank)
        still = done >= _FEWEST_SWEEPS and step.change <= _STILL * step.residual
        if still or done == _MOST_SWEEPS:
            break
        yield step.but(stage="tune")
    faint = _FAINTEST * noise_edge(data, step.residual * data.scale)
    rank = max(1, int(np.count_nonzero(solver.estimate.values > faint)))
    yield solver.advance(rank).but(stage="tune", settled=True)


class _Side:
    """One factor's posterior, at unit scale. Its prior mean is linear in the `covariates`."""

    def __init__(self, means: Array, covariates: Array, filled: int) -> None:
        self.means, self.squares = means, packed_squares(means)
        self._covariates, self._freedom = covariates, max(1, filled - covariates.shape[1])
        self._prior_means, self._precision = self._prior(_FIRST_VARIANCE * means.T @ means)

    def update(self, lines: Lines, other: "_Side", noise: float, scale: float) -> float:
        """Returns the expected sum of the squared residuals."""
        targets = lines.matrix(lines.values) @ other.means / scale
        pulls = targets + noise * self._prior_means @ self._precision
        triangle = np.tril_indices(self.means.shape[1])
        misfit, covariance_sum = (
            inner(lines.values, lines.values) / scale**2,
            np.zeros(triangle[0].size),
        )
        for part, grams in gram_matrices(lines, other.squares):
            inverses = np.linalg.inv(ridged(grams + noise * self._precision, 0.0))
            inverses[lines.counts[part] == 0] = 0.0
            means = self.means[part] = np.einsum("lab,lb->la", inverses, pulls[part])
            covariances = noise * inverses[:, *triangle]
            self.squares[part] = covariances + packed_squares(means)
            covariance_sum += covariances.sum(axis=0)
            misfit += inner(unpacked(self.squares[part]), grams) - 2 * inner(means, targets[part])
        self._prior_means, self._precision = self._prior(unpacked(covariance_sum))
        return misfit

    def _prior(self, covariance_sum: Array) -> tuple[Array, Array]:
        expected = self._covariates @ (self._covariates.T @ self.means)
        own = self.means - expected
        covariance = (own.T @ own + covariance_sum) / self._freedom
        return expected, np.linalg.inv(ridged(covariance[None], 0.0)[0])


class VariationalBayes:
    def __init__(
        self, data: Observations, start: Triplets, rank: int, rng: np.random.Generator
    ) -> None:
        self.estimate, self._data = start, data
        deviation = norm(data.residuals(start.left * start.values, start.right)) / data.data_norm
        self._noise = max(deviation, _LEAST_NOISE) ** 2
        self._sides = []
        sides = zip(
            (start.left, start.right.T), _covariates(data, rng), data.line_counts, strict=True
        )
        for vectors, covariates, counts in sides:
            extra = rng.standard_normal((counts.size, rank - start.values.size))
            extra *= math.sqrt(_EXTRA_SIZE * deviation) * (counts > 0)[:, None]
            means = np.hstack([vectors * np.sqrt(start.values / data.scale), extra])
            self._sides.append(_Side(means, covariates, int(np.count_nonzero(counts))))

    def advance(self, shown_rank: int) -> Step:
        (rows, columns), data, scale = self._sides, self._data, self._data.scale
        rows.update(data.by_row, columns, self._noise, scale)
        misfit = columns.update(data.by_column, rows, self._noise, scale)
        self._noise = max(misfit / data.count, _LEAST_NOISE**2)
        before = self.estimate
        self.estimate = factored_svd(rows.means * scale, columns.means).top(shown_rank)
        left, values, right = self.estimate
        return Step(
            left=left * values,
            right=right,
            rank=values.size,
            change=factored_distance(self.estimate, before) / (norm(values) or 1.0),
            residual=norm(data.residuals(left * values, right)) / data.data_norm,
            shrunk_values=values,
            settled=False,
        )


def _covariates(data: Observations, rng: np.random.Generator) -> list[Array]:
    """For each side, an orthonormal basis of a constant, the counts and the mask's vectors."""
    scales = [np.maximum(counts, 1)[:, None] ** -0.5 for counts in data.line_counts]
    mask = data.by_row.matrix(scales[0][data.rows, 0] * scales[1][data.columns, 0])
    wanted = [
        min(_PATTERN_VECTORS, int(np.count_nonzero(counts)) // _LINES_PER_VECTOR)
        for counts in data.line_counts
    ]
    right = rng.standard_normal((data.shape[1], min(max(wanted) + 5, *data.shape)))
    for _ in range(_PATTERN_SWEEPS):
        left = orthonormal_basis(mask @ right)
        right = mask.T @ left
    left, _, right = factored_svd(left, right)
    bases = []
    for counts, scale, vectors, count in zip(
        data.line_counts, scales, (left, right.T), wanted, strict=True
    ):
        covariates = np.hstack(
            [np.ones_like(scale), np.log(scale), scale * vectors[:, 1 : count + 1]]
        )
        filled = (counts > 0)[:, None]
        bases.append(np.linalg.qr(filled * covariates[:, : 1 + (count > 0) + count])[0] * filled)
    return bases
