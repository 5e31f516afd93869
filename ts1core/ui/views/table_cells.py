"""A filled table to look through. A click on it plots that row and column."""

import numpy as np
import pandas as pd
import streamlit as st

from ts1core.arrays import Array
from ts1core.tables.account import Outcome
from ts1core.tables.files.writing import style_of
from ts1core.tables.job import Job
from ts1core.ui.charts.table_line import Line, line_chart
from ts1core.ui.charts.tiles import Tile

_MOST_CELLS, _MOST_COLUMNS, _MOST_POINTS = 16_000, 120, 400
_FILLED = "background-color: #f0c04055; font-weight: bold"
_SUSPECT = "background-color: #a765c955"


def filled_cells(job: Job) -> list[Tile]:
    """Draw the table, and give the plots of what is picked in it."""
    outcome, table = job.finish(), job.table
    width = min(len(table.columns), _MOST_COLUMNS)
    rows, length = np.arange(len(job.matrix)), _MOST_CELLS // width
    fills = ~np.isnan(outcome.low)
    if rows.size > length:
        last = int(table.row_numbers[-1]) + 1
        start = int(table.row_numbers[fills.any(axis=1).argmax()]) + 1
        first = st.number_input("Show from row", 1, last, start, length, width=160)
        rows = rows[np.searchsorted(table.row_numbers, first - 1) :][:length]
    st.caption(
        "Filled cells are yellow, and suspect ones purple. Click a cell or a heading to plot its "
        "row and column."
    )
    texts, styles = _grid(job, outcome, rows, width)
    picked = st.dataframe(
        texts.style.apply(lambda _: styles, axis=None),
        height=min(250, 38 + 35 * rows.size),
        column_config={str(n): c.name[:40] for n, c in enumerate(table.columns[:width])},
        on_select="rerun",
        selection_mode=["single-row", "single-column", "single-cell"],
        key=f"table.cells.{id(job)}.{rows[0]}",
    )["selection"]
    # Until something is clicked, the row and column with the most to show.
    row = rows[(fills[rows].sum(axis=1) * (~np.isnan(job.matrix[rows])).sum(axis=1)).argmax()]
    index = job.chosen[fills.sum(axis=0).argmax()]
    for place, name in picked["cells"]:
        row, index = rows[place], int(name)
    row = next((rows[place] for place in picked["rows"]), row)
    index = next(map(int, picked["columns"]), index)
    column = job.chosen.index(index) if index in job.chosen else int(fills[row].argmax())
    return _line_tiles(job, int(row), column)


def _line_tiles(job: Job, row: int, column: int) -> list[Tile]:
    """The plots of a row and a column, by their places among the numbers."""
    outcome, table = job.finish(), job.table
    names = [table.columns[index].name for index in job.chosen]

    def cells(labels: list[str], rows: Array | int, columns: Array | int) -> Line:
        parts = outcome.filled, outcome.low, outcome.high, outcome.suspects
        return Line(labels, *(each[rows, columns] for each in parts))

    if job.pairs:
        tiles = []
        for name, own, other in (("row", *job.pairs), ("column", *job.pairs[::-1])):
            these, those = table.columns[own], table.columns[other]
            rows = _around(np.flatnonzero(these.cells == these.cells.iloc[row]), row)
            line = cells(those.cells.iloc[rows].tolist(), rows, 0)
            title = f"{these.name[:40]} {these.cells.iloc[row][:40]}"
            tiles.append(line_chart(name, title, line, (those.name[:40], names[0][:40])))
        return tiles

    assert job.fitting is not None
    label = next((c.cells.iloc[row][:40] for c in table.columns if c.left_out), "")
    title = f"Row {table.row_numbers[row] + 1}" + f": {label}" * bool(label)
    if outcome.chain.size:
        line = cells([names[n] for n in outcome.chain], row, outcome.chain)
        across = line_chart("row", title, line, ("", ""))
    else:
        line = cells(names, row, np.arange(len(names)))
        trusted = pd.DataFrame(job.matrix).mask(outcome.suspects)
        centre, spread = trusted.mean().to_numpy(), trusted.std().replace(0, 1).fillna(1).to_numpy()
        values, low, high = ((each - centre) / spread for each in line[1:4])
        drawn = Line(names, values, low, high, line.suspects)
        across = line_chart("row", title, line, ("", "deviations from the column's mean"), drawn)
    order = job.fitting.context.order
    rows = _around(order.rows if order else np.arange(len(job.matrix)), row)
    line = cells((table.row_numbers[rows] + 1).astype(str).tolist(), rows, column)
    return [across, line_chart("column", f"Column {names[column][:40]}", line, ("row", ""))]


def _around(rows: Array, row: int) -> Array:
    first = int(np.argmax(rows == row)) - _MOST_POINTS // 2
    return rows[max(0, min(first, rows.size - _MOST_POINTS)) :][:_MOST_POINTS]


def _grid(job: Job, outcome: Outcome, rows: Array, width: int) -> tuple[pd.DataFrame, Array]:
    """Columns go by their places, since their names may repeat."""
    texts, styles = {}, np.full((rows.size, width), "", object)
    for index, column in enumerate(job.table.columns[:width]):
        cells = column.cells.iloc[rows].str[:60].to_numpy(object)
        words = outcome.words.get(index, {})
        if index in job.chosen:
            n = job.chosen.index(index)
            styles[outcome.suspects[rows, n], index] = _SUSPECT
            if (fills := np.flatnonzero(~np.isnan(outcome.low[:, n]))).size:
                write = style_of(column, outcome.filled[fills, n], outcome.places[n]).write
                words = {row: write(outcome.filled[row, n]) for row in np.intersect1d(fills, rows)}
        for place, row in enumerate(rows):
            if row in words:
                cells[place], styles[place, index] = words[row], _FILLED
        texts[str(index)] = cells
    return pd.DataFrame(texts, index=job.table.row_numbers[rows] + 1), styles
