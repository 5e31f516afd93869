"""Gaps that are not random, gross errors, and whether a result knows when it is wrong."""

import argparse
import warnings
from collections import Counter
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import loadmat

import ts1core
from benchmarks.measure import run_parts, timed
from ts1core.arrays import Array
from ts1core.experiments.metrics import relative_error
from ts1core.experiments.patterns import PATTERNS, add_gross_errors, pattern_mask
from ts1core.experiments.synthetic import Instance, add_noise


class Kind(NamedTuple):
    pattern: str
    shape: tuple[int, int]
    rank: int
    sr: float
    noise: float = 0.0
    mean: float = 0.0

    def draw(self, seed: int) -> Instance:
        rng = np.random.default_rng(seed)
        left, right = (self.mean + rng.standard_normal((side, self.rank)) for side in self.shape)
        truth, seen = left @ right.T, pattern_mask(self.pattern, self.shape, self.sr, rng)
        return Instance(truth, np.where(seen, add_noise(truth, self.noise, rng), np.nan))


def patterns(arguments: argparse.Namespace) -> None:
    """exact data and no rank: runs of ten that reach 1e-4"""
    for kind in (
        Kind("band", (300, 300), 5, 0.13),
        Kind("staircase", (300, 200), 5, 0.25),
        Kind("corner", (300, 300), 5, 0.4),
        Kind("uneven", (1000, 1000), 5, 0.1),
    ):
        drawn = (kind.draw(arguments.seed + number) for number in range(10))
        runs = [(truth, *timed(partial(ts1core.complete, observed))) for truth, observed in drawn]
        good = sum(relative_error(result.matrix, truth) <= 1e-4 for truth, result, _ in runs)
        print(f"{kind.pattern}: {good}, in a median {np.median([run[2] for run in runs]):.2f} s")


def tracks(arguments: argparse.Namespace) -> None:
    """root mean square misfit at rank 4, on each file given"""
    for path in arguments.matrices:
        file = loadmat(path)
        observed = np.where(file["W"] > 0, file["M"], np.nan)
        for method, seeds in (("varpro", 10 if "trimmed" in path.name else 3), ("auto", 1)):
            solve = partial(ts1core.complete, observed, method, 4)
            runs = [timed(partial(solve, arguments.seed + number)) for number in range(seeds)]
            misfits = [np.sqrt(np.nanmean((run[0].matrix - observed) ** 2)) for run in runs]
            shown = " ".join(f"{misfit:.6f}" for misfit in sorted(misfits))
            print(f"{path.name}, {method}: {shown}; {np.median([run[1] for run in runs]):.1f} s")


def gross(arguments: argparse.Namespace) -> None:
    """no rank: the error over that of a solve without the wrong entries, or over 1e-5"""
    kinds = [
        Kind("random", (300, 300), 5, 0.3),
        Kind("random", (100, 100), 5, 0.4, mean=1),
        Kind("random", (800, 800), 4, 0.05),
        Kind("uneven", (300, 300), 4, 0.25),
    ]
    for share in (0, 0.001, 0.01, 0.1):
        ratios, aside = [], []
        for kind, noise, number in product(kinds, (0, 0.05), range(3)):
            truth, observed = kind._replace(noise=noise).draw(arguments.seed + number)
            spoiled, wrong = add_gross_errors(observed, share, np.random.default_rng(number))
            result = ts1core.complete(spoiled)
            told = ts1core.complete(np.where(wrong, np.nan, observed)) if share else result
            errors = [relative_error(each.matrix, truth) for each in (result, told)]
            ratios.append(errors[0] / max(errors[1], 1e-5))
            aside.append(np.sum(~wrong[result.outliers]) / np.sum(~np.isnan(observed)))
        print(
            f"{share:.1%} wrong: at most {max(ratios):.2f}, with {np.sum(np.array(ratios) > 1.2)} "
            f"of {len(ratios)} over 1.2; at most {max(aside):.3%} of good entries set aside"
        )


