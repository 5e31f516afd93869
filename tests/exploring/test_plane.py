import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq

import ts1core
from ts1core.experiments.synthetic import Synthetic
from ts1core.exploring import continuation
from ts1core.exploring.map_problem import MapProblem, ts1_at
from ts1core.exploring.thresholds import RIVALS
from ts1core.exploring.trimming import fullest_part

TRUTH, OBSERVED = Synthetic(rows=30, columns=22, rank=2, sr=0.6, noise=0.4, mean=0).draw(1)
GAPS = np.isnan(OBSERVED)


def in_place(values, t):
    values -= t
    return np.maximum(values, 0, out=values)


@pytest.fixture(scope="module")
def plane():
    return ts1core.explore(OBSERVED, TRUTH, rivals={"mine": in_place})


def step(estimate, shrink):
    left, values, right = np.linalg.svd(np.where(GAPS, estimate, OBSERVED), full_matrices=False)
    return (left * shrink(values)) @ right


def error(estimate):
    return np.linalg.norm((estimate - TRUTH)[GAPS]) / np.linalg.norm(TRUTH[GAPS])


def assert_fixed(estimate, shrink, t):
    allowed = min(1e-3 * np.linalg.norm(OBSERVED[~GAPS]), 0.02 * t)
    assert np.linalg.norm(step(estimate, shrink) - estimate) <= 1.001 * allowed


@pytest.mark.slow
def test_points_are_fixed_points_with_the_errors_stated(plane):
    assert plane.errors.shape == (len(plane.t), len(plane.a_over_t))
    assert (plane.errors[0] == 1).all() and plane.errors.min() < 0.4
    for column, ratio in enumerate(plane.a_over_t):
        for row in range(column % 4, len(plane.t), 4):
            t = plane.t[row]
            a, estimate = ratio * t, plane.estimate(ratio, t)
            lam = brentq(lambda lam, a=a, t=t: ts1core.threshold_value(lam, a) - t, 0, 1e6)
            assert_fixed(estimate, lambda s, lam=lam, a=a: ts1core.threshold(s, lam, a), t)
            assert plane.errors[row, column] == pytest.approx(error(estimate))


@pytest.mark.slow
def test_rivals_are_fixed_points_too_and_get_their_best_shape(plane):
    problem = MapProblem(OBSERVED, TRUTH)
    for name, shapes in RIVALS.items():
        least = []
        for shrink in shapes.values():
            estimates = [point.estimate for point in problem.walk(shrink)]
            for estimate, t in zip(estimates, plane.t, strict=True):
                assert_fixed(estimate, lambda s, t=t, shrink=shrink: shrink(s, t), t)
            least.append(min(map(error, estimates)))
        assert plane.rivals[name].min() == pytest.approx(min(least))
    assert plane.gammas.keys() == {"scad", "mcp"}


@pytest.mark.slow
def test_soft_thresholding_is_near_the_one_answer_of_its_convex_problem(plane):
    row = plane.rivals["soft"].argmin()
    estimate = np.zeros(TRUTH.shape)
    for _ in range(1000):
        estimate = step(estimate, lambda s: np.maximum(s - plane.t[row], 0))
    assert plane.rivals["soft"][row] == pytest.approx(error(estimate), rel=0.01)


@pytest.mark.slow
def test_a_callers_threshold_runs_as_a_built_in_one_does(plane):
    np.testing.assert_allclose(plane.rivals["mine"], plane.rivals["soft"])
    assert "mine" in plane.summary


@pytest.mark.slow
def test_a_point_is_named_as_it_prints_and_no_other_is(plane):
    t = plane.t[5]
    assert (plane.estimate(2, float(f"{t:.3g}")) == plane.estimate(2, t)).all()
    with pytest.raises(ts1core.InputError, match=r"plane\.a_over_t: 0\.125"):
        plane.estimate(3, t)


def test_held_out_entries_are_scored_and_never_fitted():
    problem = MapProblem(sparse.coo_array((OBSERVED[~GAPS], np.nonzero(~GAPS)), GAPS.shape))
    assert problem.held_out and problem.scored.sum() == (~GAPS).sum() // 5
    assert not (problem.scored & problem.data.mask).any()
    assert ((problem.scored | problem.data.mask) == ~GAPS).all()
    assert not problem.data.values[problem.scored].any()
    assert problem.error(np.nan_to_num(OBSERVED) / 4) == pytest.approx(0.75)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_the_units_change_nothing(unit):
    usual, scaled = MapProblem(OBSERVED, TRUTH), MapProblem(unit * OBSERVED, unit * TRUTH)
    np.testing.assert_allclose(scaled.t / unit, usual.t)
    errors = [each.curve(each.walk(ts1_at(16))).errors for each in (usual, scaled)]
    np.testing.assert_allclose(*errors, rtol=0.01)


def test_points_that_do_not_settle_and_empty_lines_are_warned_of(monkeypatch):
    monkeypatch.setattr(continuation, "_MOST_STEPS", 2)
    with pytest.warns(ts1core.RecoveryWarning) as caught:
        ts1core.explore(np.vstack([OBSERVED, np.full(22, np.nan)]))
    assert "row 30" in str(caught[0].message) and "did not settle" in str(caught[1].message)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((OBSERVED, TRUTH.T), "same shape"),
        ((TRUTH, TRUTH), "no gap"),
        ((OBSERVED, TRUTH * np.inf), "The truth cannot be used"),
        ((OBSERVED[:4, :4],), "too few"),
        ((OBSERVED[:1],), "two rows"),
        ((0 * OBSERVED,), "all zero"),
        ((OBSERVED, None, [in_place]), "names and functions"),
        ((OBSERVED, None, {"soft": in_place}), "built-in"),
        ((OBSERVED, None, {"mine": lambda s, t: s[s > t]}), "'mine' returned float64 of shape"),
        ((OBSERVED, None, {"mine": lambda s, t: None}), "'mine' returned object"),
        ((OBSERVED, None, {"mine": lambda s, t: s - t}), "negative"),
        ((OBSERVED, None, {"mine": lambda s, t: 3 * in_place(s, t)}), "without bound"),
    ],
)
def test_bad_input_is_explained(arguments, words):
    with pytest.raises(ts1core.InputError, match=words):
        ts1core.explore(*arguments)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_large_matrix_is_cut_to_its_fullest_lines(turn):
    matrix = np.arange(300.0 * 20).reshape(300, 20)
    matrix[np.arange(300) % 30 > 0, 1:] = matrix[:, 10:] = np.nan
    part, shape = fullest_part(turn(matrix), 10)
    assert shape == turn(matrix).shape and (turn(part) == matrix[::30, :10]).all()
