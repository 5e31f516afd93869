"""`ts1 complete` for a .npy or .mat file."""

import argparse

from tqdm import tqdm

from ts1core.cli.output import notify
from ts1core.solvers.driver import start
from ts1core.solvers.registry import METHODS
from ts1core.tables.files.matrices import read_matrix, write_matrix


def add_matrix_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("matrices (NaN marks a gap)").add_argument
    add("--method", choices=METHODS, default="auto")
    add("--rank", type=int, help="if it is known")
    add("--variable", help="which matrix of a .mat file")


def fill_matrix(data: bytes, suffix: str, arguments: argparse.Namespace) -> bytes:
    matrix, name = read_matrix(data, arguments.variable)
    run = start(matrix, arguments.method, rank=arguments.rank, seed=arguments.seed)
    notify(run.warnings)
    for _ in tqdm(run, unit=" iterations", delay=1, leave=False):
        pass
    result = run.finish()
    print(f"{result.status.message} Rank {result.rank}, {result.iterations} iterations.")
    if result.held_out_error is not None:
        print(f"Root mean square error on held-out entries: {result.held_out_error:.3g}")
    return write_matrix(result.filled, suffix, name, beside=data)
