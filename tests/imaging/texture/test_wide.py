import numpy as np
import pytest
from scipy import ndimage

import ts1core
from ts1core.imaging import pipeline
from ts1core.imaging.inpainting import Inpainting
from ts1core.imaging.strokes import Stroke, paint
from ts1core.imaging.texture import pyramid


def gravel(shape, seed=0):
    """Blobs of two sizes, on [0, 1]."""
    rng = np.random.default_rng(seed)
    layers = [ndimage.gaussian_filter(rng.standard_normal(shape), size) for size in (0.7, 2)]
    return np.clip(0.5 + sum(0.06 * layer / layer.std() for layer in layers), 0, 1)


def disc(shape, row, column, radius):
    rows, columns = np.indices(shape[:2])
    return np.hypot(rows - row, columns - column) < radius


def refilled(truth, missing, **options):
    return ts1core.inpaint(np.where(missing, np.nan, truth), missing, **options)


def detail(filled, truth, missing, sizes=(0, 1.5), rim=4):
    """The strength of one band of detail in the hole, as a share of the truth's."""
    inside = ndimage.binary_erosion(missing, iterations=rim, border_value=1)

    def strength(image):
        plane = np.atleast_3d(image)[..., 0].astype(float)
        return np.subtract(*(ndimage.gaussian_filter(plane, size) for size in sizes))[inside].std()

    return strength(filled) / strength(truth)


GRAVEL = gravel((128, 128))
COLOUR = np.uint8(255 * GRAVEL[..., None] * [1, 0.8, 0.5])
HOLE = disc(GRAVEL.shape, 60, 66, 24)


@pytest.mark.slow
def test_the_texture_carries_on_across_a_wide_hole():
    truth = np.uint8(255 * gravel((200, 200)))
    missing = disc(truth.shape, 100, 100, 40)
    filled = ts1core.inpaint(truth, missing)
    assert 0.8 < detail(filled, truth, missing) < 1.2
    assert 0.7 < detail(filled, truth, missing, (1.5, 5)) < 1.2
    assert abs(filled[missing].mean() - truth[~missing].mean()) < 4
    assert detail(ts1core.inpaint(truth, missing, texture=False), truth, missing) < 0.4


@pytest.mark.parametrize("slope", [0, -0.03, 0.3])
@pytest.mark.slow
def test_a_horizon_stays_straight(slope):
    rows, columns = np.indices((140, 240))
    ground = np.clip(rows - 70 - slope * (columns - 120), 0, 1)
    truth = 0.9 + ground * (gravel(ground.shape) - 1.1)
    filled = refilled(truth, disc(ground.shape, 65, 120, 50))
    assert np.abs((filled < 0.7).sum(axis=0) - (truth < 0.7).sum(axis=0)).max() <= 1


def test_a_wire_carries_on():
    rows, columns = np.indices(GRAVEL.shape)
    wire = np.clip(1.5 - np.abs(rows - 75 + 0.23 * columns), 0, 1)
    filled = refilled(0.7 + GRAVEL / 5 - 0.6 * wire, HOLE)
    assert np.abs(filled.argmin(axis=0) - wire.argmax(axis=0)).max() <= 1
    assert filled.min(axis=0).max() < 0.45


def test_a_graded_sky_has_no_seam_and_no_piece_of_the_object_nearby():
    rows, columns = np.indices((140, 200))
    sky = 0.3 + rows / 500 + columns / 900
    missing, balloon = disc(sky.shape, 70, 80, 35), disc(sky.shape, 70, 150, 14)
    filled = refilled(np.where(balloon, 0.05, sky), missing)
    error = np.where(missing, filled - sky, 0)
    assert np.abs(error).max() < 0.02
    assert max(np.abs(np.diff(error, axis=axis)).max() for axis in (0, 1)) < 1 / 255


@pytest.mark.parametrize(
    "image",
    [
        COLOUR,
        np.dstack([COLOUR, np.full(GRAVEL.shape, 255, np.uint8)]),
        np.uint16(1000 * GRAVEL),
        np.float32(8000 - 40 * GRAVEL[..., None]),
    ],
    ids=lambda image: f"{image.shape} {image.dtype}",
)
@pytest.mark.slow
def test_only_the_hole_changes_and_what_it_hides_has_no_effect(image):
    spoiled = image.copy()
    spoiled[HOLE] = np.nan if image.dtype.kind == "f" else 255
    filled = ts1core.inpaint(spoiled, HOLE)
    assert (filled.shape, filled.dtype) == (image.shape, image.dtype)
    np.testing.assert_array_equal(filled[~HOLE], image[~HOLE])
    np.testing.assert_array_equal(filled, ts1core.inpaint(image, HOLE))
    assert 0.75 < detail(filled, image, HOLE) < 1.25
    assert (filled[HOLE].min(axis=0) >= image.min(axis=(0, 1))).all()
    assert (filled[HOLE].max(axis=0) <= image.max(axis=(0, 1))).all()


