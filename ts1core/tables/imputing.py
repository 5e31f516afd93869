"""`impute`: a DataFrame in, a DataFrame out."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from pandas.api import types

from ts1core.arrays import Array
from ts1core.errors import InputError, warn_all
from ts1core.tables.columns import label_reason
from ts1core.tables.fitting import Fitting, empty_lines


def impute(
    frame: pd.DataFrame, columns: Sequence[Hashable] | None = None, seed: int | None = 0
) -> pd.DataFrame:
    """A copy of `frame` with the gaps in its numeric columns filled.

    `columns` names the ones that take part; by default, all that are numeric, other than
    identifiers and dates. Known cells, other columns and all labels are kept. An integer column
    with gaps becomes Float64. A row or column with no number stays empty, with a warning.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError("impute takes a pandas DataFrame. For an array, use ts1core.complete.")
    if unknown := [name for name in columns or () if name not in frame.columns]:
        raise InputError(f"There is no column {unknown[0]!r}. Check it against frame.columns.")
    chosen: dict[int, Array] = {}
    for place, name in enumerate(frame.columns):
        if columns is not None and name not in columns:
            continue
        values = _numbers(frame.iloc[:, place], asked_for=columns is not None)
        if values is not None and (columns is not None or not label_reason(str(name), values)):
            chosen[place] = values
    if not chosen:
        raise InputError(
            "The frame has no column of numbers. Convert some, or name them in columns=."
        )

    table = np.column_stack(list(chosen.values()))
    names = [str(frame.columns[place]) for place in chosen]
    notices = empty_lines(table, frame.index.to_flat_index().to_numpy(), names)
    output = frame.copy()
    if np.isnan(table).any():
        fit = Fitting(table, seed).finish()
        notices += [] if fit.beats_the_mean else [fit.verdict]
        for place, values in zip(chosen, fit.filler.fill(table).T, strict=True):
            if (gaps := np.isnan(chosen[place]) & ~np.isnan(values)).any():
                output.isetitem(place, _with_fills(frame.iloc[:, place], values, gaps))
    warn_all(notices)
    return output


def _numbers(column: pd.Series, asked_for: bool) -> Array | None:
    """The column as floats, or None if it is not one of numbers."""
    if types.is_integer_dtype(column) or types.is_float_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    if types.is_object_dtype(column) or types.is_string_dtype(column):
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        strays = np.flatnonzero(np.isnan(values) & column.notna().to_numpy())
        codes = column.astype(str).str.fullmatch("0[0-9]+").any()
        if strays.size and (asked_for or (np.isfinite(values).sum() > strays.size and not codes)):
            raise InputError(
                f"Row {column.index[strays[0]]!r}, column {column.name!r}: "
                f"{column.iloc[strays[0]]!r} is not a number. Correct it, make it NaN, or leave "
                "the column out of columns=."
            )
        # Numbers kept as text, such as postcodes, were kept so on purpose.
        kind = types.infer_dtype(column, skipna=True)
        if asked_for or kind in ("integer", "floating", "mixed-integer-float", "integer-na"):
            return values
    if asked_for:
        raise InputError(f"Column {column.name!r} is {column.dtype}. Convert it to numbers first.")
    return None


def _with_fills(column: pd.Series, values: Array, gaps: Array) -> pd.Series:
    if types.is_float_dtype(column):
        return pd.Series(values, column.index).astype(column.dtype)
    if types.is_integer_dtype(column):
        return pd.Series(values, column.index, dtype="Float64")
    return pd.Series(np.where(gaps, values, column.to_numpy(object)), column.index, dtype=object)
