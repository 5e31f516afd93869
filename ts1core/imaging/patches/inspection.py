"""Compute one group of similar patches, and one pass of the threshold over it, for display."""

import math
from dataclasses import dataclass

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array, Mask, norm
from ts1core.errors import InputError
from ts1core.imaging.patches import schedule, smooth
from ts1core.imaging.patches.groups import PatchSettings
from ts1core.imaging.pixels import ValueRange, float_range


@dataclass(frozen=True, kw_only=True, eq=False)
class PatchGroup:
    """The spot's own patch comes first, and then the others from the most alike.

    `corners` are each patch's top row and left column. `before` and `after` are N×side×side×C,
    on [0, 1], and `missing` marks their pixels that are guesses. The singular values are those
    of the patches as rows, less their mean. No more than `most_kept` of them survive.
    """

    corners: Array
    before: Array
    after: Array
    missing: Mask
    singular_values: Array
    shrunk_values: Array
    t: float
    a: float
    most_kept: int
    pass_number: int
    passes: int
    in_wide_hole: bool

    @property
    def side(self) -> int:
        return self.before.shape[1]

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.shrunk_values))

    @property
    def lam(self) -> float:
        return tl1.lam_for_threshold(self.t, self.a)

    @property
    def regime(self) -> tl1.Regime:
        return tl1.regime_of(self.lam, self.a)


def inspect_group(
    picture: Array,
    missing: Mask,
    spot: tuple[int, int],
    *,
    progress: float = 0.0,
    filled: bool = True,
    noise: float = 0.0,
) -> PatchGroup:
    """The group of the patch centred on `spot`, a row and a column, and one pass over it.

    `progress`, from 0 to 1, picks the pass, and so t and the patches' side. Unless the picture
    is `filled` already, its missing pixels get the smooth fill that the solver starts from.
    `noise` is as in `inpaint`.
    """
    missing = np.ascontiguousarray(missing, bool)
    _check(picture, missing, spot, progress)
    value_range = ValueRange()
    if picture.dtype.kind == "f":
        known = picture[~missing]
        value_range = float_range(float(known.min()), float(known.max()), noise)
    canvas, places = np.atleast_3d(value_range.to_unit(picture)), np.flatnonzero(missing)
    depth = smooth.peel(
        np.zeros((*missing.shape, 1), np.float32) if filled else canvas, missing, places
    )
    if not filled:
        smooth.relax(canvas, places, sweeps=3)
    wide = smooth.solid_part(missing, places, depth)
    noise *= math.sqrt(1 - places.size / missing.size)
    settings = schedule.settings_at(canvas, wide, depth, noise, spot)
    thresholds = settings.thresholds(canvas.shape[2])
    number = round(progress * (len(thresholds) - 1))
    side = settings.side(number // settings.passes)

    corners = _similar(canvas, missing, spot, side, settings)
    before, guessed = (
        np.array([layer[y : y + side, x : x + side] for y, x in corners])
        for layer in (canvas, missing)
    )
    if not np.isfinite(before).all():
        raise InputError("The picture has NaN or infinity near this spot. Mask it, or fill it.")
    rows = before.reshape(len(before), -1).astype(float)
    mean = rows.mean(axis=0)
    vectors, values, _ = np.linalg.svd(rows - mean, full_matrices=False)
    flat = settings.flat_norm(side, canvas.shape[2])
    after = _thresholded(before, vectors, thresholds[number], flat, settings)
    t = float(thresholds[number] * min(1.0, math.hypot(norm(values), 1e-6) / flat))
    shrunk = np.linalg.norm(vectors.T @ (after.reshape(rows.shape) - mean), axis=1)
    # What is left of the dropped values is single precision's rounding.
    shrunk[min(np.count_nonzero(values > t), settings.triplets) :] = 0
    return PatchGroup(
        corners=corners,
        before=before,
        after=after,
        missing=guessed,
        # Taking the mean away leaves one value fewer than there are patches.
        singular_values=values[:-1],
        shrunk_values=shrunk[:-1],
        t=t,
        a=settings.a_over_t * t,
        most_kept=settings.triplets,
        pass_number=number + 1,
        passes=len(thresholds),
        in_wide_hole=bool(wide[spot]),
    )


def _similar(
    canvas: Array, missing: Mask, spot: tuple[int, int], side: int, settings: PatchSettings
) -> Array:
    from ts1core.imaging.patches import kernels

    corner = np.clip(np.array([spot]) - side // 2, 0, np.array(missing.shape) - side)
    members, has_missing = (
        np.empty((1, settings.size), np.int32),
        np.empty((1, settings.size), bool),
    )
    search = settings.radius, settings.guess_error**2, settings.match_colour
    kernels.match(
        canvas.reshape(len(canvas), -1), missing, corner, side, *search, members, has_missing
    )
    return np.column_stack(np.divmod(members[0], missing.shape[1]))


def _thresholded(
    patches: Array, vectors: Array, t: float, flat: float, settings: PatchSettings
) -> Array:
    """The kernel adds up patches that overlap, so it is given them in a column, where none does.

    It starts from the exact singular vectors, which in a run it closes in on from pass to pass.
    """
    from ts1core.imaging.patches import kernels

    count, side = patches.shape[:2]
    column = patches.reshape(count * side, -1)
    members = np.arange(count, dtype=np.int32)[None] * np.int32(side * side)
    bases = np.ascontiguousarray(vectors.T[None, : settings.triplets], np.float32)
    total, weights = np.zeros_like(column), np.zeros((count * side, side), np.float32)
    cut, has_missing = (t, settings.a_over_t, flat), np.ones((1, count), bool)
    kernels.shrink_groups(column, members, side, bases, 0, *cut, has_missing, total, weights)
    return total.reshape(patches.shape)


def _check(picture: Array, missing: Mask, spot: tuple[int, int], progress: float) -> None:
    if picture.ndim not in (2, 3) or picture.shape[:2] != missing.shape:
        raise InputError(
            f"The picture has shape {picture.shape} and the mask {missing.shape}. Give an H×W or "
            "H×W×C picture, and one value of the mask per pixel."
        )
    if min(missing.shape) < schedule.SMALLEST_CANVAS:
        raise InputError(
            f"A group needs a picture of {schedule.SMALLEST_CANVAS} pixels a side or more."
        )
    if missing.all():
        raise InputError("The mask covers the whole picture. Mark only the damage.")
    if not all(0 <= at < side for at, side in zip(spot, missing.shape, strict=True)):
        raise InputError(f"Row {spot[0]}, column {spot[1]} is outside the picture. Choose inside.")
    if not 0 <= progress <= 1:
        raise InputError(f"progress is from 0 to 1, but it is {progress}.")
