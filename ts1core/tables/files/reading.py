"""From a file's bytes to a matrix of numbers, with an account of every decision on the way."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

import numpy as np
import pandas as pd

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError, listed
from ts1core.limits import MAX_CELLS, too_many_cells
from ts1core.tables.columns import label_reason
from ts1core.tables.files import numbers
from ts1core.tables.files.delimited import Delimited
from ts1core.tables.files.layout import (
    MOST_SUMMARIES,
    SAMPLE_ROWS,
    Layout,
    closing_summaries,
    find_layout,
    has_row_names,
    is_remark,
    layout_under,
)
from ts1core.tables.files.table import Column, Table
from ts1core.tables.files.workbook import Workbook

_TEXT = "string[pyarrow]"
_CHUNK_CELLS = 500_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The user's corrections. None leaves a decision to the reader; `header_row` 0 means none."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    missing: tuple[str, ...] = ()


def read_table(data: bytes, choices: Choices | None = None) -> Table:
    choices = choices or Choices()
    source = _open(data, choices)
    rows = (
        [cell.strip() if cell.isascii() else numbers.tidied(cell) for cell in row]
        for row in source.rows()
    )
    top = list(islice(rows, SAMPLE_ROWS))
    layout = _layout(top, choices)
    header = [] if layout.header is None else top[layout.header]
    notices = list(source.notices)
    if has_row_names(header, top[layout.first_data :]):
        header = ["", *header]
        notices.append("The header is one cell short, so the first column is taken for row names.")
    row_numbers, texts = _body(chain(top, rows), layout, header, notices)
    if layout.header is None and choices.header_row is None:
        notices.append("The first row looks like data, so the file is read as having no header.")
    elif choices.header_row is None and all(map(numbers.is_number, header)):
        notices.append("The header is all numbers. If those are data, set the header row to 0.")

    names = [name or f"column {n}" for n, name in enumerate(header + [""] * len(texts), 1)]
    columns = [_column(name, cells, choices) for name, cells in zip(names, texts, strict=False)]
    table = Table(source, layout.header, row_numbers, columns, notices)
    _read_numbers(table, choices)
    _note_marks(table)
    if isinstance(source, Workbook):
        _lock(table, source.locked)
    return table


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def _open(data: bytes, choices: Choices) -> Delimited | Workbook:
    if data.startswith(_OLD_EXCEL):
        raise InputError(
            "This is an xls file, or a workbook with a password. Save it as plain xlsx."
        )
    if is_workbook(data):
        return Workbook(data, choices.sheet)
    text = Delimited(data, choices.encoding, choices.delimiter)
    _check_size(text.cell_estimate())
    return text


def _check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise too_many_cells()


def _layout(top: list[list[str]], choices: Choices) -> Layout:
    # Otherwise a first record with the user's words for gaps would pass for a row of units.
    words = {each.strip().lower() for each in choices.missing if not numbers.is_number(each)}
    top = [["NA" if cell.lower() in words else cell for cell in row] for row in top]
    if (header_row := choices.header_row) is None:
        return find_layout(top)
    if not 0 <= header_row <= len(top):
        raise InputError(f"The header row must be from 1 to {len(top)}, or 0 for none.")
    return layout_under(top, header_row - 1) if header_row else Layout(None, 0)


def _body(
    rows: Iterator[list[str]], layout: Layout, header: list[str], notices: list[str]
) -> tuple[Array, list[pd.Series]]:
    """The data rows' numbers, and their cells by column, packed in chunks to save memory."""
    kept: list[int] = []
    skipped: list[int] = []
    chunks: list[pd.DataFrame] = []
    pending: list[list[str]] = []
    width = len(header)

    def pack(count: int) -> None:
        by_column = enumerate(zip_longest(*pending[:count], fillvalue=""))
        chunks.append(pd.DataFrame({n: pd.array(cells, dtype=_TEXT) for n, cells in by_column}))
        del pending[:count]

    for number, row in enumerate(rows):
        if number == layout.header or not any(row):
            continue
        if (
            number < layout.first_data
            or row == header
            or is_remark(row, pending[-1] if pending else [])
        ):
            skipped.append(number + 1)
            continue
        while len(row) > width and not row[-1]:
            row.pop()
        if header and kept and len(row) > width:
            raise InputError(
                f"Row {number + 1} has {len(row)} cells, but the rows above it have {width}. Put "
                "quotes round text that holds the separator, or name the extra column."
            )
        width = max(width, len(row))
        kept.append(number)
        pending.append(row)
        _check_size(len(kept) * width)
        if (len(pending) - MOST_SUMMARIES) * width >= _CHUNK_CELLS:
            pack(len(pending) - MOST_SUMMARIES)
    for _ in range(closing_summaries(pending)):
        skipped.append(kept.pop() + 1)
        pending.pop()
    if not kept:
        raise InputError("The file has no rows of data. Check that it is the right file and sheet.")
    pack(len(pending))
    if skipped:
        notices.append(
            f"Titles, notes and totals are kept as they are: {listed('row', sorted(skipped))}."
        )
    frame = pd.concat(chunks, ignore_index=True).reindex(columns=range(width))
    return np.array(kept), [frame[n].astype(_TEXT).fillna("") for n in range(width)]


