"""Several predictions of each cell, each from one kind of evidence."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.tables.learning.groups import Groups
from ts1core.tables.learning.order import Sides, local_mean, memory_of
from ts1core.tables.model import RowModel

# The nearest two find repeated rows, and a dozen find the lie of the land.
_NEIGHBOURS = (2, 12)
_CHUNK_ROWS = 1000
# In rows: the reach of a slow drift.
_DRIFTS = (3.0, 30.0)
_LONGEST_MEMORY = 0.995
# Of the variance of a row's gaps.
_UNEXPLAINED = 0.8
# The distance that stands for none.
_NO_NEIGHBOUR = 10_000
_REACHES = (0.6, 1.5, 4.0)
SITUATIONS = 2 * (len(_REACHES) + 1)
FAR = 2 * len(_REACHES)


class Layout(NamedTuple):
    """The first `width` columns are numbers, and the rest indicate categories.

    `series` numbers the stretches of rows that are in order. Rows that share a number in a column
    of `labels` belong together, such as those of one country.
    """

    width: int
    chain: Array
    series: Array | None = None
    labels: Array | None = None

    def rows(self, rows: Array | slice) -> "Layout":
        series, labels = (None if each is None else each[rows] for each in self[2:])
        return Layout(self.width, self.chain, series, labels)


class Views(NamedTuple):
    """A line for each cell. `signs` tell how large its error may be: first the log
    deviation, and last the log distance from a known cell.

    The last prediction is the plainest: a straight line along a chain, or else the column's mean.
    Cells in one `situation` are about as far from known neighbours, in rows about as empty.
    """

    predictions: Array
    signs: Array
    situation: Array

    def of(self, cells: Array) -> "Views":
        return Views(*(each[cells] for each in self))


@dataclass(frozen=True, eq=False)
class Panel:
    """The models of one check. `mixtures` starts with the single group; a wide table has `factors`.

    `lagged` is fitted to each row with the rows before and after it. `direct` has a regression
    on the rest of the row for each column that is mostly gaps, with the constant last.
    """

    mixtures: list[Groups]
    examples: Array
    lagged: Groups | None = None
    direct: Array | None = None
    factors: RowModel | None = None

    def views(self, data: Array, layout: Layout, cells: tuple[Array, Array]) -> Views:
        predictions, base, variance = self._across(data, cells)
        residuals = data - base
        known = ~np.isnan(data[:, : layout.width])
        sizes = np.log(np.abs(residuals) / np.sqrt(variance) + 0.2)[:, : layout.width]
        row_sizes = np.nansum(sizes, axis=1) / (known.sum(axis=1) + 2)
        signs = [np.log(variance[cells]) / 2, row_sizes[cells[0]], known.mean(axis=1)[cells[0]]]
        reach = np.full(data.shape, np.inf)
        for labels in () if layout.labels is None else layout.labels.T:
            predictions.append((base + _label_means(residuals, labels))[cells])
        resort = np.zeros(data.shape)
        if layout.chain.size:
            chain = layout.chain
            sides = Sides.of(data[:, chain].T)
            reach[:, chain] = sides.reach.T
            drift = Sides.of(residuals[:, chain].T).fading(_memory(residuals[:, chain].T))
            resort[:, chain] = sides.line(base[:, chain].T).T
            drifted = base.copy()
            drifted[:, chain] += drift.T
            predictions.append(drifted[cells])
        if layout.series is not None:
            sides = Sides.of(data, layout.series)
            reach = np.where(np.isin(np.arange(data.shape[1]), layout.chain), reach, sides.reach)
            drifts = [local_mean(residuals, layout.series, width) for width in _DRIFTS]
            drifts.append(Sides.of(residuals, layout.series).fading(_memory(residuals)))
            predictions += [sides.line(base)[cells], *((base + each)[cells] for each in drifts)]
            rough = np.log(np.abs(data - sides.line(base)) + 0.02)
            rough -= np.nan_to_num(np.ma.masked_invalid(rough).mean(axis=0).filled(0))
            signs.append(local_mean(rough, layout.series, _DRIFTS[0])[cells])
            if self.lagged:
                mean, spread, _ = self.lagged.predict(with_neighbours(data, layout))
                predictions.append(mean[cells])
                signs.append(np.log(spread[cells]) / 2 - signs[0])
        stacked = np.column_stack(predictions)
        signs.append(np.log(stacked.std(axis=1) / np.exp(signs[0]) + 0.1))
        signs.append(np.log(np.minimum(reach[cells], _NO_NEIGHBOUR)))
        bare = 3 * known.sum(axis=1) <= layout.width
        situation = 2 * np.searchsorted(_REACHES, reach[cells]) + bare[cells[0]]
        stacked = np.column_stack([stacked, resort[cells]])
        return Views(stacked, np.column_stack(signs), situation)

    def expected(self, data: Array) -> Array:
        if self.factors:
            return self.factors.predict(data, local=False)[0]
        return np.mean([groups.fill(data) for groups in self.mixtures], axis=0)

    def bare_rows(self, data: Array, width: int, gaps: Mask) -> Mask:
        """Rows that are mostly gaps, and whose few numbers say little of them."""
        bare = (2 * gaps.sum(axis=1) > width) & (gaps.sum(axis=1) < width)
        if self.factors:
            return bare & (width - gaps.sum(axis=1) < len(self.factors.basis) / 2)
        if bare.any():
            single, rows = self.mixtures[0], data[bare]
            rows[:, width:] = np.nan
            _, variance, strain = single.predict(rows)
            left = (variance / strain[:, None] / single.covariances[0].diagonal())[:, :width]
            bare[bare] = (left * gaps[bare]).sum(axis=1) > _UNEXPLAINED * gaps[bare].sum(axis=1)
        return bare

    def _across(self, data: Array, cells: tuple[Array, Array]) -> tuple[list[Array], Array, Array]:
        """The predictions from each cell's own row, and their mean and variance for all cells."""
        if self.factors:
            plain, extra = self.factors.predict(data, local=True)
            counts = (~np.isnan(data)).sum(axis=1, keepdims=True)
            variance = np.broadcast_to(1 + len(self.factors.basis) / (counts + 1), data.shape)
            return [plain[cells], (plain + extra)[cells]], plain, variance
        each = [groups.predict(data) for groups in self.mixtures]
        base = np.mean([one.mean for one in each], axis=0)
        variance = np.mean([one.variance for one in each], axis=0)
        predictions = [one.mean[cells] for one in each]
        rows, places = np.unique(cells[0], return_inverse=True)
        single = self.mixtures[0]
        for around in self._near_rows(data[rows], base[rows]):
            shift = around - single.means[0]
            predictions.append((single.fill(data[rows] - shift) + shift)[places, cells[1]])
        if self.direct is not None:
            filled = single.fill(data[rows])
            regressed = (filled @ self.direct[:-1] + self.direct[-1])[places, cells[1]]
            predictions.append(np.where(np.isnan(regressed), base[cells], regressed))
        return predictions, base, variance

    def _near_rows(self, data: Array, guess: Array) -> Array:
        """Weighted means of the examples nearest to each row, for each count of neighbours."""
        examples, known = self.examples, ~np.isnan(data)
        means = np.empty((len(_NEIGHBOURS), *data.shape))
        most = min(max(_NEIGHBOURS) + 1, len(examples))
        stacked = np.hstack([examples**2, examples]).T.astype(np.float32)
        for first in range(0, len(data), _CHUNK_ROWS):
            part = slice(first, first + _CHUNK_ROWS)
            seen = known[part]
            rows, weights = np.where(seen, data[part], guess[part]), np.where(seen, 1, 0.1)
            rough = np.hstack([weights, -2 * weights * rows]).astype(np.float32) @ stacked
            near = examples[np.argpartition(rough, most - 1, axis=1)[:, :most]]
            squares = (near - rows[:, None]) ** 2
            distances = (squares * weights[:, None]).sum(axis=2) + 1e-3
            # A row that is among the examples is no evidence about itself.
            distances[((squares == 0) == seen[:, None]).all(axis=2)] = 1e12
            ranks = distances.argsort(axis=1).argsort(axis=1)
            for place, count in enumerate(_NEIGHBOURS):
                pull = (ranks < count) / distances
                means[place, part] = np.einsum("rk,rkc->rc", pull / pull.sum(1)[:, None], near)
        return means


def with_neighbours(data: Array, layout: Layout) -> Array:
    return np.hstack([data, Sides.of(data[:, : layout.width], layout.series).adjacent()])


def _memory(residuals: Array) -> Array:
    return np.clip(memory_of(residuals), 0, _LONGEST_MEMORY)


def _label_means(residuals: Array, labels: Array) -> Array:
    """The mean residual of the rows with each label, drawn to zero where they are few."""
    known = ~np.isnan(residuals) & (labels >= 0)[:, None]
    totals, counts = np.zeros((2, labels.max() + 2, residuals.shape[1]))
    np.add.at(totals, labels, np.where(known, residuals, 0))
    np.add.at(counts, labels, known)
    return (totals / (counts + 1))[labels]
