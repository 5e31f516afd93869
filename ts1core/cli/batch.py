"""What `ts1 sweep` and `ts1 reproduce` share: workers, progress, the output and Ctrl-C."""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TypeVar

from ts1core.cli.output import progress_bar
from ts1core.cli.paths import replacing
from ts1core.experiments.paper import CellRow
from ts1core.experiments.stored import check_ending, encode_trials
from ts1core.experiments.sweep import Runnable, open_sweep
from ts1core.experiments.trials import TrialRow

Row = TypeVar("Row", bound=TrialRow | CellRow)
# A long sweep is saved as it goes, so that a crash loses little.
_SAVING_SECONDS = 60


def add_batch_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="trial k uses seed + k (default: 0)")
    parser.add_argument("--workers", type=int, help="processes (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument(
        "-o",
        "--output",
        "--csv",
        type=Path,
        help="a .csv(.gz), .tsv or .xlsx of the trials",
    )


def run_batch(
    tasks: Sequence[Runnable[Row]],
    arguments: argparse.Namespace,
    report: Callable[[list[Row]], None],
    earlier: Sequence[Row] = (),
) -> None:
    """On Ctrl-C the finished trials are still saved and reported, after the `earlier` ones."""
    if arguments.output:
        check_ending(arguments.output)
    interrupted, saved_at = False, time.monotonic()
    with (
        replacing(arguments.output) if arguments.output else nullcontext() as file,
        open_sweep(tasks, arguments.workers, arguments.scheduler) as sweep,
    ):
        try:
            with progress_bar(total=sweep.total, unit="trial", smoothing=0.02) as progress:
                while not sweep.done:
                    progress.update(sweep.poll(0.2))
                    if file and time.monotonic() - saved_at > _SAVING_SECONDS and sweep.rows:
                        with replacing(arguments.output) as so_far:
                            so_far.write(_encoded([*earlier, *sweep.rows], arguments.output))
                        saved_at = time.monotonic()
        except KeyboardInterrupt:
            if not sweep.rows:
                raise
            interrupted = True
            print(f"Kept {len(sweep.rows)} of {sweep.total} trials.", file=sys.stderr)
        rows = [*earlier, *sweep.rows]
        if file:
            file.write(_encoded(rows, arguments.output))
    report(rows)
    if interrupted:
        raise KeyboardInterrupt


def _encoded(rows: Sequence[Row], path: Path) -> bytes:
    return encode_trials((row.columns() for row in rows), path)
