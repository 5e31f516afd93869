"""Gaps that are not uniformly random, and entries that are grossly wrong."""

from collections.abc import Callable

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.problem import Shape

# How steeply the uneven pattern's sampling falls off towards the last rows and columns.
_POWER = 0.6
# A staircase's lines each begin at one of this many steps.
_STEPS = 8
# Gross errors, in units of the data's root mean square.
_GROSS_SIZES = (4.0, 20.0)

# Each takes the cells' rows and columns as shares of the side. The lowest values are observed.
_Order = Callable[[Array, Array, np.random.Generator], Array]
_ORDERS: dict[str, _Order] = {
    "random": lambda down, across, rng: rng.random((down.size, across.size)),
    "band": lambda down, across, _: abs(down - across),
    "staircase": lambda down, across, _: abs((np.floor(down * _STEPS) + 0.5) / _STEPS - across),
    "corner": lambda down, across, _: np.minimum(down, across),
    "blocks": lambda down, across, rng: (
        rng.random((down.size, across.size)) + ((down < 0.5) != (across < 0.5))
    ),
    "uneven": lambda down, across, rng: (
        rng.random((down.size, across.size)) * (down * across) ** _POWER
    ),
}
PATTERNS = tuple(_ORDERS)


def pattern_mask(pattern: str, shape: Shape, sr: float, rng: np.random.Generator) -> Mask:
    """True at about a share `sr` of the cells. Up to a half, the two blocks share no line."""
    down, across = ((np.arange(side) + 0.5) / side for side in shape)
    order = _ORDERS[pattern](down[:, None], across, rng)
    return order <= np.quantile(order, sr) + 1e-12


def add_gross_errors(observed: Array, share: float, rng: np.random.Generator) -> tuple[Array, Mask]:
    """A copy with this share of its entries far off, and where they are."""
    places = np.flatnonzero(~np.isnan(observed))
    chosen = rng.choice(places, round(share * places.size), replace=False)
    typical = np.sqrt(np.nanmean(observed**2))
    spoiled, wrong = observed.copy(), np.zeros(observed.shape, bool)
    sizes = rng.uniform(*_GROSS_SIZES, chosen.size) * rng.choice([-1, 1], chosen.size)
    spoiled.flat[chosen] += typical * sizes
    wrong.flat[chosen] = True
    return spoiled, wrong
