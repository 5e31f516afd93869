"""Filling one table file as its owner asks: the work, and then the output and the report."""

import csv
import io
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ts1core.solvers.step import Step
from ts1core.tables.account import Account, Outcome, Ways
from ts1core.tables.columns import MONTH, is_time
from ts1core.tables.context import context_of
from ts1core.tables.files.table import Column, Table
from ts1core.tables.files.writing import inert, style_of, write_table
from ts1core.tables.fitting import Fitting
from ts1core.tables.learning.survey import Assumptions
from ts1core.tables.long import LongForm, long_steps


@dataclass(frozen=True, kw_only=True)
class Request:
    """Columns are given by place. `evidence` may serve as categories; None allows all."""

    chosen: list[int]
    evidence: list[int] | None = None
    order: int | None = None
    long: LongForm | None = None
    assumed: Assumptions = field(default_factory=Assumptions)
    fill_categories: bool = False
    seed: int | None = 0


class Job(Iterator[Step | None]):
    """The steps of the work. `outcome` is set at the end. `pairs` are a long form's labels."""

    def __init__(self, table: Table, request: Request, ways: Ways) -> None:
        self.pairs = request.long and request.long[:2]
        if long := request.long:
            request = replace(request, chosen=[long.value])
            # Places by years are series, whose neighbours in time say more than low rank does.
            times = [index for index in long[:2] if is_time(table.columns[index].cells)]
            if len(times) == 1 and request.assumed.use_order and _are_series(table, long):
                request = replace(request, long=None, order=times[0])
        self.table, self.request, self._ways = table, request, ways
        self.chosen = request.chosen
        self.matrix = table.matrix(self.chosen)
        self._others = [n for n in range(len(table.columns)) if n not in self.chosen]
        self.fitting = None if request.long else self._fitting()
        self.outcome: Outcome | None = None
        self._steps = self._work()

    def __next__(self) -> Step | None:
        return next(self._steps)

    def finish(self) -> Outcome:
        for _ in self:
            pass
        assert self.outcome is not None
        return self.outcome

    def file(self, suffix: str | None = None) -> bytes:
        outcome = self.finish()
        fills = np.where(np.isnan(outcome.low), np.nan, outcome.filled)
        return write_table(self.table, self.chosen, fills, suffix, outcome.places, outcome.words)

    def report(self) -> bytes:
        """A line for each filled cell, with its 90% interval. A category has none."""
        outcome, table, lines = self.finish(), self.table, []
        for n, index in enumerate(self.chosen):
            if (rows := np.flatnonzero(~np.isnan(outcome.low[:, n]))).size:
                figures = [each[rows, n] for each in (outcome.filled, outcome.low, outcome.high)]
                style = style_of(table.columns[index], figures[0], outcome.places[n])
                texts = (map(style.plain, each) for each in figures)
                lines += [(row, index, *rest) for row, *rest in zip(rows, *texts, strict=True)]
        for index, words in outcome.words.items():
            lines += [(row, index, inert(word), "", "") for row, word in words.items()]
        writer = csv.writer(output := io.StringIO(newline=""), lineterminator="\n")
        writer.writerow(["row", "column", "value", "low", "high"])
        for row, index, *rest in sorted(lines):
            writer.writerow([table.row_numbers[row] + 1, inert(table.columns[index].name), *rest])
        return output.getvalue().encode()

    def _fitting(self) -> Fitting:
        request, columns = self.request, self.table.columns
        allowed = request.evidence
        context = context_of(
            self.matrix,
            [columns[index].name for index in self.chosen],
            [labels_of(columns[index]) for index in self._others],
            assumed=request.assumed,
            order=None if request.order is None else _keys_of(columns[request.order]),
            fill_categories=request.fill_categories,
            evidence=allowed and [n for n, index in enumerate(self._others) if index in allowed],
        )
        locked = np.column_stack([columns[index].locked for index in self.chosen])
        return Fitting(self.matrix, request.seed, replace(context, locked=locked))

    def _work(self) -> Generator[Step | None, None, None]:
        request, table = self.request, self.table
        if request.long:
            steps = long_steps(table, request.long, request.assumed, self._ways, request.seed)
            self.outcome = yield from steps
            return
        assert self.fitting is not None
        yield from self.fitting
        fit = self.fitting.finish()
        words = {}
        for category, codes, _ in fit.categories:
            index = self._others[category.place]
            rows = np.flatnonzero((codes >= 0) & ~table.columns[index].locked).tolist()
            words[index] = {row: category.levels[codes[row]] for row in rows}
        outcome = Account(fit, self.matrix, table.row_numbers + 1, self._ways).outcome()
        self.outcome = replace(outcome, words=words)


def labels_of(column: Column) -> pd.Series:
    """The cells, with NA for gaps. Among words, "None" is one, as "NA" is among short codes."""
    cells = column.cells
    named = cells.str.lower() == "none"
    if cells[~column.gaps].str.fullmatch("[A-Z]{2}").all():
        named |= cells == "NA"
    return cells.mask(column.gaps & ~named.to_numpy(bool)).rename(column.name)


def _keys_of(column: Column) -> pd.Series:
    as_typed = column.stray or column.cells.str.fullmatch(MONTH).all()
    return labels_of(column) if as_typed else pd.Series(column.values, name=column.name)


def _are_series(table: Table, long: LongForm) -> bool:
    pairs = pd.DataFrame({index: table.columns[index].cells for index in long[:2]})
    return bool((pairs != "").all(axis=None) and not pairs.duplicated().any())
