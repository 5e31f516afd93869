"""Variational Bayes, for noisy data that are sparse or unevenly seen.

Each line's factor has a Gaussian posterior, whose covariance enters the other side's regressions
(Lim and Teh, 2007). The noise and the priors are learned, so a line with few entries falls back on
what lines like it have. Which entries a line has is evidence too: people choose what they rate.
"""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ts1core.arrays import Array, Mask, inner, norm
from ts1core.linalg.lines import Lines, gram_matrices, packed_squares, ridged, unpacked
from ts1core.linalg.svd import Triplets, factored_distance, factored_svd, orthonormal_basis
from ts1core.problem import Observations, noise_edge
from ts1core.solvers.step import Step

_HIDDEN_SHARE, _MOST_HIDDEN = 0.05, 8000
# Fainter directions than the search could see. The priors switch off those that are not real.
_EXTRA_RANK, _EXTRA_SIZE = 6, 0.3
# Entries × rank², and lines × rank², beyond which there are fewer of them.
_MOST_WORK, _MOST_NUMBERS = 5e8, 3e7
# Sweeps end when this many in a row keep within this share of the held-out error.
_PATIENCE, _FLAT = 6, 5e-4
_MOST_SWEEPS, _FINAL_SWEEPS = 60, 3
# Of the start's size. A prior with no spread would hold every line to it for good.
_FIRST_DOUBT = 1e-3
# Shares of the squared held-out error: a direction that gains less than the first is only noise,
# and one that gains the second is real, however few entries show it.
_NEGLIGIBLE_GAIN, _LARGE_GAIN = 1e-3, 0.1
# As a share of the noise edge. The priors let real directions be seen under the edge, to here.
_FAINTEST = 0.2
_PATTERN_VECTORS, _LINES_PER_VECTOR, _PATTERN_SWEEPS = 12, 30, 8
_LEAST_NOISE = 1e-7


def refit(
    data: Observations, hidden: Mask, start: Triplets, cap: int, rng: np.random.Generator
) -> Generator[Step, None, Step]:
    """Fit with some entries hidden, keep the directions that predict them, and refit on all."""
    rows, columns, truth = data.rows[hidden], data.columns[hidden], data.values[hidden]
    room = int(min(_MOST_WORK / data.count, _MOST_NUMBERS / sum(data.shape)) ** 0.5)
    rank = max(1, start.values.size, min(start.values.size + _EXTRA_RANK, cap, room))

    def squares_by_rank(estimate: Triplets) -> Array:
        terms = estimate.left[rows] * estimate.values * estimate.right.T[columns]
        return (truth[:, None] - terms.cumsum(axis=1)) ** 2

    solver, training = Variational(data, start, rank, rng), data.only(~hidden)
    errors: list[float] = []
    while len(errors) < _MOST_SWEEPS:
        step = solver.advance(training, rank)
        errors.append(math.sqrt(squares_by_rank(solver.estimate)[:, -1].mean()))
        yield replace(step, held_out_error=errors[-1], stage="tune")
        # The start had seen the hidden entries, so the error can rise as well as fall.
        if len(errors) >= _PATIENCE and np.ptp(errors[-_PATIENCE:]) < _FLAT * errors[-1]:
            break

    squares = squares_by_rank(solver.estimate)
    faint = _FAINTEST * noise_edge(data, errors[-1])
    rank = _least_rank(squares[:, : max(1, int(np.sum(solver.estimate.values > faint)))])
    for _ in range(_FINAL_SWEEPS):
        step = solver.advance(data, rank)
        # The hidden entries can miss a few badly fitted lines.
        error = max(math.sqrt(squares[:, rank - 1].mean()), step.residual * data.scale)
        yield (step := replace(step, held_out_error=error, stage="refit"))
    return step


