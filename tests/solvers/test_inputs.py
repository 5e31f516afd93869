import dataclasses
import inspect

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ts1core
from ts1core.solvers.options import Options

GOOD = np.outer(np.arange(1, 7), np.arange(1, 6))
GAP = np.arange(30).reshape(6, 5) == 13


@pytest.mark.parametrize(
    "observed",
    [
        np.where(GAP, np.nan, GOOD).astype(np.float32),
        np.where(GAP, None, GOOD).tolist(),
        np.ma.masked_array(np.where(GAP, 999, GOOD), GAP),
        np.ma.masked_invalid(np.where(GAP, np.inf, GOOD)),
        np.asfortranarray(np.where(GAP, np.nan, GOOD)),
        pd.DataFrame(GOOD, dtype="Int64").mask(GAP),
        list(np.ma.masked_array(np.where(GAP, 999, GOOD), GAP)),
        np.where(GAP, np.timedelta64("NaT"), GOOD.astype("m8[s]")),
        GOOD,
    ],
)
def test_every_kind_of_array(observed):
    np.testing.assert_allclose(ts1core.complete(observed).filled, GOOD, rtol=1e-4)


@pytest.mark.parametrize(
    ("observed", "words"),
    [
        (np.full((3, 3), np.nan), "Nothing is observed"),
        (np.empty((0, 3)), "Nothing is observed"),
        ([[1, np.inf], [2, 3]], r"infinite at \(0, 1\)"),
        (GOOD * 1j, "complex"),
        ([1.0, 2.0], "2-D"),
        (np.ones((2, 2, 2)), "2-D"),
        ([[1, 2], [3]], "equal length"),
        ([["one", "two"]], "only numbers"),
        (sparse.csr_array((3, 3)), "Nothing is observed"),
        (sparse.csr_array([[0, 1], [np.inf, 2]]), r"infinite at \(1, 0\)"),
        (sparse.csr_array(GOOD * 1j), "complex"),
        (sparse.coo_array([1.0, 2.0]), "2-D"),
        ([[10**400, 1]], "too large"),
        (GOOD * 1e200, "Rescale"),
    ],
)
def test_bad_matrices(observed, words):
    with pytest.raises(ts1core.InputError, match=words):
        ts1core.iterate(observed)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        *[({"rank": rank}, "from 1 to 5") for rank in (0, -1, 6, 1.5)],
        ({"max_rank": 9}, "from 1 to 5"),
        ({"rank": 1, "max_rank": 2}, "not both"),
        ({"method": "magic"}, "Choose from auto"),
        ({"method": "ts1-s2"}, "needs the rank"),
        ({"method": "ts1-s2", "rank": 1, "a": 1}, "has no a.*ts1-s1"),
        ({"method": "ts1-it", "lam": -1}, "above 0"),
        ({"method": "ts1-it", "svd": "quick"}, "monte-carlo"),
        ({"max_iter": 0}, "max_iter"),
        ({"tol": np.nan}, "tol"),
        ({"seed": -1}, "seed"),
        ({"maxiter": 5}, "no setting 'maxiter'"),
    ],
)
def test_bad_settings(settings, words):
    with pytest.raises(ts1core.InputError, match=words):
        ts1core.complete(GOOD, **settings)


@pytest.mark.parametrize("name", ["complete", "iterate", "inpaint", "iterate_inpaint"])
def test_every_setting_is_in_the_signature(name):
    parameters = inspect.signature(getattr(ts1core, name)).parameters
    assert parameters.keys() >= {item.name for item in dataclasses.fields(Options)}


@pytest.mark.filterwarnings("error::ts1core.RecoveryWarning")
@pytest.mark.parametrize("kind", [np.asarray, np.ndarray.tolist, pd.DataFrame, sparse.csr_array])
def test_every_kind_of_operator(kind):
    operator = kind(np.eye(30, dtype=bool)[~GAP.ravel()])
    result = ts1core.complete(GOOD[~GAP], "ts1-s2", 1, operator=operator, shape=GOOD.shape)
    np.testing.assert_allclose(result.matrix, GOOD, rtol=1e-4)


@pytest.mark.parametrize("shape", [None, (7.5, 4), ("6", "5"), (-6, -5), 30])
def test_bad_shapes(shape):
    with pytest.raises(ts1core.InputError, match="shape="):
        ts1core.complete(GOOD.ravel(), "ts1-s2", 1, operator=np.eye(30), shape=shape)


def test_a_lam_that_leaves_nothing():
    result = ts1core.complete(np.where(GAP, np.nan, GOOD), "irucl", 1, lam=1e9)
    assert result.status == "stalled"
