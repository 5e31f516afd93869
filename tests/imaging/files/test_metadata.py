import io
import struct
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import ExifTags, Image, ImageCms, IptcImagePlugin, PngImagePlugin

from tests.imaging.files.pictures import COLOUR, distance, opened, saved, written_by_tifffile
from ts1core.imaging.files.photos import encode_photo, own_format, read_photo
from ts1core.imaging.samples import sample_photo

Tag = ExifTags.Base
WITH_EXIF = ["PNG", "JPEG", "TIFF", "WEBP", "HEIF", "AVIF"]
CREDITS = {
    Tag.ImageDescription: "A cat",
    Tag.Copyright: "© Example".encode(),
    Tag.DateTime: "2001:02:03 04:05:06",
}
XMP = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" '
    'xmlns:tiff="http://ns.adobe.com/tiff/1.0/" tiff:Orientation="1">'
    "<dc:rights>© Example</dc:rights></rdf:Description></rdf:RDF></x:xmpmeta>"
).encode()


def converted(data, file_format):
    output, notices = encode_photo(read_photo(data), file_format)
    return Image.open(io.BytesIO(output)), " ".join(notices)


@pytest.mark.parametrize("source", ["JPEG", "TIFF"])
@pytest.mark.parametrize("file_format", WITH_EXIF)
def test_captions_copyright_dates_and_place_are_kept(source, file_format):
    exif = Image.Exif()
    exif.update(CREDITS)
    exif[ExifTags.IFD.Exif] = {Tag.DateTimeOriginal: "1999:01:01 00:00:00", Tag.FNumber: 2.8}
    exif[ExifTags.IFD.Exif][ExifTags.IFD.Interop] = {1: "R03"}
    exif[ExifTags.IFD.GPSInfo] = {ExifTags.GPS.GPSLatitude: (51.0, 30.0, 0.0)}
    options = {"tiffinfo": dict(exif)} if source == "TIFF" else {"exif": exif}
    image, notices = converted(saved(COLOUR, source, **options), file_format)
    kept = image.getexif()
    assert kept[Tag.Copyright].encode("latin-1") == CREDITS[Tag.Copyright]
    assert (kept[Tag.ImageDescription], kept[Tag.DateTime]) == ("A cat", CREDITS[Tag.DateTime])
    camera = kept.get_ifd(ExifTags.IFD.Exif)
    assert camera[Tag.DateTimeOriginal][:4] == "1999" and float(camera[Tag.FNumber]) == 2.8
    assert kept.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSLatitude] == (51, 30, 0)
    assert kept.get_ifd(ExifTags.IFD.Interop) == {1: "R03"}
    assert "cannot hold" not in notices


@pytest.mark.parametrize("file_format", WITH_EXIF)
def test_xmp_is_kept_without_its_orientation(file_format):
    xmp = converted(saved(COLOUR, "JPEG", xmp=XMP), file_format)[0].info["xmp"]
    assert ElementTree.fromstring(xmp).findtext(".//{*}rights") == "© Example"
    assert b"Orientation" not in xmp


def test_png_text_is_kept_or_moved_or_named():
    chunks = PngImagePlugin.PngInfo()
    text = {"Copyright": "Example", "Comment": "猫", "parameters": "a cat, 30 steps"}
    for keyword, words in text.items():
        chunks.add_text(keyword, words)
    data = saved(COLOUR, pnginfo=chunks)
    image, notices = converted(data, "PNG")
    assert image.text == text and not notices
    image, notices = converted(data, "JPEG")
    assert image.getexif()[Tag.Copyright] == "Example" and image.info["comment"].decode() == "猫"
    assert "'parameters'" in notices and "Copyright" not in notices


def test_iptc_is_kept_or_moved_or_named():
    fields = {(2, 25): b"cat", (2, 90): b"Leeds", (2, 116): b"Example"}
    iptc = b"".join(struct.pack(">BBBH", 28, *key, len(v)) + v for key, v in fields.items())
    content = b"Photoshop 3.0\0" + struct.pack(">4sHHI", b"8BIM", 0x404, 0, len(iptc)) + iptc
    data = saved(COLOUR, "JPEG", extra=struct.pack(">HH", 0xFFED, len(content) + 2) + content)
    through_tiff = encode_photo(read_photo(data), "TIFF")[0]
    for source in (data, through_tiff):
        assert IptcImagePlugin.getiptcinfo(converted(source, "JPEG")[0]).items() >= fields.items()
    image, notices = converted(data, "PNG")
    assert image.getexif()[Tag.Copyright] == "Example" and image.text == {"Keywords": "cat"}
    assert "IPTC" in notices


