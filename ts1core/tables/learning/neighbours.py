"""Detecting an order of rows or columns, and predicting down the columns from neighbours in it."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ts1core.arrays import Array

_DATE = re.compile(r"\D*((?:1[6-9]|2[01])\d\d)(?:\D{0,2}(\d\d?))?(?:\D?(\d\d?))?(?:\D.*)?")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH = rf"(?P<month>{_MONTHS.replace(' ', '|')})(?:r?uary|ch|il|e|y|ust|t|t?ember|ober)?"
_NAMED_MONTHS = [
    re.compile(each, re.IGNORECASE)
    for each in (rf"(?<![a-z]){_MONTH}\W*(?P<year>\d{{4}})$", rf"(?P<year>\d{{4}})\W*{_MONTH}$")
]
_FEWEST_ORDERED = 4
# In cycles: how far the mean at one point of a cycle reaches.
_CYCLES = 8.0
_SAMPLE_ROWS = 20_000


class Neighbours(NamedTuple):
    """Frozen. Each cell's nearest known values before and after it, and how far off they are.

    Where there is none, the value is 0 and the distance is infinite.
    """

    before: Array
    after: Array
    back: Array
    ahead: Array

    @classmethod
    def of(
        cls, data: Array, series: Array | None = None, times: Array | None = None
    ) -> "Neighbours":
        """Rows with different numbers in `series` are never neighbours. `times` rise."""
        times = np.arange(len(data)) if times is None else times
        series = np.zeros(len(data), int) if series is None else series
        before, back = _previous(data, series, times)
        after, ahead = _previous(data[::-1], series[::-1], -times[::-1])
        return cls(before, after[::-1], back, ahead[::-1])

    @property
    def distance(self) -> Array:
        """The variance of a random walk between the two: ½ between adjacent cells."""
        with np.errstate(divide="ignore"):
            return 1 / (1 / self.back + 1 / self.ahead)

    def line(self, otherwise: Array | float) -> Array:
        weight = 1 / self.back + 1 / self.ahead
        total = self.before / self.back + self.after / self.ahead
        return np.where(weight > 0, total / np.maximum(weight, 1e-300), otherwise)

    def fading(self, memory: Array | float) -> Array:
        """The expected value of an AR(1) series about zero, whose coefficient is `memory`."""
        back, ahead = memory**self.back, memory**self.ahead
        total = self.before * back * (1 - ahead**2) + self.after * ahead * (1 - back**2)
        return total / (1 - (back * ahead) ** 2)

    def adjacent(self) -> Array:
        """The two neighbours side by side, with NaN where they are not known."""
        pairs = (self.before, self.back), (self.after, self.ahead)
        return np.hstack([np.where(distance == 1, values, np.nan) for values, distance in pairs])


def _previous(data: Array, series: Array, times: Array) -> tuple[Array, Array]:
    places = np.arange(len(data))[:, None]
    last = np.full(data.shape, -1)
    last[1:] = np.maximum.accumulate(np.where(np.isnan(data), -1, places), axis=0)[:-1]
    found = (last >= 0) & (series[last] == series[:, None])
    values = np.take_along_axis(data, last, axis=0)
    return np.where(found, values, 0), np.where(found, times[:, None] - times[last], np.inf)


def autocorrelation(data: Array, lag: int = 1) -> Array:
    """Frozen. Each column's correlation with itself `lag` rows on, for data about zero."""
    pairs = ~np.isnan(data[lag:] + data[:-lag])
    early, late = np.where(pairs, data[:-lag], 0), np.where(pairs, data[lag:], 0)
    return 2 * (early * late).sum(axis=0) / ((early**2 + late**2).sum(axis=0) + 1e-300)


