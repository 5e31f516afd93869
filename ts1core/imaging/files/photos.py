"""Read an image file as a viewer shows it, and write one that looks the same."""

import io
import struct
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from PIL import Image, ImageCms, ImageOps, PngImagePlugin, UnidentifiedImageError
from pillow_heif import register_heif_opener

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.imaging.pixels import from_unit, to_bytes
from ts1core.limits import MAX_PIXELS, too_many_pixels

register_heif_opener()

# Formats that hand the file to another program, such as EPS, are left out.
_READ_FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "AVIF", "HEIF", "BMP", "GIF", "PPM", "JPEG2000")
_WRITE_OPTIONS: dict[str, dict[str, Any]] = {
    "PNG": {"compress_level": 3},
    "TIFF": {},
    "WEBP": {"lossless": True, "exact": True, "method": 0},
    "BMP": {},
    "JPEG": {"quality": 95, "subsampling": 0},
    "HEIF": {"quality": 95},
    "AVIF": {"quality": 95},
}
_LOSSY = ("JPEG", "HEIF", "AVIF")
_KINDS = "PNG, JPEG, HEIC, WebP, AVIF, TIFF, BMP or GIF"
_PNG_DEPTH_OFFSET, _PNG_GREY_ALPHA = 24, 4
_TIFF_BITS_PER_SAMPLE = 258


@dataclass(frozen=True, eq=False)
class Photo:
    """Upright `pixels`, H×W or H×W×3, in uint8 or (grey only) uint16, and 8-bit `alpha` or None."""

    pixels: Array
    alpha: Array | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    def transparent(self) -> Mask | None:
        """Where the photo is more clear than opaque, if it is anywhere."""
        clear = None if self.alpha is None else self.alpha < 128
        return clear if clear is not None and clear.any() else None

    def opaque_at(self, places: Mask) -> "Photo":
        if self.alpha is None:
            return self
        return replace(self, alpha=np.where(places, np.uint8(255), self.alpha))


def read_photo(data: bytes) -> Photo:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = Image.open(io.BytesIO(data), formats=_READ_FORMATS)
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            return _decode(image, data)
    except Image.DecompressionBombError as error:
        raise too_many_pixels() from error
    except UnidentifiedImageError as error:
        raise InputError(
            f"This file is not an image, or its start is damaged. Use a {_KINDS} file."
        ) from error
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError, struct.error) as error:
        raise InputError(
            "The image file is truncated or damaged. Copy or export it again from its source."
        ) from error


def format_for(suffix: str) -> str:
    name = Image.registered_extensions().get(suffix.lower())
    if name not in _WRITE_OPTIONS:
        raise InputError(
            f"Cannot write a {suffix or 'nameless'} image. End the name in .png, .tif or .webp "
            "(lossless), or in .jpg, .heic, .avif or .bmp."
        )
    return name


def encode_photo(photo: Photo, file_format: str = "PNG") -> tuple[bytes, list[str]]:
    """The file, and a notice for everything that the format could not keep."""
    pixels, alpha, notices = photo.pixels, photo.alpha, []
    options = {**_WRITE_OPTIONS[file_format], **_metadata_options(photo, file_format)}
    if alpha is not None and alpha.min() == 255 and pixels.dtype == np.uint16:
        alpha = None
    if alpha is not None and pixels.dtype == np.uint16 and file_format == "PNG":
        # Pillow writes no 16-bit alpha, but such a file's transparency was one grey value anyway.
        uses = np.bincount(pixels[alpha > 0], minlength=2**16)
        key = int(pixels[alpha == 0][0])
        key = int(np.argmin(uses)) if uses[key] else key
        pixels, alpha = np.where(alpha > 0, pixels, np.uint16(key)), None
        options["transparency"] = key
    if alpha is not None and file_format in ("JPEG", "BMP"):
        alpha = None
        notices.append(f"{file_format} has no transparency. Use PNG to keep it.")
    if pixels.dtype == np.uint16 and (alpha is not None or file_format not in ("PNG", "TIFF")):
        pixels = to_bytes(pixels)
        notices.append("The output has 8 bits per channel. Use PNG to keep 16.")
    if file_format in _LOSSY:
        notices.append(f"{file_format} is lossy, so every pixel changes a little. PNG is not.")
    image = Image.fromarray(pixels if alpha is None else np.dstack([pixels, alpha]))
    if file_format == "BMP" and photo.metadata.get("icc_profile"):
        notices.append("BMP has no colour profile, so colours may shift. Use PNG to keep it.")
    file = io.BytesIO()
    try:
        image.save(file, file_format, **options)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"This image does not fit in {file_format} ({error}). Use PNG.") from error
    return file.getvalue(), notices


