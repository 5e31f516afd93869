"""What commands print."""

import sys
from collections.abc import Iterable, Sequence
from functools import partial

from tqdm import tqdm

# Shown only on a terminal: in a log it would be thousands of lines.
progress_bar = partial(tqdm, disable=None)


def notify(notices: Iterable[str]) -> None:
    for notice in notices:
        print(notice, file=sys.stderr)


def print_columns(lines: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
