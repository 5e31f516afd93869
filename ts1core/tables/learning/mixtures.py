"""A mixture model of the rows, each group of low rank plus noise, by expectation-maximisation.

A group's covariance keeps what the TS1 threshold leaves of its singular values. What it removes
becomes each column's own noise. Rows follow Student's t, so that a wild one has little pull.
`fill` and `predict`, with their kernel and FREEDOM, are frozen.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array, Mask

FREEDOM = 6.0
# Each column in an order is explained by this many before it: a level, a slope and a bend.
_LAGS = 3
# A small group borrows this many rows' worth of the pooled covariance, for each column.
_BORROWED_ROWS = 1.0
_CHUNK_CELLS = 1_000_000


class Spectrum(NamedTuple):
    before: Array
    after: Array


class Prediction(NamedTuple):
    """Of every cell from the rest of its row. `misfit` is by row, and near 1 if usual."""

    mean: Array
    variance: Array
    misfit: Array


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """`floor` is each column's least noise variance."""

    t: float
    floor: Array
    ordered_columns: Array

    def apply(self, covariance: Array) -> tuple[Array, Spectrum]:
        covariance = covariance + np.diag(np.maximum(self.floor - np.diag(covariance), 0))
        # Along ordered columns it is the changes that are of low rank plus independent noise.
        whiten = self._changes(covariance)
        changes = whiten @ covariance @ whiten.T
        spread = np.sqrt(np.maximum(np.diag(changes), self.floor))
        squares, vectors = np.linalg.eigh(changes / np.outer(spread, spread))
        values, vectors = np.sqrt(np.maximum(squares[::-1], 0)), vectors[:, ::-1]
        a = 2 * self.t
        kept = np.where(values > self.t, tl1.nonzero_branch(values, tl1.critical_lam(a), a), 0)
        loadings = vectors * kept * spread[:, None]
        noise = np.maximum(spread**2 - (loadings**2).sum(axis=1), self.floor)
        shrunk = loadings @ loadings.T + np.diag(noise)
        if self.ordered_columns.size:
            colour = np.linalg.inv(whiten)
            shrunk = colour @ shrunk @ colour.T
        return shrunk, Spectrum(values, kept)

    def _changes(self, covariance: Array) -> Array:
        """The matrix that takes from each ordered column what those before it explain."""
        whiten = np.eye(len(covariance))
        if self.ordered_columns.size:
            places = np.arange(self.ordered_columns.size)[:, None] - np.arange(1, _LAGS + 1)
            before, exists = self.ordered_columns[np.maximum(places, 0)], places >= 0
            systems = covariance[before[..., None], before[:, None]] * exists[:, None]
            systems += np.eye(_LAGS) * self.floor[before][:, None]
            targets = covariance[before, self.ordered_columns[:, None]]
            slopes = np.linalg.solve(systems, targets[..., None])[..., 0]
            whiten[self.ordered_columns[np.nonzero(exists)[0]], before[exists]] = -slopes[exists]
        return whiten


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Array
    means: Array
    covariances: Array

    @classmethod
    def around(cls, filled: Array, shares: Array, shrinkage: Shrinkage) -> "Mixture":
        """A start, from a rough fill and each row's share in each group."""
        width = filled.shape[1]
        expected = np.broadcast_to(filled, (len(shares), *filled.shape))
        return _maximised(expected, shares, shares, np.zeros((1, width, width)), shrinkage)[0]

    def improved(self, data: Array, shrinkage: Shrinkage) -> tuple["Mixture", Spectrum, Array]:
        """One iteration. It also gives the pooled spectrum, and the fill that it started from."""
        known = ~np.isnan(data)
        expected, _, shares, distances, unseen = self._condition(data, known, leave_out=False)
        trust = shares * (FREEDOM + known.sum(axis=1)) / (FREEDOM + distances)
        filled = np.einsum("gr,grc->rc", shares, expected)
        return *_maximised(expected, shares, trust, unseen, shrinkage), filled

    def fill(self, data: Array) -> Array:
        known = ~np.isnan(data)
        expected, _, shares, _, _ = self._condition(data, known, leave_out=False)
        return np.where(known, data, np.einsum("gr,grc->rc", shares, expected))

    def predict(self, data: Array) -> Prediction:
        parts = np.array_split(data, 1 + data.size * len(self.means) // _CHUNK_CELLS)
        return Prediction(*map(np.concatenate, zip(*map(self._predict, parts), strict=True)))

    def _predict(self, data: Array) -> Prediction:
        known = ~np.isnan(data)
        expected, variances, shares, distances, _ = self._condition(data, known, leave_out=True)
        counts = FREEDOM + known.sum(axis=1)
        misfit = (shares * (FREEDOM + distances)).sum(axis=0) / counts
        # A known cell must have no say in its own row's group, nor in its row's misfit.
        whole = FREEDOM + distances[..., None]
        rest = np.maximum(whole - np.where(known, data - expected, 0) ** 2 / variances, FREEDOM)
        odds = np.ones((1, 1, 1))
        if len(shares) > 1:
            change = counts[:, None] * np.log(whole / rest) + np.log(rest * variances)
            odds = np.log(shares + 1e-300)[..., None] + known * change / 2
            odds = np.exp(odds - odds.max(axis=0))
            odds /= odds.sum(axis=0)
        mean = (odds * expected).sum(axis=0)
        variances *= rest / (counts[:, None] - known)
        return Prediction(mean, (odds * (variances + (expected - mean) ** 2)).sum(axis=0), misfit)

    def _condition(self, data: Array, known: Mask, leave_out: bool) -> tuple[Array, ...]:
        from ts1core.tables.learning.kernels import condition

        log_weights = np.log(self.weights) - np.linalg.slogdet(self.covariances)[1] / 2
        arrays = (np.where(known, data, 0), known, self.means, np.linalg.inv(self.covariances))
        # One memory layout, so that the kernel is compiled once.
        copies = (np.require(each, requirements=["C", "W"]) for each in arrays)
        return tuple(condition(*copies, log_weights, FREEDOM, leave_out))


def _maximised(
    expected: Array, shares: Array, trust: Array, unseen: Array, shrinkage: Shrinkage
) -> tuple[Mixture, Spectrum]:
    sizes = shares.sum(axis=1) + 1e-9
    means = np.einsum("gr,grc->gc", trust, expected) / (trust.sum(axis=1)[:, None] + 1e-9)
    centred = (expected - means[:, None]) * np.sqrt(trust)[..., None]
    scatter = centred.transpose(0, 2, 1) @ centred + unseen
    pooled, spectrum = shrinkage.apply(scatter.sum(axis=0) / sizes.sum())
    if len(sizes) == 1:
        return Mixture(np.ones(1), means, pooled[None]), spectrum
    borrowed = _BORROWED_ROWS * len(pooled)
    own = (scatter + borrowed * pooled) / (sizes + borrowed)[:, None, None]
    covariances = np.stack([shrinkage.apply(each)[0] for each in own])
    return Mixture((sizes + 1) / (sizes + 1).sum(), means, covariances), spectrum


def single_group(data: Array, shrinkage: Shrinkage, iterations: int, start: Array) -> Mixture:
    """`start` has a first guess for each gap."""
    filled = np.where(np.isnan(data), start, data)
    mixture = Mixture.around(filled, np.ones((1, len(data))), shrinkage)
    for _ in range(iterations):
        mixture = mixture.improved(data, shrinkage)[0]
    return mixture


def random_shares(filled: Array, count: int, rng: np.random.Generator) -> Array:
    """A few rounds of k-means, on columns weighted at random so that the starts differ."""
    points = np.clip(filled, -4, 4) * rng.exponential(size=filled.shape[1]) ** 0.5
    centres = points[rng.choice(len(points), count, replace=False)]
    for _ in range(4):
        nearest = ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)
        shares = (nearest == np.arange(count)[:, None]).astype(float)
        centres = shares @ points / np.maximum(shares.sum(axis=1), 1)[:, None]
    return shares
