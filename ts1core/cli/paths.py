"""Reading and writing the files that a command names."""

import glob
import os
import shutil
import unicodedata
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ts1core.errors import InputError


class _Spare(NamedTuple):
    path: Path
    notice: str


# Where this command's results went, for the outputs that it could not replace.
_SPARES: dict[Path, _Spare] = {}


def read_input(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def expanded(paths: Iterable[Path]) -> list[Path]:
    """Windows' shells leave *.jpg to the program. A folder's name may hold [ ] as mere letters."""
    found: list[Path] = []
    for path in paths:
        is_pattern = {"*", "?"} & set(str(path)) and not path.exists()
        matches = glob.glob(str(path).replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        found += sorted(map(Path, matches)) or [path]
    return found


def folded(name: str | Path) -> str:
    """Many disks do not tell capitals from small letters, nor the two spellings of é."""
    return unicodedata.normalize("NFC", str(name)).casefold()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only if the block ends without an error.

    Enter it before the long work, so that a path that cannot be written fails at once. If `path`
    cannot be replaced, the command goes on with another name, which `take_spare_notices` gives.
    """
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a regular file. Give a file name for the output.")
        draft = target.with_name(f".ts1-{uuid.uuid4().hex}.part")
        with _discarded_on_error(draft) as file:
            yield file
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from error
    # There may be no earlier file, and a USB stick or a share may have no permissions to set.
    with suppress(OSError):
        shutil.copymode(target, draft)
    try:
        draft.replace(_SPARES[target].path if target in _SPARES else target)
    except OSError as error:
        spare = _kept_beside(target, draft)
        cause = f"Cannot replace {path}: {error.strerror}. It may be open in another program."
        _SPARES[target] = _Spare(spare, f"{cause} The result is in {spare.name}, beside it.")


def take_spare_notices() -> list[str]:
    notices = [spare.notice for spare in _SPARES.values()]
    _SPARES.clear()
    return notices


@contextmanager
def _discarded_on_error(draft: Path) -> Iterator[BinaryIO]:
    try:
        with draft.open("xb") as file:
            yield file
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


def _kept_beside(target: Path, draft: Path) -> Path:
    ending = "".join(target.suffixes[-2:]) if target.suffix == ".gz" else target.suffix
    # The fault may be in the name: Windows allows no ? in one.
    for stem in (target.name.removesuffix(ending), "ts1-result"):
        names = (target.with_name(f"{stem}-{number}{ending}") for number in count(2))
        with suppress(OSError):
            return draft.rename(next(name for name in names if not name.exists()))
    return draft
