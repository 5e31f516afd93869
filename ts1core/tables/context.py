"""What a table says besides its numbers: its categories, and the order of its rows."""

import contextlib
import itertools
import warnings
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.tables.columns import MONTH, is_time
from ts1core.tables.learning.order import orderliness
from ts1core.tables.learning.survey import Assumptions

# Each level of a category is a column of the model. With more, it is a label that groups rows.
_MOST_LEVELS, _MOST_INDICATORS, _MOST_LABELS = 12, 30, 3
_ROWS_PER_LEVEL = 3
_MOST_PAIRED = 6
# pandas guesses a format from the first cell, and would take Jan-20 for a day with no year.
_MONTH_FORMATS = ("%b-%y", "%b %y", "%b %Y", "%B %Y", "%m.%Y")


class Category(NamedTuple):
    """`codes` index `levels`, with −1 for a gap. `place` is among the table's other columns."""

    name: str
    place: int
    codes: Array
    levels: list[Any]


class RowOrder(NamedTuple):
    """`rows` in their order, and the series that each of those is in. `by` names a column."""

    rows: Array
    series: Array
    by: str | None
    within: str | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Context:
    """`names` are of the columns of numbers. `locked` marks gaps that cannot be written to."""

    names: Sequence[str]
    assumed: Assumptions = field(default_factory=Assumptions)
    categories: Sequence[Category] = ()
    labels: Sequence[Category] = ()
    order: RowOrder | None = None
    fill_empty_rows: bool = False
    fill_categories: bool = False
    locked: Mask | None = None


def context_of(
    table: Array,
    names: Sequence[str],
    others: Sequence[pd.Series],
    *,
    assumed: Assumptions,
    order: pd.Series | None = None,
    fill_categories: bool = False,
    evidence: Container[int] | None = None,
) -> Context:
    """`others` are the columns that do not take part as numbers, with NA in their gaps.

    `evidence` has the places of those that may serve as categories. By default all may.
    """
    assumed.check(names)
    if order is not None and not assumed.use_order:
        raise InputError("An order is both given and turned off. Choose one of the two.")
    times = {place for place, column in enumerate(others) if is_time(column)}
    repeating = [each for each in map(category_of, others, range(len(others))) if each]
    allowed = [each for each in repeating if evidence is None or each.place in evidence]
    categories, room = [], _MOST_INDICATORS
    for each in sorted(allowed, key=lambda each: len(each.levels)):
        if len(each.levels) <= min(_MOST_LEVELS, room):
            categories.append(each)
            room -= len(each.levels)
    groups = [each for each in repeating if each.place not in times and each.codes.min() >= 0]
    row_order = None
    if order is not None:
        row_order = _sorted_by(order, groups)
    elif assumed.use_order:
        row_order = _evident_order(table, [others[place] for place in sorted(times)], groups)
    return Context(
        names=names,
        assumed=assumed,
        categories=sorted(categories, key=lambda each: each.place),
        labels=[each for each in allowed if len(each.levels) > _MOST_LEVELS][:_MOST_LABELS],
        order=row_order,
        fill_empty_rows=order is not None,
        fill_categories=fill_categories,
    )


def category_of(column: pd.Series, place: int) -> Category | None:
    try:
        codes, levels = pd.factorize(column)
    except TypeError:
        return None  # Its cells are lists or the like.
    known = int((codes >= 0).sum())
    if len(levels) < 2 or known < max(_ROWS_PER_LEVEL * len(levels), codes.size / 2):
        return None
    return Category(str(column.name), place, codes, list(levels))


def _evident_order(table: Array, times: list[pd.Series], groups: list[Category]) -> RowOrder | None:
    """The file's own order or that of its dates, whichever makes neighbours more alike."""
    # In a file of one country after another, a series ends where the country does.
    blocks = [g for g in groups if np.count_nonzero(np.diff(g.codes)) == len(g.levels) - 1]
    block = max(blocks, key=lambda each: len(each.levels), default=None)
    rows = np.arange(len(table))
    orders = [RowOrder(rows, block.codes if block else 0 * rows, None, block and block.name)]
    for column in [each for each in times if each.nunique() > 1][:1]:
        with contextlib.suppress(InputError):
            orders.insert(0, _sorted_by(column, groups))
    scores = [orderliness(table[each.rows]) for each in orders]
    return orders[int(np.argmax(scores))] if max(scores) > 0 else None


def _sorted_by(column: pd.Series, groups: list[Category]) -> RowOrder:
    keys = pd.factorize(_keys(column), sort=True)[0]
    count = keys.max() + 1
    # Where dates repeat, each place or person that has them once is a series of its own.
    for name, series in _series(groups) if count < keys.size else ():
        if np.unique(series * count + keys).size == keys.size:
            rows = np.lexsort((keys, series))
            return RowOrder(rows, series[rows], str(column.name), name)
    return RowOrder(np.argsort(keys, kind="stable"), 0 * keys, str(column.name), None)


def _series(groups: list[Category]) -> Iterator[tuple[str, Array]]:
    """Ways to split the rows: by one label, or else by two, such as country and indicator."""
    groups = sorted(groups, key=lambda each: len(each.levels))
    yield from ((each.name, each.codes) for each in groups)
    for one, other in itertools.combinations(groups[-_MOST_PAIRED:], 2):
        pairs = pd.Series(one.codes * len(other.levels) + other.codes)
        if both := category_of(pairs, 0):
            yield f"{one.name} and {other.name}", both.codes


def _keys(column: pd.Series) -> pd.Series:
    name = column.name
    if column.isna().any():
        raise InputError(f"Column {name!r} has gaps, so it cannot give the order. Fill them first.")
    if not (types.is_object_dtype(column) or types.is_string_dtype(column.dtype)):
        return column
    text = column.astype(str)
    numbers = pd.to_numeric(text, errors="coerce")
    if numbers.notna().all() and not text.str.fullmatch(MONTH).all():
        return numbers
    with warnings.catch_warnings(action="ignore"):
        readings = _readings(text, ({"format": each} for each in _MONTH_FORMATS))
        firsts = (False,) if text.iloc[0][:4].isdecimal() else (False, True)
        readings += _readings(text, ({"dayfirst": first} for first in firsts))
    if not readings:
        if text.str.replace(r"\d+$", "", regex=True).nunique() == 1 < text.nunique():
            return pd.to_numeric("0" + text.str.extract(r"(\d*)$")[0])  # Such as week 9, week 10.
        if text.is_monotonic_increasing:
            return text
        raise InputError(f"Column {name!r} holds neither numbers nor dates. Order by another.")
    for each in readings:
        if each.is_monotonic_increasing or each.is_monotonic_decreasing:
            return each
    if not readings[0].rank().equals(readings[-1].rank()):
        raise InputError(
            f"The dates in column {name!r} could have the day or the month first. Write them as "
            "2024-01-31, or sort the rows."
        )
    return readings[0]


def _readings(text: pd.Series, ways: Iterable[dict[str, Any]]) -> list[pd.Series]:
    """The cells as dates, in each of the ways that suits them all."""
    dates = (pd.to_datetime(text, errors="coerce", utc=True, **way) for way in ways)
    return [each for each in dates if each.notna().all()]
