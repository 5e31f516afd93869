"""The files of sweeps: writing, reading back, and the two runs that come with the package."""

import csv
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from ts1core.errors import InputError
from ts1core.experiments.sweep import to_csv
from ts1core.experiments.synthetic import Synthetic
from ts1core.experiments.trials import Trial, TrialRow
from ts1core.solvers.step import Status

RUNS = Path(__file__).with_name("runs")
_FIELD_TYPES = {name: type(value) for name, value in asdict(Synthetic()).items()}
# Any other ending gets CSV. These would promise another format.
_FOREIGN_ENDINGS = ".xls .xlsm .ods .json .parquet .feather .npy .npz .mat .mtx .pkl .h5 .zip"
_UNREADABLE = (
    *(OSError, EOFError, KeyError, TypeError, ValueError, SyntaxError),
    *(csv.Error, zlib.error, zipfile.BadZipFile),
)


@cache
def stored_run(study: str) -> tuple[TrialRow, ...]:
    """The trials of `ts1 sweep --study`, as docs/paper.md describes them."""
    return tuple(read_trials(RUNS / f"{study}.csv.gz"))


def check_ending(path: Path) -> None:
    if (ending := _ending(path)) in _FOREIGN_ENDINGS.split():
        raise InputError(
            f"Trials cannot be written as {ending}. End the name in .csv, .tsv or .xlsx. A file to "
            "resume can simply be renamed."
        )


def encode_trials(rows: Iterable[Mapping[str, object]], path: Path) -> bytes:
    """In the format that the name's ending says."""
    if _ending(path) == ".xlsx":
        import pandas as pd

        pd.DataFrame(list(rows)).to_excel(file := io.BytesIO(), index=False, engine="openpyxl")
        data = file.getvalue()
    else:
        data = to_csv(rows, "\t" if _ending(path) == ".tsv" else ",")
    return gzip.compress(data, mtime=0) if path.suffix.lower() == ".gz" else data


def read_trials(path: Path) -> list[TrialRow]:
    """The format is known by the content, since earlier releases wrote CSV under any name."""
    try:
        data = path.read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        text = _workbook_as_csv(data) if data.startswith(b"PK") else data.decode("utf-8-sig")
        delimiter = "\t" if "\t" in text else ","
        rows = [_row(columns) for columns in csv.DictReader(text.splitlines(), delimiter=delimiter)]
        if text.strip() and not rows:
            raise ValueError("a header and no trials")
        return rows
    except _UNREADABLE as error:
        raise InputError(
            f"{path} cannot be read as the trials of `ts1 sweep`. Name another file."
        ) from error


def _ending(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _workbook_as_csv(data: bytes) -> str:
    import pandas as pd

    return str(pd.read_excel(io.BytesIO(data), dtype=str).to_csv(index=False))


def _row(columns: dict[str, Any]) -> TrialRow:
    # A field that the file lacks keeps its default.
    given = [name for name in _FIELD_TYPES if columns.get(name)]
    problem = Synthetic(**{name: _FIELD_TYPES[name](columns[name]) for name in given})
    a = float(columns["a"]) if columns["a"] else None
    trial = Trial(problem, columns["method"], columns["rank_mode"], int(columns["seed"]), a)
    counts = int(columns["found_rank"]), int(columns["iterations"])
    return TrialRow(
        trial, float(columns["error"] or "nan"), *counts, Status(columns["status"]), 0.0
    )
