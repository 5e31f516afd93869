"""Choosing each column's domain and scale, and finding outliers, from a rough fit."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.solvers.diagnostics.gross import trusted_shares
from ts1core.tables.cells.assumptions import Assumptions
from ts1core.tables.learning.domains import Domain
from ts1core.tables.learning.mixtures import FREEDOM, Mixture, Shrinkage
from ts1core.tables.learning.neighbours import Neighbours
from ts1core.tables.learning.scales import Scale, Standardiser

# A wider table is profiled in strips of columns, and a taller one from a sample of its rows.
_STRIP, _SAMPLE_ROWS = 64, 1500
_ITERATIONS = 6
# In log likelihood for each cell: what a curved scale must gain to be worth explaining.
_LEAST_GAIN = 0.15
# What it costs a scale to give a positive column a fill that is not.
_IMPOSSIBLE = 20.0
_FEWEST_VALUES = 8
# In deviations of the cell's own prediction. Real tables have tails, so this is far out.
_LEVEL = 9.0
# In the column's deviations. A smaller outlier does little harm, and may well be true.
_LEAST_OUTLIER, _LEAST_IF_ORDERED = 2.0, 0.5


class Profile(NamedTuple):
    domains: list[Domain]
    scales: list[Scale]
    outliers: Mask


def profile_of(
    table: Array,
    names: Sequence[str],
    ordered: Array,
    ordered_rows: bool,
    assumed: Assumptions,
    trusted: Mask,
) -> Profile:
    """Every column of `table` has a number. The `trusted` cells are never outliers."""
    assumed = assumed.shared_by([names[n] for n in ordered])
    domains = _domains(table, names, ordered, assumed)
    sample = table[_spread_rows(table)]
    scales = _scales(table, sample, names, ordered, domains, assumed)
    found = np.zeros(table.shape, bool)
    if assumed.trust_all:
        return Profile(domains, scales, found)
    for strip, own in _strips(table.shape[1], ordered):
        standardiser, mixture = _rough_fit(sample, scales, domains, strip, own)
        found[:, strip] = _outliers(standardiser.apply(table[:, strip]), mixture, own, ordered_rows)
    if (found := found & ~trusted).any():
        # An outlier may have hidden a bound, or made a scale look curved.
        table = np.where(found, np.nan, table)
        domains = _domains(table, names, ordered, assumed)
        sample = table[_spread_rows(table)]
        scales = _scales(table, sample, names, ordered, domains, assumed)
    return Profile(domains, scales, found)


def first_guess(data: Array, ordered: Array) -> Array:
    """For scaled data: the column's median, or along ordered columns a line through the row."""
    guess = np.tile(
        np.nan_to_num(np.ma.median(np.ma.masked_invalid(data), 0).filled(0)), (len(data), 1)
    )
    if ordered.size:
        # Medians of levels would jump wherever a set of small rows joins the table.
        steps = np.ma.median(np.ma.masked_invalid(np.diff(data[:, ordered])), axis=0).filled(0)
        trend = np.r_[0, np.cumsum(steps)]
        offsets = data[:, ordered] - trend
        guess[:, ordered] = trend + Neighbours.of(offsets.T).line(np.nanmean(offsets)).T
    return guess


def _spread_rows(table: Array) -> Array:
    """Evenly spaced rows, with enough of each column's numbers among them."""
    rows = np.arange(0, len(table), math.ceil(len(table) / _SAMPLE_ROWS))
    scarce = np.flatnonzero((~np.isnan(table[rows])).sum(axis=0) < 50)
    extra = (np.flatnonzero(~np.isnan(table[:, column]))[:50] for column in scarce)
    return np.unique(np.concatenate([rows, *extra]))


def _known(table: Array, column: int, ordered: Array) -> Array:
    cells = table[:, ordered if column in ordered else column]
    return cells[~np.isnan(cells)]


def _domains(
    table: Array, names: Sequence[str], ordered: Array, assumed: Assumptions
) -> list[Domain]:
    shared = (
        Domain.of(_known(table, ordered[0], ordered), names[ordered[0]])
        if ordered.size
        else Domain()
    )
    return [
        assumed.domain(
            name,
            shared if n in ordered else Domain.of(_known(table, n, ordered), name),
        )
        for n, name in enumerate(names)
    ]


