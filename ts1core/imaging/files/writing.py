"""Write a photo so that it looks the same, and say what its format cannot keep."""

import io
import struct
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
from PIL import Image

from ts1core.errors import InputError
from ts1core.imaging.files import heif, png, tiff
from ts1core.imaging.files.colour import as_rgb_profile
from ts1core.imaging.files.metadata import HOLDS, fit, iptc_bytes, save_options
from ts1core.imaging.files.record import Metadata, Photo, opaque_value
from ts1core.imaging.pixels import to_bytes

SUFFIXES = {
    "PNG": ".png",
    "TIFF": ".tif",
    "WEBP": ".webp",
    "BMP": ".bmp",
    "JPEG": ".jpg",
    "HEIF": ".heic",
    "AVIF": ".avif",
    "GIF": ".gif",
}
_PILLOW_OPTIONS: dict[str, dict[str, Any]] = {
    "WEBP": {"lossless": True, "exact": True, "method": 0},
    "JPEG": {"quality": 95, "subsampling": 0},
}
_PEAK = 2**16 - 1
LOSSY = ("JPEG", "HEIF", "AVIF")


def format_for(suffix: str) -> str:
    name = Image.registered_extensions().get(suffix.lower())
    if name not in SUFFIXES:
        raise InputError(
            f"Cannot write a {suffix or 'nameless'} image. End the name in .png, .tif or .webp "
            "(lossless), or in .jpg, .heic, .avif, .bmp or .gif."
        )
    return name


def suffix_for(file_format: str, name: str) -> str:
    """That of `name` if it suits the format, so that .jpeg and .JPG stay as they are."""
    suffix = PurePath(name).suffix
    suits = Image.registered_extensions().get(suffix.lower()) == file_format
    return suffix if suits else SUFFIXES[file_format]


def own_format(photo: Photo) -> str:
    """The format that the photo came in, or a lossless one if that cannot be written."""
    fallback = "TIFF" if photo.pixels.dtype.kind == "f" else "PNG"
    return photo.origin.format if photo.origin.format in SUFFIXES else fallback


def check_in_place(photo: Photo, name: object) -> None:
    """A file is never replaced by one that holds less."""
    origin = photo.origin
    # A JPEG's further frames are previews and maps of the first.
    if origin.frames > 1 and not origin.jpeg:
        loss = f"Only the first of the {origin.frames} frames of {name} would be kept"
    elif origin.left_out:
        loss = f"The {' and '.join(origin.left_out)} of {name} would be lost"
    else:
        return
    raise InputError(f"{loss}. Give -o another name.")


def encode_photo(photo: Photo, file_format: str = "PNG") -> tuple[bytes, list[str]]:
    """The file, and a notice for everything that the format could not keep."""
    fitted, notices = fit_to_format(photo, file_format)
    try:
        if file_format == "AVIF" and heif.avif_goes_deep(fitted):
            return heif.write_deep_avif(fitted), notices
        writers = {"PNG": png.write, "TIFF": tiff.write, "HEIF": heif.write_heic}
        write = writers.get(file_format)
        return write(fitted) if write else _write_with_pillow(fitted, file_format), notices
    except (OSError, ValueError, RuntimeError, struct.error) as error:
        raise InputError(f"This image does not fit in {file_format} ({error}). Use PNG.") from error


