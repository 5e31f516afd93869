"""Plan the stages of patch-group inpainting, run them, and yield a step after each update."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array, Mask, norm
from ts1core.cores import core_count
from ts1core.imaging.patches import schedule, smooth
from ts1core.imaging.patches.groups import GroupSpectrum
from ts1core.imaging.patches.stage import Stage, Update
from ts1core.imaging.pixels import ValueRange
from ts1core.imaging.step import ImageStep
from ts1core.linalg.blas import single_thread

Texture = bool | Literal["auto"]

_SECONDS_PER_WORK = 8e-8
# In a hole no deeper than this, texture is mostly a blend of seams, and needs grain as well.
_GRAIN_DEPTH = 14
_THREADS = min(8, core_count())


def estimate_seconds(missing: Mask, channels: int, denoise: bool, textured: bool) -> float:
    """A rough time on two cores, from the mask alone."""
    touched, solid = _blocks(missing)
    # Passes over each 8×8 block: thin damage gets one phase, and a solid block two more, unless
    # it gets texture instead, which is far quicker.
    passes = (
        30 * touched + (-10 if textured else 60) * solid + (4 * missing.size / 64 if denoise else 0)
    )
    return float(64 * passes * (1 + channels) * _SECONDS_PER_WORK)


def estimate_bytes(missing: Mask, channels: int, denoise: bool) -> int:
    """About the most that a run adds to the memory, from the mask alone."""
    touched, solid = (64 * count / missing.size for count in _blocks(missing))
    share = np.count_nonzero(missing) / missing.size
    # A wide hole takes its texture from a window of about twelve times its area.
    window = min(1, 12 * solid)
    each = 11 + 40 * (1 if denoise else touched) + 25 * share + 30 * window + 35 * solid
    return int(0.85 * (1 + channels) * each * missing.size)


def _blocks(missing: Mask) -> tuple[int, int]:
    """How many 8×8 blocks the mask touches, and how many it covers."""
    rows, columns = (side // 8 * 8 for side in missing.shape)
    words = (
        np.ascontiguousarray(missing[:rows, :columns])
        .view(np.uint64)
        .reshape(rows // 8, 8, columns // 8)
    )
    touched = np.count_nonzero(np.bitwise_or.reduce(words, axis=1))
    solid = np.count_nonzero(np.bitwise_and.reduce(words, axis=1) == 0x0101010101010101)
    return int(touched), int(solid)


def steps(
    image: Array,
    value_range: ValueRange,
    missing: Mask,
    noise: float,
    texture: Texture,
    varied: bool,
    rng: np.random.Generator,
) -> Iterator[ImageStep | None]:
    """None marks a point within a long pass at which the caller may stop.

    `varied` asks for other texture than the likeliest.
    """
    canvas, padded = np.atleast_3d(value_range.to_unit(image)), missing
    if min(missing.shape) < schedule.SMALLEST_CANVAS:
        margins = [(0, max(0, schedule.SMALLEST_CANVAS - side)) for side in missing.shape]
        canvas, padded = (
            np.pad(canvas, [*margins, (0, 0)], "symmetric"),
            np.pad(missing, margins, "symmetric"),
        )
    places = np.flatnonzero(padded)
    depth = smooth.peel(canvas, padded, places)
    smooth.relax(canvas, places, sweeps=3)
    snapshots = _Snapshots(image, value_range, missing, canvas, everywhere=noise > 0)
    yield snapshots.take(None, "smooth fill", 0.0)

    stages = _plan(canvas, padded, places, depth, noise, texture, varied)
    total, finished = sum(stage.work for stage in stages), 0.0
    with ThreadPoolExecutor(_THREADS) as pool:
        for stage in stages:
            updates = stage.run(pool, rng)
            while True:
                with single_thread():
                    update = next(updates, False)
                if update is False:
                    break
                if isinstance(update, Update):
                    progress = (finished + update.done * stage.work) / total
                    yield snapshots.take(update.sample, update.name, progress)
                else:
                    yield None
            finished += stage.work


def _plan(
    canvas: Array,
    missing: Mask,
    places: Array,
    depth: Array,
    noise: float,
    texture: Texture,
    varied: bool,
) -> list[Stage]:
    """Wide holes come after the other damage, so that they can be matched with all around them."""
    from ts1core.imaging.texture.grain import grain_stage
    from ts1core.imaging.texture.holes import solid_groups, wide_holes
    from ts1core.imaging.texture.plain import plain_fill, plain_stage
    from ts1core.imaging.texture.wide import texture_stage

    noise *= math.sqrt(1 - places.size / missing.size)
    groups = solid_groups(missing, places, depth)
    fills = [plain_fill(canvas, missing, places[group]) for group in groups]
    plain = [fill for fill in fills if fill]
    groups = [group for group, fill in zip(groups, fills, strict=True) if not fill]
    holes = wide_holes(missing, places, depth, groups) if texture else []
    rest = missing.copy() if holes or plain else missing
    for taken in [hole.places for hole in holes] + [fill.places for fill in plain]:
        rest.ravel()[taken] = False
    left = rest.ravel()[places]

    stages = [plain_stage(canvas, plain, bool(texture) and not noise)] if plain else []
    if left.any():
        stages += schedule.filling(canvas, rest, places[left], depth[left], noise)
    if holes:
        stages.append(texture_stage(canvas, missing, holes, varied))
    if texture and not noise:
        chosen = np.full(places.size, texture != "auto")
        for group in groups:
            chosen[group] = True
        narrow = [hole.places for hole in holes if hole.depth <= _GRAIN_DEPTH]
        if (grainy := np.concatenate([places[chosen & left], *narrow])).size:
            stages.append(grain_stage(canvas, missing, grainy))
    if noise:
        stages.append(schedule.denoising(canvas, noise))
    return stages


class _Snapshots:
    """Steps keep only the pixels that may change, and build their picture on demand."""

    def __init__(
        self, image: Array, value_range: ValueRange, missing: Mask, canvas: Array, everywhere: bool
    ) -> None:
        self._image, self._value_range, self._canvas = image, value_range, canvas
        self._places = np.arange(missing.size) if everywhere else np.flatnonzero(missing)
        rows, columns = np.divmod(self._places, missing.shape[1])
        self._on_canvas = rows * canvas.shape[1] + columns
        self._before: Array | None = None
        self.count = 0

    def take(self, outcome: GroupSpectrum | None, stage: str, progress: float) -> ImageStep:
        self.count += 1
        now = self._canvas.reshape(-1, self._canvas.shape[2]).take(self._on_canvas, axis=0)
        change = 1.0 if self._before is None else norm(now - self._before) / (norm(now) or 1.0)
        self._before, values = now, self._value_range.from_unit(now, self._image.dtype)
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


def _with_threshold(step: ImageStep, outcome: GroupSpectrum) -> ImageStep:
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
