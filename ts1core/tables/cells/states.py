"""Deciding each cell's state, before the fit, with a notice for each decision."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError, listed
from ts1core.tables.cells import groups
from ts1core.tables.cells.assumptions import FILLABLE, Assumptions, Hints, State
from ts1core.tables.cells.codes import codes_in
from ts1core.tables.cells.context import Category, Context
from ts1core.tables.cells.derived import derived_cells
from ts1core.tables.cells.totals import Total, find_totals

_DASH = r"""(?:(?<![\w-])[-–—−]{1,2}(?![\w-])|\bdash(?:es)?\b)"""
_NIL = r"\b(?:nil|zero|none|nichts|null|néant|zéro|cero|nul|no cases)\b"
# Such as "- nil or rounded to zero", "A dash (–) means zero", or "Nil: -".
_DASH_IS_ZERO = re.compile(
    rf"""(?:^|[.;,:(\["'“‘] *|\ba ){_DASH}[^.;,\d]{{0,40}}{_NIL}|{_NIL}\W{{1,5}}{_DASH}\W*$""",
    re.IGNORECASE,
)
_MOST_NAMED = 6


@dataclass(frozen=True, kw_only=True, eq=False)
class Records:
    """A table's columns of numbers, with NaN where there is none. `rows` are named so in messages.

    The masks are as a file's `Column` has them. `typed` gives the distinct texts of some cells, and
    `dependants` the formulas that read them. `notes` may say what a dash means. `totals` is a
    closing row.
    """

    names: list[str]
    values: Array
    rows: Array
    limits: Mask | bool = False
    zeros: Mask | bool = False
    dashes: Mask | bool = False
    locked: Mask | bool = False
    typed: Callable[[Mask], list[str]] = lambda _: []
    notes: Sequence[str] = ()
    totals: Array | None = None
    dependants: Callable[[Mask], Mask] | None = None


class Cells:
    """`states` and `values` are by cell. `totals` and `constants` say what some gaps must be.

    `carried` are the gaps that a constant gives, and `coded` the cells that hold a code.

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
        self.coded, self.carried, self._by_user = np.zeros((3, *self.values.shape), bool)
        self._as_typed()
        self._codes()
        if relations:
            self.totals = find_totals(self.with_closing(self.evidence), self.closing is not None)
        self._dashes()
        self._derived(relations)
        if relations:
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
        names = np.take(self.records.names, np.flatnonzero(cells.any(axis=0))).tolist()
        return listed("column", [*map(repr, names)], _MOST_NAMED)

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

    def _dashes(self) -> None:
        dashes = (self.states == State.GAP) & self.records.dashes & ~self._by_user
        if not dashes.any():
            return
        table, marked = self.with_closing(self.evidence), self.with_closing(dashes) == 1
        votes = [
            total.holds(table)[total.lines(marked)[:, :-1].any(axis=1)] for total in self.totals
        ]
        by_note = any(map(_DASH_IS_ZERO.search, self.records.notes))
        where = f"{dashes.sum():,} in {self.columns(dashes)}"
        dash = self.records.typed(dashes)[0]
        if by_note or 2 * sum(each.sum() for each in votes) > sum(each.size for each in votes):
            self.states[dashes], self.values[dashes] = State.ZERO, 0
            self.notices.append(
                f"Dashes mean zero, as {'a note says' if by_note else 'the totals show'}, and stay "
                f"as typed: {where}." + _offer("fill them", self._hints.missing.format(dash))
            )
        else:
            self.notices.append(
                f"Dashes are read as gaps: {where}. If they mean zero or none, "
                f"{self._hints.zero.format(dash)}."
            )

    def _derived(self, relations: bool) -> None:
        """What was worked out from a gap is no evidence for it."""
        found = np.zeros(self.values.shape, bool)
        if self.records.dependants:
            found = self.records.dependants(self.states >= State.GAP)
        if relations and not self._assumed.trust_all:
            table = self.with_closing(np.where(found, np.nan, self.evidence))
            ignored = np.zeros(table.shape, bool)
            for total in self.totals:
                lines, marks = total.lines(table), total.lines(ignored)
                gapped = np.isnan(lines[:, :-1]).any(axis=1) & ~np.isnan(lines[:, -1])
                # A true total matches the known parts only where a gap happens to be zero.
                if 2 * (short := gapped & total.holds(table)).sum() > gapped.sum():
                    marks[:, -1] |= short
                    total.put(ignored, marks)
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
