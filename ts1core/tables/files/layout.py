"""Where the header and the data lie among a file's rows."""

import re
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ts1core.tables.files.numbers import is_figure, is_gap, is_number

SAMPLE_ROWS = 300
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt|average:?|mean:?", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(median|sd|st(an)?d(ard)?\.? ?(dev(iation)?\.?)?|variance|minimum|maximum):?", re.IGNORECASE
)
# Either alone may well be somebody's name.
_EXTREMES = {"min", "max"}
MOST_SUMMARIES = 8

Cells = list[str]


class Layout(NamedTuple):
    """Row numbers from 0. `header` is None if the file has none."""

    header: int | None
    first_data: int


def find_layout(rows: list[Cells]) -> Layout:
    """The header is the fullest row of labels above the first full row of numbers."""
    first = rows[0] if rows else []
    if len(first) > 1 and all(map(_is_word, first)) and has_row_names(first, rows[1:]):
        rows = [["", *first], *rows[1:]]
    numeric = _number_columns(rows)
    labels: list[int] = []
    for index, row in enumerate(rows):
        cells = [row[column] for column in numeric if column < len(row)]
        numbers = sum(map(is_figure, cells))
        words = sum(map(_is_word, cells))
        if not any(row):
            continue
        if words > numbers or (_is_ruler(cells) and not _has_header(rows, labels, numeric)):
            labels.append(index)
        elif 2 * numbers > len(numeric) or (_has_header(rows, labels, numeric) and numbers):
            break
    if not _has_header(rows, labels, numeric):
        # Above the data, a title is one cell; a data row, however sparse, has a number or a gap.
        data = (i for i, row in enumerate(rows) if i not in labels and not _is_lone_word(row))
        return Layout(None, next(data, 0) if numeric else 0)
    return Layout(max(labels, key=lambda index: sum(map(bool, rows[index]))), labels[-1] + 1)


def layout_under(rows: list[Cells], header: int) -> Layout:
    """With the header given, the data start below any rows of units that follow it."""
    numeric, first = _number_columns(rows[header + 1 :]), header + 1
    for row in rows[first:]:
        cells = [row[column] for column in numeric if column < len(row)]
        if any(row) and sum(map(_is_word, cells)) <= sum(map(is_figure, cells)):
            break
        first += 1
    return Layout(header, first)


def is_remark(row: Cells, above: Cells) -> bool:
    """Whether a row among the data is a note, a comment or a rule. `above` is the last record."""
    rule = re.fullmatch(r"[-=]{3,}", row[0]) and not "".join(row).strip("-=")
    phrase = _is_lone_word(row) and " " in row[0]
    if phrase and above and "0" in (shape := _shape(row[0])):
        # "2024-01-31 10:00" or "May 2024", under its like, is a record with nothing in it.
        phrase = shape != _shape(above[0])
    return row[0].startswith(("# ", "```")) or phrase or bool(rule)


def closing_summaries(rows: list[Cells]) -> int:
    """How many rows at the end hold totals or statistics. Elsewhere, "Average" may be a label."""
    labels = [next(filter(None, row), "").lower() for row in reversed(rows[-MOST_SUMMARIES:])]
    extremes = _EXTREMES if _EXTREMES.issubset(labels) else ()
    block = list(
        takewhile(
            lambda x: _SUMMARY.fullmatch(x) or _STATISTIC.fullmatch(x) or x in extremes, labels
        )
    )
    # "SD" alone is a state or a country.
    return len(block) if len(block) > 1 or any(map(_SUMMARY.fullmatch, block)) else 0


def has_row_names(header: Cells, rows: list[Cells]) -> bool:
    """Whether the header lacks a cell for a first column of names, as R writes it."""
    rows = [row for row in rows if any(row[1:])]
    if not header or not rows or any(len(row) != len(header) + 1 for row in rows):
        return False
    names = [row[0] for row in rows]
    labels = all(map(str.isdecimal, names)) or not any(map(is_figure, names))
    return labels and len(set(names)) == len(rows) and any(row[-1] for row in rows)


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", cell))


def _has_header(rows: list[Cells], labels: list[int], numeric: list[int]) -> bool:
    def covers(row: Cells) -> bool:
        return 2 * sum(bool(row[column]) for column in numeric if column < len(row)) > len(numeric)

    return any(covers(rows[index]) for index in labels)


def _number_columns(rows: list[Cells]) -> list[int]:
    filled = [row for row in rows if any(row)]
    rows = filled[len(filled) // 3 :] if len(filled) > 5 else filled[1:] or filled
    balance = np.zeros(max(map(len, rows), default=0))
    for row in rows[: max(10, 50_000 // max(balance.size, 1))]:
        balance[: len(row)] += [is_figure(cell) - _is_word(cell) for cell in row]
    return np.flatnonzero(balance > 0).tolist()


def _is_word(cell: str) -> bool:
    return not is_gap(cell) and not is_figure(cell)


def _is_lone_word(row: Cells) -> bool:
    return not any(row[1:]) and (not row or not row[0] or _is_word(row[0]))


def _is_ruler(cells: Cells) -> bool:
    """Whether numbers label the columns: years, or 0, 1, 2 and so on."""
    labels = [cell for cell in cells if is_number(cell)]
    if len(labels) < max(2, len(cells) - 1) or not all(map(str.isdecimal, labels)):
        return False
    values = np.array(labels, dtype=float)
    gaps = np.diff(values)
    years = values.min() >= 1800 and values.max() <= 2200 and ((gaps > 0).all() or (gaps < 0).all())
    evenly = bool((gaps == gaps[0]).all() and gaps[0] > 0)
    return bool(years) or (evenly and len(labels) >= (3 if values[0] == 0 else 6))
