"""Plan the least-squares fill: the patch solvers that a mask needs, and their settings.

Wide holes are solved from coarse to fine with large patches, and then thin damage with small ones.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.imaging.patches import smooth
from ts1core.imaging.patches.groups import CRITICAL_A_OVER_T, PatchSettings, PatchSolver
from ts1core.imaging.patches.stage import Stage, Update

_THIN = PatchSettings(sides=(11, 9, 8), radius=12, first_t=0.065, last_t=0.005, rounds=12)
# A grey patch says less than a colour one, and costs less, so its groups are larger.
_THIN_GREY = replace(_THIN, size=44, triplets=30)
_WIDE = PatchSettings(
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
_DENOISE = PatchSettings(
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
# From this distance to the nearest known pixel, a hole needs a coarser scale.
_COARSE_DEPTH = 10
# A finer scale starts lower, so as to keep what the coarser one found.
_REFINING_T = 0.04
# The largest patch must fit, with room for a group of them.
SMALLEST_CANVAS = 24
# Carrying a coarse fill up to full size is only for show, so most passes go without.
_PASSES_PER_PREVIEW = 3


class _Scale(NamedTuple):
    solver: PatchSolver
    name: str
    scale: int = 1


def filling(
    canvas: Array,
    missing: Mask,
    places: Array,
    depth: Array,
    noise: float,
    a_over_t: float = CRITICAL_A_OVER_T,
) -> list[Stage]:
    """`places` and `depth` are as in `smooth.peel`. `noise` is its level over the whole canvas."""
    wide = smooth.solid_part(missing, places, depth)
    thin_settings, wide_settings = _both_settings(canvas, noise, a_over_t)
    scales = _wide_scales(canvas, wide, int(depth.max()), wide_settings, 1) if wide.any() else []
    if (thin := missing & ~wide).any():
        scales.append(_Scale(PatchSolver(canvas, thin, thin_settings), "thin damage"))
    return [_stage(scales[number:]) for number in range(len(scales))]


def settings_at(
    canvas: Array, wide: Mask, depth: Array, noise: float, spot: tuple[int, int]
) -> PatchSettings:
    """What `filling` uses at a spot, at full size. `wide` is the mask's solid part."""
    thin_settings, wide_settings = _both_settings(canvas, noise, CRITICAL_A_OVER_T)
    if not wide[spot]:
        return thin_settings
    return _wide_scales(canvas, wide, int(depth.max()), wide_settings, 1)[-1].solver.settings


def _both_settings(canvas: Array, noise: float, a_over_t: float) -> list[PatchSettings]:
    """For thin damage and for wide holes, with t kept above the noise."""
    return [
        replace(
            settings,
            first_t=max(settings.first_t, noise),
            last_t=max(settings.last_t, noise / 2),
            a_over_t=a_over_t,
        )
        for settings in (_THIN_GREY if canvas.shape[2] == 1 else _THIN, _WIDE)
    ]


def denoising(canvas: Array, noise: float) -> Stage:
    settings = replace(_DENOISE, first_t=noise, last_t=noise, group_budget=30_000)
    return _stage(
        [_Scale(PatchSolver(canvas, np.ones(canvas.shape[:2], bool), settings), "denoising")]
    )


def _stage(scales: list[_Scale]) -> Stage:
    return Stage(scales[0].solver.work, partial(_run, scales))


def _run(scales: list[_Scale], pool: Executor, rng: np.random.Generator) -> Iterator[Update | None]:
    """Run the first of these. The rest are those that follow it."""
    (solver, name, _), passes = scales[0], 0
    for sample in solver.run(pool, rng):
        if sample is not None:
            passes += 1
            if solver.done == 1 or passes % _PASSES_PER_PREVIEW == 0:
                _enlarge(scales)
        yield sample and Update(name, solver.done, sample)


def _wide_scales(
    canvas: Array, wide: Mask, depth: int, settings: PatchSettings, scale: int
) -> list[_Scale]:
    """The coarsest first."""
    coarser: list[_Scale] = []
    own = settings
    if depth >= _COARSE_DEPTH and min(wide.shape) >= 2 * SMALLEST_CANVAS:
        rows, columns = (side // 2 * 2 for side in wide.shape)
        quarters = [(slice(y, rows, 2), slice(x, columns, 2)) for y in (0, 1) for x in (0, 1)]
        half = np.ascontiguousarray(sum(canvas[part] for part in quarters) / np.float32(4))
        half_wide = np.logical_or.reduce([wide[part] for part in quarters])
        coarser = _wide_scales(half, half_wide, depth // 2, settings, 2 * scale)
        own = replace(
            settings,
            radius=settings.radius + min(depth // 2, 18),
            first_t=max(_REFINING_T, settings.last_t),
        )
    name = "wide holes" + (f" at 1/{scale} size" if scale > 1 else "")
    return [*coarser, _Scale(PatchSolver(canvas, wide, own), name, scale)]


def _enlarge(scales: list[_Scale]) -> None:
    """Carry a coarse fill up through the finer scales, to the full size."""
    for coarse, fine in pairwise(scales):
        if coarse.scale == 1:
            return
        smooth.enlarge(coarse.solver.canvas, fine.solver.canvas, fine.solver.places)
