"""The nearest-neighbour field of one pyramid level: a source for each patch in the hole."""

from collections.abc import Iterator
from concurrent.futures import Executor
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array, Mask
from ts1core.imaging.boxes import box_around
from ts1core.imaging.texture import kernels
from ts1core.imaging.texture.pyramid import Level
from ts1core.imaging.texture.shifts import Shifts

SIDE = 7
_WHOLE_PATCHES = np.s_[SIDE // 2 : -(SIDE // 2), SIDE // 2 : -(SIDE // 2)]
# A source may take on this share of its target's tone, up to a limit, as a graded sky needs.
_TONE_SHARE, _MOST_TONE = 0.5, 0.1
# An earlier fill is smoother than the photo, so it is copied only for want of known patches.
_REPAIRED_PENALTY = 10
# The penalty for each further use of one source, which would show as a repeat.
_REUSE_PENALTY = 0.2
# Patches count for less with each pixel from the rim, so that what is known spreads inwards.
_RIM_DECAY, _RIM_DEPTH = 1.3, 20
# Bands of this many rows, taken alternately, never read each other's shifts. So threads need no
# lock, and the result does not depend on their number.
_BAND_ROWS, _BANDS_PER_BATCH = 48, 4


def touching(mask: Mask) -> Mask:
    """For each patch, whether it holds a marked pixel."""
    return ndimage.maximum_filter(mask, SIDE)[_WHOLE_PATCHES]


class SearchSettings(NamedTuple):
    """A round is a search and a new blend. The rest is as in `kernels.SweepSettings`."""

    rounds: int
    tries: int
    reach: float
    context: float
    coherence: float


class Matches:
    """They start from those of the `coarser` level, or else from the nearest sources.

    `box` holds all the targets, and `hole` is the level's within it.
    """

    def __init__(self, level: Level, coarser: "Matches | None") -> None:
        self.level = level
        self.box = box_around(np.nonzero(level.hole), SIDE - 1, level.hole.shape)
        self.hole = level.hole[self.box]
        self._corner = np.array([side.start for side in self.box], np.int32)
        self._inside = np.ascontiguousarray(np.argwhere(touching(self.hole)), np.int32)
        self._targets = self._inside + self._corner
        self._at = tuple(self._targets.T)
        excluded = touching(level.unknown)
        repaired = ndimage.uniform_filter(level.repaired, SIDE)[_WHOLE_PATCHES]
        self._penalties = (1 + _REPAIRED_PENALTY * repaired) * ~excluded
        self._distances = np.ones(len(self._targets), np.float32)
        depth = ndimage.distance_transform_cdt(self.hole)[_WHOLE_PATCHES][tuple(self._inside.T)]
        self._rim_weights = _RIM_DECAY ** -np.minimum(depth, _RIM_DEPTH)
        self._means = np.empty((*excluded.shape, level.values.shape[2]), np.float32)
        kernels.patch_means(level.values, SIDE, 0, len(excluded), self._means)

        wanted = (
            self._targets if coarser is None else self._targets + coarser._doubled(self._targets)
        )
        wanted = np.clip(wanted, 0, np.array(excluded.shape) - 1)
        nearest = ndimage.distance_transform_cdt(
            excluded, return_distances=False, return_indices=True
        )
        self._shifts = np.zeros((*excluded.shape, 2), np.int32)
        self._shifts[self._at] = nearest[:, wanted[:, 0], wanted[:, 1]].T - self._targets

    def search(
        self, scored: Shifts, search: SearchSettings, pool: Executor, rng: np.random.Generator
    ) -> Iterator[None]:
        """Sweep forwards and back for better sources. Yields where the caller may stop."""
        level, targets = self.level, self._targets
        settings = kernels.SweepSettings(
            SIDE,
            level.colours.shape[2],
            _TONE_SHARE,
            _MOST_TONE,
            search.context,
            search.coherence,
            search.reach,
            search.tries,
        )
        self._refresh_means()
        penalties = self._penalties * (1 + _REUSE_PENALTY * self._reuse_counts())
        coarseness = scored.scale // level.scale
        best_shifts = scored.best_shifts[: None if coarseness == 1 else 0]
        rows = np.arange(targets[0, 0], targets[-1, 0] + 1 + _BAND_ROWS, _BAND_ROWS)
        bands = [np.arange(*ends) for ends in pairwise(np.searchsorted(targets[:, 0], rows))]

        def sweep(order: Array, seed: int) -> None:
            distances = self._distances[order]
            kernels.search(
                level.values,
                self._means,
                penalties,
                scored.penalties,
                coarseness,
                best_shifts,
                targets[order],
                self._shifts,
                distances,
                settings,
                seed,
            )
            self._distances[order] = distances

        for way, parity in product((1, -1), (0, 1)):
            alternate = [band[::way] for band in bands[parity::2]]
            for first in range(0, len(alternate), _BANDS_PER_BATCH):
                batch = alternate[first : first + _BANDS_PER_BATCH]
                list(pool.map(sweep, batch, rng.integers(2**62, size=len(batch))))
                yield None

    def blended(self, spread: float, selectivity: float, down: int = 0, across: int = 0) -> Array:
        """The sources' mean over `box`, or that of their steps `down` or `across`.

        Each fades from its centre over `spread` pixels. `selectivity` favours those that fit best.
        """
        self._refresh_means()
        sources = self._sources()
        gaps = self._means[self._at] - self._means[tuple(sources.T)]
        tone_offsets = np.clip(_TONE_SHARE * gaps, -_MOST_TONE, _MOST_TONE)
        tone_offsets[:, self.level.colours.shape[2] :] = 0
        fit = np.clip(self._distances.mean() / self._distances, 1e-3, 1e3)
        weights = (self._rim_weights * fit**selectivity).astype(np.float32)
        taper = np.exp(-0.5 * ((np.arange(SIDE, dtype=np.float32) - SIDE // 2) / spread) ** 2)
        values = self.level.values
        total = np.zeros_like(values[self.box])
        kernels.blend(
            values, sources, self._inside, tone_offsets, weights, taper, down, across, total
        )
        return total

    def paint(self, spread: float, selectivity: float) -> None:
        """Fill the level's hole with the blend of the sources."""
        blend = self.blended(spread, selectivity)
        np.copyto(self.level.values[self.box], blend, where=self.hole[..., None])

    def _doubled(self, finer_targets: Array) -> Array:
        parents = (finer_targets + SIDE // 2) // 2 - SIDE // 2
        parents = np.clip(parents, 0, np.array(self._penalties.shape) - 1)
        return 2 * self._shifts[tuple(parents.T)]

    def _sources(self) -> Array:
        return self._targets + self._shifts[self._at]

    def _reuse_counts(self) -> Array:
        uses = np.zeros_like(self._penalties)
        np.add.at(uses, tuple(self._sources().T), np.float32(1))
        return np.maximum(ndimage.uniform_filter(uses, 5) - 1, 0)

    def _refresh_means(self) -> None:
        top, bottom = int(self._targets[0, 0]), int(self._targets[-1, 0]) + 1
        kernels.patch_means(self.level.values, SIDE, top, bottom, self._means)
