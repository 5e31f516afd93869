"""The pipeline that fills any table: cells' states, a fit, totals and constants, and the words."""

from collections.abc import Container, Generator, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.linalg.blas import single_thread
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step
from ts1core.tables.cells.assumptions import Assumptions, Hints, State
from ts1core.tables.cells.context import Context, context_of
from ts1core.tables.cells.deducing import add_up, carry_constants
from ts1core.tables.cells.records import Records
from ts1core.tables.cells.states import CellStates
from ts1core.tables.columns import named
from ts1core.tables.fitting import CategoryFill, TableFit, fit_table
from ts1core.tables.learning.training import Progress
from ts1core.tables.long import fit_pairs
from ts1core.tables.summary import COLUMN_HEADER, Summary

# A row's first or last few values may well be missing by chance.
_SHORT_RUN = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """The arrays are of the columns of numbers. `fills`, `low` and `high` are NaN but at the fills.

    `places` are the decimals of each column's fills. `left` says why gaps were not filled, and
    `doubts` what else the table's owner should know. `columns` are lines under a header.
    """

    fills: Array
    low: Array
    high: Array
    places: list[int | None]
    categories: list[CategoryFill]
    verdict: str
    reliable: bool
    left: list[str]
    doubts: list[str]
    evidence: list[str]
    columns: list[list[str]]

    @property
    def cautions(self) -> list[str]:
        return [*self.left, *self.doubts]


class Filling(Iterator[Step | None]):
    """Fills a table step by step, so that a page can show the work. `finish` runs it to the end.

    It yields a `Step` for each iteration of the search for a threshold. After that it yields None,
    and `progress` says how far it is. Cells have their states from the start.

    `others` are the table's remaining columns, which may give categories and an order. They,
    `order`, `fill_categories` and `evidence` go to `context_of`.
    `pairs` are the two columns of labels of a table in long form.
    `rows_alone` is for the imputer, whose fills may rest only on the model and their own row.
    `level` is the share of true values that the intervals should hold.
    """

    def __init__(
        self,
        records: Records,
        hints: Hints,
        assumed: Assumptions,
        seed: int | None,
        others: Sequence[pd.Series] = (),
        *,
        order: pd.Series | None = None,
        fill_categories: bool = False,
        evidence: Container[int] | None = None,
        pairs: Sequence[pd.Series] = (),
        rows_alone: bool = False,
        level: float = 0.9,
    ) -> None:
        assumed.check(records.names)
        if not 0 < level < 1:
            raise InputError(f"The level must be between 0 and 1, such as 0.9, but it is {level}.")
        if pairs and assumed.max_gap:
            raise InputError("Lines of pairs have no runs of gaps. Do not set a longest gap.")
        self.context = context_of(
            records.values,
            records.names,
            others,
            assumed=assumed,
            order=order,
            fill_categories=fill_categories,
            evidence=evidence,
            order_rows=not (rows_alone or pairs),
        )
        self.cells = CellStates(records, self.context, assumed, hints, not (rows_alone or pairs))
        self._hints, self._assumed, self._seed = hints, assumed, seed
        self.pairs, self.progress = pairs, Progress("Fitting", 0.0)
        self.fit: TableFit | None = None
        self.outcome: Outcome | None = None
        self._steps = self._work(level, Options(seed=seed).rng())

    def __next__(self) -> Step | None:
        # A table's systems are small, and a second thread would only spin.
        with nullcontext() if self.pairs else single_thread():
            item = next(self._steps)
        if isinstance(item, Step):
            return item
        self.progress = item
        return None

    def finish(self) -> Outcome:
        for _ in self:
            pass
        assert self.outcome is not None
        return self.outcome

    def _work(
        self, level: float, rng: np.random.Generator
    ) -> Generator[Step | Progress, None, None]:
        cells, context, assumed = self.cells, self.context, self._assumed
        if self.pairs:
            estimates = yield from fit_pairs(cells, self.pairs, assumed, self._seed)
        else:
            self.fit = yield from fit_table(cells, context, assumed, rng)
            estimates = Summary(self.fit, cells, context).estimates(level)
        fills, low, high = figures = estimates.figures
        carried, untested = carry_constants(cells, figures, estimates.domains)
        deduced, summed = add_up(cells, figures, estimates.domains, assumed.bounds)
        deduced |= cells.carried & ~np.isnan(fills)
        modelled = (~np.isnan(fills) & ~deduced).any()
        self.outcome = Outcome(
            fills=fills,
            low=low,
            high=high,
            places=[domain.places for domain in estimates.domains],
            categories=self.fit.categories if self.fit else [],
            verdict=self._verdict(fills, deduced, estimates.quality if modelled else ""),
            reliable=estimates.reliable or not modelled,
            left=[] if self.pairs else list(_left(cells, context, fills, self._hints)),
            doubts=[
                *cells.notices.lines,
                *estimates.doubts,
                *untested,
                *_extrapolated(cells, fills, self._hints),
                *_out_of_bounds(cells, assumed),
            ],
            evidence=[*summed, *carried, *estimates.evidence],
            columns=[COLUMN_HEADER, *estimates.columns],
        )

    def _verdict(self, fills: Array, deduced: Mask, quality: str) -> str:
        blank = np.isnan(self.cells.values) | (self.cells.states == State.GAP)
        count, left = int((~np.isnan(fills)).sum()), int((blank & np.isnan(fills)).sum())
        if not count + left and self.pairs:
            return (
                f"No value is blank. To ask for a pair, add a line with its {self.pairs[0].name!r} "
                f"and {self.pairs[1].name!r}, and leave {self.cells.records.names[0]!r} empty."
            )
        if not count + left:
            return "The columns that take part have no gaps, so nothing in them was filled."
        rest = f"{left:,} empty" if left else "none"
        sentences = [f"Filled {count:,} {'cell' if count == 1 else 'cells'} and left {rest}."]
        if quality:
            sentences.append(quality)
        if deduced.any():
            sentences.append(f"Totals and constants settle {deduced.sum():,} of the fills.")
        return " ".join(sentences)


