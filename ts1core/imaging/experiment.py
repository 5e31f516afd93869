"""Damage a clean image on purpose, so that a recovery can be scored."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PIL import Image

from ts1core.arrays import Array, Mask, norm
from ts1core.errors import InputError
from ts1core.experiments.synthetic import add_noise, cut_to_rank
from ts1core.imaging.pixels import as_matrix, to_grey, to_unit
from ts1core.imaging.synthetic_damage import damage_mask


class Damaged(NamedTuple):
    """Float images. `noisy` is the truth plus noise of deviation `noise`, missing pixels too."""

    truth: Array
    noisy: Array
    missing: Mask
    noise: float

    @property
    def observed_matrix(self) -> Array:
        observed = self.noisy.copy()
        observed[self.missing] = np.nan
        return as_matrix(observed)


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """`side` bounds the image's size. `noise` is relative to its norm, as in the paper."""

    damage: str = "random pixels"
    sr: float = 0.3
    block: int = 16
    noise: float = 0.0
    cut_rank: int | None = None
    grey: bool = False
    side: int = 512
    seed: int = 0

    def apply(self, pixels: Array) -> Damaged:
        truth = shrunk_to(to_unit(pixels), self.side).astype(float)
        truth = to_grey(truth) if self.grey else truth
        if self.cut_rank is not None:
            if self.cut_rank > (most := min(as_matrix(truth).shape)):
                raise InputError(f"This image has a rank of at most {most}. Choose 1 to {most}.")
            truth = cut_to_rank(as_matrix(truth), self.cut_rank).reshape(truth.shape)
        rng = np.random.default_rng(self.seed)
        missing = damage_mask(self.damage, truth.shape[:2], rng, self.sr, self.block)
        deviation = self.noise * norm(truth) / np.sqrt(truth.size)
        return Damaged(truth, add_noise(truth, self.noise, rng), missing, float(deviation))


def shrunk_to(values: Array, side: int) -> Array:
    factor = side / max(values.shape[:2])
    if factor >= 1:
        return values
    size = max(1, round(values.shape[1] * factor)), max(1, round(values.shape[0] * factor))
    planes = [
        np.asarray(Image.fromarray(plane.copy()).resize(size, Image.Resampling.LANCZOS, None, 2))
        for plane in np.moveaxis(np.atleast_3d(values), 2, 0)
    ]
    return np.clip(np.dstack(planes) if values.ndim == 3 else planes[0], 0, 1)
