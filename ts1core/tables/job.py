"""`TableJob` wraps `filling` for the command and the page: from a file to its output."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from ts1core.arrays import Mask
from ts1core.solvers.step import Step
from ts1core.tables.cells.assumptions import Assumptions, Hints
from ts1core.tables.cells.records import Records
from ts1core.tables.columns import DIRECTIONS, MONTH, is_time, named
from ts1core.tables.files.table import Column, Table
from ts1core.tables.files.workbook import Workbook
from ts1core.tables.files.writing import inert, style_of, write_table
from ts1core.tables.filling import Filling, Outcome
from ts1core.tables.long import LongForm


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


class TableJob(Iterator[Step | None]):
    """The steps of its `filling`. `pairs` are the places of a long form's labels."""

    def __init__(self, table: Table, request: Request, hints: Hints) -> None:
        self.pairs = request.long and request.long[:2]
        if long := request.long:
            request = replace(request, chosen=[long.value])
            # Places by years are series, whose neighbours in time say more than low rank does.
            times = [index for index in long[:2] if is_time(table.columns[index].cells)]
            if len(times) == 1 and request.assumed.use_order and _are_series(table, long):
                request = replace(request, long=None, order=times[0])
        self.table, self.chosen, columns = table, request.chosen, table.columns
        rest = [] if request.long else sorted({*range(len(columns))} - {*self.chosen})
        self._others = rest
        asked = rest if request.evidence is None else request.evidence
        allowed = {index for index in asked if columns[index].left_out != DIRECTIONS}
        self.filling = Filling(
            _records(table, self.chosen, hints),
            hints,
            request.assumed,
            request.seed,
            [labels_of(columns[index]) for index in rest],
            order=None if request.order is None else _keys_of(columns[request.order]),
            fill_categories=request.fill_categories,
            evidence=[n for n, index in enumerate(rest) if index in allowed],
            pairs=[columns[n].cells.rename(columns[n].name) for n in (request.long or ())[:2]],
        )

    def __next__(self) -> Step | None:
        return next(self.filling)

    def finish(self) -> Outcome:
        return self.filling.finish()

    def cautions(self) -> list[str]:
        """The outcome's, after a line on any gaps among directions."""
        others = (self.table.columns[index] for index in self._others)
        names = [x.name for x in others if x.left_out == DIRECTIONS and x.gaps.any()]
        if not names:
            return self.finish().cautions
        directions = (
            f"Gaps in {named(names)} are left: these are compass directions, and a "
            "value between 358° and 11° would come out on the wrong side."
        )
        return [directions, *self.finish().cautions]

    def words(self) -> dict[int, dict[int, str]]:
        """The fills of categories, by column and by place among the data rows."""
        words = {}
        for category, codes, _ in self.finish().categories:
            index = self._others[category.place]
            rows = np.flatnonzero((codes >= 0) & ~self.table.columns[index].locked).tolist()
            words[index] = {row: category.levels[codes[row]] for row in rows}
        return words

    def file(self, suffix: str | None = None) -> bytes:
        fills, places = self.finish().fills, self.finish().places
        return write_table(self.table, self.chosen, fills, suffix, places, self.words())

    def report(self) -> bytes:
        """A line for each filled cell, with its 90% interval. A category has none."""
        outcome, table, lines = self.finish(), self.table, []
        for n, index in enumerate(self.chosen):
            if (rows := np.flatnonzero(~np.isnan(outcome.low[:, n]))).size:
                figures = [each[rows, n] for each in (outcome.fills, outcome.low, outcome.high)]
                style = style_of(table.columns[index], figures[0], outcome.places[n])
                texts = (map(style.plain, each) for each in figures)
                lines += [(row, index, *rest) for row, *rest in zip(rows, *texts, strict=True)]
        for index, words in self.words().items():
            lines += [(row, index, inert(word), "", "") for row, word in words.items()]
        writer = csv.writer(output := io.StringIO(newline=""), lineterminator="\n")
        writer.writerow(["row", "column", "value", "low", "high"])
        for row, index, *rest in sorted(lines):
            writer.writerow([table.row_numbers[row] + 1, inert(table.columns[index].name), *rest])
        return output.getvalue().encode()


def _records(table: Table, chosen: list[int], hints: Hints) -> Records:
    values = table.matrix(chosen, hints.missing, hints.exclude)
    columns = [table.columns[index] for index in chosen]
    totals = np.array([each.total for each in columns])
    return Records(
        names=[each.name for each in columns],
        values=values,
        rows=table.row_numbers + 1,
        limits=np.column_stack([each.limits for each in columns]),
        zeros=np.column_stack([each.zeros for each in columns]),
        marks=np.column_stack([each.marks for each in columns]),
        locked=np.column_stack([each.locked for each in columns]),
        by_text=partial(_by_text, columns),
        notes=table.notes,
        closing_row=None if np.isnan(totals).all() else totals,
        dependants=partial(_dependants, table, chosen),
    )


def _by_text(columns: list[Column], cells: Mask) -> dict[str, Mask]:
    """These cells by their text, up to any figure or flag: so < for <0.4, and : for ": c"."""
    found: dict[str, Mask] = defaultdict(lambda: np.zeros(cells.shape, bool))
    for n in np.flatnonzero(cells.any(axis=0)).tolist():
        texts = columns[n].cells[cells[:, n]].str.replace(r" ?[a-z0-9].*", "", regex=True)
        for text in texts.unique():
            found[text][cells[:, n], n] = texts == text
    return found


def _dependants(table: Table, chosen: list[int], cells: Mask) -> Mask:
    """Among the chosen columns, the formulas that read these cells."""
    if not (isinstance(book := table.source, Workbook) and book.formulas):
        return np.zeros(cells.shape, bool)
    rows, columns = np.nonzero(cells)
    places = zip(table.row_numbers[rows].tolist(), np.take(chosen, columns).tolist(), strict=True)
    return table.marked([*book.dependants(places, to_be_safe=False)])[:, chosen]


def labels_of(column: Column) -> pd.Series:
    """The cells, with NA for gaps. Among words, "None" is one, as "NA" is among short codes."""
    cells = column.cells
    named = cells.str.lower() == "none"
    if cells[~column.gaps].str.fullmatch("[A-Z]{2}").all():
        named |= cells == "NA"
    return cells.mask(column.gaps & ~named.to_numpy(bool)).rename(column.name)


def _keys_of(column: Column) -> pd.Series:
    as_typed = column.strays.size or column.cells.str.fullmatch(MONTH).all()
    return labels_of(column) if as_typed else pd.Series(column.values, name=column.name)


def _are_series(table: Table, long: LongForm) -> bool:
    pairs = pd.DataFrame({index: table.columns[index].cells for index in long[:2]})
    return bool((pairs != "").all(axis=None) and not pairs.duplicated().any())
