"""Composing a table's file with its gaps filled, and reading it back to check it."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ts1core.arrays import Array
from ts1core.errors import InputError
from ts1core.tables.files.delimited import Delimited
from ts1core.tables.files.formulas import Area, CellSet
from ts1core.tables.files.numbers import Style, is_gap, is_number
from ts1core.tables.files.patching import Fills, new_workbook, patched_workbook, storable
from ts1core.tables.files.table import Column, Table
from ts1core.tables.files.workbook import Workbook

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
Rows = Iterable[Sequence[str | float]]


def style_of(column: Column, fills: Array, places: int | None) -> Style:
    """`places` are those to which the `fills` are rounded, if they are."""
    if not (known := column.is_plain).any():
        return Style(column.decimal, places or 0)
    style = Style.of(column.figures[known], column.values[known], column.decimal, places)
    if places is None and column.values[known].min() > 0 < (least := fills.min()):
        # The smallest rows keep their digits too.
        return replace(style, places=max(style.places, 2 - math.floor(math.log10(least))))
    return style


def write_table(
    table: Table,
    chosen: list[int],
    fills: Array,
    suffix: str | None = None,
    places: Sequence[int | None] | None = None,
    words: Mapping[int, Mapping[int, str]] | None = None,
) -> bytes:
    """The file in its own format and dialect, or in the format that `suffix` names.

    `fills` has the `chosen` columns, with NaN where a cell stays as it is. `words` are the fills
    of categories, by column and by place among the data rows.
    """
    source = table.source
    as_workbook = suffix in WORKBOOK_SUFFIXES if suffix else isinstance(source, Workbook)
    cells: dict[int, dict[int, float | str]] = defaultdict(dict)
    for n, index in enumerate(chosen):
        column = table.columns[index]
        if (rows := np.flatnonzero(~np.isnan(fills[:, n]) & ~column.locked)).size:
            style = style_of(column, fills[rows, n], places[n] if places else None)
            numbers = table.row_numbers[rows].tolist()
            for row, value in zip(numbers, fills[rows, n].tolist(), strict=True):
                cells[row][index] = float(style.plain(value)) if as_workbook else style.write(value)
    for index, own in (words or {}).items():
        for place, word in own.items():
            cells[int(table.row_numbers[place])][index] = word
    if isinstance(source, Workbook):
        return _from_workbook(table, source, cells, as_workbook, "\t" if suffix == ".tsv" else ",")
    if as_workbook:
        output = new_workbook(_typed_rows(table, chosen, cells), cells)
        _check(Workbook(output, None).rows(), _typed_rows(table, chosen, cells), by_place=False)
        return output
    delimiter = _delimiter_for(suffix, source)
    texts = {row: {n: str(text) for n, text in own.items()} for row, own in cells.items()}
    output = source.patched(texts, delimiter)
    expected = _with_fills(source.rows(), cells)
    _check(Delimited(output, source.encoding, delimiter).rows(), expected)
    return output


def check_suffix(table: Table, suffix: str) -> None:
    """A spreadsheet refuses to open a workbook whose ending does not match its kind."""
    macros = isinstance(table.source, Workbook) and table.source.allows_macros
    if suffix in WORKBOOK_SUFFIXES and suffix != (right := WORKBOOK_SUFFIXES[macros]):
        kind = "is a workbook with macros" if macros else "has no macros"
        raise InputError(f"The table {kind}. End the output's name in {right}.")


def inert(text: str) -> str:
    """For a CSV that we compose: an apostrophe keeps a spreadsheet from running it as a formula."""
    runs = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if runs and not (is_number(text.strip()) or is_gap(text.strip())) else text


def _from_workbook(
    table: Table, book: Workbook, fills: Fills, as_workbook: bool, delimiter: str
) -> bytes:
    if as_workbook and not fills:
        return book.data
    filled = [(row, n) for row in sorted(fills) for n in fills[row]]
    stale = book.dependants(filled, to_be_safe=as_workbook)
    if as_workbook:
        output = patched_workbook(book, fills, stale)
        written = Workbook(output, book.sheet)
        # A column that an array formula spilt into may now be empty.
        written.columns = sorted({*book.columns, *written.columns})
        _check(written.rows(), _with_fills(_fresh_rows(book, stale), fills))
        return output

    def rows() -> Iterator[list[str]]:
        for row in _with_fills(_fresh_rows(book, stale), fills):
            yield [inert(str(cell)) for cell in row] + [""] * (len(table.columns) - len(row))

    csv.writer(text := io.StringIO(newline=""), delimiter=delimiter).writerows(rows())
    output = text.getvalue().encode("utf-8-sig")
    _check(Delimited(output, None, delimiter).rows(), rows())
    return output


def _fresh_rows(book: Workbook, stale: list[Area]) -> Iterator[list[str]]:
    """Without the values of formulas that a fill has put out of date."""
    outdated, sheet = CellSet(stale), book.sheet.lower()
    for number, row in enumerate(book.rows()):
        if row and outdated.meets(Area(sheet, number, 0, number, book.columns[-1])):
            places = (Area(sheet, number, column, number, column) for column in book.columns)
            row = ["" if outdated.meets(at) else x for x, at in zip(row, places, strict=False)]
        yield row


def _with_fills(rows: Rows, fills: Fills) -> Iterator[Sequence[str | float]]:
    for number, row in enumerate(rows):
        if own := fills.get(number):
            padded = [*row, *[""] * (max(own) + 1 - len(row))]
            row = [own.get(place, cell) for place, cell in enumerate(padded)]
        yield row


def _typed_rows(table: Table, chosen: list[int], fills: Fills) -> Rows:
    """A text file's rows, with numbers where it has plain values."""
    positions = {number: position for position, number in enumerate(table.row_numbers.tolist())}
    plain = {index: table.columns[index].is_plain for index in chosen}
    for number, row in enumerate(_with_fills(table.source.rows(), fills)):
        cells = [storable(cell) if isinstance(cell, str) else cell for cell in row]
        if (position := positions.get(number)) is not None:
            for index in chosen:
                if plain[index][position] and index not in fills.get(number, ()):
                    cells[index] = float(table.columns[index].values[position])
        yield cells


def _check(written: Iterable[list[str]], expected: Rows, by_place: bool = True) -> None:
    """Raise unless the output, read afresh, holds what it was meant to."""

    def same(text: str, meant: str | float) -> bool:
        if isinstance(meant, str):
            return text.split() == meant.split()
        return is_number(text) and math.isclose(float(text), meant, rel_tol=1e-14)

    pairs = zip_longest(written, expected, fillvalue=list[Any]())
    for number, (row, meant) in enumerate(pairs, 1):
        if not by_place:
            row, meant = ([x for x in cells if str(x).strip()] for cells in (row, meant))
        if row != meant and not all(same(*each) for each in zip_longest(row, meant, fillvalue="")):
            raise InputError(
                f"Row {number} of the output would not read back as it should, so nothing was "
                "written. Give the output another ending, such as .csv or .xlsx."
            )


def _delimiter_for(suffix: str | None, source: Delimited) -> str:
    """A .csv file may have semicolons or bars, so those stay."""
    if suffix == ".csv" and source.delimiter in "\t ":
        return ","
    return "\t" if suffix == ".tsv" else source.delimiter
