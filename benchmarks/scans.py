"""Photos made to look like scans, with the outlines of real dust and scratches laid on them."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from ts1core.arrays import Array, Mask
from ts1core.imaging.strokes import Stroke, paint

_SHAPE = 600, 760


class Scan(NamedTuple):
    """The photo is enlarged `zoom` times and the outlines shrunk `shrink` times, then blurred.

    `share` of the marks are laid, and `dark` of those are dark. Each has an opacity from
    `faintest` to 1, which varies along it by `mottle`. `hot` is the share of hot pixels.
    """

    zoom: float = 3
    grain: float = 3
    shrink: float = 3
    blur: float = 0
    share: float = 1
    dark: float = 0
    faintest: float = 0.5
    mottle: float = 0
    tint: float = 0
    hot: float = 0
    grey: bool = False
    jpeg: int = 0


class Case(NamedTuple):
    """`cover` is the share of each pixel that lies under a mark, and is negative for dark ones."""

    clean: Array
    damaged: Array
    cover: Array


def read_photos(paths: list[Path], mode: str = "RGB") -> list[Image.Image]:
    return [Image.open(path).convert(mode) for path in paths]


def make_case(
    photo: Image.Image, outlines: Image.Image, scan: Scan, rng: np.random.Generator
) -> Case:
    photo = photo.convert("L").convert("RGB") if scan.grey else photo
    clean = _piece(photo, _SHAPE, scan.zoom, Image.Resampling(rng.choice([1, 3])), rng)
    shape = clean.shape[:2]
    channels, size = 1 if scan.grey else rng.choice([1, 3]), rng.choice([0, 0.6])
    clean = np.clip(clean + scan.grain * _noise((*shape, channels), size, rng), 0, 255)

    cover = _piece(outlines, shape, 1 / scan.shrink, Image.Resampling.BOX, rng) / 255
    labels, count = ndimage.label(cover, np.ones((3, 3)))
    signs = np.where(rng.random(count + 1) < scan.dark, -1, 1) * (
        rng.random(count + 1) < scan.share
    )
    cover = cover * signs[labels]
    opacity = rng.uniform(scan.faintest, 1, count + 1)[labels]
    opacity = np.clip(opacity * np.exp(scan.mottle * _noise(shape, 1.5, rng)), 0, 1)
    cover, alpha = (ndimage.gaussian_filter(each, scan.blur) for each in (cover, cover * opacity))
    tint = np.abs(rng.normal(0, scan.tint, 3))
    colour = np.where(alpha[..., None] < 0, tint, 255 - tint)
    damaged = clean + np.abs(alpha[..., None]) * (colour - clean)

    hot = rng.random(shape) < scan.hot
    stuck = np.vstack([np.eye(3), np.ones(3)])[rng.integers(4, size=hot.sum())]
    damaged[hot], cover[hot] = np.maximum(damaged[hot], 255 * stuck), 1
    return Case(_saved(clean, scan.jpeg), _saved(damaged, scan.jpeg), cover)


def _piece(
    image: Image.Image,
    shape: tuple[int, ...],
    zoom: float,
    resampling: Image.Resampling,
    rng: np.random.Generator,
) -> Array:
    """A piece at random, of this shape once it is zoomed, or as much as there is."""
    size = np.minimum(shape[::-1], np.multiply(image.size, zoom).astype(int))
    left, top = rng.integers(np.maximum(image.size - size / zoom, 0).astype(int) + 1)
    box = left, top, left + size[0] / zoom, top + size[1] / zoom
    return np.asarray(image.resize(tuple(size), resampling, box), float)


def _noise(shape: tuple[int, ...], size: float, rng: np.random.Generator) -> Array:
    noise = ndimage.gaussian_filter(rng.standard_normal(shape), size, axes=(0, 1))
    return noise / noise.std()


def _saved(values: Array, quality: int) -> Array:
    pixels = np.rint(values).astype(np.uint8)
    if not quality:
        return pixels
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def wired(photo: Image.Image, width: int, rng: np.random.Generator) -> tuple[Case, Mask]:
    """A dark wire, a light scratch or a coloured thread, and a shaky 16-pixel stroke over it."""
    clean = _piece(photo, (200, 320), 1, Image.Resampling.NEAREST, rng)
    along = np.linspace(0, 1, 60)
    ends, sag = rng.uniform(40, 160, 2), rng.uniform(-100, 100)
    path = np.column_stack(
        [20 + 280 * along, np.interp(along, (0, 1), ends) + sag * along * (1 - along)]
    )
    fine = paint(np.zeros((800, 1280), bool), [Stroke(tuple(map(tuple, 4 * path)), 2 * width)])
    cover = fine.reshape(200, 4, 320, 4).mean(axis=(1, 3))
    colour, opacity = (
        (np.full(3, rng.uniform(10, 50)), 1),
        (np.full(3, 255), rng.uniform(0.6, 1)),
        (rng.permutation([230, rng.uniform(30, 230), 30]), 1),
    )[rng.choice(3, p=[0.4, 0.4, 0.2])]
    damaged = clean + opacity * cover[..., None] * (colour - clean)
    shaky = path + np.outer(3 * np.sin(rng.uniform(5, 15) * along + rng.uniform(0, 6)), (0, 1))
    stroke = paint(np.zeros(cover.shape, bool), [Stroke(tuple(map(tuple, shaky)), 8)])
    return Case(_saved(clean, 0), _saved(damaged, 0), cover), stroke
