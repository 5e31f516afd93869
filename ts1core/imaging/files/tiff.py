"""TIFF, through tifffile: every depth and layout, and a map's coordinates."""

import io
import math
import re
import struct
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import tifffile
from PIL import Image, TiffImagePlugin
from tifffile import PHOTOMETRIC

from ts1core.arrays import Array
from ts1core.errors import InputError
from ts1core.imaging.files.colour import to_srgb
from ts1core.imaging.files.metadata import gather, iptc_bytes
from ts1core.imaging.files.metadata_filter import SUB_DIRECTORIES, Tag, is_words
from ts1core.imaging.files.record import (
    GDAL_NO_DATA,
    Metadata,
    Origin,
    Photo,
    opaque_value,
    split_alpha,
    widened,
)
from ts1core.imaging.pixels import from_unit, to_bytes, to_unit
from ts1core.limits import MAX_PIXELS, too_many_pixels

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, GDAL_NO_DATA)
_GREYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_BYTE, _ASCII, _SHORT, _LONG, _UNDEFINED = 1, 2, 3, 4, 7
_PREMULTIPLIED, _STRAIGHT = 1, 2
_RESOLUTION = (Tag.XResolution, Tag.YResolution, Tag.ResolutionUnit)
_MOST_SAMPLES = 8
_PHOTOSHOP_LAYERS = 37724


def read(data: bytes) -> tuple[Photo, object]:
    """The first page as stored, and its orientation. No pixels, if Pillow is to decode it."""
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages.first
        if page.imagewidth * page.imagelength * page.imagedepth > MAX_PIXELS:
            raise too_many_pixels()
        if page.is_dng or (page.is_reduced and (page.subifds or len(file.pages) > 1)):
            raise InputError(
                "This file is a camera's RAW, or begins with a small preview as those do. Export "
                "the photo as TIFF or JPEG."
            )
        if page.samplesperpixel > _MOST_SAMPLES:
            raise InputError(f"This TIFF has {page.samplesperpixel} bands. Export one, or three.")
        if max(np.add(page.dataoffsets, page.databytecounts), default=0) > len(data):
            raise EOFError
        notices: list[str] = []
        metadata = _metadata(page, _exif(file, data), data, notices)
        depth = int(np.max(page.bitspersample))
        origin = Origin("TIFF", depth, compressed=page.compression != 1, frames=_frames(file))
        origin = origin._replace(left_out=_left_out(page))
        plain = page.photometric in (*_GREYS, PHOTOMETRIC.RGB) and depth == 8
        if depth < 16 and depth != 8 and page.photometric != PHOTOMETRIC.PALETTE:
            _rescale_no_data(metadata, partial(_on_the_full_scale, depth=depth))
        if depth <= 8 and not (plain and page.compression not in (6, 7)):
            return Photo(np.empty((0, 0)), None, metadata, tuple(notices), origin), None
        # The axes are planes, depth, rows, columns and interleaved samples.
        stored = page.asarray(squeeze=False)[:, 0]
        layers = np.moveaxis(stored, 0, 2).reshape(*stored.shape[1:3], -1)
        if layers.dtype.kind == "i" or (layers.dtype.kind == "u" and depth > 16):
            origin = origin._replace(whole_type=layers.dtype.name)
        pixels, alpha = _as_seen(page, _as_numbers(layers, depth), metadata, notices)
        kept = np.atleast_3d(pixels).shape[2] + (alpha is not None)
        if layers.shape[2] > kept and not origin.left_out:
            origin = origin._replace(left_out=("extra bands",))
        orientation = page.tags.valueof(Tag.Orientation)
    return Photo(pixels, alpha, metadata, tuple(notices), origin), orientation


def stored_size(data: bytes) -> tuple[int, int]:
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages.first
        return page.imagewidth * page.imagelength, int(np.max(page.bitspersample))


def _frames(file: Any) -> int:
    """ImageJ keeps a stack behind one page, and a volume keeps its planes in one."""
    page = file.pages.first
    pages = sum(not getattr(each, "is_reduced", False) for each in file.pages)
    in_series = math.prod(file.series[0].shape) // max(page.size, 1)
    return int(max(pages, in_series) * page.imagedepth)


