"""Taking numbers out of pandas, Polars and Arrow tables, and putting fills back."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from pandas.api import types

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.tables.files.numbers import limit_values, limits_in
from ts1core.tables.fitting import CategoryFill

_NUMBER_KINDS = ("integer", "floating", "mixed-integer-float", "integer-na", "decimal")


def as_pandas(frame: Any) -> pd.DataFrame:
    if isinstance(frame, pd.DataFrame):
        return frame
    try:
        return nw.from_native(frame, eager_only=True).to_pandas()
    except TypeError as error:
        raise InputError(
            "impute takes a pandas DataFrame, a Polars DataFrame or an Arrow table. Collect a lazy "
            "frame first. For an array, use ts1core.complete."
        ) from error


def like(frame: Any, table: pd.DataFrame) -> Any:
    if isinstance(frame, pd.DataFrame):
        return table
    columns = {str(name): column.tolist() for name, column in table.items()}
    return nw.from_dict(columns, backend=nw.get_native_namespace(frame)).to_native()


def index_columns(frame: pd.DataFrame) -> list[pd.Series]:
    if isinstance(frame.index, pd.RangeIndex):
        return []
    return [
        pd.Series(frame.index.get_level_values(n), name="index" if name is None else name)
        for n, name in enumerate(frame.index.names)
    ]


def has_gaps_in_kinds(column: pd.Series) -> bool:
    """Whether it is a boolean or categorical column with gaps."""
    return types.infer_dtype(column) in ("boolean", "categorical") and bool(column.isna().any())


def is_numeric(column: pd.Series) -> bool:
    return types.is_integer_dtype(column) or types.is_float_dtype(column)


def holds_no_numbers(column: pd.Series) -> bool:
    kind = types.infer_dtype(column)
    if kind == "string":
        return bool(pd.to_numeric(column, errors="coerce").isna().all())
    return kind in ("boolean", "categorical")


def numbers_of(column: pd.Series, asked_for: bool) -> tuple[Array, Mask] | None:
    """The column as floats, and which of those are limits; or None if it is not one of numbers."""
    limits = np.zeros(len(column), bool)
    if is_numeric(column):
        return column.to_numpy(float, na_value=np.nan), limits
    kind = types.infer_dtype(column, skipna=True)
    if kind == "decimal":
        return np.array([np.nan if pd.isna(cell) else float(cell) for cell in column]), limits
    if kind != "categorical" and (types.is_object_dtype(column) or types.is_string_dtype(column)):
        values = np.array(pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan))
        strays, text = np.isnan(values) & column.notna().to_numpy(), _as_text(column)
        mostly_numbers = np.isfinite(values).sum() > strays.sum()
        if (limits := strays & limits_in(text) & (asked_for or mostly_numbers)).any():
            values[limits] = limit_values(text[limits], ".", values[np.isfinite(values)])
        codes = text.str.fullmatch("0[0-9]+").any()
        if (strays & ~limits).any() and (asked_for or (mostly_numbers and not codes)):
            row = int(np.argmax(strays & ~limits))
            raise InputError(
                f"Row {column.index[row]!r}, column {column.name!r}: {column.iloc[row]!r} is not "
                "a number. Correct it, make it NaN, or leave the column out of columns=."
            )
        # Numbers kept as text, such as postcodes, were kept so on purpose.
        if asked_for or kind in _NUMBER_KINDS or limits.any():
            return values, limits
    if asked_for:
        raise InputError(f"Column {column.name!r} is {column.dtype}. Convert it to numbers first.")
    return None


def _as_text(column: pd.Series) -> pd.Series:
    return column.map(str).astype("string[pyarrow]").fillna("")


def with_fills(
    frame: Any,
    source: pd.DataFrame,
    numbers: Mapping[int, Array],
    kinds: Mapping[int, CategoryFill],
) -> Any:
    """`source` is `frame` in pandas. Keys are places, and `numbers` are NaN but for the fills."""
    fills: dict[int, tuple[Array, Any]] = {}
    for place, values in numbers.items():
        rows = np.flatnonzero(~np.isnan(values))
        fills[place] = rows, _typed(values[rows], source.iloc[:, place])
    for place, fill in kinds.items():
        rows = np.flatnonzero(fill.codes >= 0)
        fills[place] = rows, [fill.category.levels[code] for code in fill.codes[rows]]
    if not isinstance(frame, pd.DataFrame):
        return _native_with_fills(frame, fills)
    output = frame.copy()
    for place, (rows, values) in fills.items():
        column = frame.iloc[:, place].copy()
        column = column.sparse.to_dense() if isinstance(column.dtype, pd.SparseDtype) else column
        if place in numbers and types.is_integer_dtype(column):
            column = column.astype("Float64")
        elif place in numbers and not types.is_numeric_dtype(column):
            column = column.astype(object)
        column.iloc[rows] = pd.array(values, dtype=column.dtype)
        output.isetitem(place, column)
    return output


def _typed(values: Array, column: pd.Series) -> Any:
    kind = types.infer_dtype(column, skipna=True)
    if kind == "string" and limits_in(_as_text(column)).any():
        return [f"{value:.12g}" for value in values]
    if kind != "decimal":
        return values
    places = max(0, *(-int(cell.as_tuple().exponent) for cell in column.dropna().iloc[:1000]))
    return [Decimal(f"{value:.{places}f}") for value in values]


def _native_with_fills(frame: Any, fills: Mapping[int, tuple[Array, Any]]) -> Any:
    table = nw.from_native(frame, eager_only=True)
    changed = []
    for place, (rows, values) in fills.items():
        column = table[table.columns[place]]
        if isinstance(values, np.ndarray):
            column = column if column.dtype.is_float() else column.cast(nw.Float64)
            typed = nw.new_series("", values.tolist(), column.dtype, backend=table.implementation)
            changed.append(column.scatter(rows.tolist(), typed))
            continue
        cells = np.array(column.to_list(), object)
        cells[rows] = values
        fresh = nw.new_series(column.name, cells.tolist(), backend=table.implementation)
        changed.append(fresh.cast(column.dtype))
    return (table.with_columns(changed) if changed else table.clone()).to_native()
