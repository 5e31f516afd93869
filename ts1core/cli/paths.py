"""Reading and writing the files that a command names."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import BinaryIO

from ts1core.errors import InputError


def read_input(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only if the block ends without an error.

    Enter it before the long work, so that a path that cannot be written fails at once.
    """
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not a regular file. Give a file name for the output.")
    draft = target.with_name(f".ts1-{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        try:
            draft.replace(target)
        except OSError as error:
            names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
            draft.rename(spare := next(name for name in names if not name.exists()))
            raise InputError(
                f"Cannot replace {path}: {error.strerror}. It may be open in another program. "
                f"The result is in {spare.name}, beside it."
            ) from error
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from error
    finally:
        if draft.exists():
            draft.unlink()
