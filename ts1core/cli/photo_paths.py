"""Match each photo that `ts1 inpaint` was given with its mask and its output path."""

import os
from collections.abc import Sequence
from pathlib import Path

from PIL import Image

from ts1core.cli.output import notify
from ts1core.cli.paths import folded
from ts1core.errors import InputError, listed
from ts1core.imaging.files.reading import FORMATS
from ts1core.imaging.files.writing import SUFFIXES, suffix_for

_MASK_ENDINGS = ("-mask", "_mask", ".mask", " mask")


def format_named_by(path: Path) -> str | None:
    return Image.registered_extensions().get(path.suffix.lower())


def same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False


def images_in(folder: Path) -> tuple[list[Path], list[Path]]:
    """The files that are named as images, and the others."""
    try:
        files = sorted(p for p in folder.iterdir() if not (p.is_dir() or p.name.startswith(".")))
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Check the path.") from error
    images = [path for path in files if format_named_by(path) in (*FORMATS, "MPO")]
    return images, sorted(set(files) - set(images))


def find_photos(given: Sequence[Path], mask: Path | None) -> list[Path]:
    """Each photo once. A mask that lies among the photos is not one of them."""
    photos: list[Path] = []
    for path in given:
        images, others = images_in(path) if path.is_dir() else ([path], [])
        if others:
            notify([f"Not named as images, and passed over: {listed('file', others)}."])
        photos += images
    if mask and (len(given) > 1 or given[0].is_dir()):
        photos = [
            path
            for path in photos
            if not same_file(path, mask)
            and not (same_file(path.parent, mask) and path.stem.lower().endswith(_MASK_ENDINGS))
        ]
    if not photos:
        raise InputError(f"There is no photo in {given[0]}. Folders inside it are not searched.")
    return list({os.path.realpath(path): path for path in photos}.values())


class Masks:
    """No mask, one for all photos, or a folder of them."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._is_folder = path is not None and path.is_dir()
        self.files = [] if path is None else images_in(path)[0] if self._is_folder else [path]

    def of(self, photo: Path) -> Path | None:
        if not self._is_folder:
            return self._path
        # Among the photos, a file of the same name is another photo.
        among_photos = self._path is not None and same_file(photo.parent, self._path)
        endings = _MASK_ENDINGS if among_photos else ("", *_MASK_ENDINGS)
        for name in (photo.name, photo.stem):
            stems = [folded(f"{name}{ending}") for ending in endings]
            found = [mask for mask in self.files if folded(mask.stem) in stems]
            if len(found) > 1:
                raise InputError(f"Its mask could be any of {listed('file', found)}. Keep one.")
            if found:
                return found[0]
        raise InputError(
            f"There is no mask for it in {self._path}. Name one {photo.stem}-mask.png."
        )


class Outputs:
    """Names in the output folder. None is given twice, and none is an input's."""

    def __init__(self, folder: Path, inputs: Sequence[Path], flag: str = "-o") -> None:
        if folder.is_file() or (not folder.exists() and format_named_by(folder) in SUFFIXES):
            raise InputError(f"{folder} names a file. For several photos, give {flag} a folder.")
        if clash := [path for path in inputs if same_file(path.parent, folder)]:
            raise InputError(
                f"The output folder holds inputs, such as {clash[0]}, which could be overwritten. "
                f"Give {flag} another folder."
            )
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make {folder}: {error.strerror}. Choose another.") from error
        self._folder, self._inputs = folder, inputs
        self._taken: dict[str, Path] = {}

    def of(self, photo: Path, file_format: str) -> Path:
        return self._claim(f"{photo.stem}{suffix_for(file_format, photo.name)}", photo)

    def mask_of(self, photo: Path) -> Path:
        return self._claim(f"{photo.stem}{_MASK_ENDINGS[0]}.png", photo)

    def _claim(self, name: str, photo: Path) -> Path:
        path = self._folder / name
        first = self._taken.setdefault(folded(path.name), photo)
        if first != photo:
            raise InputError(f"Its output, {path}, would replace that of {first}. Rename one.")
        if path.exists() and any(same_file(path, each) for each in self._inputs):
            raise InputError(f"Its output, {path}, is linked to an input. Choose another folder.")
        return path
