"""Gather a file's metadata, and fit it to what another format can hold."""

import math
import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, cast

from PIL import Image
from PIL.ExifTags import IFD

from ts1core.errors import listed
from ts1core.imaging.files import metadata_filter
from ts1core.imaging.files.colour import needs_cicp
from ts1core.imaging.files.metadata_filter import SUB_DIRECTORIES, Tag
from ts1core.imaging.files.record import Metadata

_USUAL = {"icc_profile", "exif", "xmp"}
HOLDS = {
    "PNG": {*_USUAL, "cicp", "png_colour", "dpi", "text"},
    "JPEG": {*_USUAL, "dpi", "iptc", "comment"},
    "TIFF": {*_USUAL, "dpi", "iptc", "geo"},
    "WEBP": _USUAL,
    "HEIF": {*_USUAL, "cicp"},
    "AVIF": _USUAL,
    "BMP": {"dpi"},
    "GIF": {"comment"},
}
_NAMES = {
    "icc_profile": "the colour profile (so colours may shift)",
    "cicp": "the HDR or wide colour space (so colours will shift)",
    "png_colour": "the gamma (so colours may shift)",
    "dpi": "the resolution",
    "exif": "the EXIF data (captions, copyright and dates)",
    "xmp": "the XMP data",
    "iptc": "some IPTC fields",
    "geo": "the map coordinates",
}
# Where EXIF can take over what another format holds in a place of its own.
_EXIF_FOR: dict[object, int] = {
    **dict.fromkeys(["Description", "Comment", (2, 120)], Tag.ImageDescription),
    **dict.fromkeys(["Author", (2, 80)], Tag.Artist),
    **dict.fromkeys(["Copyright", (2, 116)], Tag.Copyright),
    **dict.fromkeys(["Title", (2, 5)], Tag.DocumentName),
    "Software": Tag.Software,
}
_IPTC_KEYWORDS = {(2, 25): "Keywords", (2, 55): "Creation Time"}
_PHOTOSHOP_IPTC = 0x0404
_XMP_KEYWORD = "XML:com.adobe.xmp"
# A JPEG segment's length is 16 bits, and includes its name.
_JPEG_SEGMENT_BYTES = 65_000
_INCH, _CENTIMETRE = 2, 3
_SRGB_GAMMA = struct.pack(">I", 45455)
UNREADABLE = (
    *(OSError, ValueError, TypeError, LookupError, AttributeError),
    *(SyntaxError, EOFError, struct.error),
)


def gather(
    exif: Image.Exif, info: Mapping[Any, Any], text: Mapping[str, str], notices: list[str]
) -> Metadata:
    """From Pillow's view of a file. A TIFF has it all in `exif`."""
    found: dict[str, Any] = {"icc_profile": info.get("icc_profile"), "dpi": info.get("dpi")}
    xmp, iptc = info.get("xmp"), info.get("photoshop", {}).get(_PHOTOSHOP_IPTC)
    try:
        below = {int(pointer): exif.get_ifd(pointer) for pointer in SUB_DIRECTORIES}
        indexed = IFD.Interop in below[IFD.Exif]
        below[IFD.Interop] = exif.get_ifd(IFD.Interop) if indexed else {}
        found["exif"] = metadata_filter.clean_exif(exif, below)
        exif_bytes(found)
        # Pillow invents a resolution for a TIFF or a JPEG that states none.
        if "jfif_unit" in info and not info["jfif_unit"]:
            found["dpi"] = None
        found["dpi"] = found["dpi"] or _resolution(exif)
        if Tag.MakerNote in below[IFD.Exif]:
            notices.append("The camera's maker notes are left out: they can hold a preview.")
    except UNREADABLE:
        found["exif"] = None
        notices.append("The EXIF data is damaged, and is left out.")
    if found["dpi"] and not all(1 <= side < 2**16 for side in found["dpi"]):
        found["dpi"] = None
    if isinstance(xmp, str | bytes) and xmp:
        found["xmp"] = metadata_filter.clean_xmp(xmp.encode() if isinstance(xmp, str) else xmp)
        notices += ["The XMP data is damaged, and is left out."] * (found["xmp"] is None)
    if isinstance(iptc, bytes):
        found["iptc"] = metadata_filter.clean_iptc(iptc)
    words = {name: str(value) for name, value in text.items() if name != _XMP_KEYWORD}
    if isinstance(comment := info.get("comment"), bytes):
        words["Comment"] = _decoded(comment.rstrip(b"\0"))
    found["text"] = {
        name: value for name, value in words.items() if metadata_filter.is_words(value, name)
    }
    if dropped := [repr(name) for name in words if name not in found["text"]]:
        notices.append(f"Left out, since it may hold a picture: the text {', '.join(dropped)}.")
    return cast(Metadata, {name: value for name, value in found.items() if value})


