"""A column's bounds, decimals and allowed values. `nearest` is frozen."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ts1core.arrays import Array
from ts1core.tables.columns import decimal_places

_MOST_LEVELS, _USES_PER_LEVEL = 10, 4
_PERCENT = re.compile(r"%|(?<![a-z])(pct|percent|percentage|share)(?![a-z])", re.IGNORECASE)
_CHANGE = re.compile("growth|change|return|inflation", re.IGNORECASE)


@dataclass(frozen=True)
class Domain:
    """`places` is None where numbers are not rounded. With `levels`, only those are allowed."""

    low: float = -math.inf
    high: float = math.inf
    places: int | None = None
    levels: tuple[float, ...] = ()

    @classmethod
    def of(cls, values: Array, name: str) -> "Domain":
        """The highest value seen is no bound, unless values pile up against it."""
        distinct, counts = np.unique(values, return_counts=True)
        least, most, places = float(distinct[0]), float(distinct[-1]), decimal_places(values)
        few = distinct.size <= _MOST_LEVELS and values.size >= _USES_PER_LEVEL * distinct.size
        # A count thins out towards its highest value, and could go higher.
        counting = distinct.size > 3 and counts[-1] <= 2 and (np.diff(distinct[:4]) == 1).all()
        if few and not counting and 2 * (counts > 1).sum() > distinct.size:
            return cls(least, most, places, tuple(distinct.tolist()))
        low, high = (0 if least >= 0 else -math.inf), (0 if most <= 0 > least else math.inf)
        for whole in (100, 1):
            named = _PERCENT.search(name) and not _CHANGE.search(name) and most > whole / 100
            top, below = (np.sum(values > share * whole) for share in (0.95, 0.9))
            crowded = top >= max(3, 0.03 * values.size, 0.4 * below) and least < 0.8 * whole
            rising = (np.diff(values) >= 0).all() and counts[-1] < 3
            if least >= 0 and most <= whole and (named or (crowded and not rising)):
                high = whole
        piled = counts >= max(4, 0.05 * values.size, 3 * np.median(counts))
        return cls(least if piled[0] else low, most if piled[-1] else high, places)

    def with_round_ends(self) -> "Domain":
        """Its bounds drawn in to values that can be written. If none can, nothing is rounded."""
        if self.places is None:
            return self
        unit = 10.0**self.places
        # The first rounding keeps 0.07 × 100 from counting as more than 7.
        low, high = np.round([self.low * unit, self.high * unit], 6)
        low, high = float(np.ceil(low) / unit), float(np.floor(high) / unit)
        return Domain(low, high, self.places) if low < high else Domain(self.low, self.high)

    def nearest(self, values: Array) -> Array:
        if self.levels:
            levels = np.array(self.levels)
            found = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, values)]
            return np.where(np.isnan(values), np.nan, found)
        rounded = values if self.places is None else np.round(values, self.places)
        return np.clip(rounded, self.low, self.high) + 0.0

    def inward(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The ends of an interval, drawn in to the first and last levels or whole numbers."""
        if self.levels:
            levels = np.array(self.levels)
            first, last = np.searchsorted(levels, low), np.searchsorted(levels, high, "right") - 1
            return levels.take(first, mode="clip"), levels.take(last, mode="clip")
        half = 0.4999 if self.places == 0 else 0
        return self.nearest(low + half), self.nearest(high - half)

    @property
    def description(self) -> str:
        if self.levels:
            return "one of " + ", ".join(f"{level:g}" for level in self.levels)
        bounds = {
            (True, True): f"{self.low:g} to {self.high:g}",
            (True, False): f"{self.low:g} or more",
            (False, True): f"{self.high:g} or less",
        }.get((self.low > -math.inf, self.high < math.inf))
        words = {None: None, 0: "whole", 1: "1 decimal"}.get(self.places, f"{self.places} decimals")
        return ", ".join(filter(None, (bounds, words))) or "any number"
