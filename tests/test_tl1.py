import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ts1core
from ts1core import tl1

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=300)


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


def minimiser(x, lam, a):
    """By bisection on the derivative in 120 digits, with no use of the closed form."""
    with mpmath.workdps(120):
        x, lam, a = map(mpmath.mpf, (x, lam, a))

        def slope(y):
            return y - x + lam * a * (a + 1) / (a + y) ** 2

        # The objective is convex from its inflection point onwards.
        low, high = max(0, mpmath.cbrt(2 * lam * a * (a + 1)) - a), x
        if low >= high or slope(low) >= 0:
            return 0.0
        for _ in range(200):
            middle = (low + high) / 2
            low, high = (middle, high) if slope(middle) < 0 else (low, middle)
        cost = (low - x) ** 2 / 2 + lam * (a + 1) * low / (a + low)
        return float(low) if cost < x**2 / 2 else 0.0


@seeded
@given(powers(-6, 12), st.one_of(st.just(1.0), powers(-12, 6), powers(-1e-4, 1e-4)), powers(-12, 6))
@pytest.mark.slow
def test_threshold_is_the_minimiser(a, lam_per_critical, excess):
    lam = lam_per_critical * a * a / (2 * (a + 1))
    x = ts1core.threshold_value(lam, a) * (1 + excess)
    assert ts1core.threshold(x, lam, a) == pytest.approx(minimiser(x, lam, a), rel=1e-9, abs=0)


@seeded
@given(powers(-6, 12), powers(-9, 6))
@pytest.mark.slow
def test_threshold_value_is_where_zero_stops_being_best(a, lam):
    t = ts1core.threshold_value(lam, a)
    assert minimiser(t * (1 - 1e-9), lam, a) == 0 == ts1core.threshold(t, lam, a)
    assert minimiser(t * (1 + 1e-9), lam, a) > 0
    assert tl1.lam_for_threshold(t, a) == pytest.approx(lam, rel=1e-9, abs=0)


@pytest.mark.parametrize(("x", "lam", "a"), [(2, 1, 1e12), (1e-6, 1e-7, 1e8)])
def test_no_cancellation_for_large_a(x, lam, a):
    assert ts1core.threshold(x, lam, a) == pytest.approx(minimiser(x, lam, a), rel=1e-13, abs=0)


def test_threshold_is_odd_and_keeps_the_shape_and_special_values():
    x = np.array([[3.0, -3.0, 0.1], [np.inf, -np.inf, np.nan]])
    kept = minimiser(3, 1, 1)
    expected = [[kept, -kept, 0], [np.inf, -np.inf, np.nan]]
    np.testing.assert_allclose(ts1core.threshold(x, 1, 1), expected)
    assert ts1core.threshold([1, -2], 0, 1).tolist() == [1, -2]


def test_penalty_lies_between_counting_and_size():
    np.testing.assert_allclose(ts1core.penalty([0, -1, 3, np.inf], 1), [0, 1, 1.5, 2])
    np.testing.assert_allclose(ts1core.penalty([0, 0.3, 7], 1e-12), [0, 1, 1])
    np.testing.assert_allclose(ts1core.penalty([0, 0.3, 7], 1e12), [0, 0.3, 7])


@pytest.mark.parametrize(("lam", "a"), [(1, 0), (1, -1), (-1, 1), (math.nan, 1), (1, math.inf)])
def test_bad_parameters(lam, a):
    with pytest.raises(ts1core.InputError, match="must be a finite number"):
        ts1core.threshold(1.0, lam, a)


@pytest.mark.parametrize("kind", [np.uint8, np.float16, np.array])
def test_parameters_of_any_numeric_type(kind):
    lam, a = kind(200), kind(255)
    assert tl1.threshold_value(lam, a) == tl1.threshold_value(200, 255)
    assert tl1.threshold(300, lam, a) == tl1.threshold(300, 200, 255)
    assert tl1.penalty(1, a) == 1


@pytest.mark.parametrize("arguments", [(1, np.ones(2), 1), (1, 1, None), ([[1], [1, 2]], 1, 1)])
def test_what_is_not_a_number(arguments):
    with pytest.raises(ts1core.InputError, match="number"):
        tl1.threshold(*arguments)
