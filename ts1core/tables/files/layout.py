"""Where the header and the data lie among a file's rows."""

import re
from typing import NamedTuple

import numpy as np

from ts1core.tables.files.numbers import is_figure, is_gap, is_number

SAMPLE_ROWS = 300
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt|average:?|mean:?", re.IGNORECASE)

Cells = list[str]


class Layout(NamedTuple):
    """Row numbers from 0. `header` is None if the file has none."""

    header: int | None
    first_data: int


def find_layout(rows: list[Cells]) -> Layout:
    """The header is the fullest row of labels above the first full row of numbers."""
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


def is_remark(row: Cells) -> bool:
    """Whether a row among the data is a note, a comment or a rule, and not a record."""
    rule = re.fullmatch(r"[-=]{3,}", row[0]) and not "".join(row).strip("-=")
    return row[0].startswith(("# ", "```")) or (_is_lone_word(row) and " " in row[0]) or bool(rule)


def is_summary(row: Cells) -> bool:
    return _SUMMARY.fullmatch(next(filter(None, row), "")) is not None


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
