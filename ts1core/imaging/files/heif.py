"""HEIC and AVIF: more than 8 bits, and colour spaces given by number."""

import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
from PIL import Image

from ts1core.arrays import Array
from ts1core.imaging.files.colour import needs_cicp, profile_for
from ts1core.imaging.files.metadata import save_options
from ts1core.imaging.files.record import Metadata, Photo, widened

pillow_heif.register_heif_opener()

_QUALITY = 95
# A file that has been through the same codec needs less, and would otherwise double or triple.
_QUALITY_AGAIN = {"HEIF": 70, "AVIF": 85}
_BT601_MATRIX = 6
_SRGB = (1, 13)
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20


def depth(image: Image.Image, data: bytes) -> int:
    if image.format == "HEIF":
        return int(image.info.get("bit_depth", 8))
    flags = _property(data, b"av1C", 3)
    return 8 if not flags or not flags[2] & _HIGH_DEPTH else 12 if flags[2] & _TWELVE_BITS else 10


def colour_space(image: Image.Image, data: bytes) -> Metadata:
    cicp = _SRGB
    if nclx := image.info.get("nclx_profile"):
        cicp = int(nclx["color_primaries"]), int(nclx["transfer_characteristics"])
    elif image.format == "AVIF" and (numbers := _property(data, b"colrnclx", 4)):
        cicp = struct.unpack(">HH", numbers)
    stated = needs_cicp(cicp) and max(cicp) < 256 and not image.info.get("icc_profile")
    return Metadata(cicp=cicp) if stated else Metadata()


def deep_layers(image: Image.Image, data: bytes, bits: int) -> Array:
    if image.format == "AVIF":
        return widened(imagecodecs.avif_decode(data, index=0), bits)
    file = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    return widened(np.array(file), bits)


def quality(photo: Photo, file_format: str) -> int:
    again = photo.origin.format == file_format and photo.origin.depth == 8
    return _QUALITY_AGAIN[file_format] if again else _QUALITY


def avif_goes_deep(photo: Photo) -> bool:
    """The AVIF writer that has more than 8 bits has no metadata but the colour space's numbers."""
    profile, cicp = photo.metadata.get("icc_profile"), photo.metadata.get("cicp")
    if cicp:
        return photo.pixels.dtype == np.uint16 or profile_for(cicp) is None
    return photo.pixels.dtype == np.uint16 and not profile


def write_deep_avif(photo: Photo) -> bytes:
    layers, bits = np.ascontiguousarray(photo.layers()), _written_depth(photo)
    primaries, transfer = photo.metadata.get("cicp", _SRGB)
    return bytes(
        imagecodecs.avif_encode(
            layers >> (8 * layers.itemsize - bits),
            level=quality(photo, "AVIF"),
            speed=6,
            bitspersample=bits,
            primaries=primaries,
            transfer=transfer,
            matrix=_BT601_MATRIX,
        )
    )


def write_heic(photo: Photo) -> bytes:
    layers, options = photo.layers(), save_options(photo.metadata)
    mode = ("L", "LA", "RGB", "RGBA")[np.atleast_3d(layers).shape[2] - 1]
    if cicp := photo.metadata.get("cicp"):
        options.pop("icc_profile", None)
        options |= {
            "color_primaries": cicp[0],
            "transfer_characteristics": cicp[1],
            "matrix_coefficients": _BT601_MATRIX,
            "full_range_flag": 1,
        }
    file = io.BytesIO()
    mode += ";16" * (layers.dtype == np.uint16)
    options |= {"quality": quality(photo, "HEIF"), "bit_depth": _written_depth(photo)}
    if "x265" in pillow_heif.libheif_info()["HEIF"]:
        # The default preset takes over twice as long, for a file that is no better.
        options["enc_params"] = {"preset": "fast"}
    pillow_heif.encode(mode, photo.shape[::-1], layers.tobytes(), file, **options)
    return file.getvalue()


def _written_depth(photo: Photo) -> int:
    return 8 if photo.pixels.dtype == np.uint8 else 12 if photo.origin.depth == 12 else 10


def _property(data: bytes, name: bytes, length: int) -> bytes:
    """The start of the first item property of this name. The main image's come first."""
    start = data.find(b"ipco")
    at = data.find(name, start, start + int.from_bytes(data[start - 4 : start]))
    return data[at + len(name) :][:length] if min(start, at) >= 0 else b""
