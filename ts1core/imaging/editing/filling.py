"""One fill in the editor. It is solved in a window around its region, not in the whole photo."""

from typing import NamedTuple

import numpy as np

from ts1core.arrays import Array
from ts1core.imaging.boxes import enclosing, shape_of, whole
from ts1core.imaging.editing.history import History
from ts1core.imaging.editing.regions import Region
from ts1core.imaging.editing.transparency import with_alpha_filled
from ts1core.imaging.inpainting import PATCHES, Inpainting, Texture
from ts1core.imaging.texture.holes import source_margin
from ts1core.imaging.texture.plain import PAGE_MARGIN


class FillSettings(NamedTuple):
    grow: int = 0
    texture: Texture = True
    noise: float = 0.0
    method: str = PATCHES
    rank: int | None = None


class Fill:
    """It has its own copy of the window, so it can be run again to be watched."""

    def __init__(
        self, history: History, region: Region | None, settings: FillSettings, seed: int = 0
    ) -> None:
        # Denoising a second time would only blur.
        self.settings = settings._replace(noise=0.0) if history.is_denoised else settings
        self.region, self.seed, self.is_done = region, seed, False
        self.box = whole(shape := history.photo.shape)
        if region and settings.method == PATCHES and not self.settings.noise:
            margin = max(PAGE_MARGIN, source_margin(min(shape_of(region.box)) // 2))
            self.box = enclosing([region.box], margin, shape)
        self.part = history.photo.cropped(self.box)
        self.missing = region.over(self.box) if region else np.zeros(shape, bool)
        self._history, self._marks = history, history.marks

    def start(self) -> Inpainting:
        _, texture, noise, method, rank = self.settings
        pixels = self.part.solver_input(self.missing)
        return Inpainting(
            pixels, self.missing, method, noise, self.seed, texture=texture, rank=rank
        )

    def finish(self, solved: Array) -> None:
        part = with_alpha_filled(self.part.repaired(solved, self.missing), self.missing)
        # A mask file may have come while it ran.
        later = tuple(mark for mark in self._history.marks if mark not in self._marks)
        self._history.fill(self.region, self.box, part, self.settings.noise > 0)
        self._history.marks, self.is_done = later, True
