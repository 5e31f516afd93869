"""The stage that fills a canvas's wide holes, each in its own window."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.imaging.patches.stage import Stage, Update
from ts1core.imaging.texture import pyramid, synthesis
from ts1core.imaging.texture.holes import Hole
from ts1core.imaging.texture.shifts import random_jitter

# Each update costs a copy of every filled pixel, so there are about this many at most.
_MOST_UPDATES = 40


def texture_stage(canvas: Array, missing: Mask, holes: list[Hole], varied: bool) -> Stage:
    """`varied` asks for a fill that differs from the likeliest one."""
    works = [synthesis.expected_work(hole.places.size + hole.beyond.size) for hole in holes]
    shares = np.divide(works, sum(works))
    return Stage(sum(works), partial(_run, canvas, missing, holes, shares, varied))


def _run(
    canvas: Array,
    missing: Mask,
    holes: list[Hole],
    shares: Array,
    varied: bool,
    pool: Executor,
    rng: np.random.Generator,
) -> Iterator[Update | None]:
    waiting = np.zeros(missing.shape, bool)
    for hole in holes:
        waiting.ravel()[hole.places] = True
    finished, shown = 0.0, 0.0
    for hole, share in zip(holes, shares, strict=True):
        window = _Window(canvas, missing, waiting, hole)
        for progress in synthesis.fill(window.levels, random_jitter(rng, varied), pool, rng):
            if (
                progress is None
                or (done := finished + share * progress.done) < shown + 1 / _MOST_UPDATES
                or progress.done == 1
            ):
                yield None
                continue
            window.copy_back(progress.level)
            name, scale = "wide holes" if progress.sample else "texture", progress.level.scale
            yield Update(
                name + f" at 1/{scale} size" * (scale > 1), shown := float(done), progress.sample
            )
        window.copy_back(window.levels[0])
        waiting.ravel()[hole.places] = False
        finished += share
    yield Update("texture", 1.0)


class _Window:
    """A hole's pyramid, stretched to the range of its window so that dim photos fare alike."""

    def __init__(self, canvas: Array, missing: Mask, waiting: Mask, hole: Hole) -> None:
        self._pixels, unknown = canvas[hole.window], waiting[hole.window]
        self._own, beyond = (
            tuple(
                line - side.start
                for line, side in zip(np.divmod(places, missing.shape[1]), hole.window, strict=True)
            )
            for places in (hole.places, hole.beyond)
        )
        solved = np.zeros_like(unknown)
        solved[self._own] = solved[beyond] = True
        planes = [plane[~unknown] for plane in np.moveaxis(self._pixels, 2, 0)]
        self._low = np.array([plane.min() for plane in planes])
        self._high = np.array([plane.max() for plane in planes])
        self._span = (self._high - self._low).max() or np.float32(1)
        colours = (self._pixels - self._low) / self._span
        repaired = missing[hole.window] & ~unknown
        self.levels = pyramid.build(colours, solved, unknown.copy(), repaired, hole.depth)

    def copy_back(self, level: pyramid.Level) -> None:
        rows, columns = (line // level.scale for line in self._own)
        colours = self._low + self._span * level.colours[rows, columns]
        self._pixels[self._own] = np.clip(colours, self._low, self._high)
