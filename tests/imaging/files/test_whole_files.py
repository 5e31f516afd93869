"""An output is what its name says, keeps the input's values, and replaces nothing richer."""

import io
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from tests.imaging.files.pictures import COLOUR, MASK, opened, saved, written_by_tifffile
from ts1core.cli import main
from ts1core.imaging.files.photos import encode_photo, read_photo

GREY = np.ascontiguousarray(COLOUR[..., 1])
STACK = np.stack([GREY] * 5)
BANDS = {"photometric": "minisblack", "planarconfig": "separate"}
RICHER = {
    "5 frames": written_by_tifffile(STACK, imagej=True, truncate=True),
    "first of the 5": written_by_tifffile(STACK, volumetric=True, photometric="minisblack"),
    "extra bands": written_by_tifffile(STACK, **BANDS),
    "layers": written_by_tifffile(COLOUR, extratags=[(37724, 7, 8, b"8BIMLayr", True)]),
    "CMYK": saved(Image.fromarray(COLOUR).convert("CMYK"), "TIFF"),
}


@pytest.fixture
def repair(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    speck = np.zeros_like(MASK)
    speck[20:22, 30:32] = True
    Path("mask.png").write_bytes(saved(speck))

    def run(data, output):
        Path("in.tif").write_bytes(data)
        return main(["inpaint", "in.tif", "--mask", "mask.png", "-o", output])

    return run


@pytest.mark.parametrize("loss", RICHER)
def test_a_file_that_holds_more_than_one_picture_is_not_replaced(repair, capsys, loss):
    assert repair(RICHER[loss], "in.tif") == 2 and loss in capsys.readouterr().err
    assert Path("in.tif").read_bytes() == RICHER[loss]


@pytest.mark.slow
@pytest.mark.parametrize(("depth", "pixels"), [(12, GREY), (10, COLOUR), (14, GREY)])
def test_a_tiff_keeps_its_depth_its_values_and_its_no_data(repair, depth, pixels):
    values, marker = pixels.astype(np.uint16) * 3 + 1, 2**depth - 1
    values[:3] = marker
    data = written_by_tifffile(
        values, bitspersample=depth, extratags=[(42113, "s", 0, str(marker), True)]
    )
    assert read_photo(data).voids().sum() == 3 * values.shape[1]
    assert repair(data, "in.tif") == 0
    with tifffile.TiffFile("in.tif") as file:
        page = file.pages.first
        assert (page.bitspersample, page.nodata) == (depth, marker)
        change = np.atleast_3d(page.asarray().astype(int) - values)
    assert 0 < np.abs(change[20:22, 30:32]).max() < 150 and change.any(axis=2).sum() <= 4


@pytest.mark.parametrize("has_alpha", [False, True])
@pytest.mark.parametrize("file_format", ["WEBP", "AVIF"])
def test_a_grey_profile_becomes_one_that_suits_the_output(file_format, has_alpha):
    linear = imagecodecs.cms_profile("gray", gamma=1.0)
    layers = np.dstack([GREY, 255 - 9 * MASK.astype(np.uint8)]) if has_alpha else GREY
    image = opened(encode_photo(read_photo(saved(layers, icc_profile=linear)), file_format)[0])
    profile, srgb = io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB")
    shown = np.asarray(ImageCms.profileToProfile(image.convert("RGB"), profile, srgb))
    expected = 255 * (1.055 * (GREY / 255) ** (1 / 2.4) - 0.055)
    assert np.abs(shown[..., 0] - expected).mean() < 1.5
