"""Whatever is done to a photo's metadata, it is read and written, or refused with a message."""

import struct
import time
import tracemalloc
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import ExifTags, Image, ImageCms, PngImagePlugin

from tests.imaging.files.pictures import COLOUR, saved, written_by_tifffile
from ts1core import InputError
from ts1core.imaging.files.photos import encode_photo, read_photo

XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><a xmlns="b" c="d">A caption</a></x:xmpmeta>'
IPTC = b"\x1c\2\0\0\2\0\4\x1c\2\x78\0\5Words\x1c\2\x19\0\3cat"
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
TINY = COLOUR[:4, :6]


def originals():
    exif, text = Image.Exif(), PngImagePlugin.PngInfo()
    exif.update({0x010E: "A caption", 0x0112: 6, 0x011A: 300.0, 0x011B: 300.0, 0x4746: 3})
    exif[ExifTags.IFD.Exif] = {0x9286: b"ASCII\0\0\0Words", 0x829A: 0.01, 0x8827: 200}
    exif[ExifTags.IFD.GPSInfo] = {1: "N", 2: (1.0, 2.0, 3.0)}
    text.add_text("Author", "Somebody")
    text.add_itxt("XML:com.adobe.xmp", XMP.decode())
    resource = b"Photoshop 3.0\0" + struct.pack(">4sHHI", b"8BIM", 0x0404, 0, len(IPTC)) + IPTC
    segment = struct.pack(">HH", 0xFFED, len(resource) + 2) + resource
    geo = [(33550, "d", 3, (1, 1, 0)), (42113, "s", 0, "0"), (700, 7, len(XMP), XMP)]
    return {
        "JPEG": saved(TINY, "JPEG", exif=exif, xmp=XMP, extra=segment, comment="Words"),
        "PNG": saved(TINY, exif=exif, pnginfo=text, dpi=(72, 72)),
        "WEBP": saved(TINY, "WEBP", exif=exif, xmp=XMP),
        "TIFF": saved(TINY, "TIFF", exif=exif.tobytes()),
        "GeoTIFF": written_by_tifffile(TINY, extratags=[*geo, (33723, 7, len(IPTC), IPTC)]),
        "profile": saved(TINY[..., 0], "JPEG", icc_profile=PROFILE.replace(b"RGB ", b"GRAY", 1)),
    }


def with_true_checksums(png):
    at = 8
    while (end := at + 8 + int.from_bytes(png[at : at + 4])) + 4 <= len(png):
        png[end : end + 4] = zlib.crc32(png[at + 4 : end]).to_bytes(4)
        at = end + 4
    return png


ORIGINALS = originals()


def read_and_write(kind, random):
    data = bytearray(ORIGINALS[kind])
    for _ in range(random.randint(1, 4)):
        byte = random.choice([0, 1, 2, 5, 7, 12, 127, 255, random.randrange(256)])
        data[random.randrange(8, min(len(data), 700))] = byte
    try:
        photo = read_photo(bytes(with_true_checksums(data) if kind == "PNG" else data))
    except InputError:
        return
    # A damaged header may well describe a huge blank picture.
    for name in ("PNG", "JPEG", "TIFF", "WEBP") if photo.pixels.size < 100 * TINY.size else ():
        assert read_photo(encode_photo(photo, name)[0]).shape == photo.shape


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:::PIL.*")
@pytest.mark.parametrize("kind", ORIGINALS)
@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(random=st.randoms(use_true_random=True))
def test_damaged_metadata_gives_a_photo_or_a_message(kind, random):
    began = time.process_time()
    tracemalloc.start()
    try:
        read_and_write(kind, random)
        assert tracemalloc.get_traced_memory()[1] < 500e6 and time.process_time() - began < 30
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("tag", "kind", "value"), [(270, "d", 1.5), (18246, "d", 2.5)])
def test_a_tag_of_the_wrong_type_costs_only_itself(tag, kind, value):
    # tifffile would correct the type, so it writes another tag, which is then renumbered.
    extra = [(65000, kind, 1, value), (315, "s", 0, "Somebody")]
    extra.append((34737, "s", 0, "Réseau|".encode()))
    data = written_by_tifffile(TINY, extratags=extra, metadata=None)
    photo = read_photo(data.replace(struct.pack("<H", 65000), struct.pack("<H", tag), 1))
    metadata = read_photo(encode_photo(photo, "TIFF")[0]).metadata
    assert metadata["exif"][315] == "Somebody" and tag not in metadata["exif"]
    assert metadata["geo"][34737][1] == "Réseau|"
