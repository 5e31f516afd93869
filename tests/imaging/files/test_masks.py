import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import binary_dilation, binary_erosion

from tests.imaging.files.pictures import COLOUR, MASK, saved
from ts1core import InputError
from ts1core.imaging.files.masks import read_mask
from ts1core.imaging.files.photos import Photo, read_photo
from ts1core.imaging.samples import SAMPLES, sample_photo

PHOTO = Photo(COLOUR)
LEFT = np.broadcast_to(np.arange(64) < 32, MASK.shape)
CORNER = np.zeros(MASK.shape, np.uint8)
CORNER[-1, -1] = 1


def mask_forms():
    white = MASK.astype(np.uint8) * 255
    black = np.zeros_like(white)
    soft = np.where(MASK, 150, 0).astype(np.uint8)
    soft[10:22, 18:38], soft[7, 16:40] = 255, 100
    return {
        "0 and 1": saved(MASK.astype(np.uint8)),
        "1-bit": saved(MASK),
        "16-bit": saved(white * np.uint16(257)),
        "JPEG": saved(white, "JPEG", quality=40),
        "soft": saved(soft),
        "two greys in JPEG": saved(60 + white // 2, "JPEG", quality=40),
        "red on black": saved(np.dstack([white, black, black])),
        "opaque strokes": saved(np.dstack([black, black, black, white])),
        "erased from the photo": saved(np.dstack([COLOUR, 255 - white])),
        "white on opaque black": saved(np.dstack([white, white, white, black + 255])),
        "two colours": saved(np.dstack([white * LEFT, white * ~LEFT, black])),
        "two colours in JPEG": saved(np.dstack([white * LEFT, black, white * ~LEFT]), "JPEG"),
        "white beside dark blue": saved(np.dstack([white * LEFT, white * LEFT, white // 3])),
        "two colours on white": saved(255 - np.dstack([white * LEFT, white * ~LEFT, white])),
        "two colours on a clear layer": saved(np.dstack([white * LEFT, black, white, white])),
        "labels 1 and 2": saved(np.uint8(MASK * (1 + LEFT))),
        "labels 1 and 255": saved(np.uint8(MASK * (1 + 254 * LEFT))),
        "16-bit labels": saved(np.uint16(MASK * (3 + 900 * LEFT))),
        "one pixel of alpha 254": saved(np.dstack([white, white, white, 255 - CORNER])),
        "one pixel of alpha 0": saved(np.dstack([white, white, white, 255 - 255 * CORNER])),
        "faint strokes on a clear layer": saved(np.dstack([white, black, black, white // 4])),
        "float": saved(MASK.astype(np.float32), "TIFF"),
    }


@pytest.mark.parametrize("form", mask_forms())
def test_forms_of_mask(form):
    np.testing.assert_array_equal(read_mask(mask_forms()[form], PHOTO)[0], MASK)


def test_a_mask_of_another_size():
    for other in (MASK[::2, ::2], MASK.repeat(3, 0).repeat(3, 1)):
        mask, notices = read_mask(saved(other), PHOTO)
        np.testing.assert_array_equal(mask, MASK)
        assert "scaled" in notices[0]
    with pytest.raises(InputError, match="48×64 and the photo 64×48"):
        read_mask(saved(MASK.T), PHOTO)


def painted(pixels, colour):
    return np.where(MASK[..., None], np.uint8(colour), pixels)


@pytest.mark.parametrize("colour", [(255, 0, 0), (255, 255, 255), (0, 0, 0)])
@pytest.mark.parametrize("file_format", ["PNG", "JPEG"])
def test_strokes_on_a_copy_of_the_photo(colour, file_format):
    mask, notices = read_mask(saved(painted(COLOUR, colour), file_format), PHOTO)
    assert "strokes" in notices[0]
    if file_format == "PNG":
        np.testing.assert_array_equal(mask, MASK)
    plain_to_see = binary_erosion(MASK) & (np.abs(COLOUR - np.array(colour)).max(axis=2) > 50)
    assert mask[plain_to_see].all() and not mask[~binary_dilation(MASK, None, 3)].any()


def test_white_paint_over_a_white_scratch_includes_the_scratch():
    scratched = COLOUR.copy()
    scratched[14:17, 20:36] = 255
    mask = read_mask(saved(painted(scratched, (255, 255, 255))), Photo(scratched))[0]
    np.testing.assert_array_equal(mask, MASK)


def test_a_black_mask_is_not_taken_for_a_copy_of_the_night_sky():
    stars = np.random.default_rng(0).random(MASK.shape)
    sky = np.uint8(np.where(stars < 0.05, 5000 * stars, 0))
    mask, notices = read_mask(saved(MASK.astype(np.uint8) * 255, "JPEG"), Photo(sky))
    np.testing.assert_array_equal(mask, MASK)
    assert not notices


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("file_format", ["PNG", "JPEG"])
@pytest.mark.slow
def test_another_picture_is_refused(name, file_format):
    other = Image.fromarray(sample_photo(name).pixels).resize((512, 384))
    with pytest.raises(InputError, match="neither marks"):
        read_mask(saved(other, file_format), PHOTO)


@pytest.mark.parametrize("file_format", ["PNG", "JPEG"])
def test_a_landscape_of_two_tones_is_refused(file_format):
    rows = np.arange(48)[:, None, None]
    scene = np.where(rows < 24, np.add([130, 170, 235], rows * [2, 1, 0]), [60, 110, 40])
    scene = scene + np.random.default_rng(0).normal(0, 5, COLOUR.shape[:2])[..., None]
    with pytest.raises(InputError, match="neither marks"):
        read_mask(saved(np.uint8(scene.clip(0, 255)), file_format, quality=95), PHOTO)


def test_the_photo_itself_is_refused():
    with pytest.raises(InputError, match="no strokes"):
        read_mask(saved(COLOUR), PHOTO)


@pytest.mark.parametrize("how", ["painted", "flattened", "erased"])
def test_a_copy_of_a_cut_out_marks_only_what_was_changed(how):
    layers = np.dstack([COLOUR, np.full(MASK.shape, 255, np.uint8)])
    layers[36:] = 0
    copy = layers.copy()
    copy[MASK] = 0 if how == "erased" else (255, 0, 255, 255)
    if how == "flattened":
        copy[36:] = 255
    np.testing.assert_array_equal(read_mask(saved(copy), read_photo(saved(layers)))[0], MASK)
