"""Synthetic damage: masks for experiments, and dust for Repair's samples."""

import math
import string

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.experiments.synthetic import sample_mask
from ts1core.imaging.pixels import from_unit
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


def dusty_scan(pixels: Array) -> Array:
    """An 8-bit sample as if a print of it had been scanned: larger, with grain, dust and hairs."""
    rng, size = np.random.default_rng(1), (2 * pixels.shape[1], 2 * pixels.shape[0])
    scan = np.atleast_3d(np.asarray(Image.fromarray(pixels).resize(size, Image.Resampling.BICUBIC)))
    height, width = scan.shape[:2]
    # The marks are drawn three times as large, which softens their edges.
    cover = Image.new("L", (3 * width, 3 * height))
    pen = ImageDraw.Draw(cover)
    for count, length, bend, thickest in ((160, 6, 1.5, 11), (14, 130, 0.45, 5), (2, 900, 0.05, 6)):
        for _ in range(count):
            headings = rng.uniform(0, 2 * math.pi) + np.cumsum(rng.normal(0, bend / 2, 24))
            path = np.cumsum([np.cos(headings), np.sin(headings)], axis=1).T * length / 24
            path += rng.uniform(0.05, 0.95, 2) * cover.size - path.mean(axis=0)
            opacity, thickness = rng.integers(150, 256), rng.integers(4, thickest + 1)
            pen.line([*map(tuple, path)], int(opacity), int(thickness), "curve")
    alpha = np.asarray(cover.reduce(3))[..., None] / 255
    scan = scan + rng.normal(0, 2, alpha.shape)
    return from_unit((scan + alpha * (250 - scan)) / 255, np.uint8).reshape(
        height, width, *pixels.shape[2:]
    )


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
