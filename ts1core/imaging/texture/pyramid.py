"""A hole's window at full size, half size and so on, with the roughness of each pixel."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array, Mask
from ts1core.imaging.patches import smooth

# Roughness down and across follows the colours as two more channels. Without it, a smooth patch is
# the nearest to any blurred guess (Newson, Almansa, Gousseau and Pérez, IPOL 2017).
ROUGHNESS_CHANNELS = 2
_ROUGHNESS_WEIGHT = 1.8
# The share of a level's roughness that is its own. The rest comes up from the finer ones.
_OWN_ROUGHNESS = 0.5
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
    roughness += _OWN_ROUGHNESS * (_roughness(colours, ~unknown) - roughness)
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
    """The mean step between known neighbours in each 3×3 block: down, then across."""
    planes = []
    for first, second in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        pairs, sizes = np.zeros((2, *known.shape), np.float32)
        pairs[first] = known[first] & known[second]
        steps = colours[second] - colours[first]
        sizes[first] = np.sqrt(np.einsum("ijk,ijk->ij", steps, steps))
        total, count = (ndimage.uniform_filter(plane, 3) for plane in (sizes * pairs, pairs))
        planes.append(_ROUGHNESS_WEIGHT * total / np.maximum(count, 0.1))
    return np.dstack(planes)
