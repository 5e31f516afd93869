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
from ts1core.imaging.patches.groups import GroupSpectrum, PatchSettings, PatchSolver
from ts1core.imaging.texture.edges import Edge, draw, find_edges
from ts1core.imaging.texture.matches import Matches, SearchSettings, touching
from ts1core.imaging.texture.pyramid import Level
from ts1core.imaging.texture.seams import paint_without_seams
from ts1core.imaging.texture.shifts import score_shifts

_COARSEST = PatchSettings(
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
_REFINING = replace(_COARSEST, sides=(12,), radius=20, first_t=0.15, rounds=8)
# Groups run on the levels where the hole is no deeper than this. On finer ones they are slow.
_GROUPS_DEPTH = 15
# The search begins at the finest level where the hole is no deeper than this. Any finer, and the
# fill is bland; any coarser, and it drags in pieces of objects.
_SEARCH_DEPTH = 20
_FEWEST_SOURCES = 30
# Each round draws the blurred fill back to the guide by this share, against drift.
_GUIDE_PULL, _GUIDE_BLUR = 0.9, 3.0
_SPREAD = 2.5
# Edges are drawn in this share of a level's rounds. The rest lets a ragged edge be ragged.
_EDGE_ROUNDS = 0.5
# Coherence rises at full size, where a patchwork of small pieces would look like noise.
_FIRST = SearchSettings(rounds=6, tries=8, reach=64.0, context=0.5, coherence=0.15)
_MIDDLE = SearchSettings(rounds=3, tries=4, reach=32.0, context=0.5, coherence=0.15)
_LAST = SearchSettings(rounds=2, tries=3, reach=16.0, context=0.0, coherence=0.4)
# In the units of `PatchSolver.work`: all the groups of one hole, and the search for one pixel.
_GROUPS_WORK, _PIXEL_WORK = 3e6, 250


class HoleProgress(NamedTuple):
    """`level` has a better fill. `done` is the share of the hole's work so far."""

    level: Level
    done: float
    sample: GroupSpectrum | None


def expected_work(pixels: int) -> float:
    return _GROUPS_WORK + _PIXEL_WORK * pixels


def fill(
    levels: list[Level], jitter: Array, pool: Executor, rng: np.random.Generator
) -> Iterator[HoleProgress | None]:
    """Fills the finest level's hole in place. None marks a point where the caller may stop."""
    first, edges = _first_searched(levels), find_edges(levels)
    groups = _GROUPS_WORK / expected_work(int(levels[0].hole.sum()))
    for progress in _run_patch_groups(levels[first:], edges[first:], pool, rng):
        yield progress and progress._replace(done=groups * progress.done)
    for progress in _search(levels[: first + 1], edges[: first + 1], jitter, pool, rng):
        yield progress and progress._replace(done=1 - (1 - groups) * (1 - progress.done))


def _first_searched(levels: list[Level]) -> int:
    for number, (level, coarser) in enumerate(pairwise(levels)):
        if level.depth <= _SEARCH_DEPTH or not coarser.hole.any():
            return number
        if np.count_nonzero(~touching(coarser.unknown)) < _FEWEST_SOURCES:
            return number
    return len(levels) - 1


def _run_patch_groups(
    levels: list[Level], edges: list[list[Edge]], pool: Executor, rng: np.random.Generator
) -> Iterator[HoleProgress | None]:
    """Run patch groups on the coarsest level and the shallow ones, and fill the rest from them."""
    for count, (level, coarser) in enumerate(_coarsest_first(levels)):
        if coarser is not None:
            smooth.enlarge(coarser.values, level.values, np.flatnonzero(level.unknown))
        open_ = level.hole & ~draw(edges[-1 - count], level)
        if open_.any() and (coarser is None or level.depth <= _GROUPS_DEPTH):
            solver = PatchSolver(level.values, open_, _REFINING if coarser else _COARSEST)
            for sample in solver.run(pool, rng):
                yield sample and HoleProgress(level, (count + solver.done) / len(levels), sample)


def _search(
    levels: list[Level],
    edges: list[list[Edge]],
    jitter: Array,
    pool: Executor,
    rng: np.random.Generator,
) -> Iterator[HoleProgress | None]:
    """The coarsest level's fill is the guide."""
    searches = [*[_LAST, *[_MIDDLE] * len(levels)][: len(levels) - 1], _FIRST]
    total = sum(
        search.rounds / level.scale**2 for level, search in zip(levels, searches, strict=True)
    )
    done, guide = 0.0, levels[-1].values.copy()
    matches, scored = Matches(levels[-1], None), score_shifts(levels[-1], jitter)
    for count, (level, coarser) in enumerate(_coarsest_first(levels)):
        search = searches[-1 - count]
        if coarser is not None:
            smooth.enlarge(coarser.values, level.values, np.flatnonzero(level.unknown))
            if count == 1:
                guide, scored = _enlarged(guide, level), score_shifts(level, jitter)
            matches = Matches(level, matches)
            matches.paint(_SPREAD, 0)
        for round_ in range(search.rounds):
            if count <= 1:
                _pull_towards(guide, matches, 2**count)
            if round_ < search.rounds * _EDGE_ROUNDS:
                draw(edges[-1 - count], level)
            yield from matches.search(scored, search, pool, rng)
            if level is levels[0] and round_ == search.rounds - 1:
                paint_without_seams(matches)
            else:
                matches.paint(_SPREAD, 1)
            done += 1 / level.scale**2
            yield HoleProgress(level, done / total, None)


def _coarsest_first(levels: list[Level]) -> Iterator[tuple[Level, Level | None]]:
    """Each level with the one above it."""
    return zip(levels[::-1], [None, *levels[:0:-1]], strict=True)


def _enlarged(guide: Array, level: Level) -> Array:
    finer = level.values.copy()
    smooth.enlarge(guide, finer, np.flatnonzero(level.hole))
    return finer


def _pull_towards(guide: Array, matches: Matches, fineness: int) -> None:
    values = matches.level.values[matches.box]
    blur = _GUIDE_BLUR * fineness
    gap = ndimage.gaussian_filter(guide[matches.box] - values, (blur, blur, 0))
    values += _GUIDE_PULL / fineness * gap * matches.hole[..., None]
