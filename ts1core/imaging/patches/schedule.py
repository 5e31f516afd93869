"""Patch-group inpainting: which phases a mask needs, and their steps.

A smooth fill comes first. Wide holes are then solved from coarse to fine with large patches, and
last of all the thin damage is solved with small ones.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array, Mask, norm
from ts1core.cores import core_count
from ts1core.imaging.patches import smooth
from ts1core.imaging.patches.groups import Pass, Phase, Recipe
from ts1core.imaging.pixels import Levels
from ts1core.imaging.step import ImageStep
from ts1core.linalg.blas import single_thread

_THIN = Recipe(sides=(11, 9, 8), radius=12, first_t=0.065, last_t=0.005, rounds=12)
# A grey patch says less than a colour one, and costs less, so its groups are larger.
_THIN_GREY = replace(_THIN, size=44, triplets=30)
_WIDE = Recipe(
    sides=(16, 14, 12),
    radius=22,
    first_t=0.1,
    last_t=0.005,
    rounds=12,
    triplets=12,
    momentum=0.8,
    flat=0.05,
    guess_error=0.015,
    match_colour=True,
)
_DENOISE = Recipe(
    sides=(8,),
    radius=12,
    first_t=1,
    last_t=1,
    rounds=1,
    passes=1,
    relaxation=1,
    momentum=0,
    flat=1e-9,
)
# From these distances to the nearest known pixel, a hole is wide, and needs a coarser scale.
_WIDE_DEPTH = 5
_COARSE_DEPTH = 10
# A finer scale starts lower, so as to keep what the coarser one found.
_REFINING_T = 0.04
# The largest patch must fit, with room for a group of them.
_SMALLEST_CANVAS = 24
_SECONDS_PER_WORK = 8e-8
_THREADS = min(8, core_count())


class _Stage(NamedTuple):
    phase: Phase
    scale: int


def estimate_seconds(missing: Mask, channels: int, denoise: bool = False) -> float:
    """A rough time on two cores, from the mask alone."""
    rows, columns = (side // 8 * 8 for side in missing.shape)
    words = (
        np.ascontiguousarray(missing[:rows, :columns])
        .view(np.uint64)
        .reshape(rows // 8, 8, columns // 8)
    )
    touched = np.count_nonzero(np.bitwise_or.reduce(words, axis=1))
    solid = np.count_nonzero(np.bitwise_and.reduce(words, axis=1) == 0x0101010101010101)
    # Passes over each 8×8 block: thin damage gets one phase, and a solid block two more.
    passes = 30 * touched + 60 * solid + (4 * missing.size / 64 if denoise else 0)
    return float(64 * passes * (1 + channels) * _SECONDS_PER_WORK)


def steps(
    image: Array, levels: Levels, missing: Mask, noise: float, rng: np.random.Generator
) -> Iterator[ImageStep | None]:
    """None marks a point within a long pass at which the caller may stop."""
    canvas, padded = np.atleast_3d(levels.to_unit(image)), missing
    if min(missing.shape) < _SMALLEST_CANVAS:
        margins = [(0, max(0, _SMALLEST_CANVAS - side)) for side in missing.shape]
        canvas, padded = (
            np.pad(canvas, [*margins, (0, 0)], "symmetric"),
            np.pad(missing, margins, "symmetric"),
        )
    places = np.flatnonzero(padded)
    depth = smooth.peel(canvas, padded, places)
    smooth.relax(canvas, places, sweeps=3)
    snapshots = _Snapshots(image, levels, missing, canvas, everywhere=noise > 0)
    yield snapshots.take(None, "smooth fill", 0.0)

    stages = _plan(canvas, padded, places, depth, noise)
    total, finished = sum(stage.phase.work for stage in stages), 0.0
    with ThreadPoolExecutor(_THREADS) as pool:
        for number, (phase, scale) in enumerate(stages):
            passes = phase.run(pool, rng)
            while True:
                with single_thread():
                    outcome = next(passes, False)
                if outcome is False:
                    break
                if not isinstance(outcome, Pass):
                    yield None
                    continue
                if scale > 1 and (phase.done == 1 or snapshots.count % 3 == 0):
                    _enlarge(stages[number:])
                yield snapshots.take(
                    outcome, phase.name, (finished + phase.done * phase.work) / total
                )
            finished += phase.work


def _plan(canvas: Array, missing: Mask, places: Array, depth: Array, noise: float) -> list[_Stage]:
    def above_noise(recipe: Recipe) -> Recipe:
        if not noise:
            return recipe
        floor = 0.5 * noise * math.sqrt(1 - places.size / missing.size)
        first_t, last_t = max(recipe.first_t, 2 * floor), max(recipe.last_t, floor)
        return replace(recipe, first_t=first_t, last_t=last_t)

    wide = _wide_part(missing, places, depth)
    stages = (
        _wide_stages(canvas, wide, int(depth.max()), above_noise(_WIDE), 1) if wide.any() else []
    )
    if (thin := missing & ~wide).any():
        recipe = above_noise(_THIN_GREY if canvas.shape[2] == 1 else _THIN)
        stages.append(_Stage(Phase(canvas, thin, recipe, "thin damage"), 1))
    if noise:
        level = noise * math.sqrt(1 - places.size / missing.size)
        recipe = replace(_DENOISE, first_t=level, last_t=level, group_budget=30_000)
        stages.append(_Stage(Phase(canvas, np.ones_like(missing), recipe, "denoising"), 1))
    return stages


def _wide_part(missing: Mask, places: Array, depth: Array) -> Mask:
    """The deep pixels, grown back out to the rim of their holes."""
    wide = np.zeros(missing.shape, bool)
    front = places[depth >= _WIDE_DEPTH]
    wide.ravel()[front] = True
    front = places[depth == _WIDE_DEPTH]
    for _ in range(_WIDE_DEPTH if front.size else 0):
        front = smooth.unmarked_beside(front, wide)
        front = front[missing.ravel()[front]]
        wide.ravel()[front] = True
    return wide


def _wide_stages(canvas: Array, wide: Mask, depth: int, recipe: Recipe, scale: int) -> list[_Stage]:
    """The coarsest first."""
    coarser: list[_Stage] = []
    own = recipe
    if depth >= _COARSE_DEPTH and min(wide.shape) >= 2 * _SMALLEST_CANVAS:
        rows, columns = (side // 2 * 2 for side in wide.shape)
        quarters = [(slice(y, rows, 2), slice(x, columns, 2)) for y in (0, 1) for x in (0, 1)]
        half = np.ascontiguousarray(sum(canvas[part] for part in quarters) / np.float32(4))
        half_wide = np.logical_or.reduce([wide[part] for part in quarters])
        coarser = _wide_stages(half, half_wide, depth // 2, recipe, 2 * scale)
        own = replace(
            recipe,
            radius=recipe.radius + min(depth // 2, 18),
            first_t=max(_REFINING_T, recipe.last_t),
        )
    name = "wide holes" + (f" at 1/{scale} size" if scale > 1 else "")
    return [*coarser, _Stage(Phase(canvas, wide, own, name), scale)]


def _enlarge(stages: list[_Stage]) -> None:
    """Carry a coarse stage's pixels up through the finer ones, to the full size."""
    for (coarse, scale), (fine, _) in pairwise(stages):
        if scale == 1:
            return
        smooth.enlarge(coarse.canvas, fine.canvas, fine.places)


