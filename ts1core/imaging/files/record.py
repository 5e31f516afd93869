"""`Photo`: pixels, transparency, metadata, and how the file stored them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.imaging.boxes import Box
from ts1core.imaging.pixels import LARGEST_VALUE, float_range, from_unit, to_bytes, to_unit

# Stand-ins for unseen pixels are found on a grid of at most this many, to bound the memory.
_STAND_IN_PIXELS = 2_000_000
# Editors leave a few pixels up to this far short of opaque, out of 255, and mean nothing by it.
_LIGHTEST_ERASER = 12
GDAL_NO_DATA = 42113


class Metadata(TypedDict, total=False):
    """All of it has been cleaned of copies of the picture."""

    icc_profile: bytes | None
    # Primaries and transfer curve, as the numbers of ITU-T H.273 that HEIC, AVIF and PNG use.
    cicp: tuple[int, int]
    # PNG's gAMA, cHRM and sRGB chunks.
    png_colour: dict[bytes, bytes]
    dpi: tuple[float, float]
    exif: dict[int, Any]
    xmp: bytes
    iptc: dict[tuple[int, int], list[bytes]]
    # PNG's keywords. A JPEG's or a GIF's comment is under "Comment".
    text: dict[str, str]
    # GeoTIFF's tags, each with its TIFF type.
    geo: dict[int, tuple[int, Any]]


class JpegSettings(NamedTuple):
    qtables: list[list[int]]
    subsampling: int
    progressive: bool


class Origin(NamedTuple):
    """How the file was stored. `whole_type` is that of integers that were read as floats."""

    format: str = "PNG"
    depth: int = 8
    jpeg: JpegSettings | None = None
    palette: Array | None = None
    whole_type: str | None = None
    compressed: bool = True
    frames: int = 1
    # What else the file holds, beside further frames, that was not read.
    left_out: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Photo:
    """Upright `pixels`, H×W or H×W×3, in uint8, uint16 or float, and `alpha` in the same type."""

    pixels: Array
    alpha: Array | None = None
    metadata: Metadata = field(default_factory=lambda: Metadata())
    notices: tuple[str, ...] = ()
    origin: Origin = field(default_factory=Origin)

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    def cropped(self, box: Box) -> "Photo":
        """A copy of a part."""
        alpha = None if self.alpha is None else self.alpha[box].copy()
        return replace(self, pixels=self.pixels[box].copy(), alpha=alpha)

    def transparent(self) -> Mask | None:
        """Where the photo is more clear than opaque, or has no data, if it is so anywhere."""
        clear = self.voids()
        if self.alpha is not None:
            faint = to_bytes(self.alpha) < 128
            clear = faint if clear is None else clear | faint
        return clear if clear is not None and clear.any() else None

    def erased(self) -> Mask | None:
        """Where it has no data or an eraser has been, however lightly, if anywhere."""
        from scipy.ndimage import binary_propagation

        gone = self.transparent()
        if self.alpha is not None:
            alpha = to_bytes(self.alpha)
            untouched = np.median(alpha[alpha >= int(alpha.max()) - _LIGHTEST_ERASER])
            if (rubbed := alpha < untouched - _LIGHTEST_ERASER).any():
                rubbed = binary_propagation(rubbed, np.ones((3, 3)), alpha < untouched)
                gone = rubbed if gone is None else gone | rubbed
        return gone

    def opaque_at(self, places: Mask) -> "Photo":
        if self.alpha is None:
            return self
        return replace(self, alpha=np.where(places, opaque_value(self.alpha), self.alpha))

    def voids(self) -> Mask | None:
        """Where the image has NaN, an infinity or its no-data value, if anywhere."""
        try:
            marker = float(self.metadata["geo"][GDAL_NO_DATA][1])
        except (KeyError, TypeError, ValueError):
            marker = np.nan
        layers, marked = np.atleast_3d(self.pixels), abs(marker) < LARGEST_VALUE
        if layers.dtype.kind == "f":
            void = ~(np.abs(layers) < np.float32(LARGEST_VALUE))
            void = (void | (layers == marker) if marked else void).any(axis=2)
        elif marked:
            # Such a marker is 0 or the peak, which one channel of a true colour may well reach.
            void = (layers == marker).all(axis=2)
        else:
            return None
        return np.asarray(void) if void.any() else None

    def solver_input(self, missing: Mask) -> Array:
        """The pixels for a solver: an unseen one has the colour of a known one near it."""
        unseen = self._unseen(missing)
        if unseen is None or (unknown := unseen | missing).all():
            return self.pixels
        from scipy.ndimage import distance_transform_edt

        step = math.ceil(math.sqrt(unknown.size / _STAND_IN_PIXELS))
        step = 1 if unknown[::step, ::step].all() else step
        nearest = distance_transform_edt(unknown[::step, ::step], None, False, True)
        near = self.pixels[::step, ::step][*nearest].repeat(step, 0).repeat(step, 1)
        rows, columns = self.shape
        return np.where(_per_channel(unseen, near), near[:rows, :columns], self.pixels)

    def repaired(self, solved: Array, missing: Mask) -> "Photo":
        """With a solver's pixels, but for the unseen ones outside the mask, which stay."""
        if (unseen := self._unseen(missing)) is not None:
            solved = np.where(_per_channel(unseen, solved), self.pixels, solved)
        return replace(self, pixels=solved)

    def _unseen(self, missing: Mask) -> Mask | None:
        """Voids and wholly clear pixels outside the mask. What they hold is no colour."""
        unseen = self.voids()
        if self.alpha is not None:
            unseen = self.alpha == 0 if unseen is None else unseen | (self.alpha == 0)
        return unseen if unseen is not None and (unseen := unseen & ~missing).any() else None

    def display_range(self) -> tuple[float, float]:
        """The values of a float image that a screen should show as black and as white."""
        if self.pixels.dtype.kind != "f":
            return 0.0, 1.0
        known = self.pixels if (voids := self.voids()) is None else self.pixels[~voids]
        if not known.size:
            return 0.0, 1.0
        zero, span, low, high = float_range(float(known.min()), float(known.max()), 0)
        return zero + span * low, zero + span * (high or 1)

    def as_integers(self, black_white: tuple[float, float] | None = None) -> "Photo":
        """A float image in 16 bits, over this range or its own. Any other is left as it is."""
        if self.pixels.dtype.kind != "f":
            return self
        low, high = black_white or self.display_range()
        unit = (np.nan_to_num(self.pixels, nan=low).clip(low, high) - low) / (high - low)
        alpha = None if self.alpha is None else from_unit(to_unit(self.alpha), np.uint16)
        return replace(self, pixels=from_unit(unit, np.uint16), alpha=alpha)

    def layers(self) -> Array:
        return self.pixels if self.alpha is None else np.dstack([self.pixels, self.alpha])


def opaque_value(values: Array) -> Any:
    return values.dtype.type(1 if values.dtype.kind == "f" else np.iinfo(values.dtype).max)


def split_alpha(layers: Array) -> tuple[Array, Array | None]:
    """One or three channels of colour, and the alpha that follows them, if there is one."""
    layers = np.atleast_3d(layers)
    pixels = layers[..., 0] if layers.shape[2] < 3 else layers[..., :3]
    return pixels, layers[..., -1] if layers.shape[2] in (2, 4) else None


def widened(values: Array, depth: int) -> Array:
    """Values of 9 to 16 bits on the scale of 16. Their top bits are the values themselves."""
    values = values.astype(np.uint16, copy=False)
    return values if depth == 16 else values << (16 - depth) | values >> (2 * depth - 16)


def _per_channel(places: Mask, pixels: Array) -> Mask:
    return places if pixels.ndim == 2 else places[..., None]
