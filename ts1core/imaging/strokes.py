"""Masks from brush strokes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from ts1core.arrays import Mask


class Stroke(NamedTuple):
    """Points are (x, y) in pixels from the image's top left corner."""

    points: tuple[tuple[float, float], ...]
    radius: float


def paint(mask: Mask, strokes: Iterable[Stroke]) -> Mask:
    canvas = Image.fromarray(mask.astype(np.uint8))
    pen = ImageDraw.Draw(canvas)
    for points, radius in strokes:
        # Pillow's coordinates are those of pixel centres.
        centres = [(x - 0.5, y - 0.5) for x, y in points]
        reach = max(radius - 0.5, 0.0)
        pen.line([(round(x), round(y)) for x, y in centres], 1, max(1, round(2 * radius)))
        for x, y in centres:
            pen.ellipse([round(end) for end in (x - reach, y - reach, x + reach, y + reach)], 1)
    return np.asarray(canvas).astype(bool)
