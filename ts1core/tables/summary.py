"""Putting a fit into words: how good it is, what it assumed, and where it is in doubt."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.errors import listed
from ts1core.tables.cells.assumptions import State
from ts1core.tables.cells.context import Context
from ts1core.tables.cells.states import CellStates
from ts1core.tables.columns import named, shortened
from ts1core.tables.fitting import TableFit
from ts1core.tables.learning.domains import Domain
from ts1core.tables.learning.scales import Scale

# The checks are noisy, so a ratio just under 1 is no gain.
BEATS_THE_MEAN = 0.93
_FEWEST_CHECKED = 10
# In the column's deviations.
_UNSURE = 0.3
_MOST_PAIRED = 300
# A share of the weights.
_WORTH_NAMING = 0.25
COLUMN_HEADER = ["column", "filled", "scale", "values", "typical error", "with the column mean", ""]


class Estimates(NamedTuple):
    """What either kind of fit gives. `figures` are the fills and the ends of their intervals.

    `quality` is for the verdict. `columns` has a line under COLUMN_HEADER for each column fitted.
    """

    figures: Array
    domains: list[Domain]
    quality: str
    reliable: bool
    evidence: list[str]
    doubts: list[str]
    columns: list[list[str]]


def share(ratio: float) -> str:
    return f"{ratio:.0%}" if ratio >= 0.01 else "under 1%"


def error_text(error: float, scale: Scale) -> str:
    if math.isnan(error):
        return ""
    if not scale.is_relative:
        return f"{float(f'{error:.2g}'):,.10g}"
    if error >= 1:
        return f"a factor of {float(f'{1 + error:.2g}'):,.10g}"
    return f"{error:.1%}" if error < 0.1 else f"{error:.0%}"


@dataclass(frozen=True, eq=False)
class Summary:
    fit: TableFit
    cells: CellStates
    context: Context

    def estimates(self, level: float) -> Estimates:
        fit, domains = self.fit, iter(self.fit.model.domains)
        return Estimates(
            figures=fit.estimates(level),
            domains=[next(domains) if used else Domain() for used in fit.used],
            quality=self._quality(),
            reliable=fit.scores.ratio < BEATS_THE_MEAN,
            evidence=list(self._evidence()),
            doubts=list(self._doubts()),
            columns=self._lines(),
        )

    @property
    def _names(self) -> list[str]:
        return [self.cells.records.names[n] for n in np.flatnonzero(self.fit.used).tolist()]

    @property
    def _modelled(self) -> Array:
        """By column, how many fills rest on the model."""
        return (self.fit.wanted & ~self.cells.carried[:, self.fit.used]).sum(axis=0)

    @property
    def _weak(self) -> Mask:
        scores = self.fit.scores
        sure = (scores.counts >= _FEWEST_CHECKED) | self.fit.unrelated.any(axis=0)
        return (scores.ratios >= BEATS_THE_MEAN) & sure & (self._modelled > 0)

    def _quality(self) -> str:
        scores, ordered, counts = self.fit.scores, self.fit.model.ordered_columns, self._modelled
        if math.isnan(scores.ratio):
            return "There are too few varying cells to measure how good the fills are."
        if scores.ratio >= BEATS_THE_MEAN:
            return (
                "They are no better than each column's mean: the columns say little about one "
                "another. Do not rely on the filled cells."
            )
        rivals = [f"{share(scores.ratio)} of that of the column's mean"]
        if not math.isnan(ratio := scores.against_interpolation):
            rivals.insert(0, f"{share(ratio)} of that of linear interpolation")
        words = "On known cells, hidden in the shapes of the gaps, the error is "
        words += f"{', and '.join(rivals)}."
        errors = np.repeat(scores.typical[ordered], counts[ordered])
        if not np.isnan(errors).all():
            typical = self._error(float(np.nanmedian(errors)), ordered[0])
            where = " in the ordered columns" if ordered.size < counts.size else ""
            words += f" A typical fill{where} is off by {typical}, more if no known value is near."
        if self._weak.any():
            words += f" No better than the mean: {self._columns(self._weak)}."
        if (unchecked := (counts > 0) & (scores.counts == 0)).any() and not ordered.size:
            words += f" Too few numbers to check: {self._columns(unchecked)}."
        return words

    def _lines(self) -> list[list[str]]:
        model, scores = self.fit.model, self.fit.scores
        counts, weak, carried = self.fit.wanted.sum(axis=0), self._weak, self._modelled == 0
        return [
            [
                shortened(name),
                f"{counts[n]:,}",
                model.standardiser.scales[n].name,
                model.domains[n].description,
                "carried on" if counts[n] and carried[n] else self._error(scores.typical[n], n),
                self._error(scores.typical_of_mean[n], n),
                "no better than the mean" if weak[n] else "",
            ]
            for n, name in enumerate(self._names)
        ]

    def _evidence(self) -> Iterator[str]:
        """What was used besides each row's own numbers."""
        context, ordered = self.context, self.fit.model.ordered_columns
        if order := context.order:
            by = f"the order of {order.by!r}" if order.by else "the order given"
            if order.within:
                by += f", within each {order.within!r}"
            if order.times is not None:
                by += ", by the time between them"
            helpful = (self._weight(f"cycle {n}") > _WORTH_NAMING for n in range(len(order.cycles)))
            cycles = " and ".join(each.name for each in compress(order.cycles, helpful))
            again = f" So does the same point in each {cycles}." if cycles else ""
            yield f"Neighbouring rows count as evidence, in {by}.{again}"
        if ordered.size:
            first, last = (self._names[n] for n in ordered[[0, -1]])
            yield f"Columns {first!r} to {last!r} are taken as one quantity, in order."
        if names := [each.name for each in (*context.categories, *context.labels)]:
            yield f"Categories count as evidence: {named(names)}."
        for category, codes, right in self.fit.categories:
            checked = "" if math.isnan(right) else f"; {right:.0%} of hidden ones came right"
            yield f"Filled {(codes >= 0).sum():,} in the category {category.name!r}{checked}."

    def _doubts(self) -> Iterator[str]:
        fit, context, component = self.fit, self.context, self.fit.model.component
        known, ordered = self.cells.states[:, fit.used] < State.GAP, fit.model.ordered_columns
        if fit.unrelated.any():
            yield (
                f"Never observed together: {self._columns(component == 0)} with "
                f"{self._columns(component > 0)}. No relation is assumed, so "
                f"{fit.unrelated.sum():,} fills are only their column's usual value."
            )
        elif component.size <= _MOST_PAIRED and not ordered.size:
            counts, names, filled = known.astype(np.float32), self._names, self._modelled > 0
            apart = (counts.T @ counts == 0) & (filled | filled[:, None])
            if (pairs := np.argwhere(np.triu(apart))).size:
                shown = [f"{names[a]!r} with {names[b]!r}" for a, b in pairs[:1000]]
                yield (
                    f"Never observed together: {listed('pair', shown, 4)}. They are related only "
                    "through other columns, and no check can test that."
                )
        scarce = self._modelled > 3 * known.sum(axis=0)
        if scarce.any() and context.order and not ordered.size:
            yield (
                f"Mostly gaps: {self._columns(scarce)}. The fills assume that what held in "
                "the few known rows holds in all, and no check can test that."
            )
        # Neighbours in time may say all that such a row does not.
        unsure = (fit.errors > _UNSURE).any(axis=1) | (context.order is None)
        if fit.scores.ratio < BEATS_THE_MEAN and (rows := fit.uninformative_rows & unsure).any():
            source = "neighbouring rows" if context.order else "the columns' usual values"
            if context.categories:
                source += " and the categories"
            yield (
                f"Too few telling numbers in {self.cells.records.named_rows(rows[:, None])}. "
                f"The fills there rest on {source}: see their intervals."
            )

    def _weight(self, name: str) -> float:
        """The most that the predictors of this name get together, in any stratum and column."""
        blend = self.fit.model.blend
        own = [each.startswith(name) for each in blend.predictors]
        return float((blend.weights[..., :-1] @ own).max())

    def _error(self, error: float, column: int) -> str:
        return error_text(error, self.fit.model.standardiser.scales[column])

    def _columns(self, which: Mask) -> str:
        return named(compress(self._names, which))
