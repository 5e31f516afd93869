"""No output holds a copy of the unrepaired picture, whatever carried it in the input."""

import base64
import io
import struct
import zlib

import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import ExifTags, Image, PngImagePlugin

from tests.imaging.files.pictures import COLOUR, opened, saved, written_by_tifffile
from ts1core.imaging.files.photos import Photo, encode_photo, read_photo
from ts1core.imaging.files.writing import SUFFIXES

Tag = ExifTags.Base
# Noise cannot be compressed, so in any encoding a copy of it shows in the size of the output.
NOISE = np.random.default_rng(0).integers(256, size=(48, 64, 3), dtype=np.uint8)
PREVIEW = saved(NOISE, "JPEG", quality=95)
BASE64 = base64.b64encode(PREVIEW).decode()
MAIN = Image.fromarray(COLOUR)


def exif_with(main=(), camera=()):
    exif = Image.Exif()
    exif.update({Tag.Artist: "Example", **dict(main), ExifTags.IFD.Exif: dict(camera)})
    return exif.tobytes()


def exif_with_thumbnail():
    first = struct.pack("<HHHI4sI", 1, Tag.Artist, 2, 3, b"Ex", 26)
    second = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 56, 514, 4, 1, len(PREVIEW), 0)
    return b"Exif\0\0II*\0" + struct.pack("<I", 8) + first + second + PREVIEW


