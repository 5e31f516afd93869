"""How well a hole's surroundings match themselves under each shift.

Shifts along a horizon, or by one period of a wall, match well. Copying by those keeps lines
straight, and keeps out objects that merely have the right colour.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ts1core.arrays import Array
from ts1core.imaging.texture.pyramid import Level

# A shift that leaves little of the ring on known pixels is drawn to the mean by this share of it.
_DOUBT = 0.1
# Even a perfect shift costs this share of the mean one, so that patches still have a say.
_LEAST_MISFIT = 0.01
_POWER = 1.2
# The price rises by this much for each depth of the hole that a patch is carried.
_PER_DEPTH = 0.25
_FAVOURITES = 30


class Shifts(NamedTuple):
    """`prices` multiply a patch's distance, and have the zero shift at their centre.

    `favourites` are the cheapest local minima, as rows. Both count in pixels of size `scale`.
    """

    prices: Array
    favourites: Array
    scale: int


def rate_shifts(level: Level) -> Shifts:
    size = np.array(level.hole.shape)
    padded = [fft.next_fast_len(2 * side + 1, real=True) for side in size]
    known = ~level.unknown
    ring = known & (ndimage.distance_transform_cdt(~level.hole) <= max(level.depth, 4))
    values = level.values - level.values[known].mean(axis=0)
    squares = np.einsum("ijk,ijk->ij", values, values)

    def correlation(*pairs: tuple[Array, Array]) -> Array:
        spectrum = sum(
            fft.rfft2(np.float32(1) * near * ring, padded).conj()
            * fft.rfft2(np.float32(1) * far * known, padded)
            for near, far in pairs
        )
        return np.roll(fft.irfft2(spectrum, padded), size, (0, 1))[
            : 2 * size[0] + 1, : 2 * size[1] + 1
        ]

    overlap = np.maximum(correlation((known, known)), 0)
    products = [(plane, -2 * plane) for plane in np.moveaxis(values, 2, 0)]
    misfit = np.maximum(correlation((squares, known), (known, squares), *products), 0)
    mean, doubt = misfit.sum() / (overlap.sum() + 1) + 1e-12, 1 + _DOUBT * ring.sum()
    relative = (misfit / mean + doubt) / (overlap + doubt) + _LEAST_MISFIT
    rows, columns = np.ogrid[-size[0] : size[0] + 1, -size[1] : size[1] + 1]
    prices = relative**_POWER * (1 + _PER_DEPTH * np.hypot(rows, columns) / level.depth)
    minima = prices == ndimage.minimum_filter(prices, 3)
    favourites = np.argwhere(minima)[np.argsort(prices[minima])[:_FAVOURITES]] - size
    return Shifts(prices.astype(np.float32), favourites.astype(np.int32), level.scale)
