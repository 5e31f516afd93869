"""Holes in a plain ground, such as words erased from a page or a screenshot.

Patches would bring in the words nearby. The ground is carried across instead, with its ruled lines.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ts1core.arrays import Array, Mask
from ts1core.imaging.boxes import box_around, shape_of
from ts1core.imaging.morphology import dilate, erode
from ts1core.imaging.patches.stage import Stage, Update
from ts1core.imaging.texture.holes import LEAST_AREA

# In pixels: the width of the rim, and of the surroundings that are searched for a pattern.
_RIM, PAGE_MARGIN = 3, 128
# Ink on the rim that runs on for this far is a line or an object, and not a clipped letter.
_LETTER = 40
# As shares of the surroundings' range: the ground's greatest noise, and the faintest ink.
_MOST_NOISE, _FAINTEST_INK = 0.03, 0.08
# Letters that a hole clips are given up, unless it is so narrow that patches can join them again.
_MOST_RIM_INK, _NARROW = 0.25, 11
# A noisy ground is a page only with this many bold letters, whose outlines cover this share of it.
# Dust covers less. A bold letter has this share of the surroundings' range.
_FEWEST_LETTERS, _LEAST_COVER, _BOLD = 20, 0.04, 0.35
# A rim is of one colour, a row is ruled, and a page repeats, if this share of it says so.
_PLAINLY = 0.8
_MOST_SHIFTS = 50
# In the units of `PatchSolver.work`.
_PIXEL_WORK = 1


class PlainFill(NamedTuple):
    """`values` are for the flat indices `places`. `grain` holds samples of the ground's noise."""

    places: Array
    values: Array
    grain: Array


def plain_fill(canvas: Array, missing: Mask, places: Array) -> PlainFill | None:
    """None unless the hole's rim is of one colour, apart from a little ink."""
    rows, columns = np.divmod(places, missing.shape[1])
    box = box_around((rows, columns), PAGE_MARGIN, missing.shape)
    pixels, known, own = canvas[box], ~missing[box], (rows - box[0].start, columns - box[1].start)
    hole = np.zeros_like(known)
    hole[own] = True
    rim = np.nonzero(dilate(hole, 2 * _RIM + 1) & known)
    if not rim[0].size:
        return None
    one_colour = np.mean((pixels[rim] == np.median(pixels[rim], axis=0)).all(axis=1)) > _PLAINLY
    if not one_colour and places.size < LEAST_AREA:
        return None
    sample = pixels[::3, ::3][known[::3, ::3]]
    span = np.ptp(np.concatenate([sample, pixels[rim]]), axis=0).max()
    plane = _fitted_plane(pixels[rim], rim)
    grain = pixels[rim] - _on_plane(plane, rim)
    noise = np.quantile(np.abs(grain).max(axis=1), 0.6)
    if noise > _MOST_NOISE * span:
        return None

    ground = _on_plane(plane, np.ix_(*map(np.arange, known.shape)))
    contrasts = np.abs(pixels - ground).max(axis=2)
    ink = known & (contrasts > _FAINTEST_INK * span + 1e-6)
    # Outlines leave out a page's shading, and count a picture on it for no more than its border.
    outlines = ink & (dilate(contrasts * known, 3) - erode(contrasts, 3) > _FAINTEST_INK * span)
    if ink[rim].mean() > (_MOST_RIM_INK if erode(hole, _NARROW).any() else 0):
        return None
    shifts, fits = _repeats(outlines, known, hole)
    if len(shifts):
        copied = _copied(pixels, known, own, shifts[fits > 0.99]) if one_colour else None
        return None if copied is None else PlainFill(places, copied, grain[:0])
    layers = ground, pixels, ink, known, outlines, hole
    _rule_rows(*layers)
    _rule_rows(*(layer.swapaxes(0, 1) for layer in layers))

    lengths = _blot_lengths(outlines)
    is_page = one_colour or _is_text(outlines & (contrasts > _BOLD * span), known)
    if not is_page or (lengths[rim] >= _LETTER).any():
        return None
    return PlainFill(places, ground[own], grain[~dilate(ink, 3)[rim]] * (not one_colour))


def plain_stage(canvas: Array, fills: list[PlainFill], grainy: bool) -> Stage:
    work = _PIXEL_WORK * sum(fill.places.size for fill in fills)
    return Stage(work, partial(_run, canvas, fills, grainy))


