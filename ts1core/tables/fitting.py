"""Fill a table of numbers with `auto`, and measure how well on cells hidden from it."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from ts1core.arrays import Array, inner
from ts1core.errors import InputError, listed
from ts1core.reading import read_entries
from ts1core.solvers.driver import Result, Run
from ts1core.solvers.options import Options
from ts1core.solvers.registry import METHODS
from ts1core.solvers.step import Step
from ts1core.solvers.tuned import holdout
from ts1core.tables.model import Filler, RowModel, Scaling

_AUTO = METHODS["auto"]
# A check that hid more than one fold in 20 would judge a much emptier table than the real one.
_FOLDS = 20
# Each check is a solve, so they stop at a count of cells that settles the errors.
_MOST_CHECKS, _ENOUGH_CHECKED = 12, 4000
# The row space of a tall table is settled by a sample of its rows.
_SAMPLE_CELLS, _SAMPLE_ROWS_PER_COLUMN = 500_000, 100


@dataclass(frozen=True, eq=False)
class TableFit:
    """Errors are root mean squares on hidden cells, in each column's units, or NaN if unknown."""

    filler: Filler
    column_errors: Array
    mean_errors: Array
    held_out_error: float
    result: Result

    @property
    def error_ratio(self) -> float:
        """Our error against that of the column means, with the columns on one scale."""
        spread = np.where(self.filler.scaling.spread > 0, self.filler.scaling.spread, np.inf)
        ours, means = (
            np.nansum((errors[self.filler.used] / spread) ** 2)
            for errors in (self.column_errors, self.mean_errors)
        )
        return math.sqrt(ours / means) if means else math.nan

    @property
    def beats_the_mean(self) -> bool:
        return self.error_ratio < holdout.BEATS_A_CONSTANT

    @property
    def verdict(self) -> str:
        ratio = self.error_ratio
        if math.isnan(ratio):
            return "There are too few varying cells to measure how good the fill is."
        if not self.beats_the_mean:
            return (
                "Low rank does no better here than filling each gap with its column's mean: the "
                "columns say little about one another. Do not rely on the filled cells."
            )
        return (
            f"On cells hidden from the solver, its error is {ratio:.1%} of the error of filling "
            f"with column means. It used rank {self.result.rank}."
        )


class Fitting(Iterator[Step | None]):
    """The main solve's steps, then None for each step of the checks. `fit` is set at the end."""

    def __init__(self, table: Array, seed: int | None = 0) -> None:
        if np.isinf(table).any():
            row, column = np.argwhere(np.isinf(table))[0]
            raise InputError(
                f"The value in row {row}, number column {column} (from 0) is infinite. "
                "Make it NaN if it is missing."
            )
        known = ~np.isnan(table)
        if not known.any():
            raise InputError("The table has no number in it. Give at least one numeric column.")
        self._options = Options(seed=seed, max_iter=_AUTO.max_iter)
        self._rng = self._options.rng().spawn(1)[0]
        self._used: Array = np.asarray(known.any(axis=0))
        rows = np.flatnonzero(known.any(axis=1))
        most = max(_SAMPLE_CELLS // table.shape[1], _SAMPLE_ROWS_PER_COLUMN * table.shape[1])
        if rows.size > most:
            # A column with few numbers must bring its rows along, or it could not be learnt.
            scarcity = (known[:, self._used] / known.sum(axis=0)[self._used]).max(axis=1)[rows]
            rows = np.sort(rows[np.argsort(self._rng.random(rows.size) / scarcity)[:most]])
        sample = table[np.ix_(rows, self._used)]
        self.scaling = Scaling.of(table[:, self._used])
        self.scaled = self.scaling.apply(sample)
        self._gap_counts = (~known).sum(axis=0)[self._used]
        self.fit: TableFit | None = None
        self.checked_share = 0.0
        self._steps = self._work()

    def __next__(self) -> Step | None:
        return next(self._steps)

    def finish(self) -> TableFit:
        for _ in self:
            pass
        assert self.fit is not None
        return self.fit

    def _work(self) -> Iterator[Step | None]:
        run = Run(read_entries(self.scaled, inexact=True), _AUTO, self._options)
        for step in run:
            yield step
        columns, truth, plain, extra = yield from self._checks(step)
        # Least squares on the hidden cells; a share that barely helps is not worth its cost.
        share = float(np.clip(inner(truth - plain, extra) / (inner(extra, extra) or 1.0), 0, 1))
        share *= share > 0.1
        ours = self._column_errors(columns, truth - plain - share * extra)
        measured = ~np.isnan(ours[self._used])
        weights = (self._gap_counts if self._gap_counts.any() else np.ones(measured.size))[measured]
        squares = ours[self._used][measured] ** 2
        self.fit = TableFit(
            filler=Filler(self._used, self.scaling, RowModel.of(step, self.scaled), share),
            column_errors=ours,
            mean_errors=self._column_errors(columns, truth),
            held_out_error=math.sqrt(squares @ weights / weights.sum())
            if weights.any()
            else math.nan,
            result=run.finish(),
        )

    def _checks(self, final: Step) -> Generator[None, None, list[Array]]:
        """Hide some known cells and solve again as `final` was, until enough are checked."""
        places = self._rng.permutation(np.flatnonzero(~np.isnan(self.scaled)))
        count = min(_MOST_CHECKS, math.ceil(_ENOUGH_CHECKED * _FOLDS / places.size))
        outcomes: list[tuple[Array, ...]] = [
            (np.empty(0, int), np.empty(0), np.empty(0), np.empty(0))
        ]
        for number, hidden in enumerate(np.array_split(places, _FOLDS)[:count]):
            self.checked_share = number / count
            training = self.scaled.copy()
            training.put(hidden, np.nan)
            if hidden.size == 0 or not np.nansum(np.abs(training)):
                continue
            for step in holdout.solve_like(read_entries(training), final, self._rng):  # noqa: B007
                yield None
            plain, extra = RowModel.of(step, training).predict(training, local=True)
            # A row left with no number is one that is never filled.
            rows, columns = np.divmod(hidden, training.shape[1])
            fair = np.count_nonzero(~np.isnan(training), axis=1)[rows] > 0
            cells = (matrix.take(hidden[fair]) for matrix in (self.scaled, plain, extra))
            outcomes.append((columns[fair], *cells))
        return [np.concatenate(parts) for parts in zip(*outcomes, strict=True)]

    def _column_errors(self, columns: Array, errors: Array) -> Array:
        width = self.scaled.shape[1]
        counts = np.bincount(columns, minlength=width)
        squares = np.bincount(columns, errors**2, width) / np.where(counts, counts, np.nan)
        result = np.full(self._used.size, np.nan)
        result[self._used] = np.sqrt(squares) * self.scaling.spread
        return result


def empty_lines(table: Array, row_names: Array, column_names: list[str]) -> list[str]:
    """A notice for the rows, and one for the columns, that stay empty."""
    gaps = np.isnan(table)
    empty = {
        "row": row_names[gaps.all(axis=1)].tolist(),
        "column": [name for name, cells in zip(column_names, gaps.T, strict=True) if cells.all()],
    }
    return [
        f"No number to go on, so left empty: {listed(kind, names)}."
        for kind, names in empty.items()
        if names
    ]
