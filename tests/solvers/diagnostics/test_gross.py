import numpy as np

import ts1core
from ts1core.solvers.diagnostics import gross


def test_each_residual_gets_the_critical_threshold_at_its_own_level():
    rng = np.random.default_rng(0)
    residuals = rng.standard_cauchy((9, 7)) * np.geomspace(1, 30, 9)[:, None]
    sizes = np.abs(residuals)
    by_line = np.maximum.outer(np.median(sizes, axis=1), np.median(sizes, axis=0))
    levels = 4.5 * np.maximum(by_line, np.median(sizes)).ravel()
    expected = [
        ts1core.threshold(x, 2 * t**2 / (2 * t + 1), 2 * t)
        for x, t in zip(residuals.ravel(), levels, strict=True)
    ]
    flat = residuals.ravel()
    shares = gross.trusted_shares(
        flat, gross.levels_of(flat, *np.divmod(np.arange(63), 7), (10, 7))
    )
    found = flat * (1 - shares)
    assert 0 < np.count_nonzero(expected) < 15
    np.testing.assert_allclose(found, expected, rtol=1e-4)
