"""Sparse matrices: speed, growth and memory, and predicting ratings."""

import argparse
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import ts1core
from benchmarks.measure import in_fresh_process, process_peak_mb, run_parts, timed
from ts1core.arrays import Array
from ts1core.linalg.lines import dots

RANK, PER_ROW = 10, 100
_TIME_THE_RELEASE = """
import sys, time, numpy, ts1core
observed = numpy.load(sys.argv[1]); began = time.perf_counter()
result = ts1core.complete(observed, rank=10)
print(time.perf_counter() - began, result.status)
"""


def draw(side: int, seed: int) -> tuple[Any, Array, Array]:
    rng = np.random.default_rng(seed)
    left, right = rng.standard_normal((2, side, RANK))
    rows, columns = np.divmod(np.sort(rng.choice(side**2, side * PER_ROW, replace=False)), side)
    cells = rows.astype(np.int32), columns.astype(np.int32)
    return sparse.csr_array((dots(left, right, *cells), cells), (side, side)), left, right


def error_of(result: ts1core.Result, left: Array, right: Array) -> float:
    tall, wide = np.hstack([result.left, -left]), np.hstack([result.right.T, right])
    difference = np.linalg.qr(tall).R @ np.linalg.qr(wide).R.T
    return float(np.linalg.norm(difference) / np.sqrt(np.sum((left.T @ left) * (right.T @ right))))


def measured(given: Any, rank: int | None, repeats: int) -> tuple[ts1core.Result, float]:
    runs = [timed(partial(ts1core.complete, given, rank=rank)) for _ in range(repeats)]
    return runs[0][0], median(seconds for _, seconds in runs)


def product_seconds(matrix: Any, block: Array) -> float:
    return median(timed(lambda: matrix @ block)[1] for _ in range(9))


def _first_solve(seed: int) -> float:
    return measured(draw(5000, seed)[0], RANK, 1)[1]


def speed(arguments: argparse.Namespace) -> None:
    """5000², rank 10, SR 0.02, with default settings"""
    matrix, left, right = draw(5000, arguments.seed)
    dense, listed = np.full(matrix.shape, np.nan), matrix.tocoo()
    dense[listed.row, listed.col] = listed.data
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        cold, cached = (in_fresh_process(_first_solve, arguments.seed) for _ in range(2))
        del os.environ["NUMBA_CACHE_DIR"]
        print(f"a process's first solve: {cold:.1f} s with compiling, and then {cached:.1f} s")
        released = None
        if arguments.release:
            np.save(path := Path(folder, "observed.npy"), dense)
            command = [sys.executable, "-c", _TIME_THE_RELEASE, str(path)]
            seconds, status = subprocess.check_output(command, cwd=arguments.release).split()
            print(f"the other checkout: {(released := float(seconds)):.1f} s, {status.decode()}")
    measured(matrix, RANK, 1)
    for form, given in (("sparse", matrix), ("dense", dense)):
        for rank in (RANK, None):
            result, took = measured(given, rank, 7)
            print(
                f"{form}, rank={rank}: {took:.3f} s, {took / product_seconds(matrix, right):.0f} "
                f"SciPy products, error {error_of(result, left, right):.0e}"
                + (f", {released / took:.0f} times as fast" if released else "")
            )


def _at_size(side: int, seed: int) -> tuple[float, float, float, float]:
    _first_solve(seed)
    matrix, left, right = draw(side, seed)
    result, seconds = measured(matrix, RANK, 1)
    peak, error = process_peak_mb(), error_of(result, left, right)
    del result
    seconds = median([seconds, *(measured(matrix, RANK, 1)[1] for _ in range(4))])
    return seconds, seconds / product_seconds(matrix, right), error, peak


def growth(arguments: argparse.Namespace) -> None:
    """100 entries to a row; memory is the whole process's, with the input"""
    figures = {side: in_fresh_process(_at_size, side, arguments.seed) for side in (10_000, 100_000)}
    for side, (seconds, products, error, peak) in figures.items():
        print(f"{side:,}²: {seconds:.2f} s, {products:.0f} products, {error:.0e}, {peak:.0f} MB")
    print(f"{figures[100_000][0] / figures[10_000][0]:.1f} times as long")


def _ours(known: Array, values: Array, wanted: Array, shape: tuple[int, int]) -> Array:
    given = sparse.coo_array((values, (known[:, 0], known[:, 1])), shape)
    return ts1core.complete(given).predict(wanted[:, 0], wanted[:, 1])


def _myfm(known: Array, values: Array, wanted: Array, shape: tuple[int, int]) -> Array:
    from myfm import MyFMRegressor

    def indicators(lines: Array) -> Any:
        eyes = (sparse.eye(side, format="csr") for side in shape)
        return sparse.hstack([eye[lines[:, axis]] for axis, eye in enumerate(eyes)], "csr")

    model = MyFMRegressor(rank=10, random_seed=0)
    model.fit(indicators(known), values, n_iter=200, n_kept_samples=195, group_shapes=shape)
    return model.predict(indicators(wanted))


def _surprise(known: Array, values: Array, wanted: Array, shape: tuple[int, int]) -> Array:
    from surprise import SVD, Dataset, Reader

    reader = Reader(rating_scale=(values.min(), values.max()))
    data = Dataset.load_from_df(pd.DataFrame(known).assign(r=values), reader).build_full_trainset()
    model = SVD(n_epochs=40, lr_all=0.01, reg_all=0.1, random_state=0).fit(data)
    return np.array([model.predict(person, item).est for person, item in wanted.tolist()])


def ratings(arguments: argparse.Namespace) -> None:
    """root mean square error on a random fifth, with predictions clipped to the scale"""
    for path in arguments.ratings:
        lines = pd.read_csv(path, sep=None, engine="python", header=None, dtype=str).iloc[:, :3]
        lines = lines.apply(pd.to_numeric, errors="coerce").dropna().drop_duplicates([0, 1])
        cells = np.column_stack([pd.factorize(lines[side])[0] for side in (0, 1)])
        values, shape = lines[2].to_numpy(float), (cells[:, 0].max() + 1, cells[:, 1].max() + 1)
        is_hidden = np.random.default_rng(arguments.seed).random(len(values)) < 0.2
        given = cells[~is_hidden], values[~is_hidden], cells[is_hidden], shape
        is_warm = np.all([np.isin(side[is_hidden], side[~is_hidden]) for side in cells.T], axis=0)
        for name, predict in (("auto", _ours), ("myFM", _myfm), ("Surprise SVD", _surprise)):
            guesses, seconds = timed(partial(predict, *given))
            errors = guesses.clip(values.min(), values.max()) - values[is_hidden]
            warm, whole = (np.sqrt(np.mean(each**2)) for each in (errors[is_warm], errors))
            print(
                f"{path.name}, {name}: {warm:.4f} on the {is_warm.mean():.1%} whose person and "
                f"item have other ratings, {whole:.4f} on all, in {seconds:.1f} s"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts1core.RecoveryWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout of another version, as a peer")
    help = "files with a person, an item and a rating on each line"
    parser.add_argument("--ratings", type=Path, nargs="+", default=[], help=help)
    run_parts(parser, speed, growth, ratings)
