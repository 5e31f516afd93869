import numpy as np
import pytest
from scipy import sparse

import ts1core
from tests.solvers.recovery import patterned
from ts1core.experiments.metrics import relative_error
from ts1core.experiments.patterns import add_gross_errors
from ts1core.imaging.experiment import Experiment
from ts1core.imaging.samples import sample_photo

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("pattern", "shape", "sr"),
    [
        ("band", (100, 100), 0.2),
        ("staircase", (100, 80), 0.3),
        ("corner", (100, 100), 0.3),
        ("corner", (100, 100), 0.55),
        ("uneven", (300, 300), 0.2),
        ("random", (600, 500), 0.04),
    ],
)
def test_exact_data_with_no_rank(pattern, shape, sr):
    truth, observed = patterned(pattern, shape, 3, sr)
    result = ts1core.complete(observed)
    assert relative_error(result.matrix, truth) < 1e-5
    assert (result.rank, result.status, result.outliers[0].size) == (3, "converged", 0)


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize(
    ("pattern", "share"),
    [
        ("random", 2e-4),
        ("random", 0.1),
        ("uneven", 0.05),
        pytest.param("band", 0.02, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_gross_errors_are_set_aside_and_kept_as_given(pattern, share, noise):
    truth, observed = patterned(pattern, (120, 100), 3, 0.35, noise)
    spoiled, wrong = add_gross_errors(observed, share, np.random.default_rng(0))
    result, told = ts1core.complete(spoiled), ts1core.complete(np.where(wrong, np.nan, observed))
    assert wrong[result.outliers].sum() == wrong.sum() >= result.outliers[0].size - 3
    assert relative_error(result.matrix, truth) <= max(
        1e-5, 1.2 * relative_error(told.matrix, truth)
    )
    np.testing.assert_array_equal(result.filled[wrong], spoiled[wrong])


@pytest.mark.parametrize("seed", [0, 1, 2, 14])
@pytest.mark.slow
def test_a_lone_error_goes_though_few_hidden_entries_show_its_harm(seed):
    observed = patterned("random", (120, 100), 3, 0.35, 0.05).observed
    spoiled, wrong = add_gross_errors(observed, 2e-4, np.random.default_rng(seed))
    np.testing.assert_array_equal(ts1core.complete(spoiled).outliers, np.nonzero(wrong))


def test_an_error_that_dwarfs_the_data():
    truth, observed = patterned("random", (60, 50), 2, 0.5)
    observed[3, 4] = 1e30
    result = ts1core.complete(observed)
    assert np.array(result.outliers).tolist() == [[3], [4]]
    assert relative_error(result.matrix, truth) < 1e-5


@pytest.mark.parametrize("kind", ["gaussian", "heavy row", "noisy rows", "mostly zero"])
def test_nothing_is_set_aside_from_sound_data(kind):
    truth, observed = patterned("random", (120, 100), 3, 0.5, 0.05 * (kind != "heavy row"))
    if kind == "heavy row":
        observed[5] *= 1000
    elif kind == "noisy rows":
        observed[:10] += 10 * (observed - truth)[:10]
    elif kind == "mostly zero":
        observed = np.floor(np.maximum(observed - 1, 0))
    assert ts1core.complete(observed).outliers[0].size < 0.001 * 6000


@pytest.mark.parametrize("rank", [None, 4])
@pytest.mark.parametrize("noise", [0.03, 0.3])
def test_on_noisy_data_the_curve_has_no_spikes_and_the_rank_no_noise(noise, rank):
    truth, observed = patterned("random", (100, 80), 4, 0.4, noise)
    steps = [*ts1core.iterate(observed, rank=rank)]
    errors = np.array([relative_error(step.matrix, truth) for step in steps])
    assert (errors < 1.4 * np.minimum.accumulate(errors)).all()
    assert steps[-1].rank == 4 and errors[-1] < 1.05 * errors.min()


@pytest.mark.slow
def test_ratings_beat_offsets_and_thin_lines_fall_back_on_the_rest():
    rng = np.random.default_rng(0)
    offsets = 3.5 + 0.4 * (rng.standard_normal((400, 1)) + rng.standard_normal(500))
    truth = offsets + 0.35 * rng.standard_normal((400, 3)) @ rng.standard_normal((3, 500))
    seen = rng.random(truth.shape) < np.geomspace(0.6, 0.004, 500)
    seen[rng.integers(400, size=500), np.arange(500)] = True
    noisy = truth + 0.8 * rng.standard_normal(truth.shape)
    result = ts1core.complete(sparse.coo_array((noisy[seen], np.nonzero(seen)), seen.shape))
    errors = result.matrix - truth
    assert errors[:, :150].std() < 0.75 * (offsets - truth).std()
    assert np.sqrt(np.mean(errors[:, -100:] ** 2)) < 1.1 * (truth - 3.5).std()


@pytest.mark.parametrize("scale", [1e-90, 1e90])
@pytest.mark.parametrize(("pattern", "sr"), [("random", 0.09), ("band", 0.25)])
def test_units_do_not_matter_on_any_route(pattern, sr, scale):
    truth, observed = patterned(pattern, (200, 200) if pattern == "random" else (50, 50), 2, sr)
    observed[tuple(np.argwhere(~np.isnan(observed))[300])] += 30
    result = ts1core.complete(observed * scale)
    assert relative_error(result.matrix / scale, truth) < 1e-5 and result.outliers[0].size == 1
    assert np.isfinite(result.interval(0, 49)).all()


@pytest.mark.parametrize("observed", [[[2.0]], [[0, 0], [0, np.nan]]])
def test_intervals_of_the_smallest_matrices(observed):
    low, high = ts1core.complete(observed, max_iter=5).interval(0, 0)
    assert low <= observed[0][0] <= high


@pytest.mark.slow
@pytest.mark.parametrize("name", ["camera", "coffee", "brick"])
def test_a_photos_edges_are_not_gross_errors(name):
    damaged = Experiment(sr=0.5, side=128, grey=True).apply(sample_photo(name).pixels)
    result = ts1core.complete(damaged.observed_matrix)
    smooth = ts1core.complete(damaged.observed_matrix, "ts1-s2", 8)
    assert result.outliers[0].size < 8
    assert relative_error(result.matrix, damaged.truth) < relative_error(
        smooth.matrix, damaged.truth
    )
