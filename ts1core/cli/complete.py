"""`ts1 complete`: fill the gaps in a table or a matrix file."""

import argparse
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from ts1core.cli.complete_matrix import add_matrix_arguments, fill_matrix
from ts1core.cli.output import notify, print_columns, progress_bar
from ts1core.cli.paths import folded, read_input, replacing
from ts1core.cli.table_request import HINTS, add_request_arguments, request_of
from ts1core.errors import InputError
from ts1core.matrix_files.formats import MATRIX_SUFFIXES, is_matrix_file, write_matrix
from ts1core.tables.files.reading import ReadOptions, is_workbook, read_table
from ts1core.tables.files.writing import WORKBOOK_SUFFIXES, check_suffix
from ts1core.tables.job import TableJob

# With more columns than this, only the first that had gaps are listed.
_MOST_LISTED = 30
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
# Those that would change the result, and so must not be passed over in silence.
_TABLE_FLAGS = (
    *("report", "order", "long", "columns", "exclude"),
    *("missing", "zero", "scale", "bounds", "decimals", "also_fill", "max_gap"),
)
_MATRIX_FLAGS = ("method", "rank", "max_rank", "max_iter", "cells")
_NAMED = {"tab": "\t", "space": " "}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table", type=Path, help="CSV, TSV or xlsx; or a matrix: .npy, .mat, .npz or .mtx"
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="its ending sets the format"
    )
    parser.add_argument("--seed", type=int, default=0, help="the same seed gives the same fills")
    parser.add_argument(
        "--report", type=Path, metavar="FILE", help="a CSV of a table's fills, with 90%% intervals"
    )
    add_request_arguments(parser)
    add = parser.add_argument_group("reading a table (each is detected unless given)").add_argument
    add(
        "--missing",
        nargs="+",
        action="extend",
        default=[],
        metavar="TEXT",
        help="more markers, such as -999",
    )
    add(
        "--zero",
        nargs="+",
        action="extend",
        default=[],
        metavar="TEXT",
        help="marks that mean zero, such as -. They stay as typed",
    )
    add("--header-row", type=int, metavar="N", help="counting from 1, or 0 for none")
    add("--delimiter", choices=[",", ";", "|", *_NAMED], metavar="MARK", help=", ; | tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or ,")
    add("--encoding", help="such as utf-8 or cp1250")
    add("--sheet", metavar="NAME", help="of a workbook")
    add_matrix_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    data, suffix = read_input(arguments.table), arguments.output.suffix.lower()
    matrix, own = is_matrix_file(data), arguments.table.suffix.lower()
    endings = [*_TABLE_SUFFIXES, *MATRIX_SUFFIXES]
    if matrix:
        endings.remove(".xlsm")
    if suffix not in endings and (matrix or suffix != own):
        known = ", ".join(endings)
        raise InputError(f"Cannot write a {suffix or 'nameless'} file. End OUT in one of {known}.")
    report = arguments.report
    taken = [folded(path.resolve()) for path in (arguments.table, arguments.output)]
    if report and folded(report.resolve()) in taken:
        raise InputError("The report would replace the table or the output. Give it its own name.")
    if matrix:
        if given := [name for name in _TABLE_FLAGS if getattr(arguments, name)]:
            raise InputError(
                f"--{given[0].replace('_', '-')} is for tables, and this is a matrix, whose gaps "
                "are NaN. Leave the flag out, or save the matrix as CSV."
            )
        with replacing(arguments.output) as file:
            file.write(fill_matrix(data, suffix, arguments))
        return
    # A file that keeps a true ending keeps its dialect, even tabs in a .csv.
    misnamed = (own in WORKBOOK_SUFFIXES) != is_workbook(data)
    converted = suffix in _TABLE_SUFFIXES and (suffix != own or misnamed)
    with replacing(arguments.output) as file, replacing(report) if report else nullcontext() as log:
        job = _filled_table(data, suffix, arguments)
        if suffix in MATRIX_SUFFIXES:
            fills = job.finish().fills
            values = np.where(np.isnan(fills), job.filling.cells.values, fills)
            file.write(write_matrix(values, suffix))
        else:
            file.write(job.file(suffix if converted else None))
        if log:
            log.write(job.report())


def _filled_table(data: bytes, suffix: str, arguments: argparse.Namespace) -> TableJob:
    given = [name for name in _MATRIX_FLAGS if getattr(arguments, name) not in (None, "auto")]
    if given:
        raise InputError(
            f"--{given[0].replace('_', '-')} is for matrix files, and this is a table."
        )
    options = ReadOptions(
        encoding=arguments.encoding,
        delimiter=_NAMED.get(arguments.delimiter, arguments.delimiter),
        decimal=arguments.decimal,
        sheet=arguments.sheet,
        header_row=arguments.header_row,
        missing=tuple(arguments.missing),
        zero=tuple(arguments.zero),
    )
    table = read_table(data, options)
    check_suffix(table, suffix)
    request = request_of(table, arguments)
    reading = [f"Read as {table.source.description}.", *table.notices]
    try:
        job = TableJob(table, request, HINTS)
    except InputError:
        notify(reading)
        raise
    for _ in progress_bar(job, unit=" iterations", delay=1, leave=False):
        pass
    outcome = job.finish()
    print(outcome.verdict, flush=True)
    passed = [] if request.long else table.left_out(request.chosen)
    notify([*job.cautions(), *reading, *passed, *outcome.evidence])
    header, *lines = outcome.columns
    if len(lines) > _MOST_LISTED or np.isnan(outcome.fills).all():
        lines = [line for line in lines if line[1] != "0"]
    if lines:
        print_columns([header, *lines[:_MOST_LISTED]])
    if len(lines) > _MOST_LISTED:
        print(f"… and {len(lines) - _MOST_LISTED:,} more columns with fills. --report lists each.")
    return job
