import io
import struct
import zlib
from dataclasses import replace

import numpy as np
import png
import pytest
import tifffile
from PIL import Image, ImageCms

from tests.imaging.files.pictures import COLOUR, MASK, distance, saved, written_by_pypng
from ts1core import InputError
from ts1core.imaging.files.photos import encode_photo, read_photo

# How each EXIF orientation stores an upright picture.
STORED = {
    1: lambda x: x,
    2: np.fliplr,
    3: lambda x: np.rot90(x, 2),
    4: np.flipud,
    5: lambda x: x.swapaxes(0, 1),
    6: np.rot90,
    7: lambda x: np.rot90(x, 2).swapaxes(0, 1),
    8: lambda x: np.rot90(x, -1),
}


@pytest.mark.parametrize("orientation", STORED)
@pytest.mark.parametrize("file_format", ["JPEG", "TIFF", "HEIF", "WEBP"])
def test_orientation_is_applied_once(orientation, file_format):
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = orientation, "Maker"
    photo = read_photo(saved(STORED[orientation](COLOUR), file_format, exif=exif.tobytes()))
    assert distance(photo.pixels, COLOUR) < 8
    output = encode_photo(photo)[0]
    np.testing.assert_array_equal(read_photo(output).pixels, photo.pixels)
    assert Image.open(io.BytesIO(output)).getexif().get(0x0112, 1) == 1


@pytest.mark.parametrize("file_format", ["PNG", "JPEG", "TIFF", "WEBP", "HEIF", "AVIF"])
def test_a_colour_profile_is_kept(file_format):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    photo = read_photo(saved(COLOUR, "JPEG", icc_profile=profile))
    assert (
        Image.open(io.BytesIO(encode_photo(photo, file_format)[0])).info["icc_profile"] == profile
    )


def test_gamma_is_kept():
    photo = read_photo(written_by_pypng(COLOUR, greyscale=False, gamma=1.0))
    assert png.Reader(bytes=encode_photo(photo)[0]).read()[3]["gamma"] == 1.0


def test_cmyk_is_converted():
    photo = read_photo(saved(Image.fromarray(COLOUR).convert("CMYK"), "JPEG", quality=98))
    assert distance(photo.pixels, COLOUR) < 2 and "CMYK" in photo.notices[0]


@pytest.mark.parametrize("file_format", ["PNG", "TIFF"])
@pytest.mark.parametrize("order", ["<u2", ">u2"])
def test_16_bit_grey_stays_16_bit(file_format, order):
    values = np.arange(0, 65536, 64).reshape(32, 32).astype(order)
    output, notices = encode_photo(read_photo(saved(values, file_format)), file_format)
    np.testing.assert_array_equal(np.asarray(Image.open(io.BytesIO(output))), values)
    assert not notices


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize("depth", [1, 2, 4, 8, 16])
def test_grey_of_every_depth_with_a_transparent_value(depth, interlace):
    top = 2**depth - 1
    values = np.arange(64).reshape(8, 8) % min(top + 1, 5) * (top // min(top, 4))
    key = int(values[0, 1])
    photo = read_photo(
        written_by_pypng(values, bitdepth=depth, transparent=key, interlace=interlace)
    )
    for each in (photo, read_photo(encode_photo(photo)[0])):
        np.testing.assert_allclose(each.pixels / np.iinfo(each.pixels.dtype).max, values / top)
        np.testing.assert_array_equal(each.transparent(), values == key)


def test_32_bit_counts_keep_their_values():
    values = np.arange(0, 65536, 64, dtype=np.int32).reshape(32, 32)
    for file_format in ("TIFF", "PNG"):
        output, notices = encode_photo(read_photo(saved(values, "TIFF")), file_format)
        np.testing.assert_array_equal(Image.open(io.BytesIO(output)), values)
        assert not notices


def test_a_palette_with_transparency():
    palette = [(255, 0, 0, 0), (0, 255, 0, 100), (0, 0, 255, 255)]
    indices = np.arange(12).reshape(3, 4) % 3
    photo = read_photo(written_by_pypng(indices, palette=palette, bitdepth=2))
    np.testing.assert_array_equal(
        np.dstack([photo.pixels, photo.alpha]), np.array(palette)[indices]
    )


def test_grey_with_alpha_is_kept_and_its_loss_is_noticed():
    layers = np.dstack([COLOUR[..., 0], np.where(MASK, 0, 200).astype(np.uint8)])
    photo = read_photo(saved(layers))
    np.testing.assert_array_equal(photo.transparent(), MASK)
    np.testing.assert_array_equal(Image.open(io.BytesIO(encode_photo(photo)[0])), layers)
    assert "no transparency" in encode_photo(photo, "JPEG")[1][0]
    assert "lossy" in encode_photo(replace(photo, alpha=None), "JPEG")[1][0]


@pytest.mark.parametrize("file_format", ["HEIF", "WEBP", "AVIF", "BMP", "GIF", "TIFF"])
def test_formats_are_read_by_content(file_format):
    assert distance(read_photo(saved(COLOUR, file_format)).pixels, COLOUR) < 8


def test_the_first_of_several_frames():
    later = [Image.fromarray(255 - COLOUR)]
    photo = read_photo(saved(COLOUR, "GIF", save_all=True, append_images=later))
    assert distance(photo.pixels, COLOUR) < 8 and "2 frames" in photo.notices[0]


@pytest.mark.parametrize(
    "file_format", ["PNG", "JPEG", "HEIF", "WEBP", "AVIF", "BMP", "GIF", "TIFF"]
)
def test_a_truncated_file(file_format):
    data = saved(COLOUR, file_format)
    with pytest.raises(InputError, match="damaged"):
        read_photo(data[: len(data) * 2 // 3])


@pytest.mark.parametrize("data", [b"", b"name,value\n1,2\n", b"%!PS-Adobe-3.0 EPSF-3.0\n"])
def test_not_an_image(data):
    with pytest.raises(InputError, match="not an image"):
        read_photo(data)


@pytest.mark.parametrize("side", [8001, 100_000])
def test_too_many_pixels_are_refused_from_the_header(side):
    data = saved(COLOUR)
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    with pytest.raises(InputError, match="64 megapixels"):
        read_photo(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:60])


def test_a_raw_file_is_not_taken_for_its_preview():
    with tifffile.TiffWriter(file := io.BytesIO()) as raw:
        raw.write(COLOUR[::4, ::4], subfiletype=1, subifds=1)
        raw.write(COLOUR[..., 0] * np.uint16(16))
    with pytest.raises(InputError, match="RAW"):
        read_photo(file.getvalue())


@pytest.mark.parametrize("colours", [COLOUR, COLOUR[..., 0]])
def test_gif_keeps_what_is_clear_and_notices_what_is_faint(colours):
    photo = read_photo(saved(np.dstack([colours, np.where(MASK, 30, 255).astype(np.uint8)])))
    output, notices = encode_photo(photo, "GIF")
    result = np.asarray(Image.open(io.BytesIO(output)).convert("RGBA"))
    np.testing.assert_array_equal(result[..., 3] == 0, MASK)
    assert distance(result[~MASK, :3], np.atleast_3d(colours)[~MASK]) < 3
    assert "partial transparency" in notices[0]