def _least_rank(squares: Array) -> int:
    """The lowest whose squared errors exceed the best rank's by no more than chance."""
    squares = squares / (squares.max() or 1.0)
    best = squares[:, [squares.mean(axis=0).argmin()]]
    losses = squares - best
    chance = np.minimum(losses.std(axis=0) / math.sqrt(len(losses)), _LARGE_GAIN * best.mean())
    allowed = np.maximum(chance, _NEGLIGIBLE_GAIN * best.mean())
    return int(np.argmax(losses.mean(axis=0) <= allowed)) + 1


class _Side:
    """One factor's posterior, at unit scale. Its prior mean is linear in the lines' `traits`."""

    def __init__(self, means: Array, traits: Array, filled: int) -> None:
        self.means, self.squares = means, packed_squares(means)
        self._traits, self._freedom = traits, max(1, filled - traits.shape[1])
        self._prior_means, self._precision = self._prior(_FIRST_DOUBT * means.T @ means)

    def update(self, lines: Lines, other: "_Side", noise: float, scale: float) -> float:
        """Returns the expected sum of the squared residuals."""
        targets = lines.matrix(lines.values) @ other.means / scale
        pulls = targets + noise * self._prior_means @ self._precision
        triangle = np.tril_indices(self.means.shape[1])
        misfit, unsure = inner(lines.values, lines.values) / scale**2, np.zeros(triangle[0].size)
        for part, grams in gram_matrices(lines, other.squares):
            inverses = np.linalg.inv(ridged(grams + noise * self._precision, 0.0))
            inverses[lines.counts[part] == 0] = 0.0
            means = self.means[part] = np.einsum("lab,lb->la", inverses, pulls[part])
            covariances = noise * inverses[:, *triangle]
            self.squares[part] = covariances + packed_squares(means)
            unsure += covariances.sum(axis=0)
            misfit += inner(unpacked(self.squares[part]), grams) - 2 * inner(means, targets[part])
        self._prior_means, self._precision = self._prior(unpacked(unsure))
        return misfit

    def _prior(self, unsure: Array) -> tuple[Array, Array]:
        expected = self._traits @ (self._traits.T @ self.means)
        own = self.means - expected
        covariance = (own.T @ own + unsure) / self._freedom
        return expected, np.linalg.inv(ridged(covariance[None], 0.0)[0])


class Variational:
    def __init__(
        self, data: Observations, start: Triplets, rank: int, rng: np.random.Generator
    ) -> None:
        self.estimate, self._scale = start, data.scale
        deviation = norm(data.residuals(start.left * start.values, start.right)) / data.data_norm
        self._noise = max(deviation, _LEAST_NOISE) ** 2
        self._sides = []
        sides = zip((start.left, start.right.T), _traits(data, rng), data.line_counts, strict=True)
        for vectors, traits, counts in sides:
            extra = rng.standard_normal((counts.size, rank - start.values.size))
            extra *= math.sqrt(_EXTRA_SIZE * deviation) * (counts > 0)[:, None]
            means = np.hstack([vectors * np.sqrt(start.values / data.scale), extra])
            self._sides.append(_Side(means, traits, int(np.count_nonzero(counts))))

    def advance(self, data: Observations, shown_rank: int) -> Step:
        (rows, columns), scale = self._sides, self._scale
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


def choose_hidden(data: Observations, rng: np.random.Generator) -> Mask:
    hidden = np.zeros(data.count, bool)
    hidden[
        rng.choice(data.count, min(math.ceil(_HIDDEN_SHARE * data.count), _MOST_HIDDEN), False)
    ] = True
    # A line that lost all of its entries could not be predicted by any fit.
    spared = hidden.copy()
    for lines, counts in zip((data.rows, data.columns), data.line_counts, strict=True):
        spared &= (np.bincount(lines[hidden], minlength=counts.size) < counts)[lines]
    return spared if spared.any() else hidden


def _traits(data: Observations, rng: np.random.Generator) -> list[Array]:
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
        traits = np.hstack([np.ones_like(scale), np.log(scale), scale * vectors[:, 1 : count + 1]])
        filled = (counts > 0)[:, None]
        bases.append(np.linalg.qr(filled * traits[:, : 1 + (count > 0) + count])[0] * filled)
    return bases