def fit(metadata: Metadata, file_format: str, holds: set[str]) -> tuple[Metadata, list[str]]:
    """What a file that `holds` these kinds will have, and a notice of the rest."""
    known: dict[str, Any] = {name: value for name, value in metadata.items() if value}
    exif, text = dict(known.pop("exif", {})), dict(known.pop("text", {}))
    kept_text = {name: text.pop(name) for name in list(text) if _holds_text(holds, name, text)}
    if "exif" in holds:
        text = {name: value for name, value in text.items() if not _moved(exif, name, value)}
        if "dpi" in known and "dpi" not in holds:
            across, down = known.pop("dpi")
            exif |= {Tag.XResolution: across, Tag.YResolution: down, Tag.ResolutionUnit: _INCH}
        if "iptc" in known and "iptc" not in holds:
            rest = {}
            for key, values in known.pop("iptc").items():
                value = "; ".join(map(_decoded, values))
                if "text" in holds and key in _IPTC_KEYWORDS:
                    kept_text.setdefault(_IPTC_KEYWORDS[key], value)
                elif key[0] == 2 and not _moved(exif, key, value):
                    rest[key] = values
            known["iptc"] = rest
    known = {name: value for name, value in {**known, "exif": exif}.items() if value}
    if file_format == "JPEG":
        blocks = {"exif": exif_bytes(known), "xmp": known.get("xmp"), "iptc": iptc_bytes(known)}
        holds = holds - {k for k, v in blocks.items() if len(v or b"") > _JPEG_SEGMENT_BYTES}
    lost = [_NAMES[name] for name in known if name not in holds and _matters(name, known)]
    lost += [f"the {listed('text', [*map(repr, text)])}"] * bool(text)
    kept = {name: value for name, value in known.items() if name in holds} | {"text": kept_text}
    better = "TIFF" if {"geo", "iptc"} & known.keys() - holds else "PNG"
    notice = f"This {file_format} file cannot hold {', '.join(lost)}. Use {better} to keep more."
    return cast(Metadata, kept), [notice] * bool(lost)


def exif_bytes(metadata: Mapping[str, Any]) -> bytes:
    exif = Image.Exif()
    exif.update(metadata.get("exif", {}))
    return exif.tobytes() if len(exif) else b""


def iptc_bytes(metadata: Mapping[str, Any]) -> bytes:
    fields = metadata.get("iptc") and {(2, 0): [b"\0\4"], **metadata["iptc"]}
    return b"".join(
        struct.pack(">BBBH", 0x1C, *key, len(value)) + value
        for key, values in sorted((fields or {}).items())
        for value in values
    )


def save_options(metadata: Metadata) -> dict[str, Any]:
    """Fitted metadata under the names that Pillow's writers share."""
    options = {
        "icc_profile": metadata.get("icc_profile"),
        "dpi": metadata.get("dpi"),
        "exif": exif_bytes(metadata),
        "xmp": metadata.get("xmp"),
        "comment": metadata.get("text", {}).get("Comment", "").encode(),
    }
    return {name: value for name, value in options.items() if value}


def _holds_text(holds: set[str], name: str, text: dict[str, str]) -> bool:
    short = len(text[name].encode()) < _JPEG_SEGMENT_BYTES
    return "text" in holds or (name == "Comment" and "comment" in holds and short)


def _moved(exif: dict[int, Any], name: object, value: str) -> bool:
    """Whether `exif` now says this, having been given it if its place was free."""
    if name not in _EXIF_FOR:
        return False
    there = exif.setdefault(_EXIF_FOR[name], value.encode())
    return there in (value, value.encode())


def _matters(name: str, known: dict[str, Any]) -> bool:
    profiled = "icc_profile" in known
    if name == "cicp":
        return needs_cicp(known["cicp"]) and not profiled
    if name == "png_colour":
        chunks = known[name]
        return not (profiled or b"sRGB" in chunks or chunks.get(b"gAMA") == _SRGB_GAMMA)
    return True


def _resolution(exif: Image.Exif) -> tuple[float, float] | None:
    per_inch = {_INCH: 1.0, _CENTIMETRE: 2.54}.get(exif.get(Tag.ResolutionUnit, _INCH), math.nan)
    with suppress(KeyError, TypeError, ZeroDivisionError):
        return float(exif[Tag.XResolution]) * per_inch, float(exif[Tag.YResolution]) * per_inch
    return None


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
