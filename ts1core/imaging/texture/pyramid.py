"""A hole's window at full size, half size and so on, with the roughness of each pixel."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array, Mask
from ts1core.imaging.boxes import Box
from ts1core.imaging.patches import smooth

# Each pixel and the one below it; each pixel and the one to its right.
NEIGHBOURS: tuple[tuple[Box, Box], ...] = (
    (np.s_[:-1, :], np.s_[1:, :]),
    (np.s_[:, :-1], np.s_[:, 1:]),
)
# Three measures of roughness follow the colours as channels. Without them, a smooth patch is the
# nearest to any blurred guess. Two are the steps down and across, as in Newson, Almansa, Gousseau
# and Pérez (IPOL 2017). The third is the local contrast, which tells branches from gravel.
ROUGHNESS_CHANNELS = 3
_STEP_WEIGHT, _CONTRAST_WEIGHT = 1.8, 2.0
_CONTRAST_SIDE = 5
# The share of each that is measured on a level itself. The rest comes up from the finer ones.
_OWN_SHARES = np.array([0.25, 0.25, 1], np.float32)
# Halving stops when one patch spans the hole, or when a group of them would no longer fit.
_COARSEST_DEPTH, _SMALLEST_SIDE = 5, 16


class Level(NamedTuple):
    """`hole` is to be filled. `unknown` adds the holes that are still to come.

    `repaired` is the share of each pixel that is an earlier fill. `depth` is in its own pixels.
    """

    values: Array
    hole: Mask
    unknown: Mask
    repaired: Array
    depth: float
    scale: int

    @property
    def colours(self) -> Array:
        return self.values[..., :-ROUGHNESS_CHANNELS]


def build(colours: Array, hole: Mask, unknown: Mask, repaired: Mask, depth: int) -> list[Level]:
    """The finest first. Only the coarsest has a fill, and that is smooth."""
    values = np.dstack([colours, _roughness(colours, ~unknown)])
    levels = [Level(values, hole, unknown, repaired.astype(np.float32), depth, 1)]
    while levels[-1].depth > _COARSEST_DEPTH and min(levels[-1].hole.shape) >= 2 * _SMALLEST_SIDE:
        coarser = _halved(levels[-1])
        if coarser.unknown.all():
            break
        levels.append(coarser)
    fill_smoothly(levels[-1].values, levels[-1].unknown)
    return levels


def fill_smoothly(values: Array, unknown: Mask) -> None:
    """Close to the harmonic fill, in place, by way of ever smaller copies."""
    if unknown.any():
        half, share = _known_means(values, unknown)
        fill_smoothly(half, share == 0)
        places = np.flatnonzero(unknown)
        smooth.enlarge(half, values, places)
        smooth.relax(values, places, sweeps=4)


def _halved(level: Level) -> Level:
    values, share = _known_means(level.values, level.unknown)
    unknown = share < 0.75
    hole = unknown & (_half(level.hole.astype(np.float32)) > 0)
    colours, roughness = np.split(values, [-ROUGHNESS_CHANNELS], axis=2)
    roughness += _OWN_SHARES * (_roughness(colours, ~unknown) - roughness)
    return Level(values, hole, unknown, _half(level.repaired), level.depth / 2, 2 * level.scale)


def _known_means(values: Array, unknown: Mask) -> tuple[Array, Array]:
    """The mean of the known pixels in each 2×2 block, and their share of it."""
    known = (~unknown).astype(np.float32)
    share = _half(known)
    return _half(values * known[..., None]) / np.maximum(share, 0.25)[..., None], share


def _half(values: Array) -> Array:
    odd = [side % 2 for side in values.shape[:2]]
    if any(odd):
        values = np.pad(values, [(0, extra) for extra in [*odd, 0][: values.ndim]], "edge")
    rows = values[::2] + values[1::2]
    return (rows[:, ::2] + rows[:, 1::2]) / 4


def _roughness(colours: Array, known: Mask) -> Array:
    steps = [_STEP_WEIGHT * _mean_step(colours, known, *pair) for pair in NEIGHBOURS]
    return np.dstack([*steps, _CONTRAST_WEIGHT * _contrast(colours, known)])


def _mean_step(colours: Array, known: Mask, first: Box, second: Box) -> Array:
    """Between known neighbours, in each 3×3 block."""
    pairs, sizes = np.zeros((2, *known.shape), np.float32)
    pairs[first] = known[first] & known[second]
    sizes[first] = np.sqrt(squared_norms(colours[second] - colours[first]))
    total, count = (ndimage.uniform_filter(plane, 3) for plane in (sizes * pairs, pairs))
    return total / np.maximum(count, 0.1)


def _contrast(colours: Array, known: Mask) -> Array:
    """The standard deviation of the known pixels around each."""
    local_mean = partial(ndimage.uniform_filter, size=_CONTRAST_SIDE, axes=(0, 1))
    share, seen = np.maximum(local_mean(known.astype(np.float32)), 0.01), colours * known[..., None]
    variance = local_mean(squared_norms(seen)) / share - squared_norms(local_mean(seen)) / share**2
    return np.sqrt(np.maximum(variance, 0))


def squared_norms(pixels: Array) -> Array:
    return np.einsum("...c,...c->...", pixels, pixels)
