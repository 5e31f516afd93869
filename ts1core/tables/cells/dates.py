"""Reading the column that orders the rows: its keys, the time between them, and its cycles."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from ts1core.arrays import Array
from ts1core.errors import InputError
from ts1core.tables.columns import MONTH
from ts1core.tables.learning.neighbours import autocorrelation

# pandas would take Jan-20 for a day with no year.
_FORMATS = ("ISO8601", "%b-%y", "%b %y", "%b %Y", "%B %Y", "%m.%Y", "%m/%Y", "%m-%Y")
_DAY_AND_MONTH = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b(.*)"
_IN_DAYS = {"day": 1.0, "week": 7.0, "year": 365.25}
_SHORTEST_CYCLE, _LONGEST_UNDATED_CYCLE, _MOST_CYCLES = 3, 170, 2
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 3000, 170


class Cycle(NamedTuple):
    """`phases` has each row's point in a cycle of `period` rows."""

    name: str
    period: int
    phases: Array


def keys_of(column: pd.Series, clock: pd.Series | None = None) -> pd.Series:
    """Dates or numbers where the cells are such. `clock` has times of day to go with the dates."""
    if column.isna().any():
        raise InputError(
            f"Column {column.name!r} has gaps, so it cannot give the order. Fill them first."
        )
    keys = column.dt.to_timestamp() if isinstance(column.dtype, pd.PeriodDtype) else column
    if types.is_object_dtype(keys) or types.is_string_dtype(keys.dtype):
        keys = _from_text(keys.astype(str))
    if types.is_numeric_dtype(keys) and keys.between(18e4, 22e6).all():
        # Such as 20240131, or 202401.
        text = keys.astype(np.int64).astype(str).str.replace(r"^(\d{6})$", r"\g<1>01", regex=True)
        keys = next(iter(_dates(text.where(text.str.len() == 8, "x"), "%Y%m%d")), keys)
    if clock is not None and types.is_datetime64_any_dtype(keys):
        text = clock.astype(str).str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True)
        keys = keys + pd.to_timedelta(text, errors="coerce").fillna(pd.Timedelta(0)).to_numpy()
    return keys


def timing(keys: pd.Series, series: Array) -> tuple[Array | None, list[Cycle]]:
    """For sorted keys: the times in usual steps, if they are uneven, and the calendar's cycles."""
    dated = types.is_datetime64_any_dtype(keys)
    if not (dated or types.is_numeric_dtype(keys)):
        return None, []
    days = ((keys - keys.min()) / pd.Timedelta(days=1) if dated else keys).to_numpy(float)
    steps, within = np.diff(days), np.diff(series) == 0
    if not within.any() or np.mean(steps[within] > 0) < 0.9:
        return None, []
    usual = float(np.median(steps[within]))
    steps = np.where(within, steps / usual, 1)
    # Months differ in length, and loggers are a little late.
    whole = np.maximum(np.round(steps), 1)
    steps = np.where(np.abs(steps - whole) < 0.12, whole, np.maximum(steps, 0.01))
    cycles = [
        Cycle(name, period, np.round(days / length * period).astype(int) % period)
        for name, length in _IN_DAYS.items()
        if dated
        and days.max() > 1.5 * length
        and (period := round(length / usual)) >= _SHORTEST_CYCLE
    ]
    return None if (steps == 1).all() else np.r_[0, steps.cumsum()], cycles[:_MOST_CYCLES]


def evident_cycles(table: Array) -> list[Cycle]:
    """With no dates: the shortest lag at which some column's changes clearly come round again."""
    changes = np.diff(table[:_SAMPLE_ROWS, :_SAMPLE_COLUMNS], axis=0)
    counts = (np.abs(changes) > 0).sum(axis=0)
    changes = (pd.DataFrame(changes).rank(pct=True) - 0.5).to_numpy()
    lags = range(_SHORTEST_CYCLE - 1, min(_LONGEST_UNDATED_CYCLE, len(changes) // 3) + 1)
    if len(lags) < 2:
        return []
    curves = np.array([autocorrelation(changes, lag) for lag in lags])
    # A smooth column is like itself at every lag, so what counts is the rise from a trough.
    rises = np.minimum(curves - np.minimum.accumulate(curves), curves)
    # What chance would give is taken off.
    margins = rises.max(axis=0) - 4 / np.sqrt(counts + 1)
    own = rises[:, margins.argmax()]
    peaks = (own >= 0.8 * own.max()) & (own >= np.r_[own[1:], 0])
    if margins.max() < 0.1:
        return []
    period = lags[int(peaks.argmax())]
    return [Cycle(f"{period} rows", period, np.arange(len(table)) % period)]


def _from_text(text: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(text, errors="coerce")
    if numbers.notna().all() and not text.str.fullmatch(MONTH).all():
        return numbers
    if not (readings := _readings(text)):
        if text.str.replace(r"\d+$", "", regex=True).nunique() == 1 < text.nunique():
            return pd.to_numeric("0" + text.str.extract(r"(\d*)$")[0])  # Such as week 9, week 10.
        if text.is_monotonic_increasing:
            return text
        raise InputError(f"Column {text.name!r} holds neither numbers nor dates. Order by another.")
    # 01/02/2024 and 01/03/2024 rise either way, but only one way keeps its pace into 2025.
    if rising := [x for x in readings if x.is_monotonic_increasing or x.is_monotonic_decreasing]:
        return min(rising, key=lambda dates: dates.diff().abs().fillna(pd.Timedelta(0)).max())
    if not readings[0].rank().equals(readings[-1].rank()):
        raise InputError(
            f"The dates in column {text.name!r} could have the day or the month first. Write them "
            "as 2024-01-31, or sort the rows."
        )
    return min(readings, key=lambda dates: dates.sort_values().diff().max())


def _readings(text: pd.Series) -> list[pd.Series]:
    """The cells as dates, in each of the ways that suits them all.

    Formats are always named, since pandas warns when it guesses one.
    """
    if text.str.match(_DAY_AND_MONTH).all():
        one, other, year, rest = (each for _, each in text.str.extract(_DAY_AND_MONTH).items())
        year = year.where(year.str.len() == 4, np.where(year < "69", "20", "19") + year)
        spellings = [
            year + "-" + month + "-" + day + rest
            for month, day in ((one, other), (other, one))
            if month.astype(int).max() <= 12
        ]
        return [x for each in spellings for x in _dates(each, "ISO8601") or _dates(each, "mixed")]
    return next(filter(None, (_dates(text, form) for form in (*_FORMATS, "mixed"))), [])


def _dates(text: pd.Series, form: str) -> list[pd.Series]:
    # A few cells are tried first, since a wrong format is slow to fail.
    for cells in (text.iloc[:20], text):
        if (dates := pd.to_datetime(cells, errors="coerce", utc=True, format=form)).isna().any():
            return []
    return [dates]
