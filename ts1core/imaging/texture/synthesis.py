"""Fill one wide hole, from its coarsest level to its finest.

Straight edges are carried across first. Patch groups then settle the colour and the roughness
where the hole is a few pixels deep. That guides a search for known patches, whose matches each
finer level inherits and improves.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array
from ts1core.imaging.patches import smooth
from ts1core.imaging.patches.groups import Pass, Phase, Recipe
from ts1core.imaging.texture.lines import Line, draw, find_lines
from ts1core.imaging.texture.matches import Effort, Matches, touching
from ts1core.imaging.texture.pyramid import Level
from ts1core.imaging.texture.seams import paint_without_seams
from ts1core.imaging.texture.shifts import rate_shifts

_OUTLINE = Recipe(
    sides=(10, 8),
    radius=14,
    first_t=0.2,
    last_t=0.01,
    rounds=12,
    size=16,
    triplets=8,
    momentum=0.8,
    flat=0.1,
    guess_error=0.015,
    match_colour=True,
    group_budget=300,
)
_REFINING = replace(_OUTLINE, sides=(12,), radius=20, first_t=0.15, rounds=8)
# Groups run on the levels where the hole is no deeper than this. On finer ones they are slow.
_GROUPS_DEPTH = 15
# The search begins at the finest level where the hole is no deeper than this. Any finer, and the
# fill is bland; any coarser, and it drags in pieces of objects.
_SEARCH_DEPTH = 20
_FEWEST_SOURCES = 30
# Each round draws the blurred fill back to the guide by this share, against drift.
_GUIDE_PULL, _GUIDE_BLUR = 0.9, 3.0
_SPREAD = 2.5
# Lines are drawn in this share of a level's rounds. The rest lets a ragged edge be ragged.
_LINED = 0.5
# Coherence rises at full size, where a patchwork of small pieces would look like noise.
_FIRST = Effort(rounds=6, tries=8, reach=64.0, context=0.5, coherence=0.15)
_MIDDLE = Effort(rounds=3, tries=4, reach=32.0, context=0.5, coherence=0.15)
_LAST = Effort(rounds=2, tries=3, reach=16.0, context=0.0, coherence=0.4)
# In the units of `Phase.work`: all the groups of one hole, and the search for one of its pixels.
_GROUPS_WORK, _PIXEL_WORK = 3e6, 250


class Advance(NamedTuple):
    """`level` has a better fill. `done` is the share of the hole's work so far."""

    level: Level
    done: float
    sample: Pass | None


def expected_work(pixels: int) -> float:
    return _GROUPS_WORK + _PIXEL_WORK * pixels


def fill(
    levels: list[Level], whim: Array, pool: Executor, rng: np.random.Generator
) -> Iterator[Advance | None]:
    """Fills the finest level's hole in place. None marks a point where the caller may stop."""
    first, lines = _first_searched(levels), find_lines(levels)
    groups = _GROUPS_WORK / expected_work(int(levels[0].hole.sum()))
    for advance in _settle(levels[first:], lines[first:], pool, rng):
        yield advance and advance._replace(done=groups * advance.done)
    for advance in _search(levels[: first + 1], lines[: first + 1], whim, pool, rng):
        yield advance and advance._replace(done=1 - (1 - groups) * (1 - advance.done))


def _first_searched(levels: list[Level]) -> int:
    for number, (level, coarser) in enumerate(pairwise(levels)):
        if level.depth <= _SEARCH_DEPTH or not coarser.hole.any():
            return number
        if np.count_nonzero(~touching(coarser.unknown)) < _FEWEST_SOURCES:
            return number
    return len(levels) - 1


def _settle(
    levels: list[Level], lines: list[list[Line]], pool: Executor, rng: np.random.Generator
) -> Iterator[Advance | None]:
    """Run patch groups on the coarsest level and the shallow ones, and fill the rest from them."""
    for count, (level, coarser) in enumerate(_coarsest_first(levels)):
        if coarser is not None:
            smooth.enlarge(coarser.values, level.values, np.flatnonzero(level.unknown))
        open_ = level.hole & ~draw(lines[-1 - count], level)
        if open_.any() and (coarser is None or level.depth <= _GROUPS_DEPTH):
            phase = Phase(level.values, open_, _REFINING if coarser else _OUTLINE)
            for sample in phase.run(pool, rng):
                yield sample and Advance(level, (count + phase.done) / len(levels), sample)


def _search(
    levels: list[Level],
    lines: list[list[Line]],
    whim: Array,
    pool: Executor,
    rng: np.random.Generator,
) -> Iterator[Advance | None]:
    """The coarsest level's fill is the guide."""
    efforts = [*[_LAST, *[_MIDDLE] * len(levels)][: len(levels) - 1], _FIRST]
    total = sum(
        effort.rounds / level.scale**2 for level, effort in zip(levels, efforts, strict=True)
    )
    done, guide = 0.0, levels[-1].values.copy()
    matches, rated = Matches(levels[-1], None), rate_shifts(levels[-1], whim)
    for count, (level, coarser) in enumerate(_coarsest_first(levels)):
        effort = efforts[-1 - count]
        if coarser is not None:
            smooth.enlarge(coarser.values, level.values, np.flatnonzero(level.unknown))
            if count == 1:
                guide, rated = _enlarged(guide, level), rate_shifts(level, whim)
            matches = Matches(level, matches)
            matches.paint(_SPREAD, 0)
        for round_ in range(effort.rounds):
            if count <= 1:
                _draw_towards(guide, matches, 2**count)
            if round_ < effort.rounds * _LINED:
                draw(lines[-1 - count], level)
            yield from matches.search(rated, effort, pool, rng)
            if level is levels[0] and round_ == effort.rounds - 1:
                paint_without_seams(matches)
            else:
                matches.paint(_SPREAD, 1)
            done += 1 / level.scale**2
            yield Advance(level, done / total, None)


def _coarsest_first(levels: list[Level]) -> Iterator[tuple[Level, Level | None]]:
    """Each level with the one above it."""
    return zip(levels[::-1], [None, *levels[:0:-1]], strict=True)


def _enlarged(guide: Array, level: Level) -> Array:
    finer = level.values.copy()
    smooth.enlarge(guide, finer, np.flatnonzero(level.hole))
    return finer


def _draw_towards(guide: Array, matches: Matches, fineness: int) -> None:
    values = matches.level.values[matches.box]
    blur = _GUIDE_BLUR * fineness
    gap = ndimage.gaussian_filter(guide[matches.box] - values, (blur, blur, 0))
    values += _GUIDE_PULL / fineness * gap * matches.hole[..., None]
