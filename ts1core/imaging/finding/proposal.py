"""All that may be damage in a photo, scored once, so that other settings need no new search."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.imaging.finding.candidates import Candidates, Measures, find_candidates, joined
from ts1core.imaging.finding.scoring import log_odds
from ts1core.imaging.morphology import dilate

# Marks up to this wide are always searched for, so that `largest` only filters them.
_ALWAYS_SEARCHED = 22
# The most memory that a search adds, by the pixel.
BYTES_PER_PIXEL = 90
# A halo of this many grey levels would show around a filled mark.
_VISIBLE_HALO = 3
# Real detail is soft too, so a few likely marks prove no halo. This is about ten marks' weight.
_HALO_PRIOR = 10_000
# The log-odds that a mark needs at a sensitivity of 0, and of 1.
_STRICTEST, _LOOSEST = 6.0, -4.0


class Proposal(NamedTuple):
    """Pixels of possible marks, as flat indices, each with its mark's width and margin in pixels.

    `needs` is the least sensitivity at which each is marked. Marks may overlap.
    """

    shape: tuple[int, int]
    places: Array
    needs: Array
    widths: Array
    margins: Array

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in (self.places, self.needs, self.widths, self.margins))

    def mask(self, sensitivity: float, largest: float) -> Mask:
        """With a margin around each mark, which takes in its soft edge."""
        mask = np.zeros(self.shape, bool)
        chosen = (self.needs <= sensitivity) & (self.widths <= largest)
        for margin in range(self.margins.max(initial=0), 0, -1):
            mask.ravel()[self.places[chosen & (self.margins == margin)]] = True
            mask = dilate(mask, 3)
        return mask


def usual_largest(shape: tuple[int, ...]) -> int:
    """In pixels. Dust is larger on a finer scan."""
    return max(12, round(max(shape[:2]) / 180))


def widest_searched(shape: tuple[int, ...]) -> int:
    return max(_ALWAYS_SEARCHED, usual_largest(shape))


def propose(colours: Array, largest: float = 0, unseen: Mask | None = None) -> Proposal:
    """`colours` is H×W×C in bytes. `largest` matters only above `widest_searched`.

    What touches `unseen` pixels, which are clear or have no data, is no mark.
    """
    grey = grey_of(colours)
    widest = min(max(largest, widest_searched(grey.shape)), max(*grey.shape, _ALWAYS_SEARCHED))

    light_and_dark = candidates_up_to(grey, widest)
    odds = np.concatenate([log_odds(each.measures, grey) for each in light_and_dark])
    places, labels, measures = joined(light_and_dark)
    needs = ((_STRICTEST - odds) / (_STRICTEST - _LOOSEST)).astype(np.float32)
    widths = np.maximum(np.rint(measures.width), 1).astype(np.uint16)
    if unseen is not None:
        needs[labels[dilate(unseen, 3).take(places)]] = np.inf
    kept = (needs <= 1)[labels]
    columns = (each[labels[kept]] for each in (needs, widths, _margins(measures, odds)))
    return Proposal(grey.shape, places[kept].astype(np.int32), *columns)


def _margins(measures: Measures, odds: Array) -> Array:
    """One scanner blurs all marks alike, so the likely ones show how far each halo reaches."""
    weights = (odds > 1) * np.sqrt(measures.area)
    shares = weights @ measures.halo / (weights @ measures.height + _HALO_PRIOR)
    visible = np.outer(measures.height, shares) > _VISIBLE_HALO
    # A blur that made a wide halo would have widened the mark itself.
    return (1 + np.minimum(visible.sum(axis=1), np.rint(measures.width) // 3)).astype(np.uint8)


def candidates_up_to(grey: Array, widest: float = _ALWAYS_SEARCHED) -> list[Candidates]:
    """The light ones and the dark ones, in windows of 5, 11, 23 pixels and so on.

    A narrow window parts a mark from the detail that it touches. A wide one holds a blot.
    """
    windows = [*takewhile(lambda side: side // 2 < widest, (6 * 2**k - 1 for k in count()))]

    def bright(tones: Array) -> Candidates:
        return joined([find_candidates(tones, window) for window in windows])

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(bright, (grey, 255 - grey)))


def grey_of(colours: Array) -> Array:
    """The channels count alike, since a hot pixel may be in any one of them."""
    total = sum(plane.astype(np.uint16) for plane in np.moveaxis(colours, 2, 0))
    return np.asarray(total // colours.shape[2], np.uint8)
