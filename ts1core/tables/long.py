"""One observation per line: a person, an item and a value, solved as a sparse matrix."""

import math
import re
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ts1core.arrays import Array
from ts1core.errors import InputError, listed
from ts1core.solvers.driver import Result, start
from ts1core.solvers.step import Step
from ts1core.tables.account import (
    BEATS_THE_MEAN,
    COLUMN_HEADER,
    Outcome,
    Ways,
    counted,
    error_text,
    share,
)
from ts1core.tables.columns import is_time
from ts1core.tables.files.table import Column, Table
from ts1core.tables.learning.domains import Domain
from ts1core.tables.learning.scales import Scale
from ts1core.tables.learning.survey import Assumptions, asked_scale
from ts1core.tables.learning.suspects import gap_codes

_WHO_OR_WHAT = re.compile(
    "(user|person|customer|student|rater|judge|item|movie|film|product|book|song|question)",
    re.IGNORECASE,
)
_DEVIATIONS_IN_INTERVAL = 3.29
_FEWEST_LABELS = 3
# With no header, only a long file of two sets of serial numbers is evident.
_FEWEST_UNNAMED = 200


class LongForm(NamedTuple):
    """Places among a table's columns."""

    row: int
    column: int
    value: int


def long_form(table: Table) -> LongForm | None:
    """Two columns of labels that recur but whose pairs seldom do, and one of numbers."""
    labels, values = [], []
    for index, column in enumerate(table.columns):
        if _names_things(column, table.header_row is None and index < 2):
            labels.append(index)
        elif column.left_out is None and not _is_stamp(column):
            values.append(index)
    if len(values) != 1:
        return None
    codes = {index: pd.factorize(table.columns[index].cells)[0] for index in labels[:8]}
    lines = table.row_numbers.size
    recurring = [n for n, own in codes.items() if _FEWEST_LABELS <= own.max() + 1 <= lines / 1.5]
    # A date beside two other labels only says when.
    recurring.sort(key=lambda n: is_time(table.columns[n].cells))
    for place, second in enumerate(recurring):
        for first in recurring[:place]:
            if np.unique(codes[first] * lines + codes[second]).size >= 0.6 * lines:
                return LongForm(first, second, values[0])
    return None


def _names_things(column: Column, unnamed: bool) -> bool:
    values = column.values
    if column.left_out is not None or not (values == np.round(values)).all():
        return column.left_out is not None
    serial = values.min() in (0, 1) and np.unique(values).size > max(20, values.max() / 2)
    return bool(_WHO_OR_WHAT.fullmatch(column.name)) or (
        unnamed and serial and values.size >= _FEWEST_UNNAMED
    )


def _is_stamp(column: Column) -> bool:
    """Seconds since 1970, between 1990 and 2040."""
    values = column.values
    return bool(((values > 6e8) & (values < 2.2e9) & (values == np.round(values))).all())


