"""`inpaint`: fill the missing pixels of an image."""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any, Never

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError, warn_all
from ts1core.imaging import pipeline
from ts1core.imaging.arguments import as_mask, as_pixels
from ts1core.imaging.pipeline import Texture
from ts1core.imaging.pixels import LARGEST_VALUE, ValueRange, as_matrix, float_range
from ts1core.imaging.step import ImageStep
from ts1core.linalg.svd import product_singular_values
from ts1core.solvers.driver import Run, start
from ts1core.solvers.options import Options
from ts1core.solvers.step import Step

PATCHES = "patches"
_LONG_SECONDS = 40


class Inpainting(Iterator[ImageStep | None]):
    """Steps, with None at points within a long pass where the caller may stop.

    `run` is the solver behind a whole-image method. `progress` is the share of the work that is
    done, from 0 to 1, or None for such a method, which does not know how long it will take.
    """

    def __init__(
        self,
        image: Any,
        missing: Any,
        method: str = PATCHES,
        noise: float = 0.0,
        seed: int | None = 0,
        *,
        texture: Texture = "auto",
        **settings: Any,
    ) -> None:
        pixels, mask = _checked(image, missing)
        if not (isinstance(noise, int | float | np.floating) and 0 <= noise <= 1):
            raise InputError(f"noise is a standard deviation from 0 to 1, but it is {noise!r}.")
        if not (isinstance(texture, bool | np.bool_) or str(texture) == "auto"):
            raise InputError(f'texture is "auto", True or False, but it is {texture!r}.')
        value_range = _value_range(pixels, float(noise))
        self.run: Run | None = None
        self.progress: float | None = 0.0
        self.warnings: tuple[str, ...] = ()
        self.time_notices: list[str] = []
        self._steps: Iterator[ImageStep | None]
        if not mask.any() and not noise:
            self.warnings = ("The mask is empty, so the image is unchanged.",)
            unchanged = ImageStep(
                iteration=1,
                rank=0,
                change=0.0,
                residual=0.0,
                render=pixels.copy,
                nbytes=0,
                progress=1.0,
            )
            self._steps = iter([unchanged])
        elif method == PATCHES:
            if given := [name for name, value in settings.items() if value is not None]:
                raise InputError(f"Patch groups take no {given[0]}. Use a whole-image method.")
            channels = np.atleast_3d(pixels).shape[2]
            seconds = pipeline.estimate_seconds(mask, channels, noise > 0, bool(texture))
            if seconds > _LONG_SECONDS:
                minutes = math.ceil(seconds / 60)
                self.time_notices.append(
                    f"This is a large job: expect about {minutes} minute{'s' * (minutes > 1)} on "
                    "two cores. It can be stopped at any time."
                )
            self._steps = pipeline.steps(
                pixels,
                value_range,
                mask,
                float(noise),
                texture,
                seed != 0,
                Options(seed=seed).rng(),
            )
        else:
            observed = value_range.to_unit(pixels)
            observed[mask] = np.nan
            self.run = start(as_matrix(observed), method, seed=seed, **settings)
            self.warnings, self.progress = self.run.warnings, None
            self._steps = (
                _as_image(step, pixels, value_range, None if noise else mask) for step in self.run
            )

    def __next__(self) -> ImageStep | None:
        if step := next(self._steps):
            self.progress = step.progress
        return step


def iterate_inpaint(
    image: Any,
    missing: Any,
    method: str = PATCHES,
    *,
    texture: Texture = "auto",
    noise: float = 0.0,
    seed: int | None = 0,
    rank: int | None = None,
    max_rank: int | None = None,
    a: float | None = None,
    lam: float | None = None,
    mu: float | None = None,
    svd: str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    **misspelt: Never,
) -> Iterator[ImageStep]:
    """The steps of `inpaint` with the same arguments. Each has the picture so far as `image`."""
    job = Inpainting(
        image,
        missing,
        method,
        noise,
        seed,
        texture=texture,
        rank=rank,
        max_rank=max_rank,
        a=a,
        lam=lam,
        mu=mu,
        svd=svd,
        tol=tol,
        max_iter=max_iter,
        **misspelt,
    )
    warn_all(job.warnings)
    return (step for step in job if step is not None)


def inpaint(
    image: Any,
    missing: Any,
    method: str = PATCHES,
    *,
    texture: Texture = "auto",
    noise: float = 0.0,
    seed: int | None = 0,
    rank: int | None = None,
    max_rank: int | None = None,
    a: float | None = None,
    lam: float | None = None,
    mu: float | None = None,
    svd: str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    **misspelt: Never,
) -> Array:
    """A copy of `image` with the pixels filled where `missing` is True.

    `image` is H×W or H×W×C: uint8, uint16 or float. `method` is "patches", or any method of
    `complete`, which then treats the whole image as one matrix and takes its settings.
    With `noise`, a standard deviation on [0, 1], the known pixels are denoised too; without it
    they are returned bit for bit.

    `texture` is for "patches". "auto" gives damage from 7 pixels across the detail of its
    surroundings, the likeliest with `seed` 0 and another with each other seed. True also gives
    thinner damage matching grain, unless there is `noise` to remove. False gives the least-squares
    fill, which is smoother and has the best PSNR.
    """
    job = Inpainting(
        image,
        missing,
        method,
        noise,
        seed,
        texture=texture,
        rank=rank,
        max_rank=max_rank,
        a=a,
        lam=lam,
        mu=mu,
        svd=svd,
        tol=tol,
        max_iter=max_iter,
        **misspelt,
    )
    warn_all(job.warnings)
    return deque(filter(None, job), maxlen=1)[0].image


def _as_image(step: Step, pixels: Array, value_range: ValueRange, only: Mask | None) -> ImageStep:
    figures = dict(vars(step.record()))
    if step.shrunk_values is None:
        figures["shrunk_values"] = product_singular_values(step.left, step.right)
    return ImageStep(
        **figures, render=partial(_render, step, pixels, value_range, only), nbytes=step.nbytes
    )


def _render(step: Step, pixels: Array, value_range: ValueRange, only: Mask | None) -> Array:
    estimate = value_range.from_unit(step.matrix.reshape(pixels.shape), pixels.dtype)
    if only is None:
        return estimate
    return np.where(only if pixels.ndim == 2 else only[..., None], estimate, pixels)


def _checked(image: Any, missing: Any) -> tuple[Array, Mask]:
    """Private copies, so that steps stay true if the caller changes its arrays."""
    pixels = np.array(as_pixels(image), order="C")
    mask = as_mask(missing, pixels.shape[:2], "is to be filled")
    if mask.all():
        raise InputError(
            "The mask covers the whole image, so there is nothing to fill it from. Invert it, or "
            "mark only the damage."
        )
    if pixels.dtype.kind == "f":
        # A known pixel stands in for what is hidden, so that the range is that of the known ones.
        pixels[mask] = pixels[np.unravel_index(mask.argmin(), mask.shape)]
    return pixels, mask


def _value_range(pixels: Array, noise: float) -> ValueRange:
    if pixels.dtype.kind != "f":
        return ValueRange()
    lowest, highest = float(pixels.min()), float(pixels.max())
    if not -LARGEST_VALUE < lowest <= highest < LARGEST_VALUE:
        raise InputError(
            f"Outside the mask, the image spans {lowest:g} to {highest:g}. Mask every NaN, "
            "infinity and no-data value."
        )
    return float_range(lowest, highest, noise)
