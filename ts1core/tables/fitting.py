"""Fill a table of numbers, and measure how well on cells hidden from the model."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.linalg.blas import single_thread
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step
from ts1core.tables.context import Category, Context
from ts1core.tables.learning.blend import Blend
from ts1core.tables.learning.checks import Checked, hidden_cells, sample_rows
from ts1core.tables.learning.order import chain_of
from ts1core.tables.learning.predictor import SHARES, Predictor, families
from ts1core.tables.learning.scales import Standard
from ts1core.tables.learning.survey import survey
from ts1core.tables.learning.training import Trained, train
from ts1core.tables.learning.views import Layout, Views

# Of an indicator's variance. A group that holds one level alone must not collapse.
_INDICATOR_NOISE = 0.03


class CategoryFill(NamedTuple):
    """`codes` has the fills, and −1 elsewhere. `right` is the share of hidden cells got right."""

    category: Category
    codes: Array
    right: float


@dataclass(frozen=True, eq=False)
class TableFit:
    """The masks and `filled` are of the whole table. The rest is of its `used` columns.

    `fills` marks the cells that were filled: `unrelated` ones from nothing but their column, and
    those in `bare_rows` from little more. `codes` and `slips` were kept out of the fit.
    """

    context: Context
    used: Mask
    predictor: Predictor
    rank: int
    checked: Checked
    filled: Array
    fills: Mask
    unrelated: Mask
    bare_rows: Mask
    codes: Mask
    slips: Mask
    scaled: Array
    sizes: Array
    categories: list[CategoryFill]

    def interval(self, level: float = 0.9) -> tuple[Array, Array]:
        """Between these lie that share of the true values. Both are NaN where nothing is filled."""
        if not 0 < level < 1:
            raise InputError(f"The level must be between 0 and 1, such as 0.9, but it is {level}.")
        low, high = np.full((2, *self.filled.shape), np.nan)
        predictor, reach = self.predictor, self.predictor.blend.reach(level)
        for n, column in enumerate(np.flatnonzero(self.used)):
            rows = np.flatnonzero(self.fills[:, column])
            domain, standard = predictor.domains[n], predictor.standard
            # A prediction beyond a bound is drawn back to it, and keeps its doubt.
            bounds = standard.scales[n].apply(np.array([domain.low, domain.high], float))
            bounds = (bounds - standard.centre[n]) / standard.spread[n]
            middle = np.fmin(np.fmax(self.scaled[rows, n], bounds[0]), bounds[1])
            ends = [
                np.where(
                    self.unrelated[rows, column],
                    np.interp((1 + side * level) / 2, SHARES, predictor.quantiles[:, n]),
                    standard.undo(middle + side * reach * self.sizes[rows, n], n),
                )
                for side in (-1, 1)
            ]
            first, last = domain.inward(*ends)
            low[rows, column] = np.minimum(first, self.filled[rows, column])
            high[rows, column] = np.maximum(last, self.filled[rows, column])
        return low, high


class Fitting(Iterator[Step | None]):
    """The steps of the search for a threshold, then None while the rest is done.

    `stage` and `share` say how far that is. With no `context`, rows are unrelated and unnamed.
    """

    def __init__(self, table: Array, seed: int | None = 0, context: Context | None = None) -> None:
        if np.isinf(table).any():
            row, column = np.argwhere(np.isinf(table))[0]
            raise InputError(
                f"The value in row {row}, number column {column} (from 0) is infinite. "
                "Make it NaN if it is missing."
            )
        self._used: Mask = np.asarray(~np.isnan(table).all(axis=0))
        if not self._used.any():
            raise InputError("The table has no number in it. Give at least one numeric column.")
        self._table, self._rng = table, Options(seed=seed).rng()
        self.context = context or Context(names=[f"x{n}" for n in range(table.shape[1])])
        self.fit: TableFit | None = None
        self.stage, self.share = "Fitting", 0.0
        self._steps = self._work()

    def __next__(self) -> Step | None:
        # The systems are small, and a second thread would only spin.
        with single_thread():
            return next(self._steps)

    def finish(self) -> TableFit:
        for _ in self:
            pass
        assert self.fit is not None
        return self.fit

    def _work(self) -> Iterator[Step | None]:
        context, used = self.context, self._used
        rows = context.order.rows if context.order else np.arange(len(self._table))
        table = self._table[np.ix_(rows, used)]
        names = [name for name, kept in zip(context.names, used, strict=True) if kept]
        chain = chain_of(table, names) if context.assumed.use_order else np.empty(0, int)
        found = survey(table, names, chain, context.order is not None, context.assumed)
        gaps = np.isnan(table)
        wanted = gaps & _fillable(gaps, context)[:, None]
        if context.locked is not None:
            wanted &= ~context.locked[np.ix_(rows, used)]
        codes = np.where(found.codes, table, -np.inf).max(axis=0)
        table[found.codes | found.slips] = np.nan

        standard = Standard.of(table, found.scales, chain)
        data = np.hstack(
            [standard.apply(table), *(_indicators(c)[rows] for c in context.categories)]
        )
        labels = np.array([each.codes[rows] for each in context.labels]).T
        series = context.order.series if context.order else None
        layout = Layout(len(names), chain, series, labels if context.labels else None)
        sample, seen = sample_rows(~np.isnan(table), layout, self._rng)
        floor = np.full(data.shape[1], _INDICATOR_NOISE)
        floor[: layout.width] = standard.rounding_noise(table[sample], found.domains)
        checks = self._checks(data[sample], wanted[sample], series is not None)
        work = train(data[sample], checks, seen, floor, self._rng)
        trained = yield from self._reporting("Fitting groups of rows", work)
        viewing = _checked_views(data[sample], checks, seen, trained)
        views, (places, columns) = yield from self._reporting("Checking on hidden cells", viewing)
        blend = Blend.of(views, columns, data[sample[places], columns], layout)
        predictor = Predictor(
            standard=standard,
            domains=found.domains,
            chain=chain,
            panels=trained.final,
            blend=blend,
            family=families(~np.isnan(table)),
            means=np.nanmean(table, axis=0),
            quantiles=np.nanquantile(table, SHARES, axis=0, method="weibull"),
            codes=codes,
        )
        scaled, sizes = np.full((2, *table.shape), np.nan)
        yield from self._reporting(
            "Filling", predictor.estimates(data, layout, wanted, scaled, sizes)
        )
        unrelated = predictor.unrelated(~np.isnan(table)) & wanted
        truth = table[sample[places], columns]
        back = np.argsort(rows)

        def whole(part: Array, otherwise: Any = False) -> Array:
            result = np.full(self._table.shape, otherwise, part.dtype)
            result[np.ix_(rows, used)] = part
            return result

        fills = whole(wanted)
        self.fit = TableFit(
            context=context,
            used=used,
            predictor=predictor,
            rank=trained.rank,
            checked=Checked.of(
                predictor, blend.apply(views, columns, chain)[0], truth, columns, wanted, unrelated
            ),
            filled=np.where(
                fills, whole(predictor.in_units(scaled, sizes, unrelated), np.nan), self._table
            ),
            fills=fills,
            unrelated=whole(unrelated),
            bare_rows=trained.final[0].bare_rows(data, layout.width, wanted & ~unrelated)[back],
            codes=whole(found.codes),
            slips=whole(found.slips),
            scaled=scaled[back],
            sizes=sizes[back],
            categories=self._category_fills(data[back], rows[sample], checks, trained),
        )

    def _reporting(self, stage: str, work: Any) -> Generator[Step | None, None, Any]:
        """Pass on the steps of a generator, and note the shares that it yields."""
        while True:
            try:
                item = next(work)
            except StopIteration as end:
                return end.value
            if not isinstance(item, Step):
                self.stage, self.share = stage, item
            yield item if isinstance(item, Step) else None

    def _checks(self, data: Array, gaps: Mask, ordered: bool) -> list[Mask]:
        known = ~np.isnan(data[:, : gaps.shape[1]])
        checks = []
        for hidden in hidden_cells(known, gaps, ordered, self._rng):
            parts = [hidden]
            for category in self.context.categories:
                asked = self.context.fill_categories and category.codes.min() < 0
                lots = self._rng.random((len(data), 1)) < 0.1 * asked
                parts.append(lots.repeat(len(category.levels), axis=1))
            checks.append(np.hstack(parts) & ~np.isnan(data))
        return checks

    def _category_fills(
        self, data: Array, sample: Array, checks: list[Mask], trained: Trained
    ) -> list[CategoryFill]:
        fills, end = [], int(self._used.sum())
        numbered = ~np.isnan(self._table).all(axis=1)
        for category in self.context.categories:
            block, end = slice(end, end + len(category.levels)), end + len(category.levels)
            gaps = (category.codes < 0) & numbered
            if not (self.context.fill_categories and gaps.any()):
                continue
            codes = np.full(len(data), -1)
            expected = np.mean([panel.expected(data[gaps]) for panel in trained.final], axis=0)
            codes[gaps] = _likeliest(category, expected[:, block])
            hits: list[bool] = []
            for hidden, panel in zip(checks, trained.panels, strict=True):
                if (asked := hidden[:, block.start]).any():
                    rows = np.where(hidden, np.nan, data[sample])[asked]
                    guesses = _likeliest(category, panel.expected(rows)[:, block])
                    hits += (guesses == category.codes[sample[asked]]).tolist()
            fills.append(CategoryFill(category, codes, float(np.mean(hits)) if hits else math.nan))
        return fills


def _fillable(gaps: Mask, context: Context) -> Mask:
    """Rows with a number, and if asked, the others of any series that has one."""
    numbered = np.asarray(~gaps.all(axis=1))
    if context.fill_empty_rows and context.order:
        return np.isin(context.order.series, context.order.series[numbered])
    return numbered


def _checked_views(
    data: Array, checks: list[Mask], layout: Layout, trained: Trained
) -> Generator[float, None, tuple[Views, Array]]:
    """Every check's views of its hidden numbers, and their rows and columns."""
    views, places = [], []
    for number, (hidden, panel) in enumerate(zip(checks, trained.panels, strict=True)):
        rows, columns = np.nonzero(hidden[:, : layout.width])
        views.append(panel.views(np.where(hidden, np.nan, data), layout, (rows, columns)))
        places.append([rows, columns])
        yield number / len(checks)
    return Views(*map(np.concatenate, zip(*views, strict=True))), np.hstack(places)


def _shares(category: Category) -> Array:
    counts = np.bincount(category.codes[category.codes >= 0])
    return counts / counts.sum()


def _indicators(category: Category) -> Array:
    """Centred, and in one unit, so that a rare level is not blown up."""
    ones = category.codes[:, None] == np.arange(len(category.levels))
    return np.where(category.codes[:, None] < 0, np.nan, 2 * (ones - _shares(category)))


def _likeliest(category: Category, indicators: Array) -> Array:
    return (indicators / 2 + _shares(category)).argmax(axis=1)
