"""`impute`: a table in, a table of the same kind out."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ts1core.arrays import Array
from ts1core.errors import InputError, listed, warn_all
from ts1core.tables import frames
from ts1core.tables.account import Account, Ways
from ts1core.tables.columns import label_reason
from ts1core.tables.context import category_of, context_of
from ts1core.tables.fitting import Fitting
from ts1core.tables.learning.survey import Assumptions
from ts1core.tables.learning.suspects import gap_codes

_WAYS = Ways(
    missing="replace {} with NaN",
    trust="pass trust_all=True",
    order="name the dates in order=",
    categories="pass fill_categories=True",
)


@dataclass(frozen=True, eq=False)
class Imputation:
    """`cells` has a line for each filled number: `row`, `column`, `value`, `low` and `high`.

    It is a table of the same kind as `filled`. `columns` says what was assumed of each column.
    """

    filled: Any
    cells: Any
    columns: Any
    verdict: str
    notices: list[str]


def impute(
    frame: Any,
    columns: Iterable[Hashable] | Hashable | None = None,
    seed: int | None = 0,
    *,
    order: Hashable | None = None,
    fill_categories: bool = False,
    scales: Mapping[Any, str] | None = None,
    bounds: Mapping[Any, tuple[float | None, float | None]] | None = None,
    decimals: Mapping[Any, int] | None = None,
    use_order: bool = True,
    trust_all: bool = False,
    report: float | None = None,
) -> Any:
    """A copy of a pandas, Polars or Arrow table, with the gaps in its numeric columns filled.

    `columns` names the ones that take part; by default, all but identifiers and dates. Known
    cells, other columns and all labels are kept. An integer column with gaps becomes Float64.
    A row with no number stays empty, with a warning, unless `order` names the column or index
    that puts the rows in order. `scales`, `bounds` and `decimals` correct what is detected, by
    column. `trust_all` keeps suspect cells in the fit.

    With a level such as `report=0.9`, the result is an `Imputation`: the filled table, with an
    interval for each fill and the verdict.
    """
    source, report = frames.as_pandas(frame), None if report is False else report
    numbers, others, evidence = _split(source, columns)
    table = np.column_stack(list(numbers.values()))
    assumed = Assumptions(
        scales=_by_name(scales),
        bounds={name: _ends(name, ends) for name, ends in _by_name(bounds).items()},
        decimals=_by_name(decimals),
        use_order=use_order,
        trust_all=trust_all,
    )
    beside = [source.iloc[:, place] for place in others] + frames.index_columns(source)
    context = context_of(
        table,
        [str(source.columns[place]) for place in numbers],
        beside,
        assumed=assumed,
        order=None if order is None else _order_column(source, order),
        fill_categories=fill_categories,
        evidence=evidence,
    )
    used = {each.place for each in context.categories}
    unfilled = [
        repr(column.name)
        for n, column in enumerate(beside)
        if n not in used
        and (evidence is None or n in evidence)
        and frames.has_gaps_in_kinds(column)
    ]
    notices = [f"Too little to learn from, so left as they are: {listed('column', unfilled)}."]
    notices *= bool(unfilled)
    if columns is None and (passed := _labels_with_gaps(source, others)):
        notices.append(
            f"Taken for identifiers or dates, so not filled: {listed('column', passed)}. To fill "
            "them, name them in columns= with the others."
        )
    gaps = np.isnan(table).any() or any(each.codes.min() < 0 for each in context.categories)
    coded = table.size and not (gaps or trust_all) and gap_codes(table).any()
    if not (gaps or coded) and report is None:
        warn_all(notices)
        return frames.with_fills(frame, source, {}, {})

    fit = Fitting(table, seed, context).finish()
    account = Account(fit, table, source.index.to_flat_index().to_numpy(), _WAYS)
    notices = [*account.cautions(), *notices]
    fills = {
        place: np.where(marked, values, np.nan)
        for place, values, marked in zip(numbers, fit.filled.T, fit.fills.T, strict=True)
        if marked.any()
    }
    kinds = {others[f.category.place]: f for f in fit.categories if f.category.place < len(others)}
    filled = frames.with_fills(frame, source, fills, kinds)
    if report is None:
        warn_all([*notices, *([account.verdict] if fills and not account.beats_the_mean else [])])
        return filled
    cells = account.cells(0.9 if report is True else report)
    cells["row"] = account.rows[cells["row"]]
    cells["column"] = source.columns.to_flat_index()[list(numbers)][cells["column"]]
    header, *lines = account.columns()
    assumptions = pd.DataFrame(lines, columns=[*header[:-1], "note"])
    cells, assumptions = (frames.like(frame, each) for each in (cells, assumptions))
    return Imputation(filled, cells, assumptions, account.verdict, [*account.evidence(), *notices])


def _labels_with_gaps(frame: pd.DataFrame, others: list[int]) -> list[str]:
    columns = (frame.iloc[:, place] for place in others)
    return [repr(each.name) for each in columns if frames.is_numeric(each) and each.isna().any()]


def _by_name(said: Mapping[Any, Any] | None) -> dict[str, Any]:
    return {str(name): value for name, value in (said or {}).items()}


def _ends(name: str, ends: Any) -> tuple[float, float]:
    try:
        low, high = ends
        return -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The bounds of {name!r} must be two numbers, with None for an open side."
        ) from error


def _split(
    frame: pd.DataFrame, columns: Any
) -> tuple[dict[int, Array], list[int], set[int] | None]:
    """The columns of numbers by place, the others' places, and which of those were asked for."""
    wanted: Sequence[Hashable] | None = None
    if columns is not None:
        one = isinstance(columns, str) or not isinstance(columns, Iterable)
        wanted = [columns] if one else list(columns)
    if unknown := [name for name in wanted or () if name not in frame.columns]:
        raise InputError(f"There is no column {unknown[0]!r}. Check it against frame.columns.")
    numbers: dict[int, Array] = {}
    others: list[int] = []
    evidence = set()
    for place, (name, column) in enumerate(frame.items()):
        asked = wanted is not None and name in wanted
        values = None
        if asked and frames.holds_no_numbers(column) and category_of(column, place):
            evidence.add(len(others))
        elif asked or wanted is None:
            values = frames.numbers_of(column, asked)
        if values is not None and (asked or not label_reason(str(name), values)):
            numbers[place] = values
        else:
            others.append(place)
    if not numbers:
        raise InputError(
            "The frame has no column of numbers. Convert some, or name them in columns=."
        )
    return numbers, others, None if wanted is None else evidence


def _order_column(frame: pd.DataFrame, name: Hashable) -> pd.Series:
    for column in (*(column for _, column in frame.items()), *frames.index_columns(frame)):
        if column.name == name:
            return column
    if name == "index":
        return frame.index.to_series(name="index")
    raise InputError(f"There is no column {name!r} to order by. For the index, pass 'index'.")
