"""`ts1 complete`: fill the gaps in a table or a matrix file."""

import argparse
import math
from collections.abc import Iterable
from pathlib import Path

from tqdm import tqdm

from ts1core.cli.complete_matrix import add_matrix_arguments, fill_matrix
from ts1core.cli.output import notify, print_columns
from ts1core.cli.paths import read_input, replacing
from ts1core.errors import InputError
from ts1core.tables.files.matrices import MATRIX_SUFFIXES, is_matrix_file, write_matrix
from ts1core.tables.files.reading import Choices, Table, read_table
from ts1core.tables.files.writing import WORKBOOK_SUFFIXES, check_suffix, write_table
from ts1core.tables.fitting import Fitting, empty_lines

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
_NAMED = {"tab": "\t", "space": " "}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, help="CSV, TSV or xlsx; or a .npy or .mat matrix")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT")
    parser.add_argument("--seed", type=int, default=0)
    add = parser.add_argument_group("tables (each is detected unless given)").add_argument
    add("--columns", nargs="+", metavar="NAME", help="the columns that take part")
    add("--exclude", nargs="+", default=[], metavar="NAME", help="columns to leave out")
    add("--missing", nargs="+", default=[], metavar="TEXT", help="more markers, such as -999")
    add("--header-row", type=int, metavar="N", help="counting from 1, or 0 for none")
    add("--delimiter", choices=[",", ";", "|", *_NAMED], metavar="MARK", help=", ; | tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or ,")
    add("--encoding")
    add("--sheet")
    add_matrix_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    data, suffix = read_input(arguments.table), arguments.output.suffix.lower()
    if suffix not in (*_TABLE_SUFFIXES, *MATRIX_SUFFIXES, arguments.table.suffix.lower()):
        known = ", ".join((*_TABLE_SUFFIXES, *MATRIX_SUFFIXES))
        raise InputError(f"Cannot write a {suffix or 'nameless'} file. End OUT in one of {known}.")
    fill = fill_matrix if is_matrix_file(data) else _fill_table
    with replacing(arguments.output) as file:
        file.write(fill(data, suffix, arguments))


def _fill_table(data: bytes, suffix: str, arguments: argparse.Namespace) -> bytes:
    if arguments.method != "auto" or arguments.rank is not None:
        raise InputError("--method and --rank are for .npy and .mat files. A table uses auto.")
    choices = Choices(
        encoding=arguments.encoding,
        delimiter=_NAMED.get(arguments.delimiter, arguments.delimiter),
        decimal=arguments.decimal,
        sheet=arguments.sheet,
        header_row=arguments.header_row,
        missing=tuple(arguments.missing),
    )
    table = read_table(data, choices)
    check_suffix(table, suffix)
    chosen = _chosen_columns(table, arguments.columns, arguments.exclude)
    notify([f"Read as {table.source.description}.", *table.notices, *table.left_out(chosen)])
    matrix = table.matrix(chosen)
    names = [table.columns[index].name for index in chosen]
    notify(empty_lines(matrix, table.row_numbers + 1, names))
    fitting = Fitting(matrix, arguments.seed)
    _work_through(fitting)
    fit = fitting.finish()
    errors = zip(names, fit.column_errors, fit.mean_errors, strict=True)
    lines = [
        [name, f"{ours:.3g}", f"{mean:.3g}"] for name, ours, mean in errors if not math.isnan(ours)
    ]
    print_columns([["column", "held-out error", "with the column mean"], *lines])
    print(fit.verdict)
    if suffix in MATRIX_SUFFIXES:
        return write_matrix(fit.filler.fill(matrix), suffix)
    # A file that keeps its ending keeps its dialect, even tabs in a .csv.
    converted = suffix in _TABLE_SUFFIXES and suffix != arguments.table.suffix.lower()
    return write_table(table, chosen, fit.filler.fill(matrix), suffix if converted else None)


def _chosen_columns(table: Table, wanted: list[str] | None, excluded: list[str]) -> list[int]:
    names = [column.name for column in table.columns]
    if unknown := [name for name in (*(wanted or ()), *excluded) if name not in names]:
        raise InputError(f"There is no column {unknown[0]!r}. The columns are {names[:30]}.")
    chosen = (
        [n for n, name in enumerate(names) if name in wanted] if wanted else table.default_columns
    )
    return [index for index in chosen if names[index] not in excluded]


def _work_through(steps: Iterable[object]) -> None:
    for _ in tqdm(steps, unit=" iterations", delay=1, leave=False):
        pass
