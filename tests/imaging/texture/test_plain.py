import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import ts1core

_LINES = "Invoice 20 of the year", "Four chairs in beech", "Account 8812 4406", "Pay within a week"
_PAGE = Image.new("L", (260, 150), 250)
ImageDraw.Draw(_PAGE).text((12, 8), "\n".join(_LINES), 20, ImageFont.load_default(18), spacing=14)
PAGE = np.asarray(_PAGE)
WORDS, CLIPPING = np.zeros((2, *PAGE.shape), bool)
WORDS[36:98, 6:220] = CLIPPING[48:84, 50:150] = True


@pytest.mark.parametrize("texture", ["auto", True, False])
@pytest.mark.parametrize("missing", [WORDS, CLIPPING], ids=["whole lines", "through letters"])
def test_erased_words_leave_the_ground(missing, texture):
    assert (PAGE[missing] < 100).any()
    assert (ts1core.inpaint(PAGE, missing, texture=texture)[missing] == 250).all()


def test_letters_are_joined_across_a_narrow_stroke():
    missing = np.zeros(PAGE.shape, bool)
    missing[49:57, 20:150] = True
    filled = ts1core.inpaint(np.where(missing, np.uint8(250), PAGE), missing, texture=False)
    assert (filled[missing & (PAGE < 100)] < 230).mean() > 0.5


def test_ruled_lines_carry_on_without_the_words():
    rules = np.full(PAGE.shape, 250, np.uint8)
    rules[33::31] = rules[:, 100] = 150
    filled = ts1core.inpaint(np.where(rules == 150, rules, PAGE), WORDS)
    np.testing.assert_array_equal(filled[WORDS], rules[WORDS])


def test_paper_keeps_its_shading_and_its_grain():
    shading = np.linspace(0.7, 0.9, PAGE.shape[1])
    scan = PAGE / 250 * shading + np.random.default_rng(0).normal(0, 0.01, PAGE.shape)
    errors = (ts1core.inpaint(scan, WORDS) - shading)[WORDS]
    assert np.abs(errors).max() < 0.05 and 0.008 < errors.std() < 0.012


def test_dust_on_a_faint_texture_is_no_page():
    rng = np.random.default_rng(0)
    skin = 0.3 + 0.1 * ndimage.gaussian_filter(rng.standard_normal(PAGE.shape), 2)
    dusty = np.where(ndimage.maximum_filter(rng.random(PAGE.shape) < 0.001, 5), 1, skin)
    *_, last = ts1core.iterate_inpaint(dusty, CLIPPING)
    assert last.stage != "plain ground"


def test_dots_that_miss_the_rim_carry_on():
    rows, columns = np.indices((120, 120))
    dots = np.where((rows % 16 < 3) & (columns % 16 < 3), 0.1, 0.9)
    missing = (abs(rows - 57) < 16) & (abs(columns - 57) < 16)
    assert np.abs(ts1core.inpaint(dots * ~missing, missing) - dots).max() < 1e-6