def long_steps(
    table: Table, form: LongForm, assumed: Assumptions, ways: Ways, seed: int | None
) -> Generator[Step, None, Outcome]:
    from scipy.sparse import coo_array

    people, items, column = (table.columns[index] for index in form)
    values = table.matrix([form.value])[:, 0]
    assumed.check([column.name])
    labelled = ((people.cells != "") & (items.cells != "")).to_numpy(bool)
    if not (labelled & ~np.isnan(values)).any():
        raise InputError(f"Column {column.name!r} has no value to learn from. Check the columns.")
    codes = gap_codes(values[:, None])[:, 0] & (not assumed.trust_all)
    known = labelled & ~np.isnan(values) & ~codes
    domain = assumed.domain(column.name, Domain.of(values[known], column.name))
    scale = _scale(values[known], domain, assumed.scales.get(column.name), column.name)
    rows, columns = (_numbered(each, known) for each in (people, items))
    shape = rows.max() + 1, columns.max() + 1
    cells, places, counts = np.unique(
        (rows * shape[1] + columns)[known], return_inverse=True, return_counts=True
    )
    scaled = scale.apply(values[known])
    means = np.bincount(places, scaled) / counts
    # Averaging hides how far a pair's values differ, and a fill stands for one of them.
    scatter = float(np.std(scaled - means[places]))
    gaps = np.isnan(values) & ~column.locked
    asked = np.flatnonzero(gaps & (rows >= 0) & (columns >= 0))
    filled, (low, high) = values.copy(), np.full((2, values.size), np.nan)
    verdict = (
        f"No value is blank. To ask for a pair, add a line with its {people.name!r} and "
        f"{items.name!r}, and leave {column.name!r} empty."
    )
    verdict, ratio = counted(asked.size, int(gaps.sum())) if gaps.any() else verdict, math.nan
    cautions, error = _cautions(table, form, gaps & (rows < 0), gaps & (columns < 0)), math.nan
    if asked.size:
        run = start(coo_array((means, np.divmod(cells, shape[1])), shape=shape), seed=seed)
        yield from run
        result, pairs = run.finish(), (rows[asked], columns[asked])
        (estimate, *ends), loose = _estimates(result, pairs, means, scatter)
        filled[asked] = domain.nearest(scale.undo(estimate))
        first, last = domain.inward(*map(scale.undo, ends))
        low[asked], high[asked] = np.minimum(first, filled[asked]), np.maximum(last, filled[asked])
        # The solver's own figure is for all gaps, most of which nobody asks for.
        if result.held_out_error is not None:
            error = float(np.mean(ends[1] - ends[0])) / _DEVIATIONS_IN_INTERVAL
        ratio = error / (scaled.std() or math.nan)
        verdict = f"{verdict} {_quality(ratio)}"
        if loose.any():
            lines = listed("row", (table.row_numbers[asked[loose]] + 1).tolist())
            cautions.append(f"Too few values tie the pair in {lines}. Do not rely on those fills.")
        cautions += _outliers(table, result, cells[places], shape[1], known)
    if repeats := int((counts > 1).sum()):
        cautions.append(
            f"Pairs with more than one value are averaged ({repeats:,} of them). If another column "
            "tells them apart, split the file by it."
        )
    for code in np.unique(values[codes]):
        cautions.append(
            f"{code:.12g} looks like a code for a gap. It stays as typed and is kept out of the "
            f"fit. To fill it, {ways.missing.format(f'{code:.12g}')}."
        )
    # On a curved scale, an error is given in the column's units at its median.
    slope = 1.0 if scale.is_relative else float(scale.slope(np.median(values[known])))
    errors = [
        "" if math.isnan(error) else error_text(each / slope, scale)
        for each in (error, scaled.std())
    ]
    return Outcome(
        filled=filled[:, None],
        low=low[:, None],
        high=high[:, None],
        suspects=codes[:, None],
        places=[domain.places],
        verdict=verdict,
        reliable=not asked.size or ratio < BEATS_THE_MEAN,
        evidence=[
            f"One observation per line: {column.name!r} for {shape[0]:,} of {people.name!r} by "
            f"{shape[1]:,} of {items.name!r}."
        ],
        cautions=cautions,
        columns=[
            COLUMN_HEADER,
            [column.name, f"{asked.size:,}", scale.name, domain.description, *errors, ""],
        ],
    )


def _scale(values: Array, domain: Domain, asked: str | None, name: str) -> Scale:
    if asked:
        return asked_scale(asked, values, domain, name)
    skewed = not domain.codes and values.min() >= 0 and values.mean() > 2 * np.median(values) > 0
    return Scale.named("log" if skewed else "linear", values, domain)


def _numbered(column: Column, known: Array) -> Array:
    """Each line's label, as typed, by number. One that has no known value is −1."""
    codes = pd.factorize(column.cells)[0]
    seen = np.bincount(codes[known], minlength=codes.max() + 1) > 0
    return np.where(seen, np.cumsum(seen) - 1, -1)[codes]


def _estimates(
    result: Result, pairs: tuple[Array, Array], means: Array, scatter: float
) -> tuple[list[Array], Array]:
    """Values and intervals; and the undetermined pairs, which may be anything that was seen."""
    low, high = result.interval(*pairs)
    least, most = means.min(), means.max()
    loose, values = np.isinf(low), result.predict(*pairs)
    if scatter:
        reach = scatter * _DEVIATIONS_IN_INTERVAL / 2
        low, high = values - np.hypot(values - low, reach), values + np.hypot(high - values, reach)
    return [
        np.where(loose, np.clip(values, least, most), values),
        np.where(loose, least, low),
        np.where(loose, most, high),
    ], loose


def _quality(ratio: float) -> str:
    if math.isnan(ratio):
        return "There are too few values to measure how good the fills are."
    if ratio >= BEATS_THE_MEAN:
        return "They are no better than the mean of all values. Do not rely on the filled cells."
    return f"The error to expect is {share(ratio)} of that of filling with the mean of all values."


def _cautions(table: Table, form: LongForm, *unknown: Array) -> list[str]:
    notices = []
    for index, lines in zip(form[:2], unknown, strict=True):
        if lines.any():
            column = table.columns[index]
            labels = listed("label", [repr(each) for each in column.cells[lines].unique()])
            rows = listed("row", (table.row_numbers[lines] + 1).tolist())
            notices.append(
                f"No value is known for {labels} of {column.name!r}. Left empty: {rows}."
            )
    return notices


def _outliers(table: Table, result: Result, cells: Array, width: int, known: Array) -> list[str]:
    rows, columns = result.outliers
    lines = table.row_numbers[known][np.isin(cells, rows.astype(np.int64) * width + columns)] + 1
    named = listed("row", lines.tolist())
    return [f"Suspect values stay as typed and are kept out of the fit: {named}."] * bool(
        lines.size
    )
