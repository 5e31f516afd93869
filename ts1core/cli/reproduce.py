"""`ts1 reproduce`: the paper's tables beside ours."""

import argparse
from pathlib import Path

from ts1core.arrays import Array
from ts1core.cli.batch import add_batch_arguments, run_batch
from ts1core.cli.output import print_columns
from ts1core.cli.paths import read_input
from ts1core.errors import InputError
from ts1core.experiments.paper import (
    IMAGE_RANK,
    IMAGE_TABLE,
    TABLES,
    Cell,
    CellRow,
    CellTrial,
    cells,
    medians,
)
from ts1core.experiments.synthetic import cut_to_rank

_LARGE_TABLES = ("II", "IV", IMAGE_TABLE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("tables", nargs="*", type=str.upper, metavar="TABLE", help="I to IX (default: all)")
    add("--trials", type=int, help="per cell (default: 5, but 1 in Tables II, IV and IX)")
    add("--methods", nargs="+", metavar="METHOD", help="only these columns")
    add("--image", type=Path, help="Table IX's image; the paper uses the 512×512 boat")
    add_batch_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    tables = arguments.tables or list(TABLES)
    if unknown := [name for name in tables if name not in TABLES]:
        raise InputError(f"There is no table {unknown[0]}. Choose from {', '.join(TABLES)}.")
    if (arguments.trials is not None and arguments.trials < 1) or arguments.seed < 0:
        raise InputError("Give at least 1 trial, and a seed of 0 or more.")
    chosen = _with_methods(cells(tables), arguments.methods)
    image = _truth(arguments.image) if IMAGE_TABLE in tables else None
    tasks = [
        CellTrial(cell, arguments.seed + trial, image if cell.table == IMAGE_TABLE else None)
        for cell in chosen
        for trial in range(arguments.trials or (1 if cell.table in _LARGE_TABLES else 5))
    ]
    run_batch(tasks, arguments, lambda rows: _report(rows, arguments.image))


def _with_methods(available: list[Cell], words: list[str] | None) -> list[Cell]:
    names = dict.fromkeys(cell.method for cell in available)
    wanted = ",".join(words).split(",") if words else list(names)
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(f"{unknown[0]} is not in these tables. Choose from {', '.join(names)}.")
    return [cell for cell in available if cell.method in wanted]


def _truth(path: Path | None) -> Array:
    from ts1core.imaging.files.photos import read_photo
    from ts1core.imaging.pixels import to_grey, to_unit
    from ts1core.imaging.samples import sample_photo

    photo = read_photo(read_input(path)).as_integers() if path else sample_photo("camera")
    grey = to_grey(to_unit(photo.pixels)).astype(float)
    if min(grey.shape) <= IMAGE_RANK:
        raise InputError(f"The image is cut to rank {IMAGE_RANK}, so give one with longer sides.")
    return cut_to_rank(grey, IMAGE_RANK)


def _report(rows: list[CellRow], image: Path | None) -> None:
    for table, title in TABLES.items():
        own = [row for row in rows if row.cell.table == table]
        if not own:
            continue
        print(f"\nTable {table}: {title}")
        ours = medians(own)
        if table == IMAGE_TABLE:
            print(f"Ours ran on {image or 'the camera sample, not on the boat (see --image)'}.")
            print("PSNR in dB, with the noisy pixels put back: the paper's | ours (ours without)")
            bare = medians(own, "our_estimate_psnr")
            _print_cells({c: f"{_paper(c, '.2f')} | {ours[c]:.2f} ({bare[c]:.2f})" for c in ours})
            continue
        print("Relative error: the paper's | our median. * marks opposite sides of 5e-3.")
        agree = {cell: cell.agrees(ours[cell]) for cell in ours if cell.method != "auto"}
        marks = {cell: "" if agree.get(cell, True) else " *" for cell in ours}
        _print_cells({c: f"{_paper(c, '.1e')} | {ours[c]:.1e}{marks[c]}" for c in ours})
        count = f"{sum(agree.values())} of {len(agree)} cells agree. " if agree else ""
        print(f"{count}auto is given no rank.")


def _paper(cell: Cell, style: str) -> str:
    if cell.paper_figure is None:
        return "-" if cell.method == "auto" else "fails"
    return format(cell.paper_figure, style)


def _print_cells(texts: dict[Cell, str]) -> None:
    placed = {(cell.problem_label, cell.method): text for cell, text in texts.items()}
    problems, methods = (dict.fromkeys(names) for names in zip(*placed, strict=True))
    body = [[row, *(placed.get((row, method), "") for method in methods)] for row in problems]
    print_columns([["", *methods], *body])