def _run(
    canvas: Array, fills: list[PlainFill], grainy: bool, pool: Executor, rng: np.random.Generator
) -> Iterator[Update]:
    for places, values, grain in fills:
        added = rng.choice(grain, len(places)) if grainy and len(grain) else 0
        canvas.reshape(-1, canvas.shape[2])[places] = values + added
    yield Update("plain ground", 1.0)


def _blot_lengths(ink: Mask) -> Array:
    """At each pixel of ink, the longer side of the box around its connected blot."""
    blots = ndimage.label(ink, np.ones((3, 3)))[0]
    return np.array([0, *(max(shape_of(box)) for box in ndimage.find_objects(blots))])[blots]


def _is_text(ink: Mask, known: Mask) -> bool:
    lengths = _blot_lengths(ink)
    letters = (lengths > 4) & (lengths < _LETTER)
    is_much = letters.sum() > max(_LEAST_COVER * known.sum(), _PLAINLY * ink.sum())
    return bool(is_much and ndimage.label(letters, np.ones((3, 3)))[1] >= _FEWEST_LETTERS)


def _fitted_plane(colours: Array, at: tuple[Array, ...]) -> Array:
    """Each channel's level and two slopes, by least squares on the pixels that are not ink."""
    terms = np.column_stack([np.ones(len(colours)), *at])
    plane = np.vstack([np.median(colours, axis=0), np.zeros((2, colours.shape[1]))])
    for _ in range(3):
        errors = colours - terms @ plane
        sizes = np.abs(errors).max(axis=1)
        near = sizes <= 3 * np.median(sizes)
        plane += np.linalg.lstsq(terms[near], errors[near])[0]
    return plane.astype(np.float32)


def _on_plane(plane: Array, at: tuple[Array, ...]) -> Array:
    rows, columns = (line[..., None].astype(np.float32) for line in at)
    return plane[0] + rows * plane[1] + columns * plane[2]


def _repeats(ink: Mask, known: Mask, hole: Mask) -> tuple[Array, Array]:
    """The shifts that move much of the hole onto known pixels and lay ink on ink, and how well."""
    padded = [fft.next_fast_len(2 * side, real=True) for side in ink.shape]
    inks, knowns, holes = (fft.rfft2(np.float32(each), padded) for each in (ink, known, hole))
    matched, tested, covered = (
        fft.irfft2(one.conj() * other, padded)
        for one, other in ((inks, inks), (inks, knowns), (holes, knowns))
    )
    fair = (covered > hole.sum() / 4) & (tested > (ink.sum() + 1) / 2)
    at = np.nonzero(fair & (matched > _PLAINLY * tested))
    shifts = np.where(np.less(np.transpose(at), ink.shape), 0, np.negative(padded)) + np.transpose(
        at
    )
    return shifts, matched[at] / tested[at]


def _copied(pixels: Array, known: Mask, at: tuple[Array, Array], shifts: Array) -> Array | None:
    """Each pixel from the shortest shift that leads to a known one, if there is one for all."""
    values, left = pixels[at], np.ones(len(at[0]), bool)
    for shift in shifts[np.argsort(np.hypot(*shifts.T), kind="stable")[:_MOST_SHIFTS]]:
        moved = np.add(at, shift[:, None])
        source = tuple(np.clip(moved, 0, np.array(known.shape)[:, None] - 1))
        taken = left & (moved == source).all(axis=0) & known[source]
        values[taken], left = pixels[source][taken], left & ~taken
        if not left.any():
            return values
    return None


def _rule_rows(
    ground: Array, pixels: Array, ink: Mask, known: Mask, outlines: Mask, hole: Mask
) -> None:
    """Draw on `ground` the rows that are all ink beside the hole, and clear their outlines."""
    columns = np.flatnonzero(hole.any(axis=0))
    near = np.s_[max(0, columns[0] - _LETTER) : columns[-1] + 1 + _LETTER]
    inked, seen = ink[:, near].sum(axis=1), known[:, near].sum(axis=1)
    for row in np.flatnonzero((inked > _PLAINLY * seen) & (inked > _LETTER / 2)):
        ground[row] = np.median(pixels[row, near][ink[row, near]], axis=0)
        outlines[row] = False
