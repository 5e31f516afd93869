"""PNG's 16-bit colour and its colour chunks, which Pillow does not keep."""

import io
from collections.abc import Iterator
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image, PngImagePlugin

from ts1core.arrays import Array
from ts1core.imaging.files.metadata import save_options
from ts1core.imaging.files.record import Metadata, Photo

DEPTH_OFFSET = 24
_SIGNATURE_BYTES, _HEADER_BYTES = 8, 33
_COLOUR_CHUNKS = {b"gAMA": 4, b"cHRM": 32, b"sRGB": 1}
_RGB_IN_FULL_RANGE = (0, 1)


def colour_space(data: bytes) -> Metadata:
    chunks = {name: whole[8:-4] for name, whole in _leading_chunks(data)}
    found = Metadata()
    if colour := {k: v for k, v in chunks.items() if len(v) == _COLOUR_CHUNKS.get(k)}:
        found["png_colour"] = colour
    if len(cicp := chunks.get(b"cICP", b"")) == 4:
        found["cicp"] = cicp[0], cicp[1]
    return found


def alpha_from_key(pixels: Array, key: Any, depth: int) -> Array:
    """PNG gives its one transparent colour at the file's depth; Pillow rescales only the pixels."""
    top = 2**depth - 1
    opaque = pixels != np.minimum(key, top) * (np.iinfo(pixels.dtype).max // top)
    return np.atleast_3d(opaque).any(axis=2).astype(pixels.dtype) * np.iinfo(pixels.dtype).max


def deep_layers(data: bytes) -> Array:
    # With only the chunks that hold pixels, libpng has nothing to warn about.
    wanted = (b"IHDR", b"tRNS", b"IDAT", b"IEND")
    chunks = [whole for name, whole in _chunks(data) if name in wanted]
    return imagecodecs.png_decode(b"".join([data[:_SIGNATURE_BYTES], *chunks]))


def write(photo: Photo) -> bytes:
    """libpng writes the pixels, and Pillow the other chunks, for a picture of one pixel."""
    metadata, extra = photo.metadata, PngImagePlugin.PngInfo()
    for name, content in metadata.get("png_colour", {}).items():
        extra.add(name, content)
    if "cicp" in metadata:
        extra.add(b"cICP", bytes([*metadata["cicp"], *_RGB_IN_FULL_RANGE]))
    for keyword, words in metadata.get("text", {}).items():
        extra.add_text(keyword, words)
    if "xmp" in metadata:
        extra.add_itxt("XML:com.adobe.xmp", metadata["xmp"].decode())
    carrier = io.BytesIO()
    Image.new("L", (1, 1)).save(carrier, "PNG", pnginfo=extra, **save_options(metadata))
    chunks = [whole for _, whole in _leading_chunks(carrier.getvalue())][1:]
    plain = imagecodecs.png_encode(np.ascontiguousarray(photo.layers()), level=3)
    return b"".join([plain[:_HEADER_BYTES], *chunks, plain[_HEADER_BYTES:]])


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = _SIGNATURE_BYTES
    while at < len(data):
        end = at + 12 + int.from_bytes(data[at : at + 4])
        yield data[at + 4 : at + 8], data[at:end]
        at = end


def _leading_chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    for name, whole in _chunks(data):
        if name == b"IDAT":
            return
        yield name, whole
