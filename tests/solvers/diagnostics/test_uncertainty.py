import warnings

import numpy as np
import pytest

import ts1core
from tests.solvers.recovery import patterned
from ts1core.reading import read_entries
from ts1core.solvers.diagnostics import tangent
from ts1core.solvers.diagnostics.pattern import pattern_of


def solved(observed, words, *settings):
    with pytest.warns(ts1core.RecoveryWarning, match=words):
        return ts1core.complete(observed, *settings)


def is_undetermined(result):
    return np.isinf(result.interval(*np.indices(result.matrix.shape))[1])


def open_by_brute_force(seen, left, right):
    """A cell is determined if its gradient lies in the span of the observed cells' gradients."""
    gradients = np.hstack(
        [np.kron(np.eye(len(left)), right.T), np.kron(left, np.eye(right.shape[1]))]
    )
    _, values, vectors = np.linalg.svd(gradients[seen.ravel()])
    unseen = vectors[np.count_nonzero(values > 1e-9 * values[0]) :]
    return np.linalg.norm(gradients @ unseen.T, axis=1).reshape(seen.shape) > 1e-7


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("settings", [(), ("auto", 3), ("varpro", 3)])
def test_two_blocks(settings, noise):
    truth, observed = patterned("blocks", (60, 50), 3, 0.4, noise)
    result = solved(observed, "2 blocks", *settings)
    between = (np.arange(60)[:, None] < 30) != (np.arange(50) < 25)
    np.testing.assert_array_equal(is_undetermined(result), between)
    if not settings:
        error = np.sqrt(np.mean((result.matrix - truth)[np.isnan(observed)] ** 2))
        assert result.held_out_error == pytest.approx(error, rel=0.3)


@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize(("shared", "nudge"), [(2, 0), (2, 2e-16), (2, 4e-16), (3, 0)])
def test_blocks_need_as_many_shared_columns_as_the_rank(monkeypatch, shared, nudge, direct):
    monkeypatch.setattr(tangent, "_MOST_DIRECT_WORK", 1e9 * direct)
    whole = patterned("random", (24, 20), 3, 1.0).truth
    truth, (left, _, right) = whole * (1 + nudge), np.linalg.svd(whole)
    seen = np.zeros(truth.shape, bool)
    seen[:12, :10] = seen[12:, 10 - shared :] = True
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = ts1core.complete(np.where(seen, truth, np.nan))
    expected = open_by_brute_force(seen, left[:, :3], right[:3])
    assert expected.any() == bool(caught) == (shared < 3)
    np.testing.assert_array_equal(is_undetermined(result), expected)
    np.testing.assert_allclose(result.matrix[~expected], truth[~expected], atol=1e-6)


@pytest.mark.parametrize("method", ["auto", "ts1-als"])
def test_a_row_with_fewer_entries_than_the_rank(method):
    truth, observed = patterned("random", (50, 40), 3, 0.6)
    observed[7], observed[9] = np.nan, np.nan
    observed[7, :2], observed[9, :3] = truth[7, :2], truth[9, :3]
    result = solved(observed, r"gaps in row 7 \(", method, 3)
    expected = open_by_brute_force(~np.isnan(observed), result.left, result.right)
    np.testing.assert_array_equal(is_undetermined(result), expected)
    assert np.flatnonzero(expected.any(axis=1)).tolist() == [7]


def test_iterate_warns_as_it_ends_and_only_once():
    run = ts1core.iterate(patterned("blocks", (30, 30), 2, 0.45).observed)
    with pytest.warns(ts1core.RecoveryWarning) as caught:
        list(run)
        run.finish()
    assert [str(each.message) for each in caught] == [*run.result.warnings]
    assert len(caught) == 1 and caught[0].filename == __file__


def test_a_rank_that_nothing_confirms():
    result = solved([[1, 2], [3, np.nan]], "nothing confirms")
    assert result.filled[1, 1] == pytest.approx(6, rel=1e-3)


@pytest.mark.filterwarnings("error::ts1core.RecoveryWarning")
@pytest.mark.parametrize(
    ("pattern", "shape", "sr"),
    [("random", (120, 100), 0.3), ("uneven", (200, 150), 0.25), ("band", (90, 90), 0.3)],
)
@pytest.mark.slow
def test_intervals_and_the_error_speak_for_the_real_gaps(pattern, shape, sr):
    truth, observed = patterned(pattern, shape, 3, sr, noise=0.1)
    result, gaps = ts1core.complete(observed), np.nonzero(np.isnan(observed))
    noise = np.nanstd(observed - truth) * np.random.default_rng(1).standard_normal(gaps[0].size)
    fresh = truth[gaps] + noise
    for level in (0.5, 0.9):
        low, high = result.interval(*gaps, level)
        assert np.mean((low <= fresh) & (fresh <= high)) == pytest.approx(level, abs=0.05)
    error = np.sqrt(np.mean((result.predict(*gaps) - fresh) ** 2))
    assert result.held_out_error == pytest.approx(error, rel=0.2)


def test_bad_requests_for_an_interval():
    with pytest.raises(ts1core.InputError, match="between 0 and 1"):
        ts1core.complete(np.ones((3, 3))).interval(0, 0, level=90)
    result = ts1core.complete(np.ones(4), "ts1-s2", 1, operator=np.eye(4), shape=(2, 2))
    with pytest.raises(ts1core.InputError, match="operator"):
        result.interval(0, 0)


@pytest.mark.parametrize("pattern", ["random", "band", "corner", "blocks"])
def test_the_coupling_is_the_scaled_masks_second_singular_value(pattern):
    entries = read_entries(patterned(pattern, (90, 70), 1, 0.4).observed)
    scaled = entries.mask / np.sqrt(np.outer(*entries.line_counts))
    for problem in (entries, entries.listed()):
        found = pattern_of(problem)
        assert found.coupling == pytest.approx(np.linalg.svd(scaled)[1][1], abs=0.02)
        assert found.is_structured == (pattern != "random")


def test_among_gross_errors_a_line_needs_an_entry_to_spare():
    truth, observed = patterned("random", (50, 40), 3, 0.6)
    observed[0, 0], observed[7] = 100, np.nan
    observed[7, :3] = truth[7, :3] + [0, 0, 5]
    assert is_undetermined(solved(observed, r"gaps in row 7 .* needs 4", "auto", 3))[7, 3:].all()


def test_where_zero_predicts_best_the_intervals_are_those_of_the_noise():
    observed = np.random.default_rng(3).choice([-1.0, 1.0], (60, 8))
    observed[40:, 1:] = np.nan
    result = ts1core.complete(observed)
    assert result.status == "no-structure" and result.rank == 0
    assert 0.9 < result.interval(45, 3)[1] < 2
