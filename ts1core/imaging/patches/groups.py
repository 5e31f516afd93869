"""Passes of the TS1 threshold over groups of similar patches, on one canvas.

The grouping is that of WNNM (Gu, Zhang, Zuo and Feng, CVPR 2014).
"""

import math
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array, Mask, norm

# Past this many groups, their singular vectors are found afresh in each pass, to save memory.
_MOST_STORED_BASES = 60_000
# A batch is the work between two chances to stop.
_GROUPS_PER_BATCH = 6000
# Strides between reference patches, as shares of their side: the usual one, and the denser ones.
_SPACING, _DENSER_SPACINGS = 0.95, (0.7, 0.5, 0.35)
# The live view watches the most detailed of about this many places.
_SAMPLE_CANDIDATES = 40
# a = 2t is the critical regime: the least shrinkage that leaves the threshold without a jump.
CRITICAL_A_OVER_T = 2.0


@dataclass(frozen=True)
class PatchSettings:
    """Each round lays a new grid of reference patches, matches them, and makes `passes` passes.

    Patches shrink through `sides` while t falls from `first_t` to `last_t`. Both are per pixel,
    on [0, 1]: noise of that size would just be removed. So is `flat`, the contrast under which
    a group's t is lowered, and `guess_error`, which steers matching towards known pixels.
    """

    sides: tuple[int, ...]
    radius: int
    first_t: float
    last_t: float
    rounds: int
    passes: int = 3
    size: int = 32
    triplets: int = 24
    relaxation: float = 1.7
    momentum: float = 0.6
    flat: float = 0.03
    guess_error: float = 0.0
    match_colour: bool = False
    averaged_rounds: int = 3
    group_budget: int = 3000
    a_over_t: float = CRITICAL_A_OVER_T

    def side(self, round_: int) -> int:
        return self.sides[round_ * len(self.sides) // self.rounds]

    def thresholds(self, channels: int) -> list[float]:
        """Each pass's t, on the scale of a group's singular values."""
        levels = np.geomspace(self.first_t, self.last_t, self.rounds * self.passes)
        return [
            level * (self.side(number // self.passes) * math.sqrt(channels) + math.sqrt(self.size))
            for number, level in enumerate(levels)
        ]

    def flat_norm(self, side: int, channels: int) -> float:
        return self.flat * side * math.sqrt(channels * self.size)


class GroupSpectrum(NamedTuple):
    t: float
    singular_values: Array


class _Groups(NamedTuple):
    """One round's groups, as `kernels.match` and `kernels.shrink_groups` describe them.

    `bases` is empty when there are too many to keep; each pass then begins at `first_basis`.
    """

    side: int
    members: Array
    has_missing: Mask
    bands: list[slice]
    first_basis: Array
    bases: Array


class _Sums(NamedTuple):
    """The thresholded patches added up at each pixel, and their count."""

    total: Array
    weights: Array


class PatchSolver:
    """Improves the pixels of an H×W×C `canvas` that are marked in `active`, in place."""

    def __init__(self, canvas: Array, active: Mask, settings: PatchSettings) -> None:
        self.canvas, self.active, self.settings = canvas, active, settings
        self.places = np.flatnonzero(active).astype(np.int32)
        self._rows, self._columns = np.divmod(self.places, np.int32(active.shape[1]))
        self._wide_canvas = canvas.reshape(len(canvas), -1)
        side = settings.sides[len(settings.sides) // 2]
        # A small mask can afford reference patches that overlap more.
        self._spacing, groups = _SPACING, len(self._corners(side, side, (0, 0)))
        for spacing in _DENSER_SPACINGS:
            denser = (
                len(self._corners(side, round(spacing * side), (0, 0)))
                if groups < settings.group_budget
                else math.inf
            )
            if denser * math.sqrt(canvas.shape[2]) <= settings.group_budget:
                self._spacing, groups = spacing, int(denser)
        self.work = groups * side**2 * (1 + canvas.shape[2]) * settings.rounds * settings.passes
        self.done = 0.0
        spots = self._corners(side, side, (0, 0))[:: 1 + groups // _SAMPLE_CANDIDATES]
        self._sampled_at = max(spots, key=lambda at: canvas[at[0] :, at[1] :][:side, :side].std())

    def run(self, pool: Executor, rng: np.random.Generator) -> Iterator[GroupSpectrum | None]:
        """Yields each pass, and None at intervals within a long one."""
        from ts1core.imaging.patches import kernels

        settings, channels = self.settings, self.canvas.shape[2]
        pixels = self.canvas.reshape(-1, channels)
        sums = _Sums(
            np.zeros(self._wide_canvas.shape, np.float32), np.zeros(self.active.shape, np.float32)
        )
        velocity = np.zeros((self.places.size, channels), np.float32)
        average, averaged = np.zeros_like(velocity), min(settings.averaged_rounds, settings.rounds)
        thresholds = settings.thresholds(channels)
        for number, t in enumerate(thresholds):
            round_, within = divmod(number, settings.passes)
            if within == 0:
                groups = yield from self._match(round_, pool, rng)
            sample = self._sample(groups, t)
            yield from self._shrink(groups, sums, t, within == 0, pool)
            flat = sums.total.reshape(pixels.shape), sums.weights.ravel()
            kernels.move(
                pixels, self.places, *flat, velocity, settings.relaxation, settings.momentum
            )
            # Each grid errs in its own way, so the mean of the last few beats any one of them.
            if within == settings.passes - 1 and round_ >= settings.rounds - averaged:
                average += pixels.take(self.places, axis=0)
            if number == len(thresholds) - 1:
                pixels[self.places] = average / averaged
            self.done = (number + 1) / len(thresholds)
            yield sample

    def _corners(self, side: int, stride: int, shift: tuple[int, int]) -> Array:
        """A patch centred on each cell of a grid that holds an active pixel, in reading order."""
        size = np.array(self.active.shape)
        touched = np.zeros(size // stride + 2, bool)
        touched[(self._rows + shift[0]) // stride, (self._columns + shift[1]) // stride] = True
        corners = np.argwhere(touched) * stride - shift - (side - stride) // 2
        return np.ascontiguousarray(np.clip(corners, 0, size - side))

    def _match(
        self, round_: int, pool: Executor, rng: np.random.Generator
    ) -> Generator[None, None, _Groups]:
        from ts1core.imaging.patches import kernels

        settings = self.settings
        side = settings.side(round_)
        stride = round(self._spacing * side)
        # Steps of the plastic number's inverse powers spread the grids' offsets evenly.
        shift = int(round_ * 0.7549 % 1 * stride), int(round_ * 0.5698 % 1 * stride)
        corners = self._corners(side, stride, shift)
        members = np.empty((len(corners), settings.size), np.int32)
        has_missing = np.empty(members.shape, bool)
        vectors = np.linalg.qr(rng.standard_normal((settings.size, settings.triplets))).Q
        first_basis = np.ascontiguousarray(vectors.T, np.float32)
        stored = len(corners) <= _MOST_STORED_BASES
        bases = np.tile(first_basis, (len(corners) if stored else 0, 1, 1))
        # Bands this tall, taken alternately, never write to the same pixel. So threads need no
        # lock, and the result does not depend on their number.
        starts = np.searchsorted(
            corners[:, 0], np.arange(0, len(self.canvas), 3 * settings.radius + side)
        )
        bands = [slice(*ends) for ends in zip(starts, [*starts[1:], len(corners)], strict=True)]

        def match(band: slice) -> None:
            found = members[band], has_missing[band]
            kernels.match(
                self._wide_canvas,
                self.active,
                corners[band],
                side,
                settings.radius,
                settings.guess_error**2,
                settings.match_colour,
                *found,
            )

        yield from _in_batches(match, bands, pool)
        return _Groups(side, members, has_missing, bands, first_basis, bases)

    def _shrink(
        self, groups: _Groups, sums: _Sums, t: float, fresh: bool, pool: Executor
    ) -> Iterator[None]:
        from ts1core.imaging.patches import kernels

        def shrink(band: slice) -> None:
            members, stored = groups.members[band], len(groups.bases) > 0
            bases = (
                groups.bases[band] if stored else np.tile(groups.first_basis, (len(members), 1, 1))
            )
            sweeps = 1 if stored and not fresh else 2
            cut = t, self.settings.a_over_t, self._flat_norm(groups.side)
            has_missing = groups.has_missing[band]
            kernels.shrink_groups(
                self._wide_canvas, members, groups.side, bases, sweeps, *cut, has_missing, *sums
            )

        for first in (0, 1):
            yield from _in_batches(shrink, groups.bands[first::2], pool)

    def _flat_norm(self, side: int) -> float:
        return self.settings.flat_norm(side, self.canvas.shape[2])

    def _sample(self, groups: _Groups, t: float) -> GroupSpectrum:
        """The singular values of one group, at a place that has some detail."""
        width, side = self.active.shape[1], groups.side
        rows, columns = np.divmod(groups.members[:, 0], width)
        away = np.hypot(rows - self._sampled_at[0], columns - self._sampled_at[1])
        corners = zip(*np.divmod(groups.members[np.argmin(away)], width), strict=True)
        patches = np.array(
            [self.canvas[y : y + side, x : x + side].ravel() for y, x in corners], float
        )
        patches -= patches.mean(axis=0)
        values = np.sqrt(np.linalg.eigvalsh(patches @ patches.T).clip(0))[:0:-1]
        return GroupSpectrum(t * min(1.0, (norm(values) + 1e-6) / self._flat_norm(side)), values)


def _in_batches(
    work: Callable[[slice], None], bands: list[slice], pool: Executor
) -> Iterator[None]:
    batch: list[slice] = []
    for band in bands:
        if len(batch) > 1 and sum(each.stop - each.start for each in batch) > _GROUPS_PER_BATCH:
            list(pool.map(work, batch))
            batch = []
            yield None
        if band.stop > band.start:
            batch.append(band)
    list(pool.map(work, batch))
