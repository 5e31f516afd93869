"""Deciding each cell's state, before the fit, with a notice for each decision."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError, listed
from ts1core.tables.cells import groups
from ts1core.tables.cells.assumptions import FILLABLE, Assumptions, Hints, State
from ts1core.tables.cells.codes import codes_in
from ts1core.tables.cells.context import Category, Context
from ts1core.tables.cells.derived import derived_cells
from ts1core.tables.cells.legends import DASHES, means_zero, note_on
from ts1core.tables.cells.totals import Total, find_totals
from ts1core.tables.columns import named

_MOST_NAMED = 6


@dataclass(frozen=True, kw_only=True, eq=False)
class Records:
    """A table's columns of numbers, with NaN where there is none. `rows` are named so in messages.

    The masks are as a file's `Column` has them. `typed` sorts some cells by their texts, and
    `dependants` the formulas that read them. `notes` may say what a mark means. `totals` is a
    closing row.
    """

    names: list[str]
    values: Array
    rows: Array
    limits: Mask | bool = False
    zeros: Mask | bool = False
    marks: Mask | bool = False
    locked: Mask | bool = False
    typed: Callable[[Mask], dict[str, Mask]] = lambda _: {}
    notes: Sequence[str] = ()
    totals: Array | None = None
    dependants: Callable[[Mask], Mask] | None = None


class Cells:
    """`states` and `values` are by cell. `totals` and `constants` say what some gaps must be.

    `carried` are the gaps that a constant gives, `beyond` those past either end of a row's dated
    values, and `coded` the cells that hold a code.

    Without `relations`, no cell's state depends on another column.
    """

    def __init__(
        self,
        records: Records,
        context: Context,
        assumed: Assumptions,
        hints: Hints,
        relations: bool,
    ) -> None:
        if np.isinf(records.values).any():
            row, column = np.argwhere(np.isinf(records.values))[0]
            raise InputError(
                f"The value in row {row}, number column {column} (from 0) is infinite. "
                "Make it NaN if it is missing."
            )
        self.records, self._context, self._assumed, self._hints = records, context, assumed, hints
        self.values = records.values.copy()
        self.states = np.zeros(self.values.shape, np.uint8)
        self.closing = None if records.totals is None else records.totals.copy()
        self.notices: list[str] = []
        self.totals: list[Total] = []
        self.constants: list[groups.Constant] = []
        masks = np.zeros((4, *self.values.shape), bool)
        self.coded, self.carried, self.beyond, self._by_user = masks
        self._as_typed()
        self._codes()
        if relations:
            self.totals = find_totals(self.with_closing(self.evidence), self.closing is not None)
        self._marks()
        ignored_by_totals = self._derived(relations)
        if relations:
            self._lifetimes(ignored_by_totals)
            self._within_groups()
        if assumed.max_gap:
            self._long_gaps(assumed.max_gap)

    @property
    def evidence(self) -> Array:
        return np.where(self.states < State.GAP, self.values, np.nan)

    @property
    def gaps(self) -> Mask:
        """Those that can be written to."""
        return (self.states == State.GAP) & np.logical_not(self.records.locked)

    @property
    def trusted(self) -> Mask:
        """Cells that cannot be suspects."""
        return self._by_user | (self.states != State.VALUE)

    def with_closing(self, table: Array) -> Array:
        return table if self.closing is None else np.vstack([table, self.closing])

    def columns(self, cells: Mask) -> str:
        return named(compress(self.records.names, np.ravel(cells.any(axis=0))), _MOST_NAMED)

    def rows(self, cells: Mask, most: int = 12) -> str:
        return listed("row", self.records.rows[cells.any(axis=1)].tolist(), most)

    def suspect(self, outliers: Mask) -> None:
        names, rows = self.records.names, self.records.rows
        if cells := [
            f"{self.values[row, n]:.10g} (row {rows[row]}, {names[n]!r})"
            for row, n in np.argwhere(self._mark(outliers, State.SUSPECT))
        ]:
            self.notices.append(
                f"Far from what the other values suggest: {listed('suspect cell', cells)}. Such "
                "cells stay as typed and are kept out of the fit."
                + _offer("use them", self._hints.trust)
            )

    def _mark(self, cells: Mask, state: State) -> Mask:
        """Gives the cells that took the state, which none do if the user has it filled."""
        cells = cells & ~self._by_user
        filled = state in (FILLABLE[name] for name in self._assumed.also_fill)
        self.states[cells] = State.GAP if filled else state
        return cells & (not filled)

    def _as_typed(self) -> None:
        records, blank = self.records, np.isnan(self.values)
        self.states[blank] = State.GAP
        self.states[~blank & records.zeros] = State.ZERO
        for place, state in self._assumed.states.items():
            if state > State.VALUE or not blank[place]:
                self.states[place], self._by_user[place] = state, True
        self.values[self.states == State.ZERO] = 0
        if (limits := self._mark(~blank & records.limits, State.LIMIT)).any():
            self.notices.append(
                f"Values under or over a limit stay as typed: {limits.sum():,} in "
                f"{self.columns(limits)}. One under a limit counts as half of it, and one over it "
                "as the limit."
                + f" If ND means no data, {self._hints.missing.format('ND')}."
                * ("ND" in records.typed(limits))
            )
        if (kept := blank & records.locked).any():
            self.states[kept] = State.DERIVED
            self.notices.append(
                f"Formulas and merged cells that show no value are kept, in {self.columns(kept)}."
            )

    def _codes(self) -> None:
        if self._assumed.trust_all:
            return
        typed = self.states == State.VALUE
        self.coded = codes_in(np.where(typed, self.values, np.nan))
        if (cells := self._mark(self.coded, State.CODE)).any():
            codes = [f"{code:.12g}" for code in np.unique(self.values[cells])]
            one, hints = len(codes) == 1, self._hints
            way = "" if one else hints.also_fill.format("codes")
            self.notices.append(
                f"{', '.join(codes)} {'looks like a code' if one else 'look like codes'}, in "
                f"{self.columns(cells)}: {self.rows(cells, 5)}. Codes stay as typed and are kept "
                "out of the fit."
                + _offer("fill them", way or hints.missing.format(", ".join(codes)))
            )

    def _marks(self) -> None:
        """A mark such as - or * is a gap, unless a note or the totals say that it is zero."""
        unclear = (self.states == State.GAP) & self.records.marks & ~self._by_user
        for mark, cells in self.records.typed(unclear).items():
            table, marked = self.with_closing(self.evidence), self.with_closing(cells) == 1
            votes = [x.holds(table)[x.lines(marked)[:, :-1].any(axis=1)] for x in self.totals]
            by_totals = 2 * sum(each.sum() for each in votes) > sum(each.size for each in votes)
            note = note_on(mark, self.records.notes)
            by_note = means_zero(note)
            where = f"{cells.sum():,} in {self.columns(cells)}"
            said = f" A note says: “{note}”." * bool(note)
            if by_note or (by_totals and mark[0] in DASHES):
                self.states[cells], self.values[cells] = State.ZERO, 0
                self.notices.append(
                    f"{mark!r} is read as zero, and stays as typed: {where}."
                    + (said if by_note else " The totals add up so.")
                    + _offer("fill such cells", self._hints.missing.format(shlex.quote(mark)))
                )
            else:
                self.notices.append(
                    f"{mark!r} is read as a gap: {where}.{said} If it means zero or none, "
                    f"{self._hints.zero.format(shlex.quote(mark))}."
                )

    def _lifetimes(self, ignored_by_totals: bool) -> None:
        """Along dated columns, gaps at either end of a row may be where it did not exist.

        A row with other numbers, but none in those columns, is of another kind.
        """
        ordered, ends = self._context.ordered_columns, np.zeros(self.states.shape, bool)
        typed = self.states[:, ordered] != State.GAP
        begun, going = np.cumsum(typed, axis=1) > 0, np.cumsum(typed[:, ::-1], axis=1)[:, ::-1] > 0
        ends[:, ordered] = begun != going
        self.beyond, never = ends & self.gaps, np.zeros(ends.shape, bool)
        never[:, ordered] = (~typed.any(axis=1) & (self.states < State.GAP).any(axis=1))[:, None]
        offer = _offer("fill them all the same", self._hints.also_fill.format("not-applicable"))
        if (cells := self._mark(never, State.NOT_APPLICABLE)).any():
            self.notices.append(
                f"Never known in {self.rows(cells, 5)}, so taken as not applicable and left empty: "
                f"{self.columns(cells)}.{offer}"
            )
        if ignored_by_totals and (cells := self._mark(self.beyond, State.NOT_APPLICABLE)).any():
            self.notices.append(
                "The totals leave out gaps before a row's first value or after its last, so these "
                f"are taken as not applicable and left empty: {cells.sum():,} in "
                f"{self.rows(cells, 5)}.{offer}"
            )

    def _derived(self, relations: bool) -> bool:
        """What was worked out from a gap is no evidence. Says if a total of rows left any out."""
        of_rows = False
        found = np.zeros(self.values.shape, bool)
        if self.records.dependants:
            found = self.records.dependants(self.states >= State.GAP)
        if relations and not self._assumed.trust_all:
            table = self.with_closing(self.evidence)
            ignored = np.zeros(table.shape, bool)
            for total in self.totals:
                lines, marks = total.lines(table), total.lines(ignored)
                gapped = np.isnan(lines[:, :-1]).any(axis=1) & ~np.isnan(lines[:, -1])
                # A true total matches the known parts only where a gap happens to be zero.
                if 2 * (short := gapped & total.holds(table)).sum() > gapped.sum():
                    marks[:, -1] |= short
                    total.put(ignored, marks)
                    of_rows |= total.of_rows
            if self.closing is not None:
                self.closing[ignored[-1]] = np.nan

            found = found | ignored[: len(found)]
            found |= derived_cells(np.where(found, np.nan, self.evidence))
        if (cells := self._mark(found & (self.states == State.VALUE), State.DERIVED)).any():
            typed = (cells & np.logical_not(self.records.locked)).any()
            self.notices.append(
                f"Worked out from a cell that has no value, and so kept out of the fit: "
                f"{self.columns(cells)} in {self.rows(cells, 5)}."
                + _offer("renew them", self._hints.also_fill.format("derived") * int(typed))
                + self._if_blanks_are_zero
            )
        return of_rows

    @property
    def _if_blanks_are_zero(self) -> str:
        way = self._hints.zero.format("''")
        return f" If blanks mean zero, {way}." * bool(way)

    def _within_groups(self) -> None:
        context, table, gaps = self._context, self.evidence, self.gaps
        if not gaps.any():
            return
        cycles = [
            Category(f"point in the {name}", -1, phases[np.argsort(order.rows)], [*range(period)])
            for order in filter(None, [context.order])
            for name, period, phases in order.cycles
        ]
        self.constants = list(groups.constants(table, gaps, [*context.groupings, *cycles]))
        for each in self.constants:
            self.carried[:, each.column] |= gaps[:, each.column] & ~np.isnan(each.values)
        gaps &= ~self.carried
        plain = np.setdiff1d(np.arange(table.shape[1]), context.ordered_columns)
        names = self.records.names
        answers = groups.answers(table[:, plain], [names[n] for n in plain])
        findings = []
        for column, by, levels in groups.never_known(
            gaps, self.states != State.GAP, [*context.groupings, *answers]
        ):
            cells = np.zeros(gaps.shape, bool)
            cells[:, column] = np.isin(by.codes, levels) & (self.states[:, column] == State.GAP)
            if self._mark(cells & gaps, State.NOT_APPLICABLE).any():
                shown = [_level(by.levels[n]) for n in levels[:3]] + ["…"] * (levels.size > 3)
                findings.append(f"{names[column]!r} where {by.name!r} is {' or '.join(shown)}")
        if findings:
            self.notices.append(
                "Never known for a whole category, so taken as not applicable and left empty: "
                f"{listed('column', findings, _MOST_NAMED)}."
                + _offer("fill them all the same", self._hints.also_fill.format("not-applicable"))
            )

    def _long_gaps(self, longest: int) -> None:
        """Runs go along the ordered columns, and down the others."""
        gaps, order, ordered = self.gaps, self._context.order, self._context.ordered_columns
        rows = order.rows if order else np.arange(len(gaps))
        lengths = np.zeros(gaps.shape, int)
        lengths[rows] = _run_lengths(gaps[rows], order.series if order else 0 * rows)
        lengths[:, ordered] = _run_lengths(gaps[:, ordered].T, 0 * ordered).T
        if (cells := self._mark(gaps & (lengths > longest), State.LONG_GAP)).any():
            self.notices.append(
                f"Runs of more than {longest} gap{'s' * (longest > 1)} are left empty, as asked: "
                f"{cells.sum():,} cells in {self.columns(cells)}."
            )


def _offer(aim: str, way: str) -> str:
    return f" To {aim}, {way}." * bool(way)


def _level(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else repr(str(value))


def _run_lengths(gaps: Mask, series: Array) -> Array:
    """For each gap, the length of its run down the column."""
    starts = ~gaps | (np.diff(series, prepend=-1) != 0)[:, None]
    runs = np.cumsum(starts.T).reshape(gaps.T.shape).T
    return np.bincount(runs.ravel(), gaps.ravel()).astype(int)[runs]