def _scales(
    table: Array,
    sample: Array,
    names: Sequence[str],
    ordered: Array,
    domains: list[Domain],
    assumed: Assumptions,
) -> list[Scale]:
    """A curved scale is kept where known cells, each left out in turn, are likelier under it."""
    shared = [Scale.candidate(_known(table, n, ordered), domains[n]) for n in ordered[:1]]
    curved = [
        shared[0] if n in ordered else Scale.candidate(_known(table, n, ordered), domain)
        for n, domain in enumerate(domains)
    ]
    scales = [Scale()] * len(names)
    strips = [
        each for each in _strips(len(names), ordered) if any(curved[n] != Scale() for n in each[0])
    ]
    if_curved = [_log_likelihood(sample, curved, domains, *strip) for strip in strips]
    # A column that did well as it was, among others as they were, is tried again once they bend.
    for _ in range(2):
        gains = np.zeros(len(names))
        for strip, likelihood in zip(strips, if_curved, strict=True):
            gains[strip[0]] = likelihood - _log_likelihood(sample, scales, domains, *strip)
        if ordered.size:
            gains[ordered] = gains[ordered].mean()
        before, scales = (
            scales,
            [curved[n] if gain > _LEAST_GAIN else scales[n] for n, gain in enumerate(gains)],
        )
        if scales in (before, curved):
            break
    for n, name in enumerate(names):
        if name in assumed.scales:
            scales[n] = asked_scale(
                assumed.scales[name], _known(table, n, ordered), domains[n], name
            )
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


def _strips(width: int, ordered: Array) -> list[tuple[Array, Array]]:
    """Some columns, and the places among them of those that are in order."""
    strips = np.array_split(np.arange(width), math.ceil(width / _STRIP))
    return [(strip, ordered[np.isin(ordered, strip)] - strip[0]) for strip in strips]


def _rough_fit(
    table: Array, scales: list[Scale], domains: list[Domain], strip: Array, ordered: Array
) -> tuple[Standardiser, Mixture]:
    table = table[:, strip]
    table = table[~np.isnan(table).all(axis=1)]
    standardiser = Standardiser.of(table, [scales[n] for n in strip], ordered, robust=True)
    data = standardiser.apply(table)
    floor = standardiser.rounding_noise(table, [domains[n] for n in strip])
    # The threshold rises with the share of the spectrum that is sampling noise.
    shrinkage = Shrinkage(0.1 + 0.5 * math.sqrt(strip.size / len(table)), floor, ordered)
    start = Mixture.around(
        np.clip(np.where(np.isnan(data), first_guess(data, ordered), data), -4, 4),
        np.ones((1, len(data))),
        shrinkage,
    )
    for _ in range(_ITERATIONS):
        start = start.improved(data, shrinkage)[0]
    return standardiser, start


def _log_likelihood(
    table: Array, scales: list[Scale], domains: list[Domain], strip: Array, ordered: Array
) -> Array:
    standardiser, mixture = _rough_fit(table, scales, domains, strip, ordered)
    data = standardiser.apply(table[:, strip])
    mean, variance, _ = mixture.predict(data)
    misfit = (FREEDOM + 1) * np.log1p((data - mean) ** 2 / variance / FREEDOM) + np.log(variance)
    likelihood = np.nanmean(np.log(standardiser.slopes(table[:, strip])) - misfit / 2, axis=0)
    for place, n in enumerate(strip):
        if np.nanmin(table[:, n]) > 0 and np.isnan(table[:, n]).any():
            fills = standardiser.undo(mean[np.isnan(table[:, n]), place], place)
            likelihood[place] -= _IMPOSSIBLE * np.mean(fills <= 0)
    return likelihood


def _outliers(data: Array, mixture: Mixture, ordered: Array, ordered_rows: bool) -> Mask:
    """At most one cell in a row: that which is grossly off from what the rest of it says.

    A row that is odd in many cells has a wide deviation, and so stays.
    """
    mean, variance, _ = mixture.predict(data)
    errors = np.nan_to_num(data - mean)
    scores = np.abs(errors) / np.sqrt(variance)
    known = ~np.isnan(data)
    # A column with long tails, as one that is mostly zero has, is held to its own standard.
    usual = np.nanquantile(np.where(known, scores, np.nan), 0.95, axis=0, method="lower") / 2
    scores /= np.maximum(usual, 1)
    rows, worst = np.arange(len(data)), scores.argmax(axis=1)
    gross = trusted_shares(scores[rows, worst], np.full(len(data), _LEVEL)) < 1
    least = np.full(data.shape[1], _LEAST_OUTLIER)
    if ordered.size:
        # Along ordered columns, cells differ far less than rows do.
        least[ordered] = _LEAST_IF_ORDERED
    away = np.abs(data - np.nanmedian(data, axis=0))
    for column in np.flatnonzero(2 * (away == 0).sum(axis=0) > known.sum(axis=0)):
        # Where one value is the rule, an outlier must stand out among the exceptions.
        exceptions = np.r_[0, away[away[:, column] > 0, column]]
        least[column] = max(least[column], 5 * np.quantile(exceptions, 0.75, method="higher"))
    gross &= np.abs(errors[rows, worst]) > least[worst]
    gross &= known.sum(axis=0)[worst] >= _FEWEST_VALUES
    if ordered_rows:
        # What the next reading bears out is an event.
        for side in Neighbours.of(np.where(known, errors, np.nan))[:2]:
            gross &= side[rows, worst] * errors[rows, worst] < errors[rows, worst] ** 2 / 3
    found = np.zeros(data.shape, bool)
    found[rows[gross], worst[gross]] = True
    return found