def _decode(image: Image.Image, data: bytes) -> Photo:
    notices = []
    if (frames := getattr(image, "n_frames", 1)) > 1:
        notices.append(f"The file holds {frames} frames. Only the first is used.")
    depth = _bit_depth(image, data)
    grey_alpha = image.format == "PNG" and data[_PNG_DEPTH_OFFSET + 1] == _PNG_GREY_ALPHA
    keyed = image.format == "PNG" and image.mode in ("1", "L", "I;16", "RGB")
    image.load()
    ImageOps.exif_transpose(image, in_place=True)
    key = image.info.pop("transparency", None) if keyed else None
    metadata = {
        name: image.info[name]
        for name in ("icc_profile", "exif", "dpi", "gamma", "chromaticity", "srgb")
        if image.info.get(name) is not None
    }
    if image.mode in ("CMYK", "LAB"):
        notices.append(f"The {image.mode} colours were converted to sRGB.")
        image = _to_srgb(image, metadata.pop("icc_profile", None))

    alpha = None
    if image.mode.startswith("I") or image.mode == "F":
        pixels = _deep_grey(np.asarray(image), notices)
    else:
        if depth > 8:
            notices.append(f"The file has {depth} bits per channel. The output will have 8.")
        mode = "L" if grey_alpha or image.mode in ("1", "L", "LA") else "RGB"
        if image.has_transparency_data:
            image = image.convert("RGBA")
            alpha = np.asarray(image.getchannel("A"))
        pixels = np.asarray(image if image.mode == mode else image.convert(mode))
    if key is not None:
        alpha = _alpha_from_key(pixels, key, depth)
    return Photo(pixels, alpha, metadata, tuple(notices))


def _bit_depth(image: Image.Image, data: bytes) -> int:
    if image.format == "PNG":
        return data[_PNG_DEPTH_OFFSET]
    if tags := getattr(image, "tag_v2", None):
        return int(np.max(tags.get(_TIFF_BITS_PER_SAMPLE, 8)))
    return int(image.info.get("bit_depth", 8))


def _alpha_from_key(pixels: Array, key: Any, depth: int) -> Array:
    """PNG gives its one transparent colour at the file's depth; Pillow rescales only the pixels."""
    colour = np.asarray(key)
    if pixels.dtype == np.uint8:
        top = 2**depth - 1
        colour = colour >> 8 if depth == 16 else np.minimum(colour, top) * (255 // top)
    opaque = pixels != colour
    return (opaque if opaque.ndim == 2 else opaque.any(axis=2)).astype(np.uint8) * 255


def _deep_grey(values: Array, notices: list[str]) -> Array:
    if values.dtype.kind != "f" and values.min() >= 0 and values.max() < 2**16:
        return values.astype(np.uint16)
    values = np.nan_to_num(values.astype(np.float64), posinf=0.0, neginf=0.0)
    low, high = min(values.min(), 0.0), max(values.max(), 1.0)
    notices.append(f"The file's values, {low:g} to {high:g}, were scaled to 16-bit grey.")
    return from_unit((values - low) / (high - low), np.uint16)


def _to_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    if profile:
        try:
            srgb = ImageCms.createProfile("sRGB")
            return (
                ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB")
                or image
            )
        except ImageCms.PyCMSError:
            pass  # Viewers ignore a broken profile too.
    return image.convert("RGB")


def _metadata_options(photo: Photo, file_format: str) -> dict[str, Any]:
    known = photo.metadata
    # A TIFF's own tags share their numbers with EXIF's, and would be overwritten.
    names = ("icc_profile", "dpi") if file_format == "TIFF" else ("icc_profile", "dpi", "exif")
    options = {name: known[name] for name in names if name in known}
    if file_format == "PNG":
        options["pnginfo"] = chunks = PngImagePlugin.PngInfo()
        if "gamma" in known:
            chunks.add(b"gAMA", struct.pack(">I", round(known["gamma"] * 1e5)))
        if len(known.get("chromaticity", ())) == 8:
            points = [round(value * 1e5) for value in known["chromaticity"]]
            chunks.add(b"cHRM", struct.pack(">8I", *points))
        if "srgb" in known:
            chunks.add(b"sRGB", bytes([known["srgb"]]))
    return options
