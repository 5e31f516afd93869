import numpy as np
import pytest

import ts1core
from ts1core.imaging.patches.inspection import inspect_group
from ts1core.imaging.samples import sample_photo


def damaged(name, hole=3):
    picture = sample_photo(name).pixels[150:240, 200:310]
    missing = np.zeros(picture.shape[:2], bool)
    missing[40 : 40 + hole, 30:70] = True
    return picture, missing


@pytest.mark.parametrize("progress", [0, 0.5, 1])
@pytest.mark.parametrize(
    ("name", "hole", "spot"),
    [("camera", 3, (41, 50)), ("chelsea", 3, (0, 109)), ("coffee", 24, (50, 50))],
)
def test_a_group_is_thresholded_as_by_a_plain_svd(name, hole, spot, progress):
    picture, missing = damaged(name, hole)
    group = inspect_group(picture, missing, spot, progress=progress)
    side = group.side
    assert (group.corners[0] <= spot).all() and (group.corners[0] + side > spot).all()
    assert len({*map(tuple, group.corners)}) == len(group.corners)
    rows = np.array([picture[y : y + side, x : x + side].ravel() / 255 for y, x in group.corners])
    left, values, right = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    shrunk = ts1core.threshold(values, group.lam, group.a)
    shrunk[group.most_kept :] = 0
    after = rows.mean(axis=0) + (left * shrunk) @ right
    np.testing.assert_allclose(group.before.reshape(rows.shape), rows, atol=1e-6)
    np.testing.assert_allclose(group.after.reshape(rows.shape), after, atol=1e-4)
    np.testing.assert_allclose(group.singular_values, values[:-1], atol=1e-5)
    np.testing.assert_allclose(group.shrunk_values, shrunk[:-1], atol=1e-4)
    assert group.t == pytest.approx(ts1core.threshold_value(group.lam, group.a))
    assert (group.regime, group.in_wide_hole) == ("critical", hole > 3)


def test_copies_of_the_patch_are_found():
    picture = np.random.default_rng(0).random((60, 60))
    picture[14:25, 34:45] = picture[25:36, 25:36]
    group = inspect_group(picture, np.zeros((60, 60), bool), (30, 30))
    assert group.corners[:2].tolist() == [[25, 25], [14, 34]]


def test_the_passes_are_the_solvers():
    picture = np.random.default_rng(0).random((40, 40))
    missing = np.eye(40, dtype=bool)
    steps = list(ts1core.iterate_inpaint(picture, missing, texture=False))[1:]
    for progress, step in ((0, steps[0]), (1, steps[-1])):
        group = inspect_group(picture, missing, (20, 20), progress=progress, filled=False)
        assert (group.t, group.a, group.passes) == pytest.approx(
            (step.threshold, step.a, len(steps))
        )


def test_what_the_mask_hides_is_not_seen():
    picture, missing = damaged("camera")
    start = next(ts1core.iterate_inpaint(picture / 255, missing)).image
    group = inspect_group(np.where(missing, np.nan, picture / 255), missing, (41, 50), filled=False)
    np.testing.assert_allclose(
        group.after, inspect_group(start, missing, (41, 50)).after, atol=1e-5
    )


def test_a_flat_picture_has_no_singular_values():
    group = inspect_group(np.full((30, 30), 0.5), np.eye(30, dtype=bool), (5, 5))
    assert group.rank == 0 and np.allclose(group.after, 0.5)


@pytest.mark.parametrize(
    ("side", "spot", "words"),
    [(30, (30, 0), "outside"), (30, (0, -1), "outside"), (9, (0, 0), "24")],
)
def test_bad_input_is_named(side, spot, words):
    with pytest.raises(ts1core.InputError, match=words):
        inspect_group(np.zeros((side, side)), np.eye(side, dtype=bool), spot)
