import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import least_squares

import ts1core
from tests.solvers.recovery import patterned
from ts1core.experiments.metrics import relative_error
from ts1core.linalg.reduced import whiteners_of
from ts1core.reading import read_entries
from ts1core.solvers.tuned.sparse.varpro import system_of


@pytest.mark.parametrize("rank", [3, None])
@pytest.mark.parametrize("pattern", ["band", "staircase", "corner"])
def test_structured_gaps_in_any_order(pattern, rank):
    truth, observed = patterned(pattern, (70, 90), 3, 0.3)
    rng = np.random.default_rng(0)
    shuffle = np.ix_(rng.permutation(70), rng.permutation(90))
    result = ts1core.complete(observed[shuffle], "varpro", rank)
    assert relative_error(result.matrix, truth[shuffle]) < 1e-8
    assert (result.rank, result.converged) == (3, True)


def test_on_noisy_data_it_finds_the_rank_and_the_least_squares_fit():
    truth, observed = patterned("band", (30, 24), 2, 0.4, noise=0.02)
    known = ~np.isnan(observed)
    left, values, right = np.linalg.svd(truth)
    peer = least_squares(
        lambda x: (x[:60].reshape(30, 2) @ x[60:].reshape(2, 24) - observed)[known],
        np.append(left[:, :2] * values[:2], right[:2]),
    )
    result = ts1core.complete(observed, "varpro")
    assert result.rank == 2
    assert np.sum((result.matrix - observed)[known] ** 2) == pytest.approx(2 * peer.cost, rel=1e-5)


def test_the_banded_system_is_the_schur_complement():
    rng = np.random.default_rng(0)
    data = read_entries(patterned("band", (60, 20), 2, 0.3).observed).listed()
    left, right = rng.standard_normal((60, 2)), rng.standard_normal((20, 2))
    by_left = np.einsum("ei,ek->eik", np.eye(60)[data.rows], right[data.columns]).reshape(-1, 120)
    by_right = np.einsum("ej,ek->ejk", np.eye(20)[data.columns], left[data.rows]).reshape(-1, 40)
    schur = by_right.T @ (by_right - by_left @ np.linalg.lstsq(by_left, by_right)[0])
    system, targets = system_of(data), rng.standard_normal((20, 2))
    band = system.build(right, left, whiteners_of(data.by_row, right, 0.0))
    expected = np.linalg.solve(schur + 0.1 * np.eye(40), targets.ravel())
    np.testing.assert_allclose(system.solve(band, 0.1, targets).ravel(), expected, atol=1e-8)


def test_a_system_too_large_to_hold_is_refused():
    given = sparse.random_array((4000, 4000), density=0.005, rng=np.random.default_rng(0))
    with pytest.raises(ts1core.InputError, match="Use ts1-als"):
        ts1core.iterate(given, "varpro", 5)