def _left_out(page: Any) -> tuple[str, ...]:
    """What the page holds beside one picture and its transparency."""
    has_layers = _PHOTOSHOP_LAYERS in page.tags
    has_inks = page.photometric == PHOTOMETRIC.SEPARATED
    return ("layers",) * has_layers + ("CMYK inks",) * has_inks


def _on_the_full_scale(value: int, depth: int) -> int:
    return int(widened(np.array(value), depth)) if depth > 8 else value * 255 // (2**depth - 1)


def _rescale_no_data(metadata: Metadata, rescale: Callable[[int], int]) -> None:
    """The marker must follow the pixels, or what had no data would become data."""
    kind, text = metadata.get("geo", {}).get(GDAL_NO_DATA, (0, ""))
    if found := re.fullmatch(r"\s*(\d{1,5})(\.0*)?\s*", str(text)):
        metadata["geo"] = metadata["geo"] | {GDAL_NO_DATA: (kind, str(rescale(int(found[1]))))}


def _exif(file: Any, data: bytes) -> Image.Exif:
    exif, page = Image.Exif(), file.pages.first
    if file.is_bigtiff and file.byteorder == ">":
        # Pillow cannot read these directories, so only the main one's tags are kept.
        exif.update({tag.code: tag.value for tag in page.tags if tag.code not in SUB_DIRECTORIES})
        exif.update({c: exif[c][0] / exif[c][1] for c in _RESOLUTION[:2] if c in exif})
    else:
        exif.bigtiff, exif.endian = file.is_bigtiff, file.byteorder
        exif.load_from_fp(io.BytesIO(data), page.offset)
    return exif


def _metadata(page: Any, exif: Image.Exif, data: bytes, notices: list[str]) -> Metadata:
    def raw(code: int) -> bytes | None:
        tag = page.tags.get(code)
        return tag and data[tag.valueoffset : tag.valueoffset + tag.valuebytecount]

    info = {
        "icc_profile": raw(Tag.InterColorProfile),
        "xmp": raw(Tag.XMLPacket),
        "photoshop": {0x0404: raw(Tag.IPTCNAA)},
    }
    metadata = gather(exif, info, {}, notices)
    if page.is_shaped or page.is_imagej or page.is_ome:
        # These descriptions give the old file's layout, and would mislead a reader of the new.
        metadata.get("exif", {}).pop(Tag.ImageDescription, None)
    geo = {tag.code: (int(tag.dtype), tag.value) for tag in page.tags if tag.code in _GEO_TAGS}
    if geo := {c: tag for c, tag in geo.items() if tag[0] != _ASCII or is_words(tag[1])}:
        metadata["geo"] = geo
    return metadata


def _as_numbers(layers: Array, depth: int) -> Array:
    if layers.dtype.kind not in "uif":
        raise InputError(f"This TIFF holds {layers.dtype} values. Export it as real numbers.")
    if layers.dtype.kind == "u" and depth <= 16:
        return layers if depth == 8 else widened(layers, depth)
    return layers.astype(np.promote_types(layers.dtype, np.float32), copy=False)


def _as_seen(
    page: Any, layers: Array, metadata: Metadata, notices: list[str]
) -> tuple[Array, Array | None]:
    colours = {**dict.fromkeys(_GREYS, 1), PHOTOMETRIC.RGB: 3, PHOTOMETRIC.SEPARATED: 4}
    if (count := colours.get(page.photometric)) is None:
        kind = getattr(page.photometric, "name", "unknown")
        raise InputError(f"This TIFF's colours are {kind}, above 8 bits. Export it as RGB.")
    if page.photometric == PHOTOMETRIC.MINISBLACK and tuple(page.extrasamples) == (0, 0):
        notices.append("The three bands are taken as red, green and blue.")
        count = 3
    extras = [*page.extrasamples, _STRAIGHT][:1] if layers.shape[2] > count else []
    alpha = layers[..., count] if extras and extras[0] in (_PREMULTIPLIED, _STRAIGHT) else None
    if spare := layers.shape[2] - count - (alpha is not None):
        notices.append(f"Channels that are neither colour nor alpha are left out: {spare} of them.")
    if count == 4:
        notices.append("The CMYK colours were converted to sRGB, with 8 bits per channel.")
        inks = Image.frombytes("CMYK", layers.shape[1::-1], to_bytes(layers[..., :4]).tobytes())
        pixels = np.asarray(to_srgb(inks, metadata.pop("icc_profile", None)))
        return pixels, None if alpha is None else to_bytes(alpha)
    pixels = split_alpha(layers[..., :count])[0]
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        pixels = opaque_value(pixels) - pixels
    if alpha is not None and extras[0] == _PREMULTIPLIED:
        cover = to_unit(alpha if count == 1 else alpha[..., None])
        straight = to_unit(pixels) / np.where(cover > 0, cover, 1)
        pixels = straight if pixels.dtype.kind == "f" else from_unit(straight, pixels.dtype)
    return pixels, alpha


