import numpy as np
import pytest

import ts1core
from ts1core.imaging.experiment import Experiment
from ts1core.imaging.regimes import RegimeFill, comparison_of, damaged_piece
from ts1core.imaging.samples import sample_photo


def finished(damaged, a_over_t):
    fill = RegimeFill(damaged, a_over_t, 0)
    while not fill.finished:
        fill.advance()
    return fill


@pytest.mark.slow
def test_the_critical_fill_is_inpaints_and_the_others_are_not():
    pixels = sample_photo("camera").pixels[120:160, 220:260]
    damaged = damaged_piece(pixels, Experiment(sr=0.5), (1, 1))
    hard, critical, soft = fills = [finished(damaged, ratio) for ratio in (0.01, 2, 1000)]
    expected = ts1core.inpaint(damaged.truth, damaged.missing, texture=False)
    np.testing.assert_allclose(critical.picture, expected, atol=1e-5)
    assert [fill.regime for fill in fills] == ["super-critical", "critical", "sub-critical"]
    assert min(np.abs(fill.picture - expected).max() for fill in (hard, soft)) > 0.01
    assert f"to {max(fill.scores[-1] for fill in fills):.2f} dB" in comparison_of(fills)


@pytest.mark.parametrize(("shape", "sr", "words"), [((20, 90), 0.5, "small"), ((50, 50), 1, "SR")])
def test_a_piece_that_cannot_be_filled_says_why(shape, sr, words):
    with pytest.raises(ts1core.InputError, match=words):
        damaged_piece(np.zeros(shape), Experiment(sr=sr), (0.5, 0.5))
