"""Picture tiles. They travel inside the frame, so the server keeps no media file for them."""

import base64
import io
import math
from functools import cache

import numpy as np
from PIL import Image

from ts1core.arrays import Array, Mask
from ts1core.imaging.pixels import to_bytes
from ts1core.ui.charts.tiles import Picture

_MATRIX_SIDE, _FEWEST_LINES = 256, 64
_MISSING_GREY = (150, 150, 150)
_ERROR_DECADES = 5
ERROR_HELP = "Bright is an error as large as a typical entry; black is 100,000 times smaller."


def picture(
    name: str,
    title: str,
    source: str,
    span: int,
    height: int,
    help: str = "",
    stretch: bool = False,
) -> Picture:
    crisp = source.startswith("data:image/png")
    return Picture(
        id=name,
        title=title,
        span=span,
        help=help,
        source=source,
        height=height,
        crisp=crisp,
        stretch=stretch,
    )


def photo_source(pixels: Array, side: int = 512, icc_profile: bytes | None = None) -> str:
    # Skipping pixels first keeps a frame of a huge photo cheap; the filter smooths the rest.
    skip = max(1, max(pixels.shape[:2]) // (2 * side))
    image = Image.fromarray(to_bytes(pixels[::skip, ::skip]))
    image.thumbnail((side, side), Image.Resampling.BILINEAR)
    return encoded(image, "JPEG", quality=88, icc_profile=icc_profile)


def mask_source(mask: Mask, step: int) -> str:
    """Opaque where the mask is set. Shrinking never loses a thin line."""
    rows, columns = (math.ceil(side / step) for side in mask.shape)
    small = np.zeros((rows, columns), bool)
    for down, across in np.ndindex(step, step):
        part = mask[down::step, across::step]
        small[: len(part), : part.shape[1]] |= part
    return encoded(Image.fromarray(small), "PNG", transparency=0, compress_level=1)


def matrix_source(matrix: Array, low: float, high: float, colours: str = "Viridis") -> str:
    """A heat map, with NaN in grey."""
    shown = glimpse(matrix)
    levels = np.clip((shown - low) * (254 / ((high - low) or 1.0)), 0, 254)
    image = Image.fromarray(np.where(np.isnan(shown), 255, levels).astype(np.uint8))
    image.putpalette(_palette(colours))
    return encoded(image, "PNG", compress_level=1)


class HeatMap:
    """One colour scale for the truth and for everything that is compared with it."""

    def __init__(self, truth: Array) -> None:
        self._low, self._high = np.percentile(truth, [0.5, 99.5]).tolist()

    def __call__(self, matrix: Array) -> str:
        return matrix_source(matrix, self._low, self._high)


def error_source(error: Array, typical: float, decades: float = _ERROR_DECADES) -> str:
    size = np.log10(np.abs(glimpse(error)) / (typical or 1.0) + 1e-30)
    return matrix_source(size, -decades, 0, "Magma")


def glimpse(matrix: Array) -> Array:
    """Evenly spaced rows and columns, few enough to draw."""
    # One spacing keeps the shape; a table far taller than wide must still keep its columns.
    spacing = math.ceil(max(matrix.shape) / _MATRIX_SIDE)
    down, across = (min(spacing, math.ceil(side / _FEWEST_LINES)) for side in matrix.shape)
    return matrix[::down, ::across]


@cache
def _palette(name: str) -> bytes:
    from plotly.colors import hex_to_rgb, sequential

    stops = np.array([hex_to_rgb(colour) for colour in getattr(sequential, name)])
    places = np.linspace(0, len(stops) - 1, 255)
    ramp = np.column_stack([np.interp(places, range(len(stops)), channel) for channel in stops.T])
    return np.vstack([ramp, _MISSING_GREY]).astype(np.uint8).tobytes()


def encoded(image: Image.Image, file_format: str, **options: object) -> str:
    file = io.BytesIO()
    image.save(file, file_format, **options)
    return f"data:image/{file_format.lower()};base64,{base64.b64encode(file.getvalue()).decode()}"
