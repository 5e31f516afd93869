"""Splitting and patching lines whose columns are lined up with spaces."""

import re
from collections import Counter
from collections.abc import Mapping

from ts1core.tables.files.numbers import is_gap, is_number

Span = tuple[int, int]
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
# Where words are set well apart, one space lies within a cell, as in "New York".
_PHRASE = re.compile(r'"[^"]*"(?!\S)|\S+(?: \S+)*')
# R's header, which has no cell for the rows' names.
_QUOTED_NAMES = re.compile(r'"[^"]*"(?: "[^"]*")+')


class Alignment:
    """How the lines of one file split into cells. `width` is the usual count of them."""

    def __init__(self, lines: list[str]) -> None:
        self._cell = max((_WORD, _PHRASE), key=lambda cell: _regularity(cell, lines))
        rows = [[found.span() for found in self._cell.finditer(line)] for line in lines]
        counts = Counter(len(row) for row in rows if len(row) > 1)
        # Blank cells shorten lines, so the longest that recurs is the whole one.
        common = [count for count, times in counts.items() if times > max(1, len(rows) // 10)]
        self.width = max(common or counts, default=0)
        full = [row for row in rows if len(row) == self.width]
        # The first may be a header, which is often set more loosely.
        columns = list(zip(*full[len(full) > 2 :], strict=True))
        self._extents = [(min(a for a, _ in spans), max(b for _, b in spans)) for spans in columns]
        self._flush_left = [
            len({a for a, _ in spans}) < len({b for _, b in spans}) for spans in columns
        ]
        ends, starts = [b for _, b in self._extents], [a for a, _ in self._extents]
        self._lined_up = all(end <= start for end, start in zip(ends, starts[1:], strict=False))

    def cells(self, line: str) -> list[str] | None:
        """None if the line lacks cells, and nothing shows which."""
        spans = self._spans(line)
        cells = [line[slice(*span)].strip('"') if span else "" for span in spans]
        if len(cells) == self.width or not cells:
            return cells
        if len(cells) == self.width - 1 and _QUOTED_NAMES.fullmatch(line):
            return cells
        values = sum(is_number(cell) or is_gap(cell) for cell in cells if cell)
        if 2 * values <= len(cells) or line.lstrip().startswith("#"):
            return [line.strip()]
        return cells if len(cells) > self.width else None

    def patched(self, line: str, fills: Mapping[int, str]) -> str:
        """A fill takes the spaces beside it, and moves later cells only if it must."""
        if not self._lined_up or "\t" in line:
            return self._replaced(line, fills)
        pieces = []
        for column, span in enumerate(self._spans(line)):
            if column not in fills:
                pieces += [(span[0], line[slice(*span)])] if span else []
                continue
            start, end = span or self._extents[column]
            text = fills[column]
            pieces.append((start if self._flush_left[column] else end - len(text), text))
        output, spaces = "", 1 if self._cell is _WORD else 2
        for start, text in pieces:
            least = len(output) + spaces if output else 0
            output = output.ljust(max(start, least)) + text
        return output.ljust(len(line))

    def _replaced(self, line: str, fills: Mapping[int, str]) -> str:
        """Where positions mean nothing, the white space stays as it is, less what a fill needs."""
        spans = self._spans(line)
        for column in sorted(fills, reverse=True):
            start, end = spans[column] or self._extents[column]
            spare = len(line[end:]) - len(line[end:].lstrip(" ")) - 2
            end += max(0, min(len(fills[column]) - (end - start), spare))
            line = line[:start].ljust(start) + fills[column] + line[end:]
        return line

    def _spans(self, line: str) -> list[Span | None]:
        spans = [found.span() for found in self._cell.finditer(line)]
        if not self._lined_up or not 0 < len(spans) < self.width:
            return [*spans]
        placed: list[Span | None] = [None] * self.width
        for start, end in spans:
            under = [n for n, (a, b) in enumerate(self._extents) if start < b and a < end]
            if len(under) != 1 or placed[under[0]]:
                return [*spans]
            placed[under[0]] = start, end
        return placed


def _regularity(cell: re.Pattern[str], lines: list[str]) -> int:
    """How many lines split into the commonest count of cells, with no two numbers in one."""
    rows = [cell.findall(line) for line in lines]
    counts = Counter(
        len(row)
        for row in rows
        if len(row) > 1 and not any(sum(map(is_number, each.split())) > 1 for each in row)
    )
    return max(counts.values(), default=0)