def random_problem(seed: int) -> tuple[Kind, Array, Array, int | None]:
    """From easy to hopeless: the entries are 0.7 to 12 times the unknowns."""
    rng = np.random.default_rng([seed, 1])
    (rows, columns), rank = map(int, rng.integers(40, 160, 2)), int(rng.integers(1, 7))
    share = rank * (rows + columns - rank) / (rows * columns) * np.geomspace(0.7, 12, 50)
    kind = Kind(
        PATTERNS[seed % len(PATTERNS)],
        (rows, columns),
        rank,
        min(0.8, float(rng.choice(share, p=np.arange(1, 51) / 1275))),
        float(rng.choice([0, 0, 0.01, 0.1, 0.3])),
        float(rng.choice([0, 1])),
    )
    truth, observed = kind.draw(seed)
    observed = add_gross_errors(observed, float(rng.choice([0, 0, 0, 0.002, 0.05])), rng)[0]
    return kind, truth, observed, rank if rng.random() < 0.3 else None


def silence(arguments: argparse.Namespace) -> None:
    """a run is wrong if its error on the gaps is over 1e-3, and over 3 times that reported"""
    counts: Counter[str] = Counter()
    for seed in range(arguments.seed, arguments.seed + arguments.problems):
        kind, truth, observed, rank = random_problem(seed)
        result, gaps = ts1core.complete(observed, rank=rank), np.isnan(observed)
        error = np.sqrt(np.mean((result.matrix - truth)[gaps] ** 2) / np.mean(truth**2))
        reported = (result.held_out_error or 0) / np.sqrt(np.mean(truth**2))
        told = bool(result.warnings) or not result.converged
        if error > max(1e-3, 3 * reported):
            outcome = "wrong, and said so" if told else "WRONG IN SILENCE"
        elif error <= max(1e-3, kind.noise):
            outcome = "good, but warned about" if told else "good"
        else:
            outcome = "poor, with an honest error"
        counts[outcome] += 1
        if outcome in ("WRONG IN SILENCE", "good, but warned about"):
            print(f"seed {seed}, {outcome}: {kind}, error {error:.1e}, reported {reported:.1e}")
    print(dict(counts))


def coverage(arguments: argparse.Namespace) -> None:
    """the share of fresh noisy values inside the finite 90% intervals"""
    kinds = [
        Kind("random", (200, 200), 5, 0.3),
        Kind("random", (100, 100), 10, 0.4, mean=1),
        Kind("random", (1000, 1000), 5, 0.03),
        Kind("uneven", (500, 400), 5, 0.08),
        Kind("corner", (150, 150), 4, 0.5),
        Kind("band", (150, 150), 3, 0.25),
    ]
    for kind, noise in product(kinds, (0.03, 0.3)):
        figures = []
        for seed in range(arguments.seed, arguments.seed + 3):
            truth, observed = kind._replace(noise=noise).draw(seed)
            cells = np.nonzero(np.isnan(observed))
            low, high = ts1core.complete(observed).interval(cells[0], cells[1])
            fresh = add_noise(truth, noise, np.random.default_rng([seed, 2]))[cells]
            inside, finite = (low <= fresh) & (fresh <= high), np.isfinite(low)
            counts = np.sum(~np.isnan(observed), axis=1)
            sparsest = finite & (counts <= np.quantile(counts, 0.1))[cells[0]]
            figures.append([inside[finite].mean(), inside[sparsest].mean(), 1 - finite.mean()])
        overall, in_sparsest, infinite = np.mean(figures, axis=0)
        print(
            f"{kind.pattern} {kind.shape}, noise {noise}: {overall:.1%}; {in_sparsest:.1%} in the "
            f"sparsest tenth of rows; {infinite:.1%} are infinite"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts1core.RecoveryWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--matrices", type=Path, nargs="*", default=[], help="with M and its mask W"
    )
    parser.add_argument("--problems", type=int, default=240, help="how many are in the mix")
    run_parts(parser, patterns, tracks, gross, silence, coverage)
