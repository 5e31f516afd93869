"""A first look at a table: what each column can hold, its scale, and the cells to distrust."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.tables.learning.domains import Domain
from ts1core.tables.learning.groups import FREEDOM, Groups, Shrinkage
from ts1core.tables.learning.order import Sides
from ts1core.tables.learning.scales import SCALES, Scale, Standard
from ts1core.tables.learning.suspects import gap_codes, slips

# A wider table is surveyed in strips of columns, and a taller one from a sample of its rows.
_STRIP, _SAMPLE_ROWS = 64, 1500
_ITERATIONS = 6
# In log likelihood for each cell: what a curved scale must gain to be worth explaining.
_LEAST_GAIN = 0.15
# What it costs a scale to give a positive column a fill that is not.
_IMPOSSIBLE = 20.0


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """The user's corrections, by column name. Whatever is not named is detected."""

    scales: Mapping[str, str] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    decimals: Mapping[str, int] = field(default_factory=dict)
    use_order: bool = True
    trust_all: bool = False

    def check(self, names: Sequence[str]) -> None:
        if unknown := [n for n in (*self.scales, *self.bounds, *self.decimals) if n not in names]:
            raise InputError(f"No column {unknown[0]!r} takes part. Choose from {[*names[:30]]}.")
        if wrong := [scale for scale in self.scales.values() if scale not in SCALES]:
            raise InputError(f"There is no scale {wrong[0]!r}. Choose from {', '.join(SCALES)}.")
        if wrong := [name for name, (low, high) in self.bounds.items() if not low < high]:
            raise InputError(f"The bounds of {wrong[0]!r} must be a lower and then a higher one.")
        if wrong := [name for name, places in self.decimals.items() if places not in range(16)]:
            raise InputError(f"The decimals of {wrong[0]!r} must be a whole number from 0 to 15.")

    def shared_by(self, chain: Sequence[str]) -> "Assumptions":
        """Columns in order hold one quantity, so what is said of one holds for them all."""

        def spread(said: Mapping[str, Any]) -> dict[str, Any]:
            values = [said[name] for name in chain if name in said]
            return {**said, **(dict.fromkeys(chain, values[0]) if values else {})}

        scales, bounds, decimals = map(spread, (self.scales, self.bounds, self.decimals))
        return replace(self, scales=scales, bounds=bounds, decimals=decimals)

    def domain(self, name: str, evident: Domain) -> Domain:
        if name in self.bounds:
            evident = Domain(*self.bounds[name], evident.places)
        if name in self.decimals:
            evident = Domain(evident.low, evident.high, int(self.decimals[name]))
        if name in self.bounds or name in self.decimals:
            evident = evident.with_round_ends()
        return evident


@dataclass(frozen=True, eq=False)
class Survey:
    domains: list[Domain]
    scales: list[Scale]
    codes: Mask
    slips: Mask


def survey(
    table: Array, names: Sequence[str], chain: Array, ordered: bool, assumed: Assumptions
) -> Survey:
    """Every column of `table` has a number."""
    assumed = assumed.shared_by([names[n] for n in chain])
    codes = np.zeros(table.shape, bool) if assumed.trust_all else gap_codes(table)
    table = np.where(codes, np.nan, table)
    domains = _domains(table, names, chain, assumed)
    sample = table[_spread_rows(table)]
    scales = _scales(table, sample, names, chain, domains, assumed)
    found = np.zeros(table.shape, bool)
    if not assumed.trust_all:
        for strip, links in _strips(table.shape[1], chain):
            standard, groups = _rough_fit(sample, scales, domains, strip, links)
            found[:, strip] = slips(standard.apply(table[:, strip]), groups, links, ordered)
    if found.any():
        # A slip may have hidden a bound, or made a scale look curved.
        table = np.where(found, np.nan, table)
        domains = _domains(table, names, chain, assumed)
        scales = _scales(table, table[_spread_rows(table)], names, chain, domains, assumed)
    return Survey(domains, scales, codes, found)


def first_guess(data: Array, chain: Array) -> Array:
    """For scaled data: the column's median, and along a chain a line through the row's offsets."""
    guess = np.tile(
        np.nan_to_num(np.ma.median(np.ma.masked_invalid(data), 0).filled(0)), (len(data), 1)
    )
    if chain.size:
        # Medians of levels would jump wherever a set of small rows joins the table.
        steps = np.ma.median(np.ma.masked_invalid(np.diff(data[:, chain])), axis=0).filled(0)
        trend = np.r_[0, np.cumsum(steps)]
        offsets = data[:, chain] - trend
        guess[:, chain] = trend + Sides.of(offsets.T).line(np.nanmean(offsets)).T
    return guess


