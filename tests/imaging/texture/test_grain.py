import numpy as np
import pytest

import ts1core

ROWS, COLUMNS = np.indices((72, 96))
SCENE = np.where(COLUMNS > 48, 0.7, 0.3)
GRAIN = np.random.default_rng(0).standard_normal(SCENE.shape)
SCRATCHES = ROWS % 24 // 4 == 3


@pytest.mark.parametrize(
    "missing",
    [SCRATCHES, np.random.default_rng(1).random(SCENE.shape) < 0.5],
    ids=["lines", "dots"],
)
@pytest.mark.slow
def test_thin_damage_gets_the_grain_of_its_own_surroundings(missing):
    strength = np.where(COLUMNS > 48, 0.04, 0.01)
    scan = SCENE + strength * GRAIN
    grainy, clean = (ts1core.inpaint(scan, missing, texture=each) for each in (True, "auto"))
    np.testing.assert_array_equal(grainy[~missing], scan[~missing])
    for side in (COLUMNS < 40, COLUMNS > 56):
        assert 0.8 < ((grainy - SCENE) / strength)[missing & side].std() < 1.25
        assert ((clean - SCENE) / strength)[missing & side].std() < 0.7


def test_a_clean_picture_gets_no_grain_from_its_edges():
    assert np.abs(ts1core.inpaint(SCENE * ~SCRATCHES, SCRATCHES, texture=True) - SCENE).max() < 0.02


def test_grey_grain_stays_grey_in_a_colour_photo():
    scan = np.dstack([SCENE + 0.03 * GRAIN] * 3)[:48]
    scan[SCRATCHES[:48]] = 1, 0, 0
    assert np.ptp(ts1core.inpaint(scan, SCRATCHES[:48], texture=True), axis=2).max() < 1e-3


def test_denoising_adds_no_grain():
    scan, missing = (SCENE + 0.03 * GRAIN)[:48, :48], SCRATCHES[:48, :48]
    grainy, smooth = (
        ts1core.inpaint(scan, missing, noise=0.03, texture=each) for each in (True, False)
    )
    np.testing.assert_array_equal(grainy, smooth)
    assert (grainy - SCENE[:48, :48]).std() < 0.02
