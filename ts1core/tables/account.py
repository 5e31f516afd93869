"""A fit in plain words: the verdict, what was assumed, and what its owner should know."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ts1core.arrays import Array, Mask
from ts1core.errors import listed
from ts1core.tables.fitting import TableFit
from ts1core.tables.learning.scales import Scale

# The checks are noisy, so a ratio just under 1 is no gain.
BEATS_THE_MEAN = 0.93
_FEWEST_CHECKED = 10
_MOST_PAIRED = 300
COLUMN_HEADER = ["column", "filled", "scale", "values", "typical error", "with the column mean", ""]


class Ways(NamedTuple):
    """How to ask for things here. `missing` has a place for the value."""

    missing: str
    trust: str
    order: str
    categories: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """The arrays are of the columns of numbers. `low` and `high` hold 90% of the true values.

    `places` are the decimals of each column's fills. `chain` lists the columns that are in order.
    `words` are the fills of categories, by column and row.
    """

    filled: Array
    low: Array
    high: Array
    suspects: Mask
    places: list[int | None]
    verdict: str
    reliable: bool
    evidence: list[str]
    cautions: list[str]
    columns: list[list[str]]
    chain: Array = field(default_factory=lambda: np.empty(0, int))
    words: dict[int, dict[int, str]] = field(default_factory=dict)


def counted(filled: int, gaps: int) -> str:
    left = f"{gaps - filled:,} empty" if gaps > filled else "none"
    return f"Filled {filled:,} cell{'s' * (filled != 1)} and left {left}."


def share(ratio: float) -> str:
    return f"{ratio:.0%}" if ratio >= 0.01 else "under 1%"


def error_text(error: float, scale: Scale) -> str:
    if math.isnan(error):
        return ""
    if scale.is_relative:
        return f"{error:.1%}" if error < 0.1 else f"{error:,.0%}"
    return f"{float(f'{error:.2g}'):g}"


@dataclass(frozen=True, eq=False)
class Account:
    """`table` is as it was given. `rows` are its rows' names."""

    fit: TableFit
    table: Array
    rows: Array
    ways: Ways

    @property
    def names(self) -> list[str]:
        """Of the columns that had a number."""
        return [self.fit.context.names[n] for n in np.flatnonzero(self.fit.used).tolist()]

    @property
    def beats_the_mean(self) -> bool:
        return self.fit.checked.ratio < BEATS_THE_MEAN

    @property
    def weak_columns(self) -> Mask:
        checked = self.fit.checked
        sure = (checked.counts >= _FEWEST_CHECKED) | self.fit.unrelated[:, self.fit.used].any(
            axis=0
        )
        return (checked.ratios >= BEATS_THE_MEAN) & sure

    @property
    def verdict(self) -> str:
        fit, gaps = self.fit, int(np.isnan(self.table).sum())
        count = int(fit.fills.sum())
        if gaps == 0:
            return "The columns of numbers have no gaps, so nothing in them was filled."
        counts = counted(count, gaps)
        if count == 0:
            return counts
        if math.isnan(fit.checked.ratio):
            return f"{counts} There are too few varying cells to measure how good the fills are."
        if not self.beats_the_mean:
            return (
                f"{counts} They are no better than each column's mean: the columns say little "
                "about one another. Do not rely on the filled cells."
            )
        words = (
            f"{counts} On known cells, hidden in the shapes of the gaps, the error is "
            f"{share(fit.checked.ratio)} of that of the column's mean."
        )
        chain, by_column = fit.predictor.chain, fit.fills.sum(axis=0)[fit.used]
        errors = np.repeat(fit.checked.typical[chain], by_column[chain])
        if not np.isnan(errors).all():
            typical = self._error(float(np.nanmedian(errors)), chain[0])
            where = " in the ordered columns" * (chain.size < fit.checked.typical.size)
            words += f" A typical fill{where} is off by {typical}, more if no known value is near."
        gapped = by_column > 0
        weak = np.flatnonzero(self.weak_columns & gapped)
        if weak.size:
            words += f" No better than the mean: {self._columns(weak)}."
        if (
            unchecked := np.flatnonzero(gapped & (fit.checked.counts == 0))
        ).size and not chain.size:
            words += f" Too few numbers to check: {self._columns(unchecked)}."
        return words

    def outcome(self) -> Outcome:
        fit, domains = self.fit, iter(self.fit.predictor.domains)
        low, high = fit.interval()
        return Outcome(
            filled=fit.filled,
            low=low,
            high=high,
            suspects=fit.codes | fit.slips,
            places=[next(domains).places if used else None for used in fit.used],
            verdict=self.verdict,
            reliable=self.beats_the_mean or not fit.fills.any(),
            evidence=self.evidence(),
            cautions=self.cautions(),
            columns=self.columns(),
            chain=np.flatnonzero(fit.used)[fit.predictor.chain],
        )

    def columns(self) -> list[list[str]]:
        """A line for each column, under a header."""
        fit, lines = self.fit, []
        counts, weak = fit.fills.sum(axis=0)[fit.used], self.weak_columns
        for n, name in enumerate(self.names):
            errors = (fit.checked.typical[n], fit.checked.typical_of_mean[n])
            lines.append(
                [
                    name[:40],
                    f"{counts[n]:,}",
                    fit.predictor.standard.scales[n].name,
                    fit.predictor.domains[n].description,
                    *(self._error(error, n) for error in errors),
                    "no better than the mean" if weak[n] and counts[n] else "",
                ]
            )
        return [COLUMN_HEADER, *lines]

    def evidence(self) -> list[str]:
        """What was used besides each row's own numbers."""
        context, chain, said = self.fit.context, self.fit.predictor.chain, []
        if order := context.order:
            by = f"the order of {order.by!r}" if order.by else "the order given"
            within = f", within each {order.within!r}" if order.within else ""
            said.append(f"Neighbouring rows count as evidence, in {by}{within}.")
        if chain.size:
            first, last = (self.names[n] for n in chain[[0, -1]])
            said.append(f"Columns {first!r} to {last!r} are taken as one quantity, in order.")
        if names := [repr(each.name) for each in (*context.categories, *context.labels)]:
            said.append(f"Categories count as evidence: {listed('column', names)}.")
        for fill in self.fit.categories:
            right = (
                "" if math.isnan(fill.right) else f"; {fill.right:.0%} of hidden ones came right"
            )
            count = int((fill.codes >= 0).sum())
            said.append(f"Filled {count:,} in the category {fill.category.name!r}{right}.")
        return said

    def cautions(self) -> list[str]:
        return [*self._empty(), *self.doubts(), *self._out_of_bounds(), *self._offers()]

    def doubts(self) -> list[str]:
        return [*self._suspects(), *self._unrelated()]

    def cells(self, level: float = 0.9) -> pd.DataFrame:
        """A line for each filled number. `row` and `column` are places, from 0."""
        rows, columns = np.nonzero(self.fit.fills)
        low, high = (each[rows, columns] for each in self.fit.interval(level))
        value = self.fit.filled[rows, columns]
        return pd.DataFrame(
            {"row": rows, "column": columns, "value": value, "low": low, "high": high}
        )

    def _error(self, error: float, column: int) -> str:
        return error_text(error, self.fit.predictor.standard.scales[column])

    def _columns(self, places: Array) -> str:
        names = self.names
        return listed("column", [repr(names[n]) for n in places])

    def _empty(self) -> Iterator[str]:
        fit = self.fit
        if (rows := np.isnan(fit.filled).all(axis=1)).any():
            offer = f" To fill from neighbouring rows, {self.ways.order}."
            offer *= fit.context.order is not None and not fit.context.fill_empty_rows
            named = listed("row", self.rows[rows].tolist())
            yield f"No number to go on, so left empty: {named}.{offer}"
        if names := [fit.context.names[n] for n in np.flatnonzero(~fit.used).tolist()]:
            yield f"No number to go on, so left empty: {listed('column', names)}."

    def _suspects(self) -> Iterator[str]:
        fit, names = self.fit, self.fit.context.names
        for code in np.unique(self.table[fit.codes]):
            cells = fit.codes & (self.table == code)
            yield (
                f"{code:.12g} looks like a code for a gap, in "
                f"{self._columns(np.flatnonzero(cells.any(axis=0)[fit.used]))}: "
                f"{listed('row', self.rows[cells.any(axis=1)].tolist(), 5)}. It stays as typed and "
                f"is kept out of the fit. To fill it, {self.ways.missing.format(f'{code:.12g}')}."
            )
        offer = f" To use them, {self.ways.trust}." if self.ways.trust else ""
        if cells := [
            f"{self.table[row, n]:.10g} (row {self.rows[row]}, {names[n]!r})"
            for row, n in np.argwhere(fit.slips)
        ]:
            yield (
                f"Far from what the rest of the row suggests: {listed('suspect cell', cells)}. "
                f"Such cells stay as typed and are kept out of the fit.{offer}"
            )

    def _unrelated(self) -> Iterator[str]:
        fit, family = self.fit, self.fit.predictor.family
        if fit.unrelated.any():
            first, others = (self._columns(np.flatnonzero(m)) for m in (family == 0, family > 0))
            yield (
                f"Never observed together: {first} with {others}. No relation is assumed, so "
                f"{fit.unrelated.sum():,} fills are only their column's usual value."
            )
        elif family.size <= _MOST_PAIRED and not fit.predictor.chain.size:
            known = (~np.isnan(self.table[:, fit.used])).astype(np.float32)
            if (pairs := np.argwhere(np.triu(known.T @ known == 0))).size:
                shown = [f"{self.names[a]!r} with {self.names[b]!r}" for a, b in pairs[:1000]]
                yield (
                    f"Never observed together: {listed('pair', shown, 4)}. They are related only "
                    "through other columns, and no check can test that."
                )
        if fit.context.order and not fit.predictor.chain.size:
            known = (~np.isnan(self.table)).sum(axis=0)
            if (scarce := np.flatnonzero((fit.fills.sum(axis=0) > 3 * known)[fit.used])).size:
                yield (
                    f"Mostly gaps: {self._columns(scarce)}. The fills assume that what held in "
                    "the few known rows holds in all, and no check can test that."
                )
        if self.beats_the_mean and fit.bare_rows.any():
            source = "neighbouring rows" if fit.context.order else "the columns' usual values"
            source += " and the categories" * bool(fit.context.categories)
            yield (
                f"Too few telling numbers in {listed('row', self.rows[fit.bare_rows].tolist())}. "
                f"The fills there rest on {source}: see their intervals."
            )

    def _out_of_bounds(self) -> Iterator[str]:
        fit = self.fit
        trusted = np.where(fit.codes | fit.slips, np.nan, self.table)
        names = [
            repr(name)
            for name, cells in zip(fit.context.names, trusted.T, strict=True)
            if (ends := fit.context.assumed.bounds.get(name))
            and ((cells < ends[0]) | (cells > ends[1])).any()
        ]
        if names:
            yield f"Known values lie outside the given bounds, in {listed('column', names)}."

    def _offers(self) -> Iterator[str]:
        context = self.fit.context
        names = [repr(each.name) for each in context.categories if each.codes.min() < 0]
        if names and not context.fill_categories:
            yield (
                f"Gaps in categories are left: {listed('column', names)}. To fill them, "
                f"{self.ways.categories}."
            )