def xmp_with(attributes="", content=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/" xmlns:o="http://example.org/other/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" '
        'xmlns:xmpGImg="http://ns.adobe.com/xap/1.0/g/img/" '
        f'xmlns:GImage="http://ns.google.com/photos/1.0/image/" {attributes}>{content}'
        "</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def jpeg_with(marker, content):
    return saved(MAIN, "JPEG", extra=struct.pack(">BBH", 255, marker, len(content) + 2) + content)


def resource(number, content):
    return struct.pack(">4sHHI", b"8BIM", number, 0, len(content)) + content


def png_with(keyword, text):
    chunks = PngImagePlugin.PngInfo()
    chunks.add_text(keyword, text, zip=True)
    return saved(MAIN, pnginfo=chunks)


def png_with_chunk(name):
    data, chunk = saved(MAIN), name + PREVIEW
    whole = struct.pack(">I", len(PREVIEW)) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return data[:33] + whole + data[33:]


def tiff_with_second_image(**options):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(COLOUR, **options)
        writer.write(NOISE, subfiletype=1)
    return file.getvalue()


def tiff_with_tag(code):
    return written_by_tifffile(COLOUR, extratags=[(code, 7, len(PREVIEW), PREVIEW, True)])


LINES = base64.encodebytes(PREVIEW).decode()
THUMBNAILS = (
    "<xmp:Thumbnails><rdf:Alt><rdf:li rdf:parseType='Resource'><xmpGImg:image>"
    + LINES.replace("\n", "&#xA;")
    + "</xmpGImg:image></rdf:li></rdf:Alt></xmp:Thumbnails>"
)
IPTC_PREVIEW = struct.pack(">BBBH", 0x1C, 2, 202, len(PREVIEW)) + PREVIEW
CARRIERS = {
    **{
        f"EXIF thumbnail in {name}": lambda name=name: saved(MAIN, name, exif=exif_with_thumbnail())
        for name in ("JPEG", "PNG", "WEBP", "HEIF", "AVIF")
    },
    "maker note": lambda: saved(MAIN, "JPEG", exif=exif_with(camera={Tag.MakerNote: PREVIEW})),
    "user comment": lambda: saved(MAIN, "JPEG", exif=exif_with(camera={Tag.UserComment: PREVIEW})),
    "Windows comment": lambda: saved(MAIN, "JPEG", exif=exif_with({Tag.XPComment: PREVIEW})),
    "unknown tag": lambda: saved(MAIN, "JPEG", exif=exif_with({0xC634: PREVIEW}, {0xA999: BASE64})),
    "caption": lambda: saved(MAIN, "JPEG", exif=exif_with({Tag.ImageDescription: BASE64})),
    "XMP thumbnail": lambda: saved(MAIN, "JPEG", xmp=xmp_with(content=THUMBNAILS)),
    "XMP original": lambda: saved(MAIN, "JPEG", xmp=xmp_with(f'GImage:Data="{BASE64}"')),
    "XMP unknown": lambda: saved(
        MAIN, "WEBP", xmp=xmp_with(f'o:a="{LINES}"', f"<o:b>{LINES}</o:b>")
    ),
    "XMP comment": lambda: saved(MAIN, "JPEG", xmp=xmp_with(content=f"<!--{BASE64}-->")),
    "extended XMP": lambda: jpeg_with(0xE1, b"http://ns.adobe.com/xmp/extension/\0" + PREVIEW),
    "JFIF thumbnail": lambda: jpeg_with(0xE0, b"JFXX\0\x10" + PREVIEW),
    "Photoshop": lambda: jpeg_with(0xED, b"Photoshop 3.0\0" + resource(0x040C, PREVIEW)),
    "IPTC preview": lambda: jpeg_with(0xED, b"Photoshop 3.0\0" + resource(0x0404, IPTC_PREVIEW)),
    "JPEG comment": lambda: saved(MAIN, "JPEG", comment=PREVIEW),
    "JPEG trailer": lambda: saved(MAIN, "JPEG") + PREVIEW,
    "MPO": lambda: saved(MAIN, "MPO", save_all=True, append_images=[Image.fromarray(NOISE)]),
    "PNG raw profile": lambda: png_with("Raw profile type 8bim", PREVIEW.hex("\n", -36)),
    "PNG text": lambda: png_with("workflow", f'{{"image": "data:image/jpeg;base64,{BASE64}"}}'),
    "PNG private chunk": lambda: png_with_chunk(b"prVw"),
    "TIFF reduced page": tiff_with_second_image,
    "TIFF sub-IFD": lambda: tiff_with_second_image(subifds=1),
    "TIFF Photoshop resources": lambda: tiff_with_tag(34377),
    "TIFF Photoshop layers": lambda: tiff_with_tag(37724),
    "TIFF spare channel": lambda: written_by_tifffile(
        np.dstack([COLOUR, NOISE[..., 0]]), photometric="rgb", extrasamples=[0]
    ),
}


@pytest.mark.parametrize("carrier", CARRIERS)
def test_no_output_holds_a_preview(carrier):
    photo = read_photo(CARRIERS[carrier]())
    assert photo.shape == COLOUR.shape[:2] and np.abs(photo.pixels - COLOUR.astype(int)).mean() < 8
    small = photo.pixels[:16, :16]
    for name in set(SUFFIXES) - {"HEIF", "AVIF"} | {photo.origin.format}:
        output = encode_photo(Photo(small, None, photo.metadata, origin=photo.origin), name)[0]
        bare = encode_photo(Photo(small, origin=photo.origin), name)[0]
        assert len(output) < len(bare) + 700 < len(PREVIEW), name
        assert PREVIEW[700:720] not in output and BASE64[900:930].encode() not in output
    assert photo.alpha is None


def test_the_rest_of_the_exif_data_stays():
    output = encode_photo(read_photo(saved(MAIN, "JPEG", exif=exif_with_thumbnail())), "JPEG")[0]
    exif = opened(output).getexif()
    assert exif[Tag.Artist] == "Ex" and not exif.get_ifd(ExifTags.IFD.IFD1)


def test_a_heic_has_no_thumbnail_and_no_second_image():
    source = saved(MAIN, "HEIF", thumbnails=[32], save_all=True, append_images=[MAIN])
    assert pillow_heif.open_heif(io.BytesIO(source)).info["thumbnails"]
    output = pillow_heif.open_heif(io.BytesIO(encode_photo(read_photo(source), "HEIF")[0]))
    assert len(output) == 1 and not any(map(output.info.get, ("thumbnails", "aux", "depth_images")))
