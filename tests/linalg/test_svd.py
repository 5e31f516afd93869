import numpy as np
import pytest

import ts1core
from ts1core.experiments.synthetic import Synthetic
from ts1core.linalg import svd


def with_spectrum(values, rows=200, columns=160):
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.standard_normal((n, len(values))))[0] for n in (rows, columns))
    return (left * values) @ right.T


def test_partial_svd_resolves_a_spectrum_of_many_decades():
    values = np.logspace(0, -10, 11)
    guess = np.random.default_rng(1).standard_normal((14, 160))
    found = svd.partial_svd(with_spectrum(values), guess, sweeps=3)
    np.testing.assert_allclose(found.values[:11], values, rtol=1e-4)


def test_monte_carlo_svd_spans_an_exactly_low_rank_matrix():
    matrix = with_spectrum([5, 3, 1])
    left, values, right = svd.monte_carlo_svd(matrix, 6, 40, np.random.default_rng(0))
    np.testing.assert_allclose((left * values) @ right, matrix, atol=1e-12)
    np.testing.assert_allclose(values[:3], [5, 3, 1], rtol=0.4)


def test_a_dependent_block_still_gets_an_orthonormal_basis():
    basis = svd.orthonormal_basis(with_spectrum([1, 1], columns=5).astype(np.float32))
    np.testing.assert_allclose(basis.T @ basis, np.eye(5), atol=1e-5)


@pytest.mark.parametrize("method", ["ts1-s2", "ts1-fast", "ts1-irls"])
def test_a_failing_lapack_driver_is_replaced(monkeypatch, method):
    def fail(*arguments, **options):
        raise np.linalg.LinAlgError("did not converge")

    truth, observed = Synthetic(rows=40, columns=40, rank=2, sr=0.6).draw(0)
    monkeypatch.setattr(np.linalg, "svd", fail)
    monkeypatch.setattr(np.linalg, "eigh", fail)
    np.testing.assert_allclose(ts1core.complete(observed, method, rank=2).matrix, truth, atol=1e-2)
