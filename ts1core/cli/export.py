"""`ts1 export`: write the lesson, the map of a and recorded runs as a static site."""

import argparse
from pathlib import Path

from ts1core.cli.output import progress_bar
from ts1core.cli.paths import replacing
from ts1core.errors import InputError
from ts1core.linalg.blas import single_thread

# It lists the files that the export wrote. Nothing else in the folder is ever touched.
_MANIFEST = "ts1-export.txt"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    help = "a new or empty folder, or an earlier export"
    parser.add_argument("folder", type=Path, metavar="FOLDER", help=help)


def run(arguments: argparse.Namespace) -> None:
    from ts1core.ui.export.site import site_files

    folder, makers = arguments.folder, site_files()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        earlier = _earlier_files(folder, set(makers))
        # All is made before any is written, so that Ctrl-C leaves an earlier export whole.
        with single_thread():
            files = {name: make() for name, make in progress_bar(makers.items(), unit=" files")}
        _write(folder, _MANIFEST, "\n".join(sorted({*files, *earlier})).encode())
        for name, data in files.items():
            _write(folder, name, data)
        for name in earlier - set(files):
            (folder / name).unlink()
        _write(folder, _MANIFEST, "\n".join(sorted(files)).encode())
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another.") from error
    megabytes = sum(map(len, files.values())) / 1e6
    print(
        f"Wrote {megabytes:.0f} MB. Open {folder / 'index.html'}, or put the folder on a web host."
    )


def _earlier_files(folder: Path, wanted: set[str]) -> set[str]:
    """Those of an earlier export. A folder in which we would replace anything else is refused."""
    present = {path.name for path in folder.iterdir() if not path.name.startswith(".")}
    if _MANIFEST not in present:
        if present:
            raise InputError(f"{folder} has files, and is no export. Name a new or empty folder.")
        return set()
    ours = present & set((folder / _MANIFEST).read_text("utf-8", "replace").splitlines())
    if theirs := sorted(wanted & present - ours):
        raise InputError(
            f"{folder / theirs[0]} is not from an export. Move it, and run this again."
        )
    return ours


def _write(folder: Path, name: str, data: bytes) -> None:
    with replacing(folder / name) as file:
        file.write(data)