def _left(cells: CellStates, context: Context, fills: Array, hints: Hints) -> Iterator[str]:
    """Why some gaps are still there, and how to have them filled."""
    gaps, empty = cells.gaps & np.isnan(fills), (cells.states >= State.GAP).all(axis=0)
    if (rows := gaps & ~empty).any():
        words = f"No number to go on, so left empty: {cells.records.named_rows(rows)}."
        if not context.fill_empty_rows and (context.order or gaps.shape[1] == 1):
            words += f" To fill from neighbouring rows, {hints.order}."
        yield words
    if (columns := gaps & empty).any():
        yield f"No number to go on, so left empty: {cells.records.named_columns(columns)}."
    names = [each.name for each in context.categories if each.codes.min() < 0]
    if names and not context.fill_categories:
        yield f"Gaps in categories are left: {named(names)}. To fill them, {hints.categories}."


def _extrapolated(cells: CellStates, fills: Array, hints: Hints) -> Iterator[str]:
    if (beyond := cells.beyond & ~np.isnan(fills)).sum(axis=1).max(initial=0) > _SHORT_RUN:
        yield (
            f"{beyond.sum():,} fills lie before a row's first value or after its last, in "
            f"{cells.records.named_rows(beyond)}. They assume that the thing existed then. To "
            f"leave long runs empty, {hints.max_gap.format(_SHORT_RUN)}."
        )


def _out_of_bounds(cells: CellStates, assumed: Assumptions) -> Iterator[str]:
    if assumed.bounds:
        ends = (assumed.bounds.get(name, (-np.inf, np.inf)) for name in cells.records.names)
        (low, high), values = np.array(list(ends)).T, cells.evidence
        if (outside := (values < low) | (values > high)).any():
            where = cells.records.named_columns(outside)
            yield f"Known values lie outside the given bounds, in {where}."
