import numpy as np
import pytest
from scipy.stats import binomtest

import ts1core
from ts1core.experiments import lesson, metrics, paper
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


@pytest.mark.parametrize(("name", "power"), [("soft", 1), ("half", 0.5), ("hard", 0)])
def test_rival_thresholds_minimise_their_own_objectives(name, power):
    t = 1.5
    weight = {"soft": t, "half": (t / 1.5) ** 1.5, "hard": t**2 / 2}[name]
    x, y = (values[4:] for values in lesson.rival_curves(t, 4)[name])
    grid = np.linspace(0, 4, 40_001)
    costs = (grid - x[:, None]) ** 2 / 2 + weight * np.where(grid > 0, grid**power, 0)
    np.testing.assert_allclose(y, grid[costs.argmin(axis=1)], atol=2e-4)


@pytest.mark.parametrize("x", [1.0, 1.45, 1.7, 2.5])
def test_local_minima_by_brute_force(x):
    grid = np.linspace(0, 3, 30_001)
    cost = np.r_[np.inf, lesson.objective(grid, x, 1, 1), np.inf]
    dips = grid[(cost[1:-1] < cost[:-2]) & (cost[1:-1] < cost[2:])]
    np.testing.assert_allclose(lesson.local_minima(x, 1, 1), dips, atol=2e-4)


def test_level_lines_and_the_jump():
    x, y = lesson.level_line(0.3, 0.75)
    np.testing.assert_allclose(ts1core.penalty(x, 0.3) + ts1core.penalty(y, 0.3), 0.75)
    just_above = ts1core.threshold_value(2, 0.5) + 1e-12
    assert lesson.jump(2, 0.5) == pytest.approx(ts1core.threshold(just_above, 2, 0.5))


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
