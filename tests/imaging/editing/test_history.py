import numpy as np
import pytest

from ts1core.imaging.editing.history import History
from ts1core.imaging.editing.selection import ColourPick
from ts1core.imaging.files.photos import Photo
from ts1core.imaging.strokes import Stroke

SHAPE = (40, 200)


@pytest.fixture
def history():
    return History(Photo(np.zeros(SHAPE, np.uint8)))


def dab(history, x, erase=False):
    history.mark(Stroke(((x, 20),), 4, erase))


def solve(history, level, denoised=False):
    history.finish(np.full(SHAPE, level, np.uint8), history.marked(), denoised, False)


def levels(history):
    return history.latest().pixels[20, 10:50:20].tolist()


def test_only_new_marks_are_left_to_solve_and_undo_goes_back_through_results(history):
    dab(history, 10)
    solve(history, 1)
    history.keep()
    dab(history, 30)
    assert not history.marked()[:, :20].any() and history.marked()[20, 30]
    solve(history, 2)
    history.keep()
    seen = [levels(history)]
    while history.can_undo:
        history.undo()
        seen.append(levels(history))
    assert seen == [[1, 2], [1, 0], [1, 0], [0, 0], [0, 0]]
    assert not history.changed and not history.marked().any()


def test_painting_keeps_a_result_and_erasing_brings_its_mask_back(history):
    dab(history, 10)
    solve(history, 1)
    dab(history, 30)
    solve(history, 2)
    dab(history, 35, erase=True)
    assert levels(history) == [1, 0] and history.marked()[20, 28] and not history.marked()[20, 33]


@pytest.mark.parametrize("kept", [False, True])
def test_trying_again_solves_the_same_marks_and_can_be_undone(history, kept):
    dab(history, 10)
    marked = history.marked()
    solve(history, 1)
    if kept:
        history.keep()
    history.try_again()
    assert history.seed == 1 and not history.kept().pixels.any()
    np.testing.assert_array_equal(history.marked(), marked)
    solve(history, 2)
    assert levels(history) == [2, 0]
    history.undo()
    assert levels(history) == [1, 0]


def test_the_same_result_twice_is_one_step(history):
    dab(history, 10)
    solve(history, 1)
    history.withdraw()
    solve(history, 1)
    history.undo()
    assert levels(history) == [0, 0]


def test_memory_is_bounded_and_what_cannot_be_undone_stays_repaired():
    history = History(Photo(np.zeros(SHAPE, np.uint8)), most_bytes=4000)
    for level in range(1, 11):
        dab(history, 20 * level - 10)
        solve(history, level)
        assert history.nbytes <= 4000
    assert history.latest().pixels[20, 10::20].tolist() == [*range(1, 11)]
    while history.can_undo:
        history.undo()
    assert history.latest().pixels[20, 10::20].tolist() == [*range(1, 8), 0, 0, 0]
    assert history.changed and history.filled()[20, 10] and not history.original.pixels.any()


def test_a_result_larger_than_the_budget_can_still_be_undone():
    history = History(Photo(np.zeros(SHAPE, np.uint8)), most_bytes=10)
    for level in (1, 2):
        dab(history, 10)
        solve(history, level, denoised=True)
    history.undo()
    assert (history.latest().pixels == 1).all() and history.is_denoised()


def test_a_mask_file_is_solved_once(history):
    history.set_base(np.eye(*SHAPE, dtype=bool))
    solve(history, 1)
    history.keep()
    assert not history.marked().any()
    history.undo()
    assert history.marked().sum() == 40


def test_the_tolerance_changes_the_last_colour_picked():
    history = History(Photo(np.tile(np.arange(200, dtype=np.uint8), (40, 1))))
    history.mark(ColourPick(100, 20, 10))
    assert history.marked()[20].sum() == 21 + 6
    history.retune(2, False)
    assert history.marked()[20].sum() == 5 + 6
