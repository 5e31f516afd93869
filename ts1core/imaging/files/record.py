"""A photo in memory, with what must be known to write it back."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.imaging.pixels import from_unit, to_bytes, to_unit

# No measurement is this large. Elevation models mark their voids with the largest float.
_LARGEST_VALUE = 1e30
# Float colour overshoots [0, 1] in its highlights, and is still on that scale.
_OVERSHOOT = 2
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

    def transparent(self) -> Mask | None:
        """Where the photo is more clear than opaque, or has no data, if it is so anywhere."""
        clear = self.voids()
        if self.alpha is not None:
            faint = to_bytes(self.alpha) < 128
            clear = faint if clear is None else clear | faint
        return clear if clear is not None and clear.any() else None

    def opaque_at(self, places: Mask) -> "Photo":
        if self.alpha is None:
            return self
        return replace(self, alpha=np.where(places, opaque_value(self.alpha), self.alpha))

    def voids(self) -> Mask | None:
        """Where a float image has NaN, an infinity or its no-data value, if anywhere."""
        if self.pixels.dtype.kind != "f":
            return None
        void = ~(np.abs(self.pixels) < _LARGEST_VALUE)
        try:
            marker = float(self.metadata["geo"][GDAL_NO_DATA][1])
        except (KeyError, TypeError, ValueError):
            marker = np.nan
        if abs(marker) < _LARGEST_VALUE:
            void |= self.pixels == marker
        return np.asarray(np.atleast_3d(void).any(axis=2)) if void.any() else None

    def solvable(self, missing: Mask) -> Array:
        """The pixels for a solver: a void outside the mask has the nearest known value."""
        voids = self.voids()
        if voids is None or not (voids & ~missing).any():
            return self.pixels
        from scipy.ndimage import distance_transform_edt

        nearest = distance_transform_edt(voids | missing, None, False, True)
        return np.where(_per_channel(voids, self.pixels), self.pixels[*nearest], self.pixels)

    def repaired(self, solved: Array, missing: Mask) -> "Photo":
        """With a solver's pixels, but for the voids outside the mask, which stay."""
        if (voids := self.voids()) is not None:
            solved = np.where(_per_channel(voids & ~missing, solved), self.pixels, solved)
        return replace(self, pixels=solved)

    def black_and_white(self) -> tuple[float, float]:
        """The values of a float image that a screen should show as black and as white."""
        voids = self.voids()
        known = self.pixels if voids is None else self.pixels[~voids]
        if known.dtype.kind != "f" or not known.size:
            return 0.0, 1.0
        low, high = float(known.min()), float(known.max())
        if low >= -_OVERSHOOT and high <= 1 + _OVERSHOOT:
            return min(low, 0.0), max(high, 1.0)
        return low, high if high > low else low + 1

    def as_integers(self, ends: tuple[float, float] | None = None) -> "Photo":
        """A float image in 16 bits, from black to white at `ends`. Any other is left as it is."""
        if self.pixels.dtype.kind != "f":
            return self
        low, high = ends or self.black_and_white()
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