def _column(name: str, cells: pd.Series, choices: Choices) -> Column:
    gaps, figures = numbers.gaps_in(cells, choices.missing), numbers.without_flags(cells)
    if figures.equals(cells):
        figures = cells
    return Column(name, cells, figures, gaps, np.zeros(gaps.size, bool))


def _note_marks(table: Table) -> None:
    signs: set[str] = set()
    flagged: list[str] = []
    for column in (table.columns[index] for index in table.default_columns):
        signs.update(column.cells[numbers.gap_signs_in(column.cells)].unique())
        if column.figures is not column.cells:
            flagged += column.cells[column.cells != column.figures].tolist()
    if signs:
        table.notices.append(f"Read as gaps: {listed('mark', [*map(repr, sorted(signs))])}.")
    if flagged:
        table.notices.append(
            f"Figures with a flag, such as {flagged[0]!r}, are read as numbers and stay as typed "
            f"({len(flagged):,} in all)."
        )


def _lock(table: Table, cells: set[tuple[int, int]]) -> None:
    positions = {number: position for position, number in enumerate(table.row_numbers.tolist())}
    for row, index in cells:
        if row in positions and index < len(table.columns):
            column = table.columns[index]
            column.locked[positions[row]] = column.gaps[positions[row]]
    if names := [repr(column.name) for column in table.columns if column.locked.any()]:
        table.notices.append(
            f"Formulas and merged cells that show no value are kept, in {listed('column', names)}."
        )


def _read_numbers(table: Table, choices: Choices) -> None:
    readable = [
        {mark: numbers.readable_as(column.figures, mark) & ~column.gaps for mark in ".,"}
        for column in table.columns
    ]
    leads = [int(flags["."].sum()) - int(flags[","].sum()) for flags in readable]
    usual = choices.decimal or _usual_decimal(table, readable, leads)
    markers = [marker.strip() for marker in choices.missing if numbers.is_number(marker.strip())]
    for column, flags, lead in zip(table.columns, readable, leads, strict=True):
        column.decimal = choices.decimal or (usual if lead == 0 else "." if lead > 0 else ",")
        good = flags[column.decimal]
        column.values = np.full(good.size, np.nan)
        column.values[good] = numbers.parse(column.figures[good], column.decimal)
        # A marker of -999 also covers cells typed as -999.0.
        column.gaps = column.gaps | np.isin(column.values, _marker_values(markers))
        column.values[column.gaps] = np.nan
        _classify(column, table.row_numbers)


def _marker_values(markers: list[str]) -> list[float]:
    cells = pd.Series(markers, dtype=_TEXT).str.replace(",", ".")
    return numbers.parse(cells[numbers.readable_as(cells, ".")], ".").tolist()


def _usual_decimal(table: Table, readable: list[dict[str, Mask]], leads: list[int]) -> str:
    """The decimal mark for columns, such as one of 1.234 and 5.678, that could have either."""
    votes = sum(
        np.sign(lead)
        for column, flags, lead in zip(table.columns, readable, leads, strict=True)
        if 2 * (flags["."] | flags[","]).sum() > (~column.gaps).sum()
    )
    if votes:
        return "." if votes > 0 else ","
    delimiter = table.source.delimiter if isinstance(table.source, Delimited) else ","
    for column, flags in zip(table.columns, readable, strict=True):
        known = column.figures[flags["."] & flags[","]]
        marked = known[known.str.contains("[.,]")]
        if len(marked):
            example = marked.iloc[0]
            written = "," if "," in example else "."
            if "e" in example.lower():
                return written
            # Decimals are written in every cell; digit groups only from a thousand up.
            everywhere = len(marked) == len(known) and delimiter != ","
            mark = written if everywhere else "," if delimiter == ";" else "."
            value = numbers.parse(marked.iloc[:1], mark)[0]
            table.notices.append(
                f"{example!r} in column {column.name!r} could have a decimal mark or a thousands "
                f"separator. It is read as {value:g}; if that is wrong, set the decimal mark."
            )
            return mark
    return "," if delimiter == ";" else "."


def _classify(column: Column, row_numbers: Array) -> None:
    known = np.isfinite(column.values)
    strays = np.flatnonzero(~known & ~column.gaps)
    if strays.size:
        others = f" ({strays.size - 1} more cells there are not either)" if strays.size > 1 else ""
        column.stray = (
            f"Row {row_numbers[strays[0]] + 1}, column {column.name!r}: "
            f"{column.cells.iloc[strays[0]][:40]!r} is not a number{others}. Correct it, list it "
            "as a marker of missing values, or leave the column out."
        )
    if column.name.startswith("column ") and column.gaps.all():
        column.left_out = "it is blank"
    elif strays.size >= max(known.sum(), 1):
        column.left_out = "it holds text"
    elif _holds_months(column.cells):
        column.left_out = "it holds dates"
    elif column.cells.str.fullmatch("0[0-9]+").any():
        column.left_out = "it has leading zeros"
    else:
        column.left_out = label_reason(column.name, np.where(known, column.values, np.nan))


def _holds_months(cells: pd.Series) -> bool:
    """Such as 03.2024, which could be read as a number."""
    return bool(cells.str.fullmatch(r"(0[1-9]|1[0-2])\.(19|20)\d\d").all())
