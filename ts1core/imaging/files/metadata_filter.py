"""Strip previews from metadata, so that what someone erased does not travel with the file.

Nothing is passed on as it came. Each kind is parsed, and only numbers and words are kept, so a
preview is dropped even where its hiding place is not known here.
"""

import re
from collections.abc import Mapping
from numbers import Number
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from PIL import ExifTags

Tag = ExifTags.Base
SUB_DIRECTORIES = (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo)
# Of the main directory. The rest of it says how the old file stored its pixels, and where.
_MAIN_TAGS = {
    getattr(Tag, name)
    for name in (
        *("DocumentName", "ImageDescription", "Make", "Model", "PageName", "Software"),
        *("DateTime", "Artist", "HostComputer", "Copyright", "Rating", "RatingPercent"),
        *("XPTitle", "XPComment", "XPAuthor", "XPKeywords", "XPSubject"),
    )
}
_CAMERA_TAGS = {*Tag} - {Tag.MakerNote, Tag.ExifInteroperabilityOffset}
_CAMERA_RANGE = range(Tag.ExposureTime, Tag.PrintImageMatching)
_UTF16_TAGS = range(Tag.XPTitle, Tag.XPSubject + 1)
# Versions and flags are this short, and no picture is.
_MOST_VALUES = 32
_IPTC_CHARACTER_SET, _IPTC_FIRST_PREVIEW = (1, 90), 200

# Base64 or hexadecimal, in lines or not, and long lists of numbers.
_ENCODED = re.compile(r"[A-Za-z0-9+/=_-]{160}|(?:[A-Za-z0-9+/=]{40,159}\s+){3}|(?:\d+[ ,]+){200}")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x1a]")
_PREVIEW_NAME = re.compile(r"thumb|preview|blurhash|^raw profile", re.IGNORECASE)
# Pictures, and pointers to those that followed the main one: originals, depth, gain maps, video.
_PICTURE_NAMESPACES = re.compile(
    r"/g/img/|/xmp/note/|hdr-?gain-?map|depthmap|pixeldatainfo|photos/dd/"
    r"|google\.com/photos/1\.0/(image|camera|container|audio)",
    re.IGNORECASE,
)


def is_words(text: str, name: str = "") -> bool:
    # Some writers leave their line breaks escaped.
    text = text.replace("\\n", "\n").replace("\\/", "/")
    return not (_PREVIEW_NAME.search(name) or _BINARY.search(text) or _ENCODED.search(text))


def clean_exif(main: Mapping[int, Any], below: Mapping[int, Mapping[int, Any]]) -> dict[int, Any]:
    """The main directory's tags, with the camera's and the place's as dictionaries among them."""
    allowed = {
        ExifTags.IFD.Exif: {tag for tag in _CAMERA_TAGS if tag.value in _CAMERA_RANGE},
        ExifTags.IFD.GPSInfo: {*ExifTags.GPS},
    }
    tags = {tag: value for tag, value in _plain_tags(main, _MAIN_TAGS).items() if _fits(tag, value)}
    for pointer, names in allowed.items():
        if kept := _plain_tags(below.get(pointer, {}), names):
            tags[int(pointer)] = kept
    # Cameras name Adobe RGB here, and embed no profile.
    if ExifTags.IFD.Exif in tags and (index := _plain_tags(below[ExifTags.IFD.Interop], {1, 2})):
        tags[ExifTags.IFD.Exif][int(ExifTags.IFD.Interop)] = index
    return tags


def _fits(tag: int, value: Any) -> bool:
    """Whether a main tag has the type that writers expect of it."""
    if tag in (Tag.Rating, Tag.RatingPercent):
        return isinstance(value, int) and 0 <= value < 2**16
    return isinstance(value, str | bytes)


def _plain_tags(tags: Mapping[int, Any], allowed: set[Any]) -> dict[int, Any]:
    return {
        # Pillow reads text as Latin-1, and would write "?" for all that is not ASCII.
        tag: value.encode("latin-1") if isinstance(value, str) and not value.isascii() else value
        for tag in allowed.intersection(tags)
        if _is_plain(tag, value := tags[tag])
    }


def _is_plain(tag: int, value: Any) -> bool:
    if isinstance(value, bytes) and (tag == Tag.UserComment or tag in _UTF16_TAGS):
        # In UTF-16, the halves of a letter may look like control codes.
        wide = tag in _UTF16_TAGS or value.startswith(b"UNICODE")
        readings = ("utf-16-le", "utf-16-be") if wide else ()
        narrow = value.replace(b"\0", b"").decode("latin-1")
        if _ENCODED.search(narrow):
            return False
        texts = (narrow, *(value.decode(code, "replace") for code in readings))
        return any("\ufffd" not in text and is_words(text.replace("\0", "")) for text in texts)
    if isinstance(value, str):
        return is_words(value.replace("\0", " "))
    if isinstance(value, bytes | tuple):
        return 0 < len(value) <= _MOST_VALUES
    return isinstance(value, Number)


def clean_iptc(records: bytes) -> dict[tuple[int, int], list[bytes]]:
    """The editorial fields of IPTC's older format. Previews come last, and end the reading."""
    fields: dict[tuple[int, int], list[bytes]] = {}
    at = 0
    while records[at : at + 1] == b"\x1c" and at + 5 <= len(records) and records[at + 3] < 128:
        key, end = (records[at + 1], records[at + 2]), at + 5
        at = end + int.from_bytes(records[at + 3 : end])
        value = records[end:at]
        editorial = key[0] == 2 and 0 < key[1] < _IPTC_FIRST_PREVIEW
        if (editorial or key == _IPTC_CHARACTER_SET) and is_words(value.decode("latin-1")):
            fields.setdefault(key, []).append(value)
    return fields


def clean_xmp(packet: bytes) -> bytes | None:
    """None if it cannot be parsed. The orientation goes too, since the pixels are upright."""
    packet = packet.strip(b"\0 \r\n\t")
    if b"<!DOCTYPE" in packet.replace(b"\0", b""):
        return None
    try:
        root = minidom.parseString(packet).documentElement
        assert root is not None
        _prune(root)
        body = root.toxml()
    except (ExpatError, LookupError, ValueError, RecursionError):
        return None
    start = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'
    return f'{start}{body}<?xpacket end="w"?>'.encode()


def _prune(element: Any) -> None:
    for attribute in list(element.attributes.values()):
        if not attribute.name.startswith("xmlns") and not _stays(attribute, attribute.value):
            element.removeAttributeNode(attribute)
    for child in list(element.childNodes):
        if child.nodeType == child.ELEMENT_NODE:
            if _stays(child, "".join(getattr(part, "data", "") for part in child.childNodes)):
                _prune(child)
                continue
        elif child.nodeType in (child.TEXT_NODE, child.CDATA_SECTION_NODE) and is_words(child.data):
            continue
        element.removeChild(child)


def _stays(node: Any, text: str) -> bool:
    space = node.namespaceURI or ""
    turned = node.localName == "Orientation" and "/tiff/" in space
    return is_words(text, node.localName) and not (turned or _PICTURE_NAMESPACES.search(space))
