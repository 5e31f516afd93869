"""The live view of a table being filled, and previews of its cells."""

import math

import numpy as np

from ts1core.arrays import Array
from ts1core.solvers.step import Step
from ts1core.solvers.tuned.holdout import BEATS_A_CONSTANT
from ts1core.tables.files.reading import Table
from ts1core.tables.files.writing import style_of, write_table
from ts1core.tables.fitting import Fitting
from ts1core.ui.charts.pictures import matrix_source, picture
from ts1core.ui.charts.tiles import Cells, Tile
from ts1core.ui.live.solver_show import SolverShow

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 50, 80
_MAP_HEIGHT = 175


class TableShow(SolverShow):
    def __init__(self, table: Table, chosen: list[int]) -> None:
        self._table, self._chosen = table, chosen
        self.matrix = table.matrix(chosen)
        self._fitting = Fitting(self.matrix)
        super().__init__(self._fitting, "threshold t")
        self._gaps = matrix_source(np.isnan(self.matrix), 0, 1, "Cividis")
        self._filled: Array | None = None
        self._results: list[Tile] = []

    def score(self, step: Step) -> dict[str, float]:
        return {"held-out error": step.held_out_error or math.nan, "misfit": step.residual}

    def invitation(self) -> str:
        count = int(np.isnan(self.matrix).sum())
        return f"{count:,} of {self.matrix.size:,} cells are gaps. Check them, then press Run."

    def advance(self) -> None:
        super().advance()
        if self.finished and (fit := self._fitting.fit) and self._filled is None:
            self._filled = fit.filler.fill(self.matrix)
            self._results = [self._cells(), self._errors()]

    def ending(self) -> str:
        assert self._fitting.fit is not None
        return self._fitting.fit.verdict

    def status(self, frame: int | None) -> str:
        if self.finished and frame is None:
            return f"Filled. {self.ending()}"
        if self.steps_taken > len(self.history) and not self.finished:
            return f"Checking the fill on hidden cells: {self._fitting.checked_share:.0%}"
        return super().status(frame)

    def tiles(self, frame: int | None) -> list[Tile]:
        step = self.step_at(frame)
        estimate = np.full((1, 1), np.nan) if step is None else step.matrix
        measures = (
            "Held-out error is on cells hidden from the solver, in scaled units. "
            "Misfit is on those it sees."
        )
        estimate_source = matrix_source(estimate, -2.5, 2.5)
        live = [
            picture("gaps", "Map of the gaps (yellow)", self._gaps, 4, _MAP_HEIGHT, stretch=True),
            picture("estimate", "Low-rank estimate", estimate_source, 4, _MAP_HEIGHT, stretch=True),
            self.progress_tile(frame, "Held-out error", 4, _MAP_HEIGHT + 15, measures),
        ]
        if step is None:
            return [*live, self._cells()]
        return [*live, *self._results, *self.threshold_tiles(frame, 4)]

    def result_file(self) -> bytes:
        assert self._filled is not None
        return write_table(self._table, self._chosen, self._filled)

    def _cells(self) -> Tile:
        table, filled = self._table, self._filled
        rows = np.arange(min(_PREVIEW_ROWS, len(self.matrix)))
        title = "As it was read. Gaps are marked; ✓ columns take part."
        if filled is not None:
            rows = np.flatnonzero((np.isnan(self.matrix) & ~np.isnan(filled)).any(axis=1))[
                :_PREVIEW_ROWS
            ]
            title = f"The first {rows.size} rows that had gaps. Filled cells are marked."
        header, texts, marks = (
            ["row"],
            [(table.row_numbers[rows] + 1).astype(str).tolist()],
            [[False] * rows.size],
        )
        for index, column in enumerate(table.columns[:_PREVIEW_COLUMNS]):
            cells, marked = column.cells.iloc[rows].str[:40].tolist(), np.zeros(rows.size, bool)
            if index in self._chosen:
                marked = column.gaps[rows]
            if index in self._chosen and filled is not None:
                values = filled[rows, self._chosen.index(index)]
                marked = marked & ~np.isnan(values)
                if marked.any():
                    write = style_of(column).write
                    cells = [
                        write(v) if m else cell
                        for cell, v, m in zip(cells, values, marked, strict=True)
                    ]
            header.append(("✓ " if index in self._chosen else "") + column.name[:40])
            texts.append(cells)
            marks.append(marked.tolist())
        by_row = [list(zip(*columns, strict=True)) for columns in (texts, marks)]
        return Cells(id="cells", title=title, header=header, rows=by_row[0], marked=by_row[1])

    def _errors(self) -> Tile:
        fit = self._fitting.fit
        assert fit is not None
        rows = [
            [
                self._table.columns[index].name[:40],
                f"{ours:.3g}",
                f"{mean:.3g}",
                "" if ours < BEATS_A_CONSTANT * mean else "no better than the mean",
            ]
            for index, ours, mean in zip(
                self._chosen, fit.column_errors, fit.mean_errors, strict=True
            )
            if not math.isnan(ours)
        ]
        header = ["Column", "Held-out error", "With the column mean", ""]
        return Cells(
            id="errors",
            title="Typical error of a filled cell, in the column's own units",
            header=header,
            rows=rows[:1000],
        )
