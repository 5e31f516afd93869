import numpy as np
import pytest
from scipy.stats import binomtest

from ts1core.experiments import metrics, paper
from ts1core.experiments.race import Lane
from ts1core.experiments.synthetic import Synthetic, add_noise
from ts1core.solvers.driver import start


def test_the_papers_ratios():
    assert Synthetic(rank=18).freedom_ratio == pytest.approx(0.8190, abs=1e-4)
    assert Synthetic().max_recoverable_rank == 22
    assert Synthetic(rank=22).freedom_ratio <= 1 < Synthetic(rank=23).freedom_ratio
    assert np.isfinite(Synthetic().draw(0).observed).sum() == 4000


@pytest.mark.parametrize(
    ("options", "mean", "variance"),
    [
        ({"mean": 0, "cov": 0.5}, 0, 4 + 12 * 0.25),
        ({}, 4, 4 * 3),
        ({"distribution": "uniform"}, 1, 4 * (1 / 9 - 1 / 16)),
        ({"distribution": "chi-square"}, 4, 4 * 8),
    ],
)
@pytest.mark.slow
def test_entries_have_the_moments_of_their_distribution(options, mean, variance):
    truth = Synthetic(rows=3000, columns=3000, rank=4, **options).draw(0).truth
    assert truth.mean() == pytest.approx(mean, rel=0.05, abs=0.05)
    assert truth.var() == pytest.approx(variance, rel=0.15)


def test_noise_and_metrics():
    truth = np.full((10, 10), 0.5)
    noisy = add_noise(truth, 0.2, np.random.default_rng(0))
    assert metrics.relative_error(noisy, truth) == pytest.approx(0.2)
    assert (metrics.mse(noisy, truth), metrics.psnr(noisy, truth)) == pytest.approx((0.01, 20))


@pytest.mark.parametrize("successes", [0, 3, 10])
def test_wilson_interval(successes):
    expected = binomtest(successes, 10).proportion_ci(method="wilson")
    assert metrics.wilson_interval(successes, 10) == pytest.approx(tuple(expected), abs=1e-6)


def test_decay_weights_the_directions_and_leaves_the_rest_of_the_draw():
    level, fading = (
        Synthetic(rows=900, columns=900, rank=4, mean=0, decay=d).draw(0) for d in (0, 1)
    )
    values = np.linalg.svd(fading.truth, compute_uv=False)[:4]
    np.testing.assert_allclose(values / 900, 1 / np.arange(1, 5), rtol=0.15)
    assert (np.isnan(level.observed) == np.isnan(fading.observed)).all()


def test_the_papers_figures_are_all_there():
    cells = [cell for cell in paper.cells(list(paper.TABLES)) if cell.method != "auto"]
    assert len(cells) == 11 * 6 + 4 * 6 + 7 * 6 * 2 + 6 * 6 * 2 + 6 * 5 * 2 + 18 * 4
    by_place = {(cell.table, cell.problem_label, cell.method): cell for cell in cells}
    assert by_place["IX", "SR 0.3, σ 0.15", "ts1-s2"].paper_figure == 22.57
    failed = by_place["I", "rank 14", "sirls"]
    assert failed.agrees(0.1) and not failed.agrees(1e-4)


def test_table_ix_is_scored_with_the_noisy_pixels_put_back():
    rng = np.random.default_rng(0)
    truth = rng.random((120, 2)) @ rng.random((2, 120)) / 2
    cell = paper.Cell("IX", 120, 40, 0.5, "", 0, 0.2, "auto", None)
    row = paper.CellTrial(cell, 0, truth).run()
    noise = 0.2**2 * np.mean(truth**2)
    expected = -10 * np.log10((noise + 10 ** (-row.our_estimate_psnr / 10)) / 2)
    assert row.our_figure == pytest.approx(expected, abs=0.2)


def test_a_lane_that_fails_says_why():
    truth, observed = Synthetic().draw(0)
    lane = Lane("rival", lambda: start(observed, "lrgeomcg"), truth)
    lane.advance()
    assert lane.outcome.startswith("failed: lrgeomcg needs the rank")
