import subprocess
import sys

import numpy as np
import pytest

import ts1core
from tests.solvers.recovery import patterned
from ts1core.experiments.metrics import relative_error


@pytest.mark.parametrize("rank", [4, None])
@pytest.mark.parametrize(("pattern", "sr"), [("random", 0.04), ("uneven", 0.15)])
def test_sparse_and_uneven_sampling(pattern, sr, rank):
    truth, observed = patterned(pattern, (500, 400), 4, sr)
    result = ts1core.complete(observed, "ts1-als", rank)
    assert relative_error(result.matrix, truth) < 1e-5
    assert result.rank == 4 and result.iterations < 40


def test_with_every_entry_its_fixed_point_is_the_ts1_threshold():
    observed = patterned("random", (40, 30), 3, 1.0, noise=0.5).observed
    result = ts1core.complete(observed, "ts1-als", 3, tol=1e-10)
    last = result.history[-1]
    left, values, right = np.linalg.svd(observed)
    shrunk = ts1core.threshold(values[:3], last.lam * last.mu, last.a)
    assert (shrunk < 0.999 * values[:3]).all()
    np.testing.assert_allclose(result.matrix, left[:, :3] * shrunk @ right[:3], atol=1e-6)


def test_small_problems_do_not_wait_for_numba():
    program = (
        "import sys, numpy as np, ts1core\n"
        "x = np.outer(np.arange(1, 31), np.arange(1, 21)).astype(float); x[3, 4] = np.nan\n"
        "ts1core.complete(x); assert 'scipy' not in sys.modules\n"
        "ts1core.complete(x, 'ts1-als'); assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
