"""Matrices like real ones: singular values that fade, heavy tails, and gaps in runs."""

import warnings

import numpy as np
import pytest

import ts1core
from benchmarks.soft_impute import tuned_soft_impute
from ts1core.experiments.patterns import pattern_mask
from ts1core.imaging.experiment import Experiment
from ts1core.imaging.samples import sample_photo


def walks(rng):
    """Series that wander together and apart, with heavy-tailed steps."""
    steps = rng.standard_t(4, (90, 50)) + rng.standard_normal((90, 3)) @ rng.standard_normal(
        (3, 50)
    )
    return 100 + 20 * rng.standard_normal((90, 1)) + steps.cumsum(axis=1)


def photo(_):
    return Experiment(side=96, grey=True).apply(sample_photo("camera").pixels).truth


def scattered(shape, rng):
    return rng.random(shape) < 0.4


def early_ends(shape, rng):
    ends = rng.integers(shape[1] // 2, shape[1], (shape[0], 1))
    return (np.arange(shape[1]) >= ends) & (rng.random((shape[0], 1)) < 0.5)


def error_of(estimate, truth, gaps):
    return np.sqrt(np.mean((estimate - truth)[gaps] ** 2))


@pytest.mark.filterwarnings("error::ts1core.RecoveryWarning")
@pytest.mark.parametrize(
    ("make", "hide"), [(walks, scattered), (walks, early_ends), (photo, scattered)]
)
@pytest.mark.slow
def test_it_matches_soft_impute_and_knows_its_error(make, hide):
    truth = make(rng := np.random.default_rng(0))
    gaps = hide(truth.shape, rng)
    observed = np.where(gaps, np.nan, truth)
    result = ts1core.complete(observed)
    error, (low, high) = error_of(result.matrix, truth, gaps), result.interval(*np.nonzero(gaps))
    assert error < 1.05 * error_of(tuned_soft_impute(observed, 0), truth, gaps)
    assert error / 1.5 < result.held_out_error < 1.5 * error
    assert np.isfinite(high).all() and result.outliers[0].size == 0
    assert 0.8 < np.mean((low <= truth[gaps]) & (truth[gaps] <= high)) < 0.97


@pytest.mark.slow
def test_far_from_a_band_it_does_not_vouch_for_its_error():
    truth = walks(rng := np.random.default_rng(0))[:40, :30]
    gaps = ~pattern_mask("band", truth.shape, 0.4, rng)
    with warnings.catch_warnings(action="ignore"):
        result = ts1core.complete(np.where(gaps, np.nan, truth))
    assert error_of(result.matrix, truth, gaps) > 1.5 * result.history[-1].held_out_error
    assert any("far too small" in warning for warning in result.warnings)


@pytest.mark.parametrize("size", [30, 1e30])
@pytest.mark.slow
def test_a_lone_error_is_found_even_where_the_only_check_hides_it(size):
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((250, 2)) @ rng.standard_normal((2, 200))
    noisy = truth + 0.02 * rng.standard_normal(truth.shape)
    observed = np.where(rng.random(truth.shape) < 0.9, noisy, np.nan)
    ((check, _),) = [*ts1core.iterate(observed)][-1].checked
    cell = check.rows[0], check.columns[0]
    observed[cell] += size
    result = ts1core.complete(observed)
    assert np.ravel(result.outliers).tolist() == [*cell]
    assert np.abs(result.matrix - truth).max() < 0.05
