"""A table's file with its gaps filled."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ts1core.arrays import Array
from ts1core.errors import InputError
from ts1core.tables.files.delimited import Delimited
from ts1core.tables.files.numbers import Style
from ts1core.tables.files.table import Column, Table
from ts1core.tables.files.workbook import Workbook, new_workbook

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


def style_of(column: Column, fills: Array, places: int | None) -> Style:
    """`places` are those to which the `fills` are rounded, if they are."""
    known = np.isfinite(column.values)
    style = Style.of(column.figures[known], column.values[known], column.decimal, places)
    if places is None and column.values[known].min() > 0 < (least := fills.min()):
        # The smallest rows keep their digits too.
        return replace(style, places=max(style.places, 2 - math.floor(math.log10(least))))
    return style


def write_table(
    table: Table,
    chosen: list[int],
    filled: Array,
    suffix: str | None = None,
    places: Sequence[int | None] | None = None,
    words: Mapping[int, Mapping[int, str]] | None = None,
) -> bytes:
    """The file in its own format and dialect, or in the format that `suffix` names.

    `words` are the fills of categories, by column and by place among the data rows.
    """
    texts: dict[int, dict[int, str]] = defaultdict(dict)
    values: dict[int, dict[int, float | str]] = defaultdict(dict)
    source = table.source
    as_workbook = suffix in WORKBOOK_SUFFIXES if suffix else isinstance(source, Workbook)
    for n, (index, estimates) in enumerate(zip(chosen, filled.T, strict=True)):
        column = table.columns[index]
        rows = np.flatnonzero(column.gaps & ~column.locked & ~np.isnan(estimates))
        if rows.size == 0:
            continue
        style = style_of(column, estimates[rows], places[n] if places else None)
        for row, value in zip(
            table.row_numbers[rows].tolist(), estimates[rows].tolist(), strict=True
        ):
            if as_workbook:
                values[row][index] = float(style.plain(value))
            else:
                texts[row][index] = style.write(value)
    for index, own in (words or {}).items():
        for place, word in own.items():
            row = int(table.row_numbers[place])
            texts[row][index] = values[row][index] = word
    if isinstance(source, Workbook) and as_workbook:
        return source.patched(values)
    if isinstance(source, Delimited) and not as_workbook:
        return source.patched(texts, _delimiter_for(suffix, source))
    if as_workbook:
        return new_workbook(_typed_rows(table, chosen, values), values)
    output = io.StringIO(newline="")
    writer = csv.writer(output, delimiter="\t" if suffix == ".tsv" else ",")
    for number, row in enumerate(source.rows()):
        row += [""] * (len(table.columns) - len(row))
        writer.writerow(texts[number].get(place, cell) for place, cell in enumerate(row))
    return output.getvalue().encode("utf-8-sig")


def check_suffix(table: Table, suffix: str) -> None:
    """A spreadsheet refuses to open a workbook whose ending does not match its kind."""
    macros = isinstance(table.source, Workbook) and table.source.allows_macros
    if suffix in WORKBOOK_SUFFIXES and suffix != (right := WORKBOOK_SUFFIXES[macros]):
        kind = "is a workbook with macros" if macros else "has no macros"
        raise InputError(f"The table {kind}. End the output's name in {right}.")


def _delimiter_for(suffix: str | None, source: Delimited) -> str | None:
    """A .csv file may have semicolons or bars, so those stay."""
    if suffix == ".csv" and source.delimiter in "\t ":
        return ","
    return "\t" if suffix == ".tsv" else None


def _typed_rows(
    table: Table, chosen: list[int], fills: dict[int, dict[int, float | str]]
) -> Iterator[list[str | float | None]]:
    positions = {number: position for position, number in enumerate(table.row_numbers.tolist())}
    for number, row in enumerate(table.source.rows()):
        cells: list[str | float | None] = [*row, *[None] * (len(table.columns) - len(row))]
        for index in chosen if number in positions else ():
            value = float(table.columns[index].values[positions[number]])
            cells[index] = cells[index] if np.isnan(value) else value
        yield [fills.get(number, {}).get(index, cell) for index, cell in enumerate(cells)]
