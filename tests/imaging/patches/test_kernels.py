import numpy as np
import pytest

import ts1core
from ts1core import tl1
from ts1core.imaging.patches import kernels


@pytest.mark.parametrize("a", [0.01, 0.5, 1.4, 5.0, 700.0])
def test_the_compiled_threshold_is_the_librarys(a):
    values = np.linspace(0.01, 9, 200)
    expected = ts1core.threshold(values, tl1.lam_for_threshold(0.7, a), a)
    np.testing.assert_allclose([v * kernels.gain(v, 0.7, a) for v in values], expected, atol=1e-9)


def test_matching_finds_the_nearest_patches():
    image = np.random.default_rng(0).random((30, 30), np.float32)
    members, wanted = np.zeros((1, 6), np.int32), np.zeros((1, 6), bool)
    kernels.match(
        image, np.zeros((30, 30), bool), np.array([[12, 13]]), 4, 5, 0.0, False, members, wanted
    )
    windows = np.lib.stride_tricks.sliding_window_view(image, (4, 4))
    distances = ((windows[7:18, 8:19] - windows[12, 13]) ** 2).sum(axis=(2, 3))
    rows, columns = np.divmod(np.argsort(distances, axis=None)[:6], 11)
    assert members[0].tolist() == ((rows + 7) * 30 + columns + 8).tolist()
