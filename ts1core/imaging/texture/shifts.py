"""Score each shift by how well a hole's surroundings match themselves under it.

Shifts along a horizon, or by one period of a wall, match well. Copying by those keeps lines
straight, and keeps out objects that merely have the right colour.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ts1core.arrays import Array
from ts1core.imaging.boxes import box_around
from ts1core.imaging.texture.pyramid import Level, squared_norms

# A shift that leaves little of the ring on known pixels is drawn to the mean by this share of it.
_PRIOR_WEIGHT = 0.1
# Even a perfect shift costs this share of the mean one, so that patches still have a say.
_LEAST_MISFIT = 0.01
_POWER = 0.9
# The penalty rises by this much for each depth of the hole that a patch is carried.
_PER_DEPTH = 0.25
# Waves of this size in the penalties make another seed copy from other places.
_JITTER, _JITTER_FREQUENCY = 0.25, 1.5
_BEST_SHIFTS = 30


class Shifts(NamedTuple):
    """`penalties` multiply a patch's distance, and have the zero shift at their centre.

    `best_shifts` are the lowest local minima, as rows. Both count in pixels of size `scale`.
    """

    penalties: Array
    best_shifts: Array
    scale: int


def random_jitter(rng: np.random.Generator, varied: bool) -> Array:
    """Some waves, as rows of two frequencies and a phase, in radians per depth of the hole.

    Unless `varied` there are none, which gives the likeliest fill.
    """
    return rng.normal(0, [_JITTER_FREQUENCY, _JITTER_FREQUENCY, 2 * np.pi], (3 * varied, 3)).astype(
        np.float32
    )


def score_shifts(level: Level, jitter: Array) -> Shifts:
    size = np.array(level.hole.shape)
    rows, columns = np.ix_(
        *(np.arange(-side, side + 1, dtype=np.float32) / level.depth for side in size)
    )
    distances = np.sqrt(rows**2 + columns**2)
    waves = sum(np.cos(down * rows + across * columns + phase) for down, across, phase in jitter)
    penalties = _misfits(level) ** _POWER * (1 + _PER_DEPTH * distances) * np.exp(_JITTER * waves)
    minima = penalties == ndimage.minimum_filter(penalties, 3)
    best_shifts = np.argwhere(minima)[np.argsort(penalties[minima])[:_BEST_SHIFTS]] - size
    return Shifts(penalties.astype(np.float32), best_shifts.astype(np.int32), level.scale)


def _misfits(level: Level) -> Array:
    """The mean square difference between the ring round the hole and its shifted self.

    It is relative to the mean over all shifts, and has the zero shift at its centre.
    """
    width, shape = max(round(level.depth), 4), level.hole.shape
    box = box_around(np.nonzero(level.hole), width, shape)
    known = ~level.unknown
    ring = known[box] & (ndimage.distance_transform_cdt(~level.hole[box]) <= width)
    padded = [fft.next_fast_len(a + b, real=True) for a, b in zip(shape, ring.shape, strict=True)]
    values = level.values - level.values[box].mean(axis=(0, 1))
    squares = squared_norms(values)

    def near(plane: Array) -> Array:
        return fft.rfft2(plane[box] * ring, padded).conj()

    def far(plane: Array) -> Array:
        return fft.rfft2(plane * known, padded)

    ones = np.ones_like(squares)
    in_ring, in_window = near(ones), far(ones)
    products = sum(near(plane) * far(plane) for plane in np.moveaxis(values, 2, 0))
    spectra = in_ring * in_window, near(squares) * in_window + in_ring * far(squares) - 2 * products
    overlap, misfit = (np.maximum(fft.irfft2(spectrum, padded), 0) for spectrum in spectra)
    mean, prior = misfit.sum() / (overlap.sum() + 1) + 1e-12, 1 + _PRIOR_WEIGHT * int(ring.sum())
    relative = (misfit / mean + prior) / (overlap + prior)
    table = np.ones([2 * side + 1 for side in shape], np.float32)
    # Where the box's corner can go while the box still meets the window.
    rows, columns = (np.arange(1 - own, side) for own, side in zip(ring.shape, shape, strict=True))
    spots = np.ix_(rows - box[0].start + shape[0], columns - box[1].start + shape[1])
    table[spots] = relative[np.ix_(rows, columns)]
    return table + _LEAST_MISFIT
