"""Fill one piece of a photo at several ratios a/t, to compare the threshold's regimes."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array
from ts1core.errors import InputError
from ts1core.experiments.metrics import psnr
from ts1core.imaging.experiment import Damaged, Experiment, shrunk_to
from ts1core.imaging.patches import schedule, smooth
from ts1core.imaging.pixels import to_unit
from ts1core.solvers.options import Options

# A piece this small of a photo this large is quick to fill, and its detail is still a photo's.
_PHOTO_SIDE, PIECE_SIDE = 320, 96
# In dB. One small piece cannot rank fills that are closer than this.
_TOO_CLOSE = 0.1


def damaged_piece(pixels: Array, plan: Experiment, centre: tuple[float, float]) -> Damaged:
    """`centre` is down and across, from 0 to 1."""
    photo = shrunk_to(to_unit(pixels), _PHOTO_SIDE)
    if min(photo.shape[:2]) < schedule.SMALLEST_CANVAS:
        raise InputError("This photo is too small or too narrow for patch groups. Choose another.")
    top, left = (
        max(0, min(round(share * side) - PIECE_SIDE // 2, side - PIECE_SIDE))
        for share, side in zip(centre, photo.shape, strict=False)
    )
    damaged = plan.apply(photo[top : top + PIECE_SIDE, left : left + PIECE_SIDE])
    if not damaged.missing.any():
        raise InputError("No pixel is missing, so there is nothing to fill. Lower SR.")
    return damaged


class RegimeFill:
    """At a = 2t, the passes of `inpaint` with `texture=False`. It begins at the smooth fill."""

    def __init__(self, damaged: Damaged, a_over_t: float, seed: int) -> None:
        self.a_over_t, self.name, self._truth = a_over_t, f"a = {a_over_t:g}t", damaged.truth
        self.regime = tl1.regime_of(tl1.lam_for_threshold(1.0, a_over_t), a_over_t)
        self._passes = _passes(damaged, a_over_t, Options(seed=seed).rng())
        self.picture, self.finished = next(self._passes)
        self.scores = [psnr(self.picture, self._truth)]

    def advance(self) -> None:
        if not self.finished:
            self.picture, self.finished = next(self._passes)
            self.scores.append(psnr(self.picture, self._truth))


def comparison_of(fills: Sequence[RegimeFill]) -> str:
    best, worst = (pick(fills, key=lambda fill: fill.scores[-1]) for pick in (max, min))
    top, start = best.scores[-1], best.scores[0]
    level = [
        fill.name for fill in fills if fill is not best and fill.scores[-1] >= top - _TOO_CLOSE
    ]
    gap = top - worst.scores[-1]
    return (
        f"On this piece, {best.name} ({best.regime}) does best: from {start:.2f} to {top:.2f} dB."
        + f" Within {_TOO_CLOSE:g} dB of it: {', '.join(level)}." * bool(level)
        + f" The worst, {worst.name}, is {gap:.2f} dB lower." * (gap > _TOO_CLOSE)
    )


def _passes(
    damaged: Damaged, a_over_t: float, rng: np.random.Generator
) -> Iterator[tuple[Array, bool]]:
    """Each picture, and whether it is the last."""
    missing, shape = damaged.missing, damaged.truth.shape
    canvas, places = np.atleast_3d(to_unit(damaged.noisy)), np.flatnonzero(missing)
    depth = smooth.peel(canvas, missing, places)
    smooth.relax(canvas, places, sweeps=3)
    yield canvas.reshape(shape).clip(0, 1), False
    stages = schedule.filling(canvas, missing, places, depth, 0.0, a_over_t)
    with ThreadPoolExecutor(1) as pool:
        for stage in stages:
            for update in filter(None, stage.run(pool, rng)):
                yield canvas.reshape(shape).clip(0, 1), stage is stages[-1] and update.done == 1
