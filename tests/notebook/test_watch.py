import base64
import json
import re
import zlib

import numpy as np
import pytest
from scipy import sparse

import ts1core
from ts1core import InputError, RecoveryWarning
from ts1core.experiments.synthetic import Synthetic

TRUTH, OBSERVED = Synthetic(rows=20, columns=16, rank=2, sr=0.7).draw(0)
KNOWN = np.nonzero(~np.isnan(OBSERVED))
OPERATOR = np.random.default_rng(0).standard_normal((200, TRUTH.size))


def last_status(view, folder):
    view.save(folder / "run.html")
    data = re.search(
        r'data-part="run"><script[^>]*>(.*?)</', (folder / "run.html").read_text("utf-8")
    )
    updates = json.loads(zlib.decompress(base64.b64decode(json.loads(data[1])["packed"])))
    return updates[-1]["patch"]["status"][0]


@pytest.mark.parametrize("truth", [None, TRUTH], ids=["unscored", "scored"])
@pytest.mark.parametrize(
    ("data", "extra"),
    [
        (OBSERVED, {}),
        (sparse.coo_array((OBSERVED[KNOWN], KNOWN), OBSERVED.shape), {}),
        (OPERATOR @ TRUTH.ravel(), {"operator": OPERATOR, "shape": TRUTH.shape}),
    ],
    ids=["dense", "sparse", "measured"],
)
def test_a_view_is_the_run_that_complete_makes(data, extra, truth, tmp_path):
    expected = ts1core.complete(data, "ts1-s2", 2, seed=3, max_iter=9, **extra)
    view = ts1core.watch(data, "ts1-s2", 2, truth, seed=3, max_iter=9, **extra)
    np.testing.assert_array_equal(view.result.matrix, expected.matrix)
    error = np.linalg.norm(expected.matrix - TRUTH) / np.linalg.norm(TRUTH)
    figure = (
        f"residual {expected.history[-1].residual:.2e}" if truth is None else f"error {error:.2e}"
    )
    assert "Iteration 9 " in (status := last_status(view, tmp_path)) and figure in status


def test_a_result_prints_as_a_summary_and_its_warnings_are_shown():
    blind = OBSERVED.copy()
    blind[4] = np.nan
    with pytest.warns(RecoveryWarning, match="row 4"):
        view = ts1core.watch(blind, rank=2)
    first, status, *_, warning = repr(view.result).splitlines()
    assert first == f"A 20×16 estimate of rank 2, after {view.result.iterations} iterations."
    assert status.startswith("Converged") and warning.startswith("Warning: Nothing is observed")
    assert "Nothing is observed in row 4" in view._repr_html_()


def test_bad_input_is_named(tmp_path):
    with pytest.raises(InputError, match="Give the same shape"):
        ts1core.watch(OBSERVED, truth=TRUTH.T)
    with pytest.raises(InputError, match="no setting 'rnak'"):
        ts1core.watch(OBSERVED, rnak=2)
    with pytest.raises(InputError, match="Cannot write"):
        ts1core.watch(OBSERVED, max_iter=2).save(tmp_path / "absent" / "run.html")
