import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import ts1core
from ts1core.experiments.synthetic import Synthetic

TRUTH, OBSERVED = Synthetic(rows=40, columns=30, rank=2, sr=0.6).draw(0)
KNOWN = np.nonzero(~np.isnan(OBSERVED))
STORED = sparse.coo_array((OBSERVED[KNOWN], KNOWN), OBSERVED.shape)


@pytest.mark.parametrize("method", ["ts1-als", "ts1-fast"])
@pytest.mark.parametrize(
    "convert", [sparse.coo_array, sparse.csc_array, sparse.csr_matrix, sparse.dok_array]
)
def test_sparse_and_dense_input_give_one_answer(method, convert):
    given = convert(STORED, copy=True)
    result = ts1core.complete(given, method)
    np.testing.assert_allclose(result.filled, ts1core.complete(OBSERVED, method).filled, atol=1e-4)
    np.testing.assert_array_equal(result.filled[KNOWN], OBSERVED[KNOWN])
    assert (given != STORED).nnz == 0


@pytest.mark.parametrize("form", ["coo", "csr", "bsr", "dia"])
def test_a_stored_zero_is_observed_and_a_stored_nan_is_not(form):
    values = np.outer([1.0, 2, 3, 4], [1.0, 2, 3, 4])
    values[0, 0], values[3, 3] = 0, np.nan
    given = sparse.coo_array(np.ones((4, 4))).asformat(form)
    given.data[given.data == 1] = np.arange(1, 17)
    numbers = given.toarray().astype(int)
    given.data[given.data > 0] = values.ravel()[np.argsort(numbers.ravel())]
    filled = ts1core.complete(given, "ts1-als", rank=1).filled
    assert filled[0, 0] == 0 and filled[3, 3] == pytest.approx(16, rel=0.2)


def test_repeated_cells_are_summed_with_a_warning():
    given = sparse.coo_array(([1, 2, 2, 1, 3], ([0, 0, 1, 1, 1], [0, 1, 0, 1, 1])))
    with pytest.warns(ts1core.RecoveryWarning, match="more than once"):
        assert ts1core.complete(given, "ts1-als").filled.tolist() == [[1, 2], [2, 4]]


def test_a_large_array_of_mostly_gaps_is_listed_and_still_gives_a_dense_result(monkeypatch):
    monkeypatch.setattr("ts1core.problem.MAX_CELLS", 10)
    truth, observed = Synthetic(rows=1100, columns=1000, rank=2, sr=0.03).draw(0)
    observed = np.asfortranarray(observed, np.float32)
    filled = ts1core.complete(observed, "ts1-als").filled
    np.testing.assert_array_equal(filled[~np.isnan(observed)], observed[~np.isnan(observed)])
    np.testing.assert_allclose(filled, truth, atol=1e-3)


def test_past_the_cell_limit_nothing_is_dense():
    rng = np.random.default_rng(0)
    left, right = rng.uniform(1, 2, 6000), rng.uniform(1, 2, 5000)
    rows, columns = np.divmod(np.unique(rng.integers(30_000_000, size=100_000)), 5000)
    given = sparse.csr_array((left[rows] * right[columns], (rows, columns)), (6000, 5000))
    tracemalloc.start()
    result = ts1core.complete(given, "ts1-als")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30_000_000
    np.testing.assert_allclose(result.predict(np.arange(6000), 7), left * right[7], rtol=1e-4)
    for name in ("matrix", "filled"):
        with pytest.raises(ts1core.InputError, match="predict"):
            getattr(result, name)
    with pytest.raises(ts1core.InputError, match=r"ts1-fast needs one.*ts1-als"):
        ts1core.complete(given, "ts1-fast")


def test_predict_indexes_as_numpy_does():
    result = ts1core.complete(OBSERVED)
    np.testing.assert_allclose(result.left @ result.right, result.matrix)
    for cells in [(3, 4), ([0, -1], [5, 6]), np.ix_([1, 2], [3, 4, 5]), (KNOWN[0][:0], 2)]:
        np.testing.assert_allclose(result.predict(*cells), result.matrix[cells], strict=True)


@pytest.mark.parametrize(
    ("cells", "words"),
    [((40, 0), "no row 40"), (([0.5], [1]), "whole numbers"), (([1, 2], [1, 2, 3]), "np.ix_")],
)
def test_bad_cells(cells, words):
    with pytest.raises(ts1core.InputError, match=words):
        ts1core.complete(OBSERVED).predict(*cells)
