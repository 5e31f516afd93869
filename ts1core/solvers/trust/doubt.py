"""What a fit does not know: the cells that its data leave open, and the error at the others."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.errors import listed
from ts1core.linalg.lines import dots
from ts1core.problem import Completion, Entries, Observations, freedom_ratio
from ts1core.solvers.step import Step
from ts1core.solvers.trust import leverage, support
from ts1core.solvers.trust.crowding import crowded_lines
from ts1core.solvers.trust.pattern import Pattern, pattern_of
from ts1core.solvers.trust.rounding import lost_detail
from ts1core.solvers.trust.spread import Spread
from ts1core.solvers.trust.tangent import Tangent

# A direction counts towards what a line needs if its entries are this many times the noise.
# Without a fainter one a cell is a little less certain, but not unknown.
_STRONG = 2.0
# A cell is open if its error is this many times both the data's size and the noise,
_OPEN_SIZES, _OPEN_NOISES = 2.0, 3.0
# or, however exact the fit, if its own lines multiply the noise by this much.
_OPEN_GAIN = 1e4
# Up to this coupling, the lines' errors are nearly independent.
_LOOSE_COUPLING = 0.7
_SAMPLED_GAPS = 10_000


class _Frame(NamedTuple):
    """What holds the fit together: the lines with enough entries, their groups, and their play."""

    rank: int
    supported: support.Lines
    groups: tuple[Array, Array] | None
    tangent: Tangent | None


class Doubt:
    """Everything is worked out on first use. `problem` holds only the entries that were fitted."""

    def __init__(self, problem: Completion, step: Step, rank_was_given: bool) -> None:
        self._problem, self._step, self._rank_was_given = problem, step, rank_was_given

    def half_widths(self, rows: Array, columns: Array, level: float) -> Array:
        """For what would be observed at these cells."""
        spread, seen = self._spread, self._data.holds(rows, columns)
        variances = self._variances(rows, columns)
        is_open = self._is_open(rows, columns, variances) & ~seen
        # An observation is one more look at its own cell.
        variances = np.where(seen, variances / (1 + variances), variances)
        deviations = spread.noise_levels(rows, columns) * np.sqrt(1 + variances)
        unsettled = self._step.change * self._problem.scale
        return np.where(is_open, np.inf, spread.quantile(level) * np.hypot(deviations, unsettled))

    def error_on_gaps(self, held_out_error: float) -> float:
        """Carry an error from entries held out at random over to the real gaps."""
        if self._is_plain and self._pattern.unevenness < 0.1:
            return held_out_error
        rows, columns, variances, is_open = self._gaps
        if not rows.size:
            return held_out_error
        # A held-out error far above the noise comes from entries that their lines could not spare.
        noise = held_out_error**2 / (1 + self._spread.held_out_variance)
        squares = min(noise, 2 * self._spread.noise**2) * (1 + variances)
        guesses = dots(*self._spread.factors, rows, columns)
        at_worst = np.maximum(self._problem.scale**2 + guesses**2, held_out_error**2)
        squares = np.where(is_open, at_worst, np.minimum(squares, at_worst))
        return max(held_out_error, math.sqrt(squares.mean()))

    def warnings(self) -> list[str]:
        """One for each cause. Empty lines have had theirs."""
        return [*lost_detail(self._problem, self._step.residual), *self._open_cells()]

    def _open_cells(self) -> list[str]:
        if self._is_plain or self._problem.count == math.prod(self._problem.shape):
            return []
        frame = self._frame
        found = [*self._thin_lines(frame), *self._separate_groups(frame)]
        found += self._crowded_cells() or self._loose_cells()
        if not (found or self._rank_was_given) and self._data.spare_entries(self._step.rank) <= 0:
            found.append(
                f"Any values in these cells would fit rank {self._step.rank}, so nothing confirms "
                "it, and the fills are right only if that rank is. Observe more entries."
            )
        return found

    @cached_property
    def _data(self) -> Observations:
        return self._problem.listed()

    @cached_property
    def _pattern(self) -> Pattern:
        return pattern_of(self._problem)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether the gaps are as good as random, with entries to spare for every direction."""
        if self._crowd or leverage.is_concentrated(self._step.left, self._step.right):
            return False
        problem, rank = self._problem, self._step.rank
        fewest = min(counts[counts > 0].min() for counts in problem.line_counts)
        enough = fewest > rank and freedom_ratio(problem.shape, rank, problem.count) < 1
        return bool(enough) and not self._pattern.is_structured

    @cached_property
    def _crowd(self) -> tuple[Array, Array] | None:
        aside = self._step.outliers
        return crowded_lines(self._data, *aside) if aside and aside[0].size else None

    @cached_property
    def _spread(self) -> Spread:
        return Spread(self._data, self._step.triplets())

    @cached_property
    def _frame(self) -> _Frame:
        data, (left, right) = self._data, self._spread.factors
        sizes = np.sum(left**2, axis=0) / math.sqrt(math.prod(data.shape))
        rank = max(1, int(np.count_nonzero(sizes > _STRONG * self._spread.noise)))
        if self._is_plain or not sizes.size:
            return _Frame(rank, (data.line_counts[0] > 0, data.line_counts[1] > 0), None, None)
        # A line with no entry to spare tells the others nothing, so the rest must stand without it.
        firm = support.core_of(data, rank + 1)
        if firm[0].any():
            core = data.only(support.within(data, firm))
            pattern, per_line = pattern_of(core), 2 * core.count / (firm[0].sum() + firm[1].sum())
            loose = pattern.coupling > min(_LOOSE_COUPLING, 1 - 2 * rank / per_line)
            if core.spare_entries(rank) > 0 and not (loose and pattern.is_structured):
                return _Frame(rank, support.extended(data, firm, self._needed(rank)), None, None)
        supported = support.core_of(data, self._needed(rank))
        if not supported[0].any():
            return _Frame(rank, supported, None, None)
        core = data.only(support.within(data, supported))
        tangent = Tangent(core, left[:, :rank], right[:, :rank])
        return _Frame(rank, supported, support.groups_of(core), tangent)

    @cached_property
    def _generic(self) -> Tangent:
        core = self._data.only(support.within(self._data, self._frame.supported))
        return Tangent.at_random(core, self._frame.rank)

    @cached_property
    def _gaps(self) -> tuple[Array, Array, Array, Mask]:
        """A fair sample of the gaps outside empty lines, their variances, and which are open."""
        problem, rng = self._problem, np.random.default_rng(0)
        if problem.sampling_ratio > 0.5 or math.prod(problem.shape) <= 2 * _SAMPLED_GAPS:
            mask = (problem if isinstance(problem, Entries) else problem.dense()).mask
            places = np.flatnonzero(~mask)
            places = rng.choice(places, min(places.size, _SAMPLED_GAPS), replace=False)
            rows, columns = np.divmod(places, problem.shape[1])
        else:
            count = max(_SAMPLED_GAPS, *problem.shape)
            rows, columns = (rng.permutation(count) * side // count for side in problem.shape)
            unseen = ~self._data.holds(rows, columns)
            rows, columns = rows[unseen], columns[unseen]
        in_use = (problem.line_counts[0][rows] > 0) & (problem.line_counts[1][columns] > 0)
        rows, columns = rows[in_use], columns[in_use]
        variances = self._variances(rows, columns)
        return rows, columns, variances, self._is_open(rows, columns, variances)

    def _needed(self, rank: int) -> int:
        """Among gross errors, a line with no entry to spare would fit one without a sign."""
        return rank + bool(self._step.outliers and self._step.outliers[0].size)

    def _variances(self, rows: Array, columns: Array) -> Array:
        variances, tangent = self._spread.variances(rows, columns), self._frame.tangent
        if tangent is None:
            return variances
        return np.maximum(
            variances, tangent.variances(rows, columns) * self._is_tied(rows, columns)
        )

    def _is_tied(self, rows: Array, columns: Array) -> Mask:
        """Whether a cell's row and column both have enough entries, and are in one group."""
        _, supported, groups, _ = self._frame
        tied = supported[0][rows] & supported[1][columns]
        return tied if groups is None else tied & (groups[0][rows] == groups[1][columns])

    def _is_open(self, rows: Array, columns: Array, variances: Array) -> Mask:
        is_open = ~self._is_tied(rows, columns)
        if self._is_plain:
            return is_open
        if self._crowd:
            is_open |= np.isin(rows, self._crowd[0]) & np.isin(columns, self._crowd[1])
        gain = _OPEN_SIZES * self._problem.scale / self._spread.noise
        is_open |= variances > max(_OPEN_NOISES, gain) ** 2
        is_open |= self._spread.variances(rows, columns) > _OPEN_GAIN**2
        if self._frame.tangent is not None:
            is_open |= self._frame.tangent.unseen(rows, columns)
            is_open |= self._generic.unseen(rows, columns)
        return is_open

    def _thin_lines(self, frame: _Frame) -> list[str]:
        names = []
        for side, kind in enumerate(("row", "column")):
            counts = self._data.line_counts[side]
            has_gaps = (counts > 0) & (counts < self._data.shape[1 - side])
            if (lines := np.flatnonzero(has_gaps & ~frame.supported[side])).size:
                names.append(listed(kind, lines.tolist()))
        if not names:
            return []
        return [
            f"The gaps in {' and in '.join(names)} (counting from 0) are not determined: at rank "
            f"{frame.rank}, a line needs {self._needed(frame.rank)} entries in lines that are. "
            "Observe more."
        ]

    def _separate_groups(self, frame: _Frame) -> list[str]:
        if frame.groups is None:
            return []
        by_row, by_column = frame.groups
        labels, sizes = np.unique(by_row[frame.supported[0]], return_counts=True)
        if labels.size < 2:
            return []
        label = labels[sizes.argmin()]
        rows, columns = (np.flatnonzero(each == label).tolist() for each in (by_row, by_column))
        return [
            f"The entries fall into {labels.size} blocks that share no row or column, so the cells "
            f"between blocks are not determined. The smallest has {listed('row', rows, 6)} and "
            f"{listed('column', columns, 6)} (counting from 0). Observe entries that join them, "
            "or solve each block alone."
        ]

    def _crowded_cells(self) -> list[str]:
        if not self._crowd:
            return []
        rows, columns = (lines.tolist() for lines in self._crowd)
        return [
            f"The entries set aside as gross errors crowd together in {listed('row', rows, 6)} and "
            f"{listed('column', columns, 6)} (counting from 0), so they may be real, and the gaps "
            "among them are not determined. If they are errors, make them gaps. If not, use "
            "ts1-fast, which keeps every entry."
        ]

    def _loose_cells(self) -> list[str]:
        rows, columns, _, is_open = self._gaps
        loose = is_open & self._is_tied(rows, columns)
        if not loose.any():
            return []
        worst = [
            listed(
                kind,
                np.sort(
                    np.argsort(-np.bincount(lines), kind="stable")[: min(5, len(set(lines)))]
                ).tolist(),
            )
            for kind, lines in (("row", rows[loose]), ("column", columns[loose]))
        ]
        share = f"About {loose.mean():.0%}" if loose.mean() >= 0.01 else "A few"
        return [
            f"{share} of the gaps are not determined, most of all in {worst[0]} and {worst[1]} "
            "(counting from 0): too few entries tie their rows to their columns, so very "
            "different values there fit the data as well. Their intervals are infinite. Observe "
            "some of those cells."
        ]
