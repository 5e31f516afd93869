"""Filling tables beside SoftImpute, IterativeImputer and KNNImputer, all at their defaults."""

import argparse
import contextlib
import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import ts1core
from benchmarks.measure import in_fresh_process, process_peak_mb, run_parts, timed
from benchmarks.peers import fancyimpute
from ts1core.arrays import Array
from ts1core.cli import main
from ts1core.cli.output import print_columns
from ts1core.tables.files.reading import read_table
from ts1core.tables.fitting import Fitting

_SEEDS = 5


def real_tables(paths: list[Path]) -> dict[str, Array]:
    """Tables in mixed units are standardised, so that every column counts in the error."""
    from sklearn import datasets

    def standardised(table: Array) -> Array:
        return (table - table.mean(axis=0)) / table.std(axis=0)

    tables = {}
    for path in paths:
        table = read_table(path.read_bytes())
        numbers = pd.DataFrame(table.matrix(table.default_columns))
        tables[path.stem] = numbers.dropna(how="all").dropna(axis=1, how="all").to_numpy()
    return tables | {
        "breast cancer": standardised(datasets.load_breast_cancer().data),
        "digits": datasets.load_digits().data,
        "wine": standardised(datasets.load_wine().data),
        "diabetes": standardised(datasets.load_diabetes().data),
    }


def accuracy(arguments: argparse.Namespace) -> None:
    """mean RMSE on a hidden 20% of the known cells, and our reported error over the true one"""
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer, KNNImputer

    soft = fancyimpute().SoftImpute
    fills: dict[str, Callable[[Array], Array]] = {
        "ours": lambda table: ts1core.impute(pd.DataFrame(table)).to_numpy(),
        "SoftImpute": lambda table: soft(verbose=False).fit_transform(table),
        "IterativeImputer": lambda table: IterativeImputer().fit_transform(table),
        "KNNImputer": lambda table: KNNImputer().fit_transform(table),
    }
    lines, seconds = [["", *fills, "reported / true, by seed"]], np.zeros(len(fills))
    for name, truth in real_tables(arguments.tables).items():
        errors, honesty = [], []
        for seed in range(arguments.seed, arguments.seed + _SEEDS):
            hidden = (np.random.default_rng(seed).random(truth.shape) < 0.2) & ~np.isnan(truth)
            hidden[(hidden | np.isnan(truth)).all(axis=1)] = False
            table = np.where(hidden, np.nan, truth)
            runs = [timed(partial(fill, table)) for fill in fills.values()]
            errors.append([np.sqrt(np.mean((filled - truth)[hidden] ** 2)) for filled, _ in runs])
            seconds += [spent / _SEEDS for _, spent in runs]
            honesty.append(f"{Fitting(table).finish().held_out_error / errors[-1][0]:.2f}")
        lines.append(
            [name, *(f"{error:.3g}" for error in np.mean(errors, axis=0)), " ".join(honesty)]
        )
    print_columns([*lines, ["seconds in all", *(f"{spent:.2f}" for spent in seconds), ""]])


def tall_table(rows: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    table = rng.standard_normal((rows, 8)) @ rng.standard_normal((8, 50))
    table += 0.3 * rng.standard_normal(table.shape)
    return pd.DataFrame(np.where(rng.random(table.shape) < 0.2, np.nan, table.round(3))).add_prefix(
        "x"
    )


def in_memory(rows: int, seed: int) -> tuple[float, float]:
    return timed(partial(ts1core.impute, tall_table(rows, seed)))[1], process_peak_mb()


def from_file(path: Path) -> tuple[float, float]:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        code, seconds = timed(partial(main, ["complete", str(path), "-o", str(path)]))
    assert code == 0
    return seconds, process_peak_mb()


def growth(arguments: argparse.Namespace) -> None:
    """100,000 rows by 50 columns against 10,000, each in a process of its own"""
    frames, files = [], []
    with TemporaryDirectory() as folder:
        for rows in (10_000, 100_000):
            frames.append(in_fresh_process(in_memory, rows, arguments.seed))
            tall_table(rows, arguments.seed).to_csv(path := Path(folder, "tall.csv"), index=False)
            files.append(in_fresh_process(from_file, path))
    for name, ((small, _), (large, peak)) in (("impute", frames), ("ts1 complete", files)):
        print(f"{name}: {large:.1f} s, {large / small:.1f} times as long, {peak:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", type=Path, help="more tables, in one unit each")
    run_parts(parser, accuracy, growth)