def write(photo: Photo) -> bytes:
    layers, metadata, origin = photo.layers(), photo.metadata.copy(), photo.origin
    spare_bits = 16 - origin.depth if origin.format == "TIFF" and layers.dtype == np.uint16 else 0
    if is_narrow := 0 < spare_bits < 8:
        layers = layers >> spare_bits
        _rescale_no_data(metadata, lambda value: value >> spare_bits)
    if origin.whole_type and layers.dtype.kind == "f":
        layers = np.rint(layers).astype(origin.whole_type)
    exif = metadata.get("exif", {})
    below = {pointer: exif[pointer] for pointer in SUB_DIRECTORIES if pointer in exif}
    tags = {code: _typed(code, value) for code, value in exif.items() if code not in below}
    for code, (kind, value) in metadata.get("geo", {}).items():
        tags[code] = kind, value.encode() if isinstance(value, str) else value
    blocks = {Tag.XMLPacket: metadata.get("xmp"), Tag.IPTCNAA: iptc_bytes(metadata)}
    tags |= {code: (_UNDEFINED, block) for code, block in blocks.items() if block}
    # tifffile writes no EXIF directory, so the unused code before each pointer holds its place.
    tags |= {pointer - 1: (_LONG, 0) for pointer in below}
    # tifffile compresses only whole bytes.
    packed = origin.format == "TIFF" and origin.compressed and not is_narrow
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        layers,
        byteorder="<",
        bitspersample=origin.depth if is_narrow else None,
        photometric="minisblack" if photo.pixels.ndim == 2 else "rgb",
        planarconfig="contig" if layers.ndim == 3 else None,
        extrasamples=None if photo.alpha is None else [_STRAIGHT],
        compression="zlib" if packed else None,
        predictor=packed and layers.dtype.kind == "u" and layers.itemsize <= 2,
        iccprofile=metadata.get("icc_profile"),
        resolution=metadata.get("dpi"),
        resolutionunit="inch" if "dpi" in metadata else "none",
        software=False,
        metadata=None,
        extratags=[
            (int(code), kind, 0 if kind == _ASCII else _count(value), value, True)
            for code, (kind, value) in tags.items()
        ],
    )
    return _finished(bytearray(file.getbuffer()), below, "dpi" in metadata)


def _typed(code: int, value: Any) -> tuple[int, Any]:
    if isinstance(value, str | bytes):
        return _BYTE if Tag.XPTitle <= code <= Tag.XPSubject else _ASCII, value
    return _SHORT, value


def _count(value: Any) -> int:
    return len(value) if hasattr(value, "__len__") else 1


def _finished(data: bytearray, below: dict[Any, dict[int, Any]], has_resolution: bool) -> bytes:
    """Add the EXIF directories, and take out the resolution of 1 that tifffile insists on."""
    (start,) = struct.unpack_from("<I", data, 4)
    (count,) = struct.unpack_from("<H", data, start)
    entries = []
    for code, *rest in struct.iter_unpack("<HHII", bytes(data[start + 2 :][: 12 * count])):
        if code + 1 in below:
            directory = TiffImagePlugin.ImageFileDirectory_v2(group=code + 1)
            directory.update(below[code + 1])
            data += bytes(len(data) % 2)
            code, rest = code + 1, [_LONG, 1, len(data)]
            data += directory.tobytes(len(data))
        if has_resolution or code not in _RESOLUTION:
            entries.append(struct.pack("<HHII", code, *rest))
    table = struct.pack("<H", len(entries)) + b"".join(entries) + bytes(4)
    data[start : start + len(table)] = table
    return bytes(data)