def fit_to_format(photo: Photo, file_format: str) -> tuple[Photo, list[str]]:
    """The photo as the format can hold it, and a notice for each loss."""
    notices, holds = [], HOLDS[file_format]
    if photo.pixels.dtype.kind == "f" and file_format != "TIFF":
        low, high = photo.display_range()
        fits = photo.origin.whole_type and low >= 0 and high <= _PEAK and photo.voids() is None
        photo = photo.as_integers((0, _PEAK) if fits else (low, high))
        scaled = f"The values {low:g} to {high:g} become black to white. Use TIFF to keep them."
        notices += [] if fits else [scaled]
    if photo.alpha is not None and file_format in ("JPEG", "BMP"):
        if photo.alpha.min() < opaque_value(photo.alpha):
            notices.append(f"{file_format} has no transparency. Use PNG to keep it.")
        photo = replace(photo, alpha=None)
    if file_format == "GIF" and photo.alpha is not None and (to_bytes(photo.alpha) % 255).any():
        notices.append("GIF has no partial transparency. Use PNG to keep it.")
    if photo.pixels.ndim == 2 and file_format in ("WEBP", "AVIF"):
        photo = _in_colour_if_profiled(photo)
    deep_avif = file_format == "AVIF" and heif.avif_goes_deep(photo)
    if deep_avif:
        holds = {"cicp"}
        photo = replace(photo, metadata=photo.metadata | Metadata(icc_profile=None))
    if photo.pixels.dtype == np.uint16 and file_format not in ("PNG", "TIFF"):
        if not (deep_avif or file_format == "HEIF"):
            alpha = None if photo.alpha is None else to_bytes(photo.alpha)
            photo = replace(photo, pixels=to_bytes(photo.pixels), alpha=alpha)
            notices.append("The output has 8 bits per channel. Use PNG to keep more.")
        elif photo.origin.depth > 12:
            notices.append("The output has 10 bits per channel. Use PNG to keep 16.")
    if file_format in LOSSY:
        notices.append(f"{file_format} is lossy, so every pixel changes a little. PNG is not.")
    if file_format == "GIF":
        notices.append("GIF has 256 colours, and each pixel takes the nearest. PNG has them all.")
    metadata, lost = fit(photo.metadata, file_format, holds)
    return replace(photo, metadata=metadata), notices + lost


def _in_colour_if_profiled(photo: Photo) -> Photo:
    """These formats may store grey as RGB, and viewers would then ignore a grey profile."""
    if not (profile := photo.metadata.get("icc_profile")):
        return photo
    metadata = photo.metadata | Metadata(icc_profile=as_rgb_profile(profile))
    return replace(photo, pixels=np.dstack([photo.pixels] * 3), metadata=metadata)


def _write_with_pillow(photo: Photo, file_format: str) -> bytes:
    options = {**_PILLOW_OPTIONS.get(file_format, {}), **save_options(photo.metadata)}
    image = Image.fromarray(photo.layers())
    if file_format == "JPEG":
        options["extra"] = _photoshop_segment(iptc_bytes(photo.metadata))
        if photo.origin.jpeg:
            del options["quality"]
            options |= photo.origin.jpeg._asdict()
    elif file_format == "AVIF":
        options["quality"] = heif.quality(photo, "AVIF")
    elif file_format == "GIF":
        image = _in_a_palette(photo, options)
    elif file_format == "BMP":
        # Zero is how a BMP states no resolution.
        options.setdefault("dpi", (0, 0))
    file = io.BytesIO()
    image.save(file, file_format, **options)
    return file.getvalue()


def _photoshop_segment(iptc: bytes) -> bytes:
    resource = struct.pack(">4sHHI", b"8BIM", 0x0404, 0, len(iptc)) + iptc + bytes(len(iptc) % 2)
    content = b"Photoshop 3.0\0" + resource
    return struct.pack(">HH", 0xFFED, len(content) + 2) + content if iptc else b""


def _in_a_palette(photo: Photo, options: dict[str, Any]) -> Image.Image:
    """Exact for the colours that its own palette has, which Pillow's quantizer is not."""
    from scipy.spatial import KDTree

    clear = photo.transparent()
    if photo.origin.palette is None:
        reduced = Image.fromarray(photo.pixels).convert("RGB").quantize(256 - (clear is not None))
        palette, indices = np.array(reduced.getpalette(), np.uint8), np.array(reduced)
    else:
        palette = photo.origin.palette.reshape(-1, 3)
        colours = np.broadcast_to(np.atleast_3d(photo.pixels), (*photo.shape, 3))
        indices = KDTree(palette).query(colours)[1].astype(np.uint8)
    if clear is not None:
        spare = int(np.bincount(indices[~clear], minlength=256).argmin())
        indices[clear], options["transparency"] = spare, spare
    image = Image.fromarray(indices)
    image.putpalette(palette.tobytes().ljust(768, b"\0"))
    return image