def local_mean(data: Array, series: Array, width: float, prior: float = 1.0) -> Array:
    """A weighted mean of the known cells around each, and of zero with the weight `prior`."""
    from scipy.signal import lfilter

    keep, known = math.exp(-1 / width), ~np.isnan(data)
    # Series are set far apart, so that one filter serves them all.
    spacing = min(math.ceil(6 * width), 4 * len(data) // (series[-1] - series[0] + 1))
    places = np.arange(len(data)) + spacing * (series - series[0])

    def around(values: Array) -> Array:
        spaced = np.zeros((places[-1] + 1, data.shape[1]))
        spaced[places] = values
        down, up = (lfilter([0, keep], [1, -keep], each, 0) for each in (spaced, spaced[::-1]))
        return (down + up[::-1])[places]

    return around(np.where(known, data, 0)) / (around(known) + prior)


def co_movement(data: Array, series: Array, times: Array | None) -> Array:
    """Column by column, the regression of its steps on the other columns' steps."""
    steps = np.diff(data, axis=0) / (1 if times is None else np.sqrt(np.diff(times))[:, None])
    known = 1.0 * (~np.isnan(steps) & (np.diff(series) == 0)[:, None])
    steps = np.nan_to_num(steps) * known
    sizes = np.sqrt((steps**2).sum(axis=0) / (known.sum(axis=0) + 1e-9)) + 1e-9
    # A few jumps must not decide.
    steps = np.clip(steps / sizes, -5, 5)
    squares, vectors = np.linalg.eigh(steps.T @ steps / (known.T @ known + 5))
    precision = (vectors / (np.maximum(squares, 0) + 0.02 + sizes.size / len(data))) @ vectors.T
    return (np.eye(sizes.size) - precision / np.diag(precision)) * sizes / sizes[:, None]


def cycle_mean(data: Array, series: Array, phases: Array, period: int) -> Array:
    """Each cell's level, plus the offset from their level of cells at its point in other cycles."""
    rows = np.argsort(phases, kind="stable")
    groups = np.cumsum(np.diff(phases[rows], prepend=phases[rows[0]]) > 0)
    offsets = np.zeros(data.shape)
    # The first level is bent by the cycle wherever some of it is missing.
    for width in (period, period / 2):
        level = local_mean(data - offsets, series, width, 0.01)
        offsets[rows] = local_mean((data - level)[rows], groups, _CYCLES, 0.1)
    return level + offsets


def orderliness(table: Array) -> float:
    """How much rows resemble the next one, or 0 if chance could explain it in every column."""
    ranks = pd.DataFrame(table[:_SAMPLE_ROWS]).rank()
    centred = (ranks - ranks.mean()).to_numpy()
    pairs = (~np.isnan(centred[1:] + centred[:-1])).sum(axis=0)
    memory = autocorrelation(centred)
    chance = math.sqrt(2 * math.log(table.shape[1]) + 9)
    return float((memory**2)[(memory > 0.2) & (memory * np.sqrt(pairs) > chance)].sum())


def ordered_columns_of(table: Array, names: Sequence[str]) -> Array:
    """The columns that hold one quantity in order: those named by dates, or else all or none."""
    stems: dict[str, dict[int, tuple[int, ...]]] = {}
    for n, name in enumerate(map(_month_in_figures, names)):
        if found := _DATE.fullmatch(name):
            key = tuple(int(part or 0) for part in found.groups())
            # Without its figures, and any footnote such as * or (b).
            stems.setdefault(re.sub(r"\(\w\)|[\W\d]", "", name), {})[n] = key
    keys = max(stems.values(), key=len, default={})
    # A year may be given twice, on an old basis and a new one.
    if len(set(keys.values())) >= max(_FEWEST_ORDERED, 0.9 * len(keys)):
        return np.array(sorted(keys, key=lambda n: keys[n]))
    width = table.shape[1]
    if width > _FEWEST_ORDERED:
        frame = pd.DataFrame(table[:_SAMPLE_ROWS])
        ranks = frame.rank(pct=True).to_numpy()
        steps = (np.abs(ranks[:, lag:] - ranks[:, :-lag]) for lag in (1, width // 2))
        near, far = (pd.DataFrame(each).mean().dropna() for each in steps)
        spreads = frame.quantile(0.9) - frame.quantile(0.1)
        alike = (np.abs(spreads.diff()) < 0.4 * spreads).iloc[1:].all()
        # Unrelated columns differ by a third in rank.
        if alike and near.max() < 0.2 and near.median() < 0.7 * far.median():
            return np.arange(width)
    return np.empty(0, int)


def _month_in_figures(name: str) -> str:
    """Otherwise the Januaries of several years would be taken for a quantity of their own."""
    for pattern in _NAMED_MONTHS:
        if found := pattern.search(name):
            month = _MONTHS.split().index(found["month"].lower()) + 1
            return f"{name[: found.start()]}{found['year']}-{month}"
    return name
