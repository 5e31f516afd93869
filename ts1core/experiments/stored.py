"""Sweeps read back from their files, and the two runs that come with the package."""

import csv
import gzip
import zlib
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from ts1core.errors import InputError
from ts1core.experiments.synthetic import Synthetic
from ts1core.experiments.trials import Trial, TrialRow
from ts1core.solvers.step import Status

RUNS = Path(__file__).with_name("runs")
_FIELD_TYPES = {name: type(value) for name, value in asdict(Synthetic()).items()}


@cache
def stored_run(study: str) -> tuple[TrialRow, ...]:
    """The trials of `ts1 sweep --study`, as docs/paper.md describes them."""
    return tuple(read_trials(RUNS / f"{study}.csv.gz"))


def read_trials(path: Path) -> list[TrialRow]:
    """The inverse of `TrialRow.columns`, for a CSV file or a gzipped one."""
    try:
        data = path.read_bytes()
        text = (gzip.decompress(data) if path.suffix == ".gz" else data).decode()
        rows = [_row(columns) for columns in csv.DictReader(text.splitlines())]
        if text and not rows:
            raise ValueError("a header and no trials")
        return rows
    except (OSError, EOFError, KeyError, TypeError, ValueError, csv.Error, zlib.error) as error:
        raise InputError(
            f"{path} cannot be read as the trials of `ts1 sweep`. Name another file."
        ) from error


def _row(columns: dict[str, Any]) -> TrialRow:
    # A field that is newer than the file keeps its default.
    given = [name for name in _FIELD_TYPES if name in columns]
    problem = Synthetic(**{name: _FIELD_TYPES[name](columns[name]) for name in given})
    a = float(columns["a"]) if columns["a"] else None
    trial = Trial(problem, columns["method"], columns["rank_mode"], int(columns["seed"]), a)
    counts = int(columns["found_rank"]), int(columns["iterations"])
    return TrialRow(trial, float(columns["error"]), *counts, Status(columns["status"]), 0.0)
