"""What `ts1 sweep` and `ts1 reproduce` share: workers, progress, CSV and Ctrl-C."""

import argparse
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TypeVar

from tqdm import tqdm

from ts1core.cli.paths import replacing
from ts1core.experiments.paper import CellRow
from ts1core.experiments.sweep import Task, open_sweep, to_csv
from ts1core.experiments.trials import TrialRow

Row = TypeVar("Row", TrialRow, CellRow)


def add_batch_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="trial k uses seed + k (default: 0)")
    parser.add_argument("--workers", type=int, help="processes (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("-o", "--output", "--csv", type=Path, help="write each trial to this CSV")


def run_batch(
    tasks: Sequence[Task[Row]], arguments: argparse.Namespace, report: Callable[[list[Row]], None]
) -> None:
    """On Ctrl-C the finished trials are still saved and reported."""
    interrupted = False
    with (
        replacing(arguments.output) if arguments.output else nullcontext() as file,
        open_sweep(tasks, arguments.workers, arguments.scheduler) as sweep,
    ):
        try:
            with tqdm(total=sweep.total, unit="trial", smoothing=0.02) as progress:
                while not sweep.done:
                    progress.update(sweep.poll(0.2))
        except KeyboardInterrupt:
            if not sweep.rows:
                raise
            interrupted = True
            print(f"Kept {len(sweep.rows)} of {sweep.total} trials.", file=sys.stderr)
        if file:
            file.write(to_csv(row.columns() for row in sweep.rows))
    report(sweep.rows)
    if interrupted:
        raise KeyboardInterrupt
