import numpy as np
import pytest

from ts1core.linalg import lines
from ts1core.linalg.svd import factored_distance, factored_svd
from ts1core.reading import read_entries


@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("rank", [3, 4, 9])
def test_each_line_matches_least_squares(monkeypatch, compiled, weighted, rank):
    monkeypatch.setattr(lines, "_COMPILED_ENTRIES", 0 if compiled else 10**9)
    monkeypatch.setattr(lines, "_CHUNK", 100)
    rng = np.random.default_rng(0)
    seen = rng.random((30, 20)) < np.linspace(0, 1, 30)[:, None]
    rows = read_entries(np.where(seen, rng.standard_normal(seen.shape), np.nan)).listed().by_row
    basis, ridge = rng.standard_normal((20, rank)), np.geomspace(0.1, 3, rank)
    weights = rng.random(rows.values.size) if weighted else np.ones(rows.values.size)
    residuals = np.empty_like(weights)
    solutions = np.ones((30, rank))
    options = {"weights": weights if weighted else None, "residuals": residuals}
    lines.regress(rows, basis, ridge, solutions, relaxation=1.5, **options)
    for row, solution in enumerate(solutions):
        own = rows.owners == row
        roots, design = np.sqrt(weights[own]), basis[rows.places[own]]
        stacked = np.vstack([roots[:, None] * design, np.diag(np.sqrt(ridge))])
        expected = np.linalg.lstsq(stacked, [*(roots * rows.values[own]), *[0] * rank])[0]
        expected = 1.5 * expected - 0.5 * own.any()
        np.testing.assert_allclose(solution, expected, atol=1e-10)
        np.testing.assert_allclose(residuals[own], rows.values[own] - design @ expected, atol=1e-10)


def test_the_distance_of_factored_matrices_keeps_its_digits():
    rng = np.random.default_rng(0)
    left, right = rng.standard_normal((30, 4)), rng.standard_normal((20, 4))
    nudge = 1e-10 * rng.standard_normal(right.shape)
    old, new = factored_svd(left, right), factored_svd(left, right + nudge)
    np.testing.assert_allclose(old.values, np.linalg.svd(left @ right.T)[1][:4])
    assert factored_distance(new, old) == pytest.approx(np.linalg.norm(left @ nudge.T), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1, 6])
def test_the_compiled_product(monkeypatch, width):
    monkeypatch.setattr(lines, "_COMPILED_ENTRIES", 0)
    rng = np.random.default_rng(0)
    seen = rng.random((30, 20)) < np.linspace(0, 1, 30)[:, None]
    entries = read_entries(np.where(seen, rng.standard_normal(seen.shape), np.nan))
    block = rng.standard_normal((20, width))
    found = lines.product(entries.listed().by_row, block)
    np.testing.assert_allclose(found, entries.values @ block, atol=1e-12)