def _spread_rows(table: Array) -> Array:
    """Evenly spaced rows, with enough of each column's numbers among them."""
    rows = np.arange(0, len(table), math.ceil(len(table) / _SAMPLE_ROWS))
    scarce = np.flatnonzero((~np.isnan(table[rows])).sum(axis=0) < 50)
    extra = (np.flatnonzero(~np.isnan(table[:, column]))[:50] for column in scarce)
    return np.unique(np.concatenate([rows, *extra]))


def _known(table: Array, column: int, chain: Array) -> Array:
    cells = table[:, chain if column in chain else column]
    return cells[~np.isnan(cells)]


def _domains(
    table: Array, names: Sequence[str], chain: Array, assumed: Assumptions
) -> list[Domain]:
    shared = Domain.of(_known(table, chain[0], chain), names[chain[0]]) if chain.size else Domain()
    return [
        assumed.domain(name, shared if n in chain else Domain.of(_known(table, n, chain), name))
        for n, name in enumerate(names)
    ]


def _scales(
    table: Array,
    sample: Array,
    names: Sequence[str],
    chain: Array,
    domains: list[Domain],
    assumed: Assumptions,
) -> list[Scale]:
    """A curved scale is kept where known cells, each left out in turn, are likelier under it."""
    shared = [Scale.candidate(_known(table, n, chain), domains[n]) for n in chain[:1]]
    curved = [
        shared[0] if n in chain else Scale.candidate(_known(table, n, chain), domain)
        for n, domain in enumerate(domains)
    ]
    scales = [Scale()] * len(names)
    strips = [
        each for each in _strips(len(names), chain) if any(curved[n] != Scale() for n in each[0])
    ]
    with_ = [_fitness(sample, curved, domains, *strip) for strip in strips]
    # A column that did well as it was, among others as they were, is tried again once they bend.
    for _ in range(2):
        gains = np.zeros(len(names))
        for strip, fitness in zip(strips, with_, strict=True):
            gains[strip[0]] = fitness - _fitness(sample, scales, domains, *strip)
        if chain.size:
            gains[chain] = gains[chain].mean()
        before, scales = (
            scales,
            [curved[n] if gain > _LEAST_GAIN else scales[n] for n, gain in enumerate(gains)],
        )
        if scales in (before, curved):
            break
    for n, name in enumerate(names):
        if name in assumed.scales:
            scales[n] = asked_scale(assumed.scales[name], _known(table, n, chain), domains[n], name)
    return scales


def asked_scale(scale: str, values: Array, domain: Domain, name: str) -> Scale:
    if scale == "log" and (values.min() < 0 or values.max() == 0):
        raise InputError(f"Column {name!r} is not positive, so it has no log scale. Use linear.")
    if scale == "logit" and not math.isfinite(domain.high - domain.low):
        raise InputError(f"The logit scale needs two bounds. Set those of column {name!r}.")
    if scale == "logit":
        domain = replace(
            domain, low=min(domain.low, values.min()), high=max(domain.high, values.max())
        )
    return Scale.named(scale, values, domain)


def _strips(width: int, chain: Array) -> list[tuple[Array, Array]]:
    """Some columns, and the chain's places among them."""
    strips = np.array_split(np.arange(width), math.ceil(width / _STRIP))
    return [(strip, chain[np.isin(chain, strip)] - strip[0]) for strip in strips]


def _rough_fit(
    table: Array, scales: list[Scale], domains: list[Domain], strip: Array, chain: Array
) -> tuple[Standard, Groups]:
    table = table[:, strip]
    table = table[~np.isnan(table).all(axis=1)]
    standard = Standard.of(table, [scales[n] for n in strip], chain, robust=True)
    data = standard.apply(table)
    floor = standard.rounding_noise(table, [domains[n] for n in strip])
    # The threshold rises with the share of the spectrum that is sampling noise.
    shrinkage = Shrinkage(0.1 + 0.5 * math.sqrt(strip.size / len(table)), floor, chain)
    start = Groups.around(
        np.clip(np.where(np.isnan(data), first_guess(data, chain), data), -4, 4),
        np.ones((1, len(data))),
        shrinkage,
    )
    for _ in range(_ITERATIONS):
        start = start.improved(data, shrinkage)[0]
    return standard, start


def _fitness(
    table: Array, scales: list[Scale], domains: list[Domain], strip: Array, chain: Array
) -> Array:
    standard, groups = _rough_fit(table, scales, domains, strip, chain)
    data = standard.apply(table[:, strip])
    mean, variance, _ = groups.predict(data)
    misfit = (FREEDOM + 1) * np.log1p((data - mean) ** 2 / variance / FREEDOM) + np.log(variance)
    fitness = np.nanmean(np.log(standard.slopes(table[:, strip])) - misfit / 2, axis=0)
    for place, n in enumerate(strip):
        if np.nanmin(table[:, n]) > 0 and np.isnan(table[:, n]).any():
            fills = standard.undo(mean[np.isnan(table[:, n]), place], place)
            fitness[place] -= _IMPOSSIBLE * np.mean(fills <= 0)
    return fitness