@pytest.mark.parametrize(
    "boxes",
    [
        [np.s_[:40, :40]],
        [np.s_[-33:, 41:90]],
        [np.s_[:, 50:80]],
        [np.s_[10:40, 10:40], np.s_[70:120, 60:110], np.s_[12:42, 80:110]],
    ],
    ids=["corner", "border", "right across", "several"],
)
@pytest.mark.slow
def test_holes_anywhere_get_texture(boxes):
    truth, holes = GRAVEL[:127, :125], np.zeros((len(boxes), 127, 125), bool)
    for hole, box in zip(holes, boxes, strict=True):
        hole[box] = True
    filled = refilled(truth, holes.any(axis=0))
    assert all(0.7 < detail(filled, truth, hole) < 1.3 for hole in holes)


@pytest.mark.slow
def test_a_hole_gets_texture_though_scratches_leave_no_patch_whole():
    missing = HOLE.copy()
    missing[::6] = True
    filled = refilled(GRAVEL, missing)
    assert detail(filled, GRAVEL, HOLE) > 0.7
    scratches = missing & ~ndimage.binary_dilation(HOLE, iterations=16)
    assert np.corrcoef(filled[scratches], GRAVEL[scratches])[0, 1] > 0.8


@pytest.mark.parametrize(
    ("shape", "known"),
    [
        ((40, 40), np.s_[:2]),
        ((30, 30), np.s_[0, 0]),
        ((1, 90), np.s_[:, :40]),
        ((30, 64), np.s_[:, :17]),
    ],
)
def test_little_or_nothing_to_copy(shape, known):
    truth, missing = GRAVEL[: shape[0], : shape[1]], np.ones(shape, bool)
    missing[known] = False
    filled = refilled(truth, missing, texture=True)
    np.testing.assert_array_equal(filled[known], truth[known])
    assert np.abs(filled - truth[known].mean()).max() < 0.35


def test_a_plain_image_stays_plain():
    assert (ts1core.inpaint(np.uint8(77) * ~HOLE, HOLE, texture=True) == 77).all()


@pytest.mark.parametrize(("width", "slant"), [(8, 0), (8, 70), (12, 30), (16, 0), (24, 0)])
@pytest.mark.slow
def test_a_stroke_of_any_width_keeps_the_detail(width, slant):
    stroke = Stroke(((35, 25), (35 + slant, 100)), width / 2)
    missing = paint(np.zeros(GRAVEL.shape, bool), [stroke])
    filled = ts1core.inpaint(GRAVEL * ~missing, missing)
    assert 0.7 < detail(filled, GRAVEL, missing, rim=2) < 1.2


@pytest.mark.slow
def test_pixels_missing_at_random_are_no_holes():
    missing = np.random.default_rng(0).random(GRAVEL.shape) > 0.12
    np.testing.assert_array_equal(
        refilled(GRAVEL, missing), refilled(GRAVEL, missing, texture=False)
    )


def test_the_seed_decides_the_fill_and_threads_do_not(monkeypatch):
    first, second = (ts1core.inpaint(GRAVEL, HOLE, seed=seed) for seed in (1, 0))
    assert np.corrcoef(first[HOLE], second[HOLE])[0, 1] < 0.8
    monkeypatch.setattr(pipeline, "_THREADS", 1)
    np.testing.assert_array_equal(ts1core.inpaint(GRAVEL, HOLE, seed=1), first)


def test_groups_come_first_and_then_texture_as_steps():
    steps = list(filter(None, Inpainting(COLOUR, HOLE)))
    stages = [step.stage.partition(" at ")[0] for step in steps]
    assert list(dict.fromkeys(stages)) == ["smooth fill", "wide holes", "texture"]
    assert steps[1].threshold > 0 and steps[-1].progress == 1
    assert np.diff([step.progress for step in steps]).min() > 0
    np.testing.assert_array_equal(steps[-1].image, ts1core.inpaint(COLOUR, HOLE))


@pytest.mark.slow
def test_the_work_on_a_large_photo_follows_a_long_stroke(monkeypatch):
    real, areas = pyramid.build, []

    def counting(colours, hole, *rest):
        areas.append(hole.size)
        return real(colours, hole, *rest)

    monkeypatch.setattr(pyramid, "build", counting)
    photo = np.tile(np.uint8(255 * GRAVEL), (24, 32))
    missing = np.zeros(photo.shape, bool)
    for row in range(1000, 1500):
        missing[row, row : row + 44] = True
    filled = ts1core.inpaint(photo * ~missing, missing)
    assert max(areas) < 550**2
    around = np.s_[950:1550, 950:1600]
    assert 0.8 < detail(filled[around], photo[around], missing[around]) < 1.2
    np.testing.assert_array_equal(filled[~missing], photo[~missing])