def test_a_format_with_no_room_gives_a_notice():
    exif = Image.Exif()
    exif.update(CREDITS)
    notices = converted(saved(COLOUR, "JPEG", exif=exif, xmp=XMP, comment="hello"), "BMP")[1]
    assert all(word in notices for word in ("copyright", "XMP", "'Comment'"))


def test_damaged_metadata_does_not_lose_the_photo():
    photo = read_photo(saved(COLOUR, "WEBP", exif=b"Exif\0\0nonsense", xmp=b"<open>"))
    assert distance(photo.pixels, COLOUR) < 8 and len(photo.notices) == 2


@pytest.mark.parametrize("file_format", ["TIFF", "PNG", "JPEG"])
def test_a_resolution_is_kept_and_none_is_invented(file_format):
    def resolution(data):
        image = converted(data, file_format)[0]
        if file_format == "TIFF":
            return image.tag_v2.get(Tag.XResolution)
        if file_format == "JPEG":
            return image.info["jfif_density"][0] if image.info["jfif_unit"] else None
        return image.info.get("dpi", [None])[0]

    assert float(resolution(saved(COLOUR, "TIFF", dpi=(600, 600)))) == pytest.approx(600, abs=0.1)
    unstated = saved(COLOUR, "JPEG", exif=Image.Exif().tobytes())
    for data in (saved(COLOUR, "TIFF"), written_by_tifffile(COLOUR), unstated):
        assert resolution(data) is None


def test_map_coordinates_are_kept():
    scale = (33550, 12, 3, (30.0, 30.0, 0.0), True)
    photo = read_photo(written_by_tifffile(COLOUR, extratags=[scale]))
    with tifffile.TiffFile(io.BytesIO(encode_photo(photo, "TIFF")[0])) as file:
        assert file.pages[0].tags[33550].value == scale[3]
    assert "map coordinates" in encode_photo(photo)[1][0]


def heic_in(primaries, transfer):
    numbers = {"color_primaries": primaries, "transfer_characteristics": transfer}
    return saved(COLOUR, "HEIF", matrix_coefficients=6, full_range_flag=1, **numbers)


def test_display_p3_given_by_number_is_kept():
    data = heic_in(12, 13)
    assert converted(data, "HEIF")[0].info["nclx_profile"]["color_primaries"] == 12
    assert b"cICP\x0c\x0d\x00\x01" in encode_photo(read_photo(data))[0]
    for file_format in ("PNG", "JPEG", "TIFF", "WEBP", "AVIF"):
        image, notices = converted(data, file_format)
        profile = io.BytesIO(image.info["icc_profile"])
        swatch = Image.new("RGB", (1, 1), (234, 51, 35))
        # These are the Display P3 values of sRGB's red.
        shown = ImageCms.profileToProfile(swatch, profile, ImageCms.createProfile("sRGB"))
        assert distance(np.asarray(shown), [255, 0, 0]) < 2 and "shift" not in notices


def test_hdr_is_kept_or_its_loss_is_noticed():
    data = heic_in(9, 16)
    assert b"nclx\x00\x09\x00\x10" in encode_photo(read_photo(data), "AVIF")[0]
    assert "HDR" in converted(data, "JPEG")[1] and not converted(data, "PNG")[1]


RAMP = np.dstack([np.tile(np.arange(300, 428, dtype=np.uint16), (32, 1))] * 3)


def test_a_10_bit_avif_keeps_its_bits():
    photo = read_photo(imagecodecs.avif_encode(RAMP, level=100, bitspersample=10))
    np.testing.assert_array_equal(imagecodecs.png_decode(encode_photo(photo)[0]) >> 6, RAMP)
    assert distance(imagecodecs.avif_decode(encode_photo(photo, "AVIF")[0]), RAMP) < 1
    assert "8 bits" in encode_photo(photo, "JPEG")[1][0]


def test_a_10_bit_heic_keeps_its_bits():
    file = io.BytesIO()
    pillow_heif.encode("RGB;16", (128, 32), (RAMP << 6).tobytes(), file, quality=100)
    output = io.BytesIO(encode_photo(read_photo(file.getvalue()), "HEIF")[0])
    kept = pillow_heif.open_heif(output, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    assert kept.info["bit_depth"] == 10 and distance(np.asarray(kept), RAMP) < 1


@pytest.mark.parametrize("quality", [50, 75, 98])
@pytest.mark.parametrize("options", [{}, {"subsampling": 0}, {"progressive": True}])
def test_a_jpeg_comes_back_at_its_own_quality_and_size(quality, options):
    data = saved(sample_photo("coffee").pixels, "JPEG", quality=quality, **options)
    photo = read_photo(data)
    output = encode_photo(photo, own_format(photo))[0]
    assert len(output) == pytest.approx(len(data), rel=0.05)
    assert distance(np.asarray(opened(output)), photo.pixels) < 1
