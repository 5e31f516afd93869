"""Ways to damage a clean image, for experiments."""

import math
import string

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.experiments.synthetic import sample_mask
from ts1core.imaging.strokes import Stroke, paint
from ts1core.problem import Shape

DAMAGES = ("random pixels", "text", "scratches", "blocks")


def damage_mask(
    kind: str, shape: Shape, rng: np.random.Generator, sr: float = 0.3, block: int = 16
) -> Mask:
    if kind == "random pixels":
        return ~sample_mask(shape, sr, rng)
    if kind == "text":
        return text(shape, rng)
    if kind == "scratches":
        return scratches(shape, rng)
    if kind == "blocks":
        return blocks(shape, rng, block)
    raise InputError(f"There is no damage {kind!r}. Choose from {', '.join(DAMAGES)}.")


def text(shape: Shape, rng: np.random.Generator, size: int = 22) -> Mask:
    canvas = Image.new("L", shape[::-1])
    pen, font = ImageDraw.Draw(canvas), ImageFont.load_default(size)
    letters = list(string.ascii_lowercase + "AEHMST" + " " * 6)
    for top in range(0, shape[0], 3 * size // 2):
        pen.text((2, top), "".join(rng.choice(letters, 3 * shape[1] // size + 1)), 255, font)
    return np.asarray(canvas) > 48


def scratches(shape: Shape, rng: np.random.Generator, share: float = 0.05) -> Mask:
    """Wandering lines, 2 to 4 pixels wide, over about `share` of the image."""
    length = max(2.0, min(shape) / 2)
    strokes = []
    for _ in range(math.ceil(share * shape[0] * shape[1] / (2.7 * length))):
        headings = rng.uniform(0, 2 * math.pi) + np.cumsum(rng.normal(0, 0.12, 12))
        moves = np.column_stack([np.cos(headings), np.sin(headings)]) * length / 11
        path = np.cumsum(moves, axis=0)
        path += rng.random(2) * shape[::-1] - path.mean(axis=0)
        strokes.append(Stroke(tuple(map(tuple, path)), rng.choice([1.0, 1.5, 2.0])))
    return paint(np.zeros(shape, bool), strokes)


def scratched(pixels: Array) -> tuple[Array, Mask]:
    """A sample photo with white scratches on it, and their mask."""
    mask = scratches((pixels.shape[0], pixels.shape[1]), np.random.default_rng(1))
    damaged = pixels.copy()
    damaged[mask] = np.iinfo(pixels.dtype).max
    return damaged, mask


def blocks(shape: Shape, rng: np.random.Generator, side: int = 16) -> Mask:
    """One square hole at a random place in each cell of a grid four times as coarse."""
    mask = np.zeros(shape, bool)
    side = max(1, min(side, min(shape) // 2))
    height, width = min(4 * side, shape[0]), min(4 * side, shape[1])
    for top in range(0, shape[0] - height + 1, height):
        for left in range(0, shape[1] - width + 1, width):
            y = top + side // 2 + rng.integers(max(1, height - 2 * side))
            x = left + side // 2 + rng.integers(max(1, width - 2 * side))
            mask[y : y + side, x : x + side] = True
    return mask