class _Snapshots:
    """Steps keep only the pixels that may change, and build their picture on demand."""

    def __init__(
        self, image: Array, levels: Levels, missing: Mask, canvas: Array, everywhere: bool
    ) -> None:
        self._image, self._levels, self._canvas = image, levels, canvas
        self._places = np.arange(missing.size) if everywhere else np.flatnonzero(missing)
        rows, columns = np.divmod(self._places, missing.shape[1])
        self._on_canvas = rows * canvas.shape[1] + columns
        self._before: Array | None = None
        self.count = 0

    def take(self, outcome: Pass | None, stage: str, progress: float) -> ImageStep:
        self.count += 1
        now = self._canvas.reshape(-1, self._canvas.shape[2]).take(self._on_canvas, axis=0)
        change = 1.0 if self._before is None else norm(now - self._before) / (norm(now) or 1.0)
        self._before, values = now, self._levels.from_unit(now, self._image.dtype)
        step = ImageStep(
            iteration=self.count,
            rank=0,
            change=change,
            residual=0.0,
            stage=stage,
            progress=progress,
            render=partial(_with_values, self._image, self._places, values),
            nbytes=values.nbytes,
        )
        return step if outcome is None else _with_threshold(step, outcome)


def _with_threshold(step: ImageStep, outcome: Pass) -> ImageStep:
    a = 2 * outcome.t
    shrunk = tl1.threshold(outcome.singular_values, tl1.critical_lam(a), a)
    return replace(
        step,
        rank=int(np.count_nonzero(shrunk)),
        singular_values=outcome.singular_values,
        shrunk_values=shrunk,
        threshold=outcome.t,
        lam=tl1.critical_lam(a),
        a=a,
        regime=tl1.Regime.CRITICAL,
    )


def _with_values(image: Array, places: Array, values: Array) -> Array:
    output = image.copy()
    output.reshape(-1, values.shape[1])[places] = values
    return output
