"""Picture tiles. They travel inside the frame, so the server keeps no media file for them."""

import base64
import io
import math
from functools import cache

import numpy as np
from PIL import Image

from ts1core.arrays import Array, Mask
from ts1core.imaging.pixels import to_bytes
from ts1core.ui.charts.tiles import Picture, Source

_MATRIX_SIDE, _FEWEST_LINES = 256, 64
# A heat map's palette: the ramp, and then three colours that it does not have.
_LEVELS = 253
_SET_ASIDE, _UNDETERMINED, _MISSING = range(_LEVELS, 256)
_KEY_COLOURS = ((255, 30, 30), (255, 190, 225), (150, 150, 150))
_ERROR_DECADES = 5
_LOG_COARSENESS = 6
ERROR_HELP = "Bright is an error as large as a typical entry; black is 100,000 times smaller."


def picture(
    name: str,
    title: str,
    source: Source,
    span: int,
    height: int,
    help: str = "",
    stretch: bool = False,
) -> Picture:
    return Picture(
        id=name, title=title, span=span, help=help, source=source, height=height, stretch=stretch
    )


def photo_source(pixels: Array, side: int = 512, icc_profile: bytes | None = None) -> str:
    # Skipping pixels first keeps a frame of a huge photo cheap; the filter smooths the rest.
    skip = max(1, max(pixels.shape[:2]) // (2 * side))
    image = Image.fromarray(to_bytes(pixels[::skip, ::skip]))
    image.thumbnail((side, side), Image.Resampling.BILINEAR)
    return encoded(image, "JPEG", quality=88, icc_profile=icc_profile)


def pixel_source(pixels: Array) -> str:
    """A small photo with every pixel as it is, and black for NaN."""
    return encoded(Image.fromarray(to_bytes(np.nan_to_num(pixels))), "PNG")


def mask_source(mask: Mask, step: int) -> str:
    """Opaque where the mask is set. Shrinking never loses a thin line."""
    rows, columns = (math.ceil(side / step) for side in mask.shape)
    small = np.zeros((rows, columns), bool)
    for down, across in np.ndindex(step, step):
        part = mask[down::step, across::step]
        small[: len(part), : part.shape[1]] |= part
    return encoded(Image.fromarray(small), "PNG", transparency=0, compress_level=1)


def matrix_source(
    matrix: Array,
    low: float,
    high: float,
    colours: str = "Viridis",
    *,
    log: bool = False,
    set_aside: Mask | None = None,
    undetermined: Mask | None = None,
) -> str:
    """A heat map, with NaN in grey. With `log`, it is of sizes, from 10**low to 10**high.

    The address names the scale, so the browser can draw it and read values back from the colours.
    """
    shown = np.log10(np.abs(subsampled(matrix)) + 1e-300) if log else subsampled(matrix)
    levels = np.clip((shown - low) * ((_LEVELS - 1) / ((high - low) or 1.0)), 0, _LEVELS - 1)
    # A rough scale of sizes loses nothing to the eye in fewer colours, and is much smaller.
    coarse = _LOG_COARSENESS if log else 1
    levels = np.where(np.isnan(shown), _MISSING, np.rint(levels / coarse) * coarse).astype(np.uint8)
    keys = []
    for key, cells in ((_SET_ASIDE, set_aside), (_UNDETERMINED, undetermined)):
        if cells is not None and cells.any():
            levels[subsampled(cells)] = key
            keys.append(str(key))
    image = Image.fromarray(levels)
    image.putpalette(_palette(colours))
    down, across = _spacings(matrix.shape)
    ends = f"low={low:.6g};high={high:.6g}".replace("+", "")
    scale = f"{ends};down={down};across={across};keys={'-'.join(keys)}{';log=1' * log}"
    return encoded(image, "PNG", compress_level=1).replace(";", f";{scale};", 1)


class HeatMap:
    """One colour scale for the truth and for everything that is compared with it."""

    def __init__(self, truth: Array) -> None:
        self._low, self._high = np.nanpercentile(truth, [0.5, 99.5]).tolist()

    def __call__(self, matrix: Array, **marked: Mask | None) -> str:
        return matrix_source(matrix, self._low, self._high, "Viridis", log=False, **marked)


def error_source(error: Array, typical: float, decades: float = _ERROR_DECADES) -> str:
    top = math.log10(typical or 1.0)
    return matrix_source(error, top - decades, top, "Magma", log=True)


def subsampled(matrix: Array) -> Array:
    """Evenly spaced rows and columns, few enough to draw."""
    down, across = _spacings(matrix.shape)
    return matrix[::down, ::across]


def _spacings(shape: tuple[int, ...]) -> list[int]:
    # One spacing keeps the shape; a table far taller than wide must still keep its columns.
    spacing = math.ceil(max(shape) / _MATRIX_SIDE)
    return [min(spacing, math.ceil(side / _FEWEST_LINES)) for side in shape]


@cache
def _palette(name: str) -> bytes:
    from plotly.colors import hex_to_rgb, sequential

    stops = np.array([hex_to_rgb(colour) for colour in getattr(sequential, name)])
    places = np.linspace(0, len(stops) - 1, _LEVELS)
    ramp = np.column_stack([np.interp(places, range(len(stops)), channel) for channel in stops.T])
    return np.vstack([ramp, _KEY_COLOURS]).astype(np.uint8).tobytes()


def encoded(image: Image.Image, file_format: str, **options: object) -> str:
    file = io.BytesIO()
    image.save(file, file_format, **options)
    return f"data:image/{file_format.lower()};base64,{base64.b64encode(file.getvalue()).decode()}"
